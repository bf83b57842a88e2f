#!/usr/bin/env python3
"""Path finding on one thread, beside the research solvers.

The peers' executables are named by CBSH2_RTC, LACAM3 and MAPF_LNS2 in the environment.
"""

import csv
import os
import re
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from harness import SCRATCH, Run, execute, main, plan, reference, rows, solved, table

CROWDS = [("random-32-32-20", 200), ("room-64-64-8", 300), ("den520d", 500), ("warehouse-20-40-10-2-2", 1000)]
SEEDS = range(3)
# LaCAM3 at its quickest: no guide paths, one proposal a step, and no refinement.
FIRST_PLAN = ("--no-star", "--no-scatter", "--no-refiner", "--no-multi-thread", "--pibt-num", 1)


def peer(variable: str) -> str:
    return os.environ.get(variable) or sys.exit(f"set {variable} to that solver's executable")


def scenario(name: str, which: str) -> tuple[Path, Path]:
    return reference("data", "movingai", f"{name}.map"), reference("data", "movingai", f"{name}-{which}.scen")


def ours(files: tuple[Path, Path], robots: object) -> tuple[object, ...]:
    return "--map", files[0], "--scen", files[1], "--robots", robots, "--threads", 1


def li_solver(variable: str, files: tuple[Path, Path], robots: object, *options: object) -> tuple[Run, int | None]:
    """CBSH2-RTC and MAPF-LNS2 share their flags and their table of results."""
    run = execute(peer(variable), "-m", files[0], "-a", files[1], "-k", robots, "-o", SCRATCH / "result", *options)
    cost = 0
    for path in SCRATCH.glob("result*"):
        if "initLNS" not in path.name:
            cost = int(float(next(csv.DictReader(path.read_text().splitlines()))["solution cost"]))
        path.unlink()
    return run, cost if cost > 0 else None


def lacam3(files: tuple[Path, Path], robots: int, *options: object) -> tuple[Run, int | None]:
    log = SCRATCH / "lacam3.txt"
    run = execute(peer("LACAM3"), "-m", files[0], "-i", files[1], "-N", robots, "-o", log, "--log_short", *options)
    found = re.search(r"^soc=(\d+)", log.read_text(), re.MULTILINE)
    return run, (int(found[1]) or None) if found else None


def tight() -> None:
    expected = rows("problems", "tight", "expected.tsv")
    runs = [plan(reference("problems", "tight", f"{row['problem']}.yaml"), "--threads", 1) for row in expected]
    answers = [str(run.json.get("flowtime", run.json["status"])) for run in runs]
    right = sum(answer == row["least_flowtime"] for answer, row in zip(answers, expected, strict=True))
    table(
        ["Traps", "Least flowtime, or proven unsolvable", "Slowest, ms"],
        [[len(runs), right, 1000 * max(run.seconds for run in runs)]],
    )


def optimal() -> None:
    def compare(row: dict[str, str]) -> tuple[float | None, float | None]:
        files = scenario(row["map"], row["scen"])
        run = plan(*ours(files, row["robots"]), "--solver", "optimal", "--time-limit", 10)
        other, cost = li_solver("CBSH2_RTC", files, row["robots"], "-t", 10)
        if run.code == 0 and row["least_flowtime"] not in ("NA", str(run.json["flowtime"])):
            sys.exit(f"{row}: our flowtime is {run.json['flowtime']}")
        print(*row.values(), f"ours {run.seconds:.4f} peer {other.seconds:.4f}", file=sys.stderr)
        return run.seconds if run.code == 0 else None, other.seconds if cost else None

    def summary(name: str, times: list[tuple[float | None, float | None]]) -> list[object]:
        ratio = statistics.geometric_mean(one / other for one, other in times if one and other)
        return [name, len(times), sum(bool(one) for one, _ in times), sum(bool(other) for _, other in times), ratio]

    by_map: dict[str, list[tuple[float | None, float | None]]] = {}
    for row in rows("problems", "movingai.tsv"):
        by_map.setdefault(row["map"], []).append(compare(row))
    by_map["all"] = [pair for times in by_map.values() for pair in times]
    table(
        ["Map", "Rows", "Solved in 10 s", "By CBSH2-RTC", "Time, ours / theirs"],
        (summary(*entry) for entry in by_map.items()),
    )


def crowds() -> None:
    def median(costs: list[int | None]) -> int | None:
        return sorted(costs, key=lambda cost: cost or 10**9)[len(costs) // 2]

    def body() -> Iterator[list[object]]:
        for name, robots in CROWDS:
            files = scenario(name, "random-1")
            best = statistics.median(
                solved(*ours(files, robots), "--effort", "max", "--seed", seed).json["flowtime"] for seed in SEEDS
            )
            lacam = median([lacam3(files, robots, "-t", 5, "-s", seed)[1] for seed in SEEDS])
            lns = median(
                [
                    li_solver("MAPF_LNS2", files, robots, "-t", 5, "--seed", seed, "--maxIterations", 10**8)[1]
                    for seed in SEEDS
                ]
            )
            quick = statistics.median(
                solved(*ours(files, robots), "--effort", "fast", "--seed", seed).seconds for seed in SEEDS
            )
            first = statistics.median(
                lacam3(files, robots, "-t", 30, "-s", seed, *FIRST_PLAN)[0].seconds for seed in SEEDS
            )
            ratio = best / min(lacam or 10**9, lns or 10**9)
            yield [
                f"{name}, {robots}",
                best,
                lacam or "none",
                lns or "none",
                f"{ratio:.3f}",
                quick,
                first,
                quick / first,
            ]

    header = ["Map, robots", "Flowtime, 5 s", "LaCAM3", "MAPF-LNS2", "Ratio to the better", "`--effort fast`, s"]
    table([*header, "LaCAM3's first plan, s", "Ratio"], body())


if __name__ == "__main__":
    # LaCAM3 starts threads whatever its flags say, so every solver gets one core.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    main(tight, optimal, crowds)

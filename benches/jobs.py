#!/usr/bin/env python3
"""Jobs: streams on cells beside RMCA, batches and streams on floors beside the ghosts, and a day under faults."""

import os
import re
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from harness import SCRATCH, Run, binary, execute, judged, main, reference, rows, table

HOURS = int(os.environ.get("HOURS", "24"))


def simulated(problem: Path, *options: object, is_metric: bool) -> Run:
    """A whole run whose trace the independent judge accepts."""
    trace = SCRATCH / "trace.json"
    run = execute(binary(), "simulate", problem, "--json", "--trace", trace, *options)
    verdict = execute(sys.executable, reference("tools", "judge.py"), problem, trace, *["--trace"] * is_metric)
    if run.code != 0 or verdict.code != 0:
        sys.exit(f"{problem.name}: {run.errors}{verdict.output}")
    return run


def rmca(program: str, problem: dict[str, Any]) -> float:
    """Its seconds online, without its improvement. It numbers the endpoints row by row."""
    cells = [list(row) for row in problem["grid"]]
    stops = sorted({(stop["at"][1], stop["at"][0]) for job in problem["jobs"] for stop in job["stops"]})
    for y, x in stops:
        cells[y][x] = "e"
    for robot in problem["robots"]:
        cells[robot["start"][1]][robot["start"][0]] = "r"
    header = [f"{len(cells)},{len(cells[0])}", len(stops), len(problem["robots"]), 5000]
    (site := SCRATCH / "rmca.map").write_text("".join(f"{line}\n" for line in [*header, *map("".join, cells)]))
    lines = [str(len(problem["jobs"]))]
    for job in problem["jobs"]:
        first, last = (stops.index((stop["at"][1], stop["at"][0])) for stop in job["stops"])
        lines.append(f"{job['release']}\t{first}\t{last}\t0\t0")
    (tasks := SCRATCH / "rmca.task").write_text("\n".join(lines) + "\n")
    flags = ["-s", "PP", "--objective", "total-travel-delay", "--only-update-top", "--kiva", "--online", "--regret"]
    capacity = problem.get("capacity", 1)
    run = execute(program, "-m", site, "-a", site, "-t", tasks, "--capacity", capacity, *flags, "-o", SCRATCH / "rmca")
    if run.code != 0:
        sys.exit(f"RMCA has failed: {run.output[-300:]}{run.errors}")
    return run.seconds


def kiva() -> None:
    def body() -> Iterator[list[object]]:
        ratios = []
        for row in rows("problems", "kiva", "expected.tsv"):
            problem = reference("problems", "kiva", f"{row['problem']}.yaml")
            best = min(float(row[key]) for key in ("best_published", "rmca_measured") if row[key] != "-")
            run = simulated(problem, is_metric=False)
            ratios.append(run.json["leadtime"] / best)
            peer = rmca(os.environ["RMCA"], yaml.safe_load(problem.read_bytes())) if "RMCA" in os.environ else ""
            figures = [f"{run.json['leadtime']:.2f}", f"{best:.2f}", f"{ratios[-1]:.3f}", run.seconds, peer]
            yield [", ".join(re.findall(r"[\d.]+", row["problem"])), *figures]
        yield ["geometric mean", "", "", f"{statistics.geometric_mean(ratios):.3f}", "", ""]

    table(["Robots, jobs a step, capacity", "Leadtime", "Best peer", "Ratio", "Seconds", "RMCA's seconds"], body())


def against_ghosts(folder: str) -> None:
    ghosts = {row["problem"]: float(row["ghost"]) for row in rows("problems", folder, "expected.tsv")}

    def body() -> Iterator[list[object]]:
        ratios = []
        for name in (name.removesuffix("-batch") for name in ghosts if name.endswith("-batch")):
            batch, stream = (reference("problems", folder, f"{name}-{kind}.yaml") for kind in ("batch", "stream"))
            plan = judged(batch, "--objective", "makespan")
            driven = simulated(batch, "--objective", "makespan", is_metric=True).json
            run = simulated(stream, is_metric=True).json
            makespans = [result["makespan"] / ghosts[batch.stem] for result in (plan.json, driven)]
            ratios.append([*makespans, run["leadtime"] / ghosts[stream.stem]])
            size, replan = f"{len(plan.json['robots'])}, {run['jobs']}", statistics.median(run["replan_seconds"])
            yield [name, size, *(f"{ratio:.3f}" for ratio in ratios[-1]), round(plan.seconds, 1), round(1000 * replan)]
        means = (statistics.geometric_mean(column) for column in zip(*ratios, strict=True))
        yield ["geometric mean", "", *(f"{mean:.3f}" for mean in means), "", ""]

    header = ["Batch, `plan`", "Batch, `simulate`", "Stream, `simulate`", "`plan`, s", "A plan of the stream, ms"]
    table(["Floor", "Robots, jobs", *header], body())


def floors() -> None:
    against_ghosts("jobs")


def sites() -> None:
    against_ghosts("mixed")
    against_ghosts("rules")


def day() -> None:
    plain = reference("problems", "jobs", "tuw_warehouse200-stream.yaml")
    with_batteries = reference("problems", "mixed", "nav2_depot-batteries-stream.yaml")

    def row(problem: Path, hours: int) -> list[object]:
        run = execute("time", "--format", "%M", binary(), "stress", problem, "--hours", hours)
        if run.code != 0:
            sys.exit(run.output + run.errors)
        *_, last_hour, totals, _ = run.output.splitlines()
        _, done, cancelled, failed, left, _, median = re.findall(r"[\d.]+", last_hour)
        faults = re.findall(r"(\d+) faults", totals)[0]
        memory = int(run.errors.split()[-1]) // 1024
        return [problem.stem.removesuffix("-stream"), hours, faults, done, cancelled, failed, left, median, memory]

    header = ["Hours", "Faults", "Jobs done", "Cancelled", "Failed", "Left", "A plan in the last hour, ms", "MiB"]
    table(["Floor", *header], [row(plain, max(1, HOURS // 6)), row(plain, HOURS), row(with_batteries, HOURS)])


if __name__ == "__main__":
    main(kiva, floors, sites, day)

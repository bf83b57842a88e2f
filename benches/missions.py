#!/usr/bin/env python3
"""Whole missions with simulated robots."""

import itertools
import json
import os
import random
import re
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import yaml
from harness import SCRATCH, binary, execute, main, reference, rows, table, write_problem

MISSIONS = int(os.environ.get("MISSIONS", "140"))
SMALL_MISSIONS = int(os.environ.get("SMALL_MISSIONS", "20000"))
# The share of time stalled, and the seed.
RUNS = [(0, 0), (0.2, 0), (0.2, 1), (0.2, 2)]


def problems() -> list[Path]:
    return [
        reference("problems", "floors", f"{row['problem']}.yaml") for row in rows("problems", "floors", "expected.tsv")
    ]


def simulate(problem: Path, *options: object) -> dict[str, Any]:
    """The command checks its own trace with the verifier, and fails if a robot touched a wall or another."""
    run = execute(binary(), "simulate", problem, "--json", *options)
    if run.code != 0:
        sys.exit(f"{problem.name} {options}: {run.errors}")
    return run.json


def pace() -> None:
    def row(problem: Path) -> list[object]:
        calm, trace = simulate(problem), SCRATCH / "trace.json"
        simulate(problem, "--delays", 0.3, "--trace", trace)
        verdict = execute(sys.executable, reference("tools", "judge.py"), problem, trace, "--trace").output.strip()
        pace = f"{calm['makespan'] / calm['planned_makespan']:.3f}"
        return [
            problem.stem,
            pace,
            calm["replans"],
            1000 * calm["mean_tick_seconds"],
            "ok" if verdict.startswith("ok") else verdict,
        ]

    table(["Problem", "Makespan / planned", "Replans", "Tick, ms", "Judge, at 30% delays"], map(row, problems()))


def replans() -> None:
    def row(problem: Path) -> list[object]:
        runs = []
        for seed in range(5):
            rng = random.Random(seed)
            options = ["--seed", seed, "--delays", rng.choice([0, 0.1, 0.3]), "--blocks", 2, "--late-goals", 4]
            runs.append(simulate(problem, *options, "--breakdowns", rng.randint(0, 2)))
        times = sorted(1000 * seconds for run in runs for seconds in run["replan_seconds"])
        updates = [1000 * seconds for run in runs for seconds in run["map_update_seconds"]]
        spread = [round(statistics.median(times)), round(times[-1]), round(statistics.median(updates or [0]), 1)]
        return [problem.stem, len(times), *spread, sum(len(run["forsaken"]) for run in runs)]

    header = ["Problem", "Replans", "Median, ms", "Longest, ms", "Map update, ms", "Left but reachable"]
    table(header, map(row, [problem for problem in problems() if problem.stem.endswith("pinned")]))


def delays() -> None:
    def row(name: str) -> list[object]:
        problem = reference("problems", "traffic", f"{name}.yaml")
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            calm, *late = pool.map(lambda run: simulate(problem, "--delays", run[0], "--seed", run[1]), RUNS)
        ratios = [f"{run['flowtime'] / run['planned_flowtime']:.2f}" for run in (calm, *late)]
        times = [1000 * seconds for run in late for seconds in run["reordering_seconds"]]
        return [name, ratios[0], ", ".join(ratios[1:]), round(len(times) / len(late)), round(statistics.median(times))]

    names = [row["problem"] for row in rows("problems", "traffic", "expected.tsv")]
    header = ["Problem, robots", "No delays", "Stalled 20%, three seeds", "New orders", "Median, ms"]
    table(header, map(row, [name for name in names if int(name.rpartition("-")[2]) <= 100]))


def appends() -> None:
    """200 robots cross Nav2's warehouse, and 60 goals come one by one, where the robots of a larger fleet would end."""
    small, large = (reference("problems", "traffic", f"nav2_warehouse-{size}.yaml") for size in (200, 500))
    problem, others = (yaml.safe_load(path.read_bytes()) for path in (small, large))
    problem["map"] = str(small.parent / problem["map"])
    problem["goals"] = [{"at": robot["end"]} for robot in others["robots"][-60:]]
    times = [
        1000 * seconds for seconds in simulate(write_problem("appends", problem), "--late-goals", 60)["replan_seconds"]
    ]
    row = [len(times), round(statistics.median(times[:15])), round(statistics.median(times)), round(max(times))]
    table(["Replans", "Median of the first 15, ms", "Median of all, ms", "Longest, ms"], [row])


def tick() -> None:
    """500 robots on an open floor, each sent 10 m between its neighbours."""
    (SCRATCH / "open.pgm").write_bytes(b"P5 700 700 255 " + b"\xfe" * 700**2)
    floor = {"image": "open.pgm", "resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
    (SCRATCH / "open.yaml").write_text(json.dumps(floor | {"free_thresh": 0.196, "occupied_thresh": 0.65}))
    starts = [(2 + 2.5 * (index % 20), 2 + 2.5 * (index // 20)) for index in range(500)]
    robots = [{"name": f"r{n}", "start": [x, y, 0], "end": [x + 10, y + 1.2]} for n, (x, y) in enumerate(starts)]
    (problem := SCRATCH / "tick.yaml").write_text(json.dumps({"map": "open.yaml", "robots": robots}))
    result = simulate(problem, "--time-limit", 60)
    table(["Robots", "Status", "Tick, ms"], [[len(robots), result["status"], 1000 * result["mean_tick_seconds"]]])


def stress(*arguments: object) -> list[float]:
    """The missions, hours, faults, plans, goals served and failures; and the least distance."""
    run = execute(binary(), "stress", *arguments)
    if run.code != 0:
        print(run.output, run.errors, file=sys.stderr)
    return [float(number) for number in re.findall(r"[\d.]+", " ".join(run.output.splitlines()[:2]))]


def faults() -> None:
    floors, batch = problems(), min(1000, SMALL_MISSIONS)
    batches: dict[str, list[list[object]]] = {
        "small, random": [["--seed", first, "--missions", batch] for first in range(0, SMALL_MISSIONS, batch)],
        "real": [
            [problem, "--seed", 1000 * number, "--missions", len(range(number, MISSIONS, len(floors)))]
            for number, problem in enumerate(floors[:MISSIONS])
        ],
    }

    def row(name: str, calls: list[list[object]]) -> list[object]:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            *counts, distances = zip(*pool.map(lambda call: stress(*call), calls), strict=True)
        return [name, *(round(sum(column)) for column in counts), f"{min(distances):.2f}"]

    header = ["Floors", "Missions", "Hours", "Faults", "Plans", "Goals served", "Failed", "Least distance, m"]
    table(header, itertools.starmap(row, batches.items()))


if __name__ == "__main__":
    main(pace, delays, replans, appends, tick, faults)

#!/usr/bin/env python3
"""Whole missions with simulated robots on real floors."""

import itertools
import os
import random
import statistics
import sys
from pathlib import Path
from typing import Any

from harness import SCRATCH, binary, execute, main, reference, rows, table

MISSIONS = int(os.environ.get("MISSIONS", "1000"))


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


def faults() -> None:
    results: dict[str, list[dict[str, Any]]] = {}
    for seed, problem in zip(range(MISSIONS), itertools.cycle(problems())):
        rng = random.Random(seed)
        options = ["--seed", seed, "--delays", rng.choice([0, 0.1, 0.3, 0.5]), "--blocks", rng.randint(0, 2)]
        options += ["--breakdowns", rng.randint(0, 2), "--late-goals", rng.randint(0, 4)]
        result = simulate(problem, *options)
        if result["contacts"] or result["deadlocked"] or result["forsaken"]:
            print(problem.name, *options, result, file=sys.stderr)
        results.setdefault(problem.stem.rsplit("-")[0], []).append(result)
    results["all"] = [result for floor in results.values() for result in floor]

    def row(floor: str, runs: list[dict[str, Any]]) -> list[object]:
        times = sorted(1000 * seconds for run in runs for seconds in run["replan_seconds"])
        updates = [1000 * seconds for run in runs for seconds in run["map_update_seconds"]]
        totals = [sum(run[key] for run in runs) for key in ("contacts", "deadlocked", "served")]
        left = [sum(len(run[key]) for run in runs) for key in ("unserved", "forsaken")]
        least = f"{min(run['least_distance'] for run in runs):.2f}"
        return [
            floor,
            len(runs),
            *totals,
            *left,
            least,
            len(times),
            round(statistics.median(times)),
            round(times[len(times) * 99 // 100]),
            round(statistics.median(updates or [0]), 1),
        ]

    header = [
        "Floor",
        "Missions",
        "Contacts",
        "Deadlocks",
        "Goals served",
        "Left",
        "Left but reachable",
        "Least distance, m",
    ]
    header += ["Replans", "Median, ms", "99th percentile, ms", "Map update, ms"]
    table(header, itertools.starmap(row, results.items()))


if __name__ == "__main__":
    main(pace, faults)

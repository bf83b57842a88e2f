#!/usr/bin/env python3
"""The paper's experiment: 480 random problems, 32 x 32 with up to 40% obstacles. Needs only Python and cargo.

benches/paper.py [--plot FILE]
"""

import itertools
import random
import statistics
import sys
from pathlib import Path

from grids import largest_region, scatter
from harness import Run, plan, table, write_problem

SIDE, ROBOTS, GOALS, PER_SIZE = 32, (5, 10, 20), (10, 20, 30, 40), 40
Size = tuple[int, int]


def generate(robots: int, goals: int, number: int) -> Path:
    """Half of the maps have 41 bars of 1 x 10 cells, which may overlap, and half 410 single cells."""
    rng = random.Random(f"{robots} {goals} {number}")
    cells = list(itertools.product(range(SIDE), range(SIDE)))
    while True:
        blocked = set() if number % 2 else set(rng.sample(cells, 410))
        for _ in range(41 * (number % 2)):
            along, across, upright = rng.randrange(SIDE - 9), rng.randrange(SIDE), rng.random() < 0.5
            blocked |= {(across, along + k) if upright else (along + k, across) for k in range(10)}
        region = largest_region(set(cells) - blocked)
        if len(region) >= 250:
            grid = ["".join("@" if (x, y) in blocked else "." for x in range(SIDE)) for y in range(SIDE)]
            return write_problem("paper", {"grid": grid} | scatter(region, robots, goals, rng))


def milliseconds(runs: list[Run], stage: str) -> list[float]:
    return [1000 * run.stages[stage] for run in runs if run.code == 0]


def report(size: Size, paper: list[Run], auto: list[Run]) -> list[object]:
    pairs = [
        (one.json["flowtime"], other.json["flowtime"])
        for one, other in zip(paper, auto, strict=True)
        if one.code == other.code == 0
    ]
    # The paper gives its other times only as plots.
    published = {(5, 10): "about 200", (20, 40): "about 1600"}.get(size, "")
    return [
        *size,
        f"{len(milliseconds(paper, 'cbs'))}/{PER_SIZE}",
        statistics.median(milliseconds(paper, "annealing")),
        statistics.median(milliseconds(paper, "cbs")),
        published,
        1000 * statistics.median(run.seconds for run in paper),
        f"{len(milliseconds(auto, 'cbs'))}/{PER_SIZE}",
        1000 * statistics.median(run.seconds for run in auto),
        f"{100 * statistics.mean(other / one - 1 for one, other in pairs):+.1f}%",
    ]


def plot(results: dict[Size, tuple[list[Run], list[Run]]], path: str) -> None:
    """Box plots like the paper's figures 3 and 4."""
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
    for panel, (stage, title) in zip(
        panels, [("annealing", "Simulated annealing"), ("cbs", "Recurrent CBS")], strict=True
    ):
        labels = [f"{robots}\n{goals}" for robots, goals in results]
        panel.boxplot([milliseconds(paper, stage) for paper, _ in results.values()], tick_labels=labels)
        panel.set(title=f"{title}, --solver paper", xlabel="robots (above) and goals (below)", ylabel="milliseconds")
        panel.set_ylim(bottom=0)
    figure.savefig(path, dpi=90)


def main() -> None:
    if sys.argv[1:2] not in ([], ["--plot"]) or len(sys.argv) not in (1, 3):
        sys.exit(__doc__)
    results: dict[Size, tuple[list[Run], list[Run]]] = {}
    for size in itertools.product(ROBOTS, GOALS):
        results[size] = [], []
        for number in range(PER_SIZE):
            problem = generate(*size, number)
            for runs, solver in zip(results[size], ("paper", "auto"), strict=True):
                runs.append(plan(problem, "--solver", solver))
    header = ["Robots", "Goals", "`paper` solved", "Annealing, ms", "reCBS, ms", "Published reCBS, ms", "Process, ms"]
    header += ["`auto` solved", "Process, ms", "Flowtime against `paper`"]
    table(header, (report(size, *runs) for size, runs in results.items()))
    print("\nTimes are medians. The paper reports 100% success within 60 s, in Python on a 1.9 GHz laptop.")
    if sys.argv[1:]:
        plot(results, sys.argv[2])


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Plans on real ROS maps: their quality, and the time and memory that a map and a request take."""

import itertools
import math
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy
import yaml
from harness import SCRATCH, judged, main, mebibytes, reference, rows, solved, table, write_problem
from PIL import Image

MAX_SPEED = 0.5
# The stages that the node runs once for a map.
PREPARATION = ("reading", "roadmap", "landmarks")


def timing(problem: Path, repeats: int = 5) -> list[object]:
    """The median milliseconds to prepare the map and to answer the request, and the peak memory."""
    runs = [solved(problem, "--time-limit", 60) for _ in range(repeats)]
    request = [sum(time for stage, time in run.stages.items() if stage not in PREPARATION) for run in runs]
    ready = [sum(run.stages.get(stage, 0) for stage in PREPARATION) for run in runs]
    return [
        round(1000 * statistics.median(ready)),
        round(1000 * statistics.median(request)),
        mebibytes(problem, "--time-limit", 60),
    ]


def quality() -> None:
    def body() -> Iterator[list[object]]:
        ratios = []
        for row in rows("problems", "floors", "expected.tsv"):
            problem = reference("problems", "floors", f"{row['problem']}.yaml")
            plan, metres = judged(problem).json, float(row["route_metres"])
            steps = (pair for robot in plan["robots"] for pair in itertools.pairwise(robot["path"]))
            driven = sum(math.hypot(a["x"] - b["x"], a["y"] - b["y"]) for a, b in steps)
            ratios.append(
                (driven / metres, plan["flowtime"] * MAX_SPEED / metres, plan["lower_bound"] / plan["flowtime"])
            )
            size = f"{len(plan['robots'])}, {sum(len(robot['goals']) for robot in plan['robots'])}"
            yield [row["problem"], size, *(f"{ratio:.3f}" for ratio in ratios[-1]), *timing(problem)]
        yield [
            "geometric mean",
            "",
            *(f"{statistics.geometric_mean(column):.3f}" for column in zip(*ratios, strict=True)),
            "",
            "",
            "",
        ]

    table(["Problem", "Robots, goals", "Length", "Flowtime", "Bound", "Map ready, ms", "Request, ms", "MiB"], body())


def traffic() -> None:
    def body() -> Iterator[list[object]]:
        ratios = []
        for row in rows("problems", "traffic", "expected.tsv"):
            problem = reference("problems", "traffic", f"{row['problem']}.yaml")
            first, run = solved(problem, "--effort", "fast"), judged(problem)
            ratios.append([each.json["flowtime"] / float(row["ghost"]) for each in (first, run)])
            yield [
                row["problem"],
                f"{ratios[-1][0]:.2f}",
                round(first.seconds, 2),
                f"{ratios[-1][1]:.2f}",
                round(run.seconds, 2),
            ]
        fast, normal = (f"{statistics.geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))
        yield ["geometric mean", fast, "", normal, ""]

    table(["Problem, robots", "`--effort fast`", "Seconds", "Default", "Seconds"], body())


def large() -> None:
    """Halls of shelves at 5 cm a pixel, with 20 robots and 80 goals in the aisles."""

    def row(side: int) -> list[object]:
        y, x = numpy.ogrid[:side, :side]
        shelves = (x % 60 >= 40) & (y % 250 >= 50)
        Image.fromarray(numpy.where(shelves, numpy.uint8(0), numpy.uint8(254))[::-1]).save(SCRATCH / "hall.pgm")
        settings = {"resolution": 0.05, "origin": [0, 0, 0], "negate": 0, "free_thresh": 0.196, "occupied_thresh": 0.65}
        (SCRATCH / "hall.yaml").write_text(yaml.safe_dump({"image": "hall.pgm", **settings}))
        spots = list(itertools.product(range(1, side // 20 - 1, 3), range(1, side // 20 - 1)))
        places = [spots[index] for index in numpy.random.default_rng(side).permutation(len(spots))[:100]]
        robots = [{"name": f"r{index}", "start": place} for index, place in enumerate(places[:20])]
        problem = write_problem(
            "large", {"map": "hall.yaml", "robots": robots, "goals": [{"at": place} for place in places[20:]]}
        )
        return [f"{side * side / 1e6:g} million", *timing(problem, 3)]

    table(["Pixels", "Map ready, ms", "Request, ms", "MiB"], map(row, [1300, 4000, 8000]))


if __name__ == "__main__":
    main(quality, traffic, large)

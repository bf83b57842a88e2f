#!/usr/bin/env python3
"""The quality of the assignment: against proven optima, PyVRP and OR-Tools, and at scale."""

import random
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy
import yaml
from grids import distances, free_cells, largest_region, read_map, scatter
from harness import judged, main, mebibytes, reference, rows, solved, table, write_problem

ONE_SECOND = ("--effort", "max", "--time-limit", 1, "--threads", 1)
PEER_SECONDS = 10


def optima() -> None:
    def row(solver: str) -> list[object]:
        expected = rows("problems", "paper", "expected.tsv")
        runs = [
            judged(reference("problems", "paper", f"{row['problem']}.yaml"), "--solver", solver) for row in expected
        ]
        best = [int(row["routing_optimum"]) for row in expected]
        gaps = [run.json["flowtime"] / optimum - 1 for run, optimum in zip(runs, best, strict=True)]
        slack = [1 - run.json["lower_bound"] / optimum for run, optimum in zip(runs, best, strict=True)]
        times = [1000 * run.seconds for run in runs]
        counts = f"{gaps.count(0)}/{len(gaps)}", f"{statistics.mean(gaps):.2%}", f"{statistics.mean(slack):.2%}"
        return [f"`{solver}`", *counts, statistics.median(times), max(times)]

    header = ["Solver", "At the optimum", "Mean gap", "Bound below the optimum", "Median, ms", "Worst, ms"]
    table(header, map(row, ["paper", "auto"]))


def matrix(path: Path) -> tuple[int, list[list[int]]]:
    """The number of robots, and distances between starts, then goals, then one end that is free to reach."""
    problem = yaml.safe_load(path.read_text())
    free = free_cells(problem.get("grid") or read_map(path.parent / problem["map"]))
    cells = [tuple(robot["start"]) for robot in problem["robots"]] + [tuple(goal["at"]) for goal in problem["goals"]]
    fields = (distances(free, cell) for cell in cells)
    costs = [[field.get(cell, 10**6) for cell in cells] + [0] for field in fields]
    return len(problem["robots"]), [*costs, [0] * (len(cells) + 1)]


def pyvrp_cost(path: Path) -> int:
    import pyvrp

    robots, costs = matrix(path)
    # Its depots come first, so the free end moves to the front.
    order = [len(costs) - 1, *range(len(costs) - 1)]
    square = numpy.array(costs)[numpy.ix_(order, order)]
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in order],
        clients=[pyvrp.Client(index) for index in range(robots + 1, len(order))],
        depots=[pyvrp.Depot(index) for index in range(robots + 1)],
        vehicle_types=[pyvrp.VehicleType(1, start_depot=robot + 1, end_depot=0) for robot in range(robots)],
        distance_matrices=[square],
        duration_matrices=[numpy.zeros_like(square)],
    )
    return int(pyvrp.solve(data, pyvrp.stop.MaxRuntime(PEER_SECONDS), display=False).cost())


def ortools_makespan(path: Path) -> int:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    robots, costs = matrix(path)
    manager = pywrapcp.RoutingIndexManager(len(costs), robots, list(range(robots)), [len(costs) - 1] * robots)
    model = pywrapcp.RoutingModel(manager)
    transit = model.RegisterTransitMatrix(costs)
    model.SetArcCostEvaluatorOfAllVehicles(transit)
    model.AddDimension(transit, 0, 10**5, True, "steps")
    steps = model.GetDimensionOrDie("steps")
    steps.SetGlobalSpanCostCoefficient(100)
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    settings.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.time_limit.seconds = PEER_SECONDS
    solution = model.SolveWithParameters(settings)
    return max(int(solution.Value(steps.CumulVar(model.End(robot)))) for robot in range(robots))


def large_problems() -> list[Path]:
    return [
        reference("problems", "large", f"{row['problem']}.yaml") for row in rows("problems", "large", "expected.tsv")
    ]


def large() -> None:
    def row(path: Path) -> list[object]:
        ours, theirs = judged(path, *ONE_SECOND).json, pyvrp_cost(path)
        return [path.stem, ours["flowtime"], ours["lower_bound"], theirs, f"{ours['flowtime'] / theirs:.3f}"]

    table(["Problem", "Flowtime, 1 s", "Lower bound", "PyVRP, 10 s", "Ratio"], map(row, large_problems()))


def makespan() -> None:
    def row(name: str, paths: list[Path]) -> list[object]:
        ours = [judged(path, "--objective", "makespan", *ONE_SECOND).json["makespan"] for path in paths]
        theirs = [ortools_makespan(path) for path in paths]
        verdicts = [numpy.sign(one - other) for one, other in zip(ours, theirs, strict=True)]
        return [
            name,
            sum(ours),
            sum(theirs),
            f"{sum(ours) / sum(theirs):.3f}",
            " / ".join(str(verdicts.count(sign)) for sign in (-1, 0, 1)),
        ]

    def body() -> Iterator[list[object]]:
        for robots in (5, 10, 20):
            paths = sorted(reference("problems", "paper").glob(f"n{robots:02}-m40-*.yaml"))
            yield row(f"{len(paths)} of {robots} robots, 40 goals, summed", paths)
        yield from (row(path.stem, [path]) for path in large_problems()[:3])

    table(["Problems", "Makespan, 1 s", "OR-Tools, 10 s", "Ratio", "Better / equal / worse"], body())


def scale() -> None:
    path = reference("data", "movingai", "warehouse-20-40-10-2-2.map")
    cells = largest_region(free_cells(read_map(path)))

    def row(robots: int) -> list[object]:
        problem = write_problem(
            "scale", {"map": str(path)} | scatter(cells, robots, 10 * robots, random.Random(robots))
        )
        run = solved(problem, "--time-limit", 10)
        return [
            robots,
            10 * robots,
            run.seconds,
            mebibytes(problem, "--time-limit", 10),
            run.json["flowtime"],
            run.json["lower_bound"],
        ]

    table(["Robots", "Goals", "Seconds", "MiB", "Flowtime", "Lower bound"], map(row, [10, 100, 1000]))


if __name__ == "__main__":
    main(optima, large, makespan, scale)

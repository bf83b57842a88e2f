"""Cell maps for the benchmarks: distances on them, and random problems."""

import random
from collections import deque
from pathlib import Path
from typing import Any

Cell = tuple[int, int]


def free_cells(grid: list[str]) -> set[Cell]:
    return {(x, y) for y, row in enumerate(grid) for x, symbol in enumerate(row) if symbol in ".GS"}


def read_map(path: Path) -> list[str]:
    return path.read_text().split()[7:]


def distances(free: set[Cell], source: Cell) -> dict[Cell, int]:
    found, queue = {source: 0}, deque([source])
    while queue:
        x, y = cell = queue.popleft()
        for step in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
            if step in free and step not in found:
                found[step] = found[cell] + 1
                queue.append(step)
    return found


def largest_region(free: set[Cell]) -> list[Cell]:
    best: list[Cell] = []
    left = set(free)
    while len(left) > len(best):
        region = distances(free, min(left))
        left -= region.keys()
        best = max(best, sorted(region), key=len)
    return best


def scatter(cells: list[Cell], robots: int, goals: int, rng: random.Random) -> dict[str, Any]:
    """Robots and goals on distinct cells."""
    chosen = rng.sample(cells, robots + goals)
    return {
        "robots": [{"name": f"r{index}", "start": cell} for index, cell in enumerate(chosen[:robots])],
        "goals": [{"name": f"g{index}", "at": cell} for index, cell in enumerate(chosen[robots:])],
    }

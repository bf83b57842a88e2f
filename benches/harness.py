"""What the benchmarks share: running the release binary, judging its plans and printing tables."""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
# Third-party maps and problems, which are not part of the repository.
REFERENCE = Path(os.environ.get("SA_RECBS_REFERENCE", ROOT.parent / "shared"))
_scratch = tempfile.TemporaryDirectory(prefix="sa_recbs-bench-")
SCRATCH = Path(_scratch.name)


@dataclass
class Run:
    """A finished process."""

    code: int
    seconds: float
    output: str
    errors: str

    @property
    def json(self) -> dict[str, Any]:
        parsed: dict[str, Any] = json.loads(self.output)
        return parsed

    @property
    def stages(self) -> dict[str, float]:
        """What `--timings` printed."""
        parsed: dict[str, float] = json.loads(self.errors.splitlines()[-1])
        return parsed


def execute(*command: object) -> Run:
    """Times a whole process, from its start to its exit."""
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began = time.perf_counter()
        code = subprocess.call([str(word) for word in command], stdout=out, stderr=err, cwd=SCRATCH)
        seconds = time.perf_counter() - began
        out.seek(0)
        err.seek(0)
        return Run(code, seconds, out.read(), err.read())


@cache
def binary() -> Path:
    if given := os.environ.get("SA_RECBS_BINARY"):
        return Path(given)
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return ROOT / "target" / "release" / "sa_recbs"


def plan(*arguments: object) -> Run:
    return execute(binary(), "plan", "--json", "--timings", *arguments)


def solved(*arguments: object) -> Run:
    run = plan(*arguments)
    if run.code != 0:
        sys.exit(f"no plan for {arguments}: {run.errors}")
    return run


def mebibytes(*arguments: object) -> int:
    """The peak memory of `plan`, by GNU time: a child of this process would count Python's too."""
    run = execute("time", "--format", "%M", binary(), "plan", "--json", *arguments)
    return int(run.errors.splitlines()[-1]) // 1024


def reference(*parts: str) -> Path:
    path = REFERENCE.joinpath(*parts)
    if not path.exists():
        sys.exit(f"{path} is missing: this benchmark needs the reference data, see docs/benchmarks.md")
    return path


def judged(problem: Path, *arguments: object) -> Run:
    """A plan that the independent judge accepts."""
    run = solved(problem, *arguments)
    if str(reference("tools")) not in sys.path:
        sys.path.append(str(reference("tools")))
    import judge

    judge.judge(judge.load_problem(problem), run.json)
    return run


def rows(*parts: str) -> list[dict[str, str]]:
    with reference(*parts).open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def table(header: Sequence[str], body: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, a row as soon as it is measured."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in body:
        print(
            "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |",
            flush=True,
        )


def write_problem(name: str, problem: dict[str, Any]) -> Path:
    """JSON is YAML too."""
    path = SCRATCH / f"{name}.yaml"
    path.write_text(json.dumps(problem))
    return path


def main(*parts: Callable[[], None]) -> None:
    """Runs the parts named on the command line, or all."""
    known = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"usage: {sys.argv[0]} [{' | '.join(known)}]...")
        known[name]()

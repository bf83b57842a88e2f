"""What a user's parameter file sets for the planner, so that a launch file does not override it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

SHIPPED = Path(__file__).parent.parent / "config" / "planner.yaml"
# A file that has these too is a whole copy of the shipped one.
RARELY_SET = {"pose_lag", "base_frame", "inscribed_cost", "goal_patience"}


def load(argument: str, path: str) -> Any:
    """The YAML file that a launch argument names."""
    try:
        return yaml.safe_load(Path(path).read_bytes())
    except (OSError, yaml.YAMLError) as error:
        raise ValueError(f"{argument} {path}: {error}") from None


def sections(tree: object, name: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each node's name in a parameter file, with its parameters. Namespaces may be nested."""
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key == "ros__parameters" and isinstance(value, dict):
            yield name, value
        else:
            yield from sections(value, f"{name}/{str(key).strip('/')}")


def planner_parameters(path: str, namespace: str = "") -> dict[str, Any]:
    """What the file sets for the planner in this namespace; nothing if the path is empty."""
    node = "".join(f"/{part}" for part in [*namespace.split("/"), "planner"] if part)
    found: dict[str, Any] = {}
    for name, parameters in sections(load("params_file", path) if path else None):
        pattern = re.escape(name).replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+")
        if name == "/planner" or re.fullmatch(pattern, node):
            found |= parameters
    return found


def choices(path: str, namespace: str = "") -> dict[str, Any]:
    """What the file's author chose. In a whole copy of the shipped file, that is only what differs from it."""
    given, shipped = planner_parameters(path, namespace), planner_parameters(str(SHIPPED))
    is_copy = given.keys() >= RARELY_SET
    return {name: value for name, value in given.items() if not is_copy or value != shipped.get(name)}


def names(robots: str | list[str]) -> list[str]:
    """Robots' names, from a list or from text with commas between."""
    return robots.strip("[]").replace(",", " ").split() if isinstance(robots, str) else robots

"""Which module of the Rust source uses which. A module is the tuple of the names that lead to it."""

import re
from collections import defaultdict

PATH = re.compile(r"\b(?:crate|super|self)(?:::\w+)+")
USE = re.compile(r"^\s*(?:pub(?:\(\w+\))? )?use ([^;]+);", re.MULTILINE)


def sources(folder):
    """The code of each module, without comments and tests."""
    found = {}
    for file in folder.rglob("*.rs"):
        module = file.relative_to(folder).with_suffix("").parts
        if not {"tests", "testing", "bin"} & set(module):
            code = re.sub(r"^\s*//.*", "", file.read_text(), flags=re.MULTILINE).split("\nmod tests {")[0]
            found[module[:-1] if module[-1] in ("mod", "lib") else module] = code
    return found


def expanded(tree):
    """The paths of a `use`, one by one."""
    group = re.search(r"([\w:]+)::\{([^{}]*)\}", tree)
    if not group:
        return [path.split(" as ")[0].strip().removesuffix("::self") for path in tree.split(",") if path.strip()]
    members = ",".join(f"{group[1]}::{member.strip()}" for member in group[2].split(",") if member.strip())
    return expanded(tree[: group.start()] + members + tree[group.end() :])


def absolute(module, path):
    for name in path.split("::"):
        module = {"crate": (), "super": module[:-1], "self": module}.get(name, (*module, name))
    return module


def uses(folder):
    """All pairs of a module and the module that defines something which it names. The crate's root is no user."""
    modules = sources(folder)
    imported = {
        module: [absolute(module, path) for tree in USE.findall(code) for path in expanded(tree)]
        for module, code in modules.items()
    }
    aliases = {(*module, path[-1]): path for module, paths in imported.items() for path in paths if path}

    def home(path):
        depth = max((depth for depth in range(len(path) + 1) if path[:depth] in modules), default=0)
        alias = aliases.get(path[: depth + 1])
        return home(alias) if alias and depth < len(path) and alias != path else path[:depth]

    return {
        (module, home(path))
        for module, code in modules.items()
        if module
        for path in imported[module] + [absolute(module, path) for path in PATH.findall(USE.sub("", code))]
    }


def between_siblings(pairs):
    """A folder counts as one beside its siblings. A module and its own parts may use each other."""
    graph = defaultdict(set)
    for user, used in pairs:
        for depth, (one, other) in enumerate(zip(user, used, strict=False), 1):
            if one != other:
                graph[user[:depth]].add(used[:depth])
                break
    return dict(graph)


def circles(pairs):
    """The groups of modules that all lead to each other."""
    graph = between_siblings(pairs)

    def reached(start):
        seen, waiting = set(), [start]
        while waiting:
            new = graph.get(waiting.pop(), set()) - seen
            seen |= new
            waiting += new
        return seen

    reach = {module: reached(module) for module in graph}
    groups = (frozenset(other for other in reach[module] if module in reach.get(other, ())) for module in graph)
    return sorted(sorted("/".join(module) for module in group) for group in set(groups) if group)

#!/usr/bin/env python3
"""Checks the layers: no cycle among sibling modules, and no OreSat in the generic crates.

Cargo already refuses a cycle between crates. Siblings are the files and folders at the top of a
crate, or in one folder of it. One depends on another if it names it, or something that their
parent takes from it, by a path from `crate` or `super`. Calling a method is no dependency.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

HARNESS = Path(__file__).resolve().parents[1] / "harness"
GENERIC = ["core", "can", "report", "trend", "bench"]

# A path from the top of a crate, such as ("rig", "file").
Names = tuple[str, ...]


def sources(crate: Path) -> Iterator[tuple[Path, str]]:
    """Each file of the product, from the top of the crate, and its code without comments."""
    for path in sorted(crate.rglob("*.rs")):
        relative = path.relative_to(crate)
        if "tests" not in relative.parts:
            yield relative, re.sub(r"^\s*//.*", "", path.read_text(), flags=re.M)


def module_of(file: Path) -> Names:
    return file.parent.parts if file.stem in ("lib", "mod") else file.with_suffix("").parts


def paths(code: str) -> Iterator[Names]:
    """Every path in some code. `a::{b, c::d}` gives `a::b` and `a::c::d`."""
    prefixes: list[Names] = [()]
    for path, brace in re.findall(r"(\w+(?:::(?:\w+|\*))*)?(::\{|\})?", code):
        names = prefixes[-1] + tuple(path.split("::"))
        if brace == "::{":
            prefixes.append(names)
            continue
        if path:
            yield names
        if brace == "}" and len(prefixes) > 1:
            prefixes.pop()


def from_top(path: Names, module: Names) -> Names:
    """Where a path that is written in `module` leads. It is empty for another crate's."""
    if path[0] == "crate":
        return path[1:]
    if path[0] != "super":
        return ()
    while path[:1] == ("super",):
        path, module = path[1:], module[:-1]
    return module + path


def children(parent: Names, modules: dict[Names, str]) -> dict[str, str]:
    """Each name by which `parent` gives a child or something of a child's, and that child."""
    home = {module[-1]: module[-1] for module in modules if module and module[:-1] == parent}
    for statement in re.findall(r"\buse ([^;]*);", modules[parent]):
        for path in paths(re.sub(r"\s+as\s+", "::", statement.removeprefix("self::"))):
            if path[0] in home:
                home.setdefault(path[-1], path[0])
    return home


def find_cycle(parent: Names, modules: dict[Names, str]) -> list[str]:
    """One cycle among the children of `parent`, in which each uses the next."""
    home, depth = children(parent, modules), len(parent)
    needs: dict[str, set[str]] = {}
    for module, code in modules.items():
        if module[:depth] == parent and module != parent:
            named = (from_top(path, module) for path in paths(code))
            names = {path[depth] for path in named if path[:depth] == parent and path != parent}
            used = set(home.values()) if "*" in names else {home[n] for n in names & home.keys()}
            needs.setdefault(module[depth], set()).update(used - {module[depth]})
    try:
        graphlib.TopologicalSorter({name: sorted(used) for name, used in needs.items()}).prepare()
    except graphlib.CycleError as error:
        return list(reversed(error.args[1]))
    return []


def problems() -> Iterator[str]:
    for library in sorted(HARNESS.glob("*/src/lib.rs")):
        name, files = library.parents[1].name, dict(sources(library.parent))
        modules = {module_of(path): code for path, code in files.items()}
        for parent in modules:
            if cycle := find_cycle(parent, modules):
                folder = Path("harness", name, "src", *parent)
                yield f"{folder}: these modules are in a cycle: {' uses '.join(cycle)}"
        for path, code in files.items():
            if name in GENERIC and re.search("oresat|chibios", code, flags=re.I):
                yield f"harness/{name}/src/{path}: names OreSat, which belongs in harness/oresat"


if __name__ == "__main__":
    sys.exit("\n".join(problems()) or None)

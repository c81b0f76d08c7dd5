#!/usr/bin/env python3
"""Checks the layers: no cycle among a crate's modules, and no OreSat in the generic crates.

Cargo already refuses a cycle between crates. A module here is a file or a folder at the top of a
crate, and it depends on each other one that it names by a path from `crate` or `super`.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

HARNESS = Path(__file__).resolve().parents[1] / "harness"
GENERIC = ["core", "can", "report", "bench"]


def sources(crate: Path) -> Iterator[tuple[Path, str]]:
    """Each file of the product, from the top of the crate, and its code without comments."""
    for path in sorted(crate.rglob("*.rs")):
        relative = path.relative_to(crate)
        if "tests" not in relative.parts:
            yield relative, re.sub(r"^\s*//.*", "", path.read_text(), flags=re.M)


def find_cycle(crate: Path) -> list[str]:
    files = dict(sources(crate))
    home = {Path(path.parts[0]).stem: Path(path.parts[0]).stem for path in files}
    for module, names in re.findall(r"use (\w+)::([^;]*);", files.pop(Path("lib.rs"))):
        if module in home:
            home |= dict.fromkeys(set(re.findall(r"\w+", names)) - home.keys(), module)
    needs: dict[str, set[str]] = {}
    for path, code in files.items():
        module = Path(path.parts[0]).stem
        is_at_top = len(path.parts) == 1 or path.parts[1:] == ("mod.rs",)
        root = "(?:crate|super)" if is_at_top else "crate"
        named = " ".join(re.findall(rf"\b{root}::(\w+|\{{[^}}]*\}})", code))
        used = {home[name] for name in re.findall(r"(?<!:)\b\w+", named) if name in home}
        needs.setdefault(module, set()).update(used - {module})
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        return list(error.args[1])
    return []


def problems() -> Iterator[str]:
    for library in sorted(HARNESS.glob("*/src/lib.rs")):
        name = library.parents[1].name
        if cycle := find_cycle(library.parent):
            yield f"harness/{name}: these modules are in a cycle: {', '.join(cycle)}"
        for path, code in sources(library.parent):
            if name in GENERIC and re.search("oresat|chibios", code, flags=re.I):
                yield f"harness/{name}/src/{path}: names OreSat, which belongs in harness/oresat"


if __name__ == "__main__":
    sys.exit("\n".join(problems()) or None)

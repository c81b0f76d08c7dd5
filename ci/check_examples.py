#!/usr/bin/env python3
"""Checks that an example names each public item of `batt-harness`, and each of their methods.

It reads the pages that `cargo doc` made, so it sees what a test author sees: no hidden item, and no
hidden line of an example. A module must have an example on its own page.
"""

import html
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from outside import TARGET

# From here on, a page lists the traits that its item has, with other people's examples.
TRAITS = r'id="(?:(?:trait|synthetic|blanket)-implementations|implementors)"'
# It is the standard library's.
NOT_OURS = {"Duration"}


def own_part(page: Path) -> str:
    return re.split(TRAITS, page.read_text())[0]


def examples(text: str) -> Iterator[str]:
    """The code of each, without its comments, strings and imports."""
    for block in re.findall(r'<div class="example-wrap">\s*<pre class="rust .*?</pre>', text, re.S):
        block = re.sub(
            r'<span class="(?:comment|doccomment|string)">.*?</span>', "", block, flags=re.S
        )
        yield re.sub(r"\buse [^;]*;", "", html.unescape(re.sub(r"<[^>]*>", "", block)))


def problems(docs: Path) -> Iterator[str]:
    if not (docs / "all.html").exists():
        yield f"{docs}: has no pages; run `cargo doc -p batt-harness --all-features` first"
        return
    links = re.findall(r'href="((?:\w+/)*\w+\.(\w+)\.html)"', (docs / "all.html").read_text())
    # The prelude repeats many items, whose other page has the shorter path.
    links.sort(key=lambda link: link[0].startswith("prelude/"), reverse=True)
    items = {name: own_part(docs / link) for link, name in links if name not in NOT_OURS}
    folders = sorted({Path(link).parent for link, _ in links if link.count("/") < 2})
    modules = {folder: own_part(docs / folder / "index.html") for folder in folders}
    code = [code for text in [*items.values(), *modules.values()] for code in examples(text)]
    everywhere = "\n".join(code)

    for folder, text in modules.items():
        if not any(examples(text)):
            yield f"the module {'::'.join((docs.name, *folder.parts))} has no example"
    for name, text in sorted(items.items()):
        own = "\n".join(examples(text))
        # An example of `Ohms` need only call `ohms`.
        if not own and not re.search(rf"\b{name}\b", everywhere):
            yield f"no example names {name}"
        # Many types have a `new`, so a method counts only in an example of its own type.
        about = "\n".join([own, *(c for c in code if re.search(rf"\b{name}\b", c, re.I))])
        for method in re.findall(r'<section id="(?:ty)?method\.(\w+)', text):
            before = r"\bbench\s*\." if name == "Bench" else r"(?:\.|::|fn )"
            if not re.search(rf"{before}{method}\b", about):
                yield f"no example names {name}::{method}"


if __name__ == "__main__":
    sys.exit("\n".join(problems(TARGET / "doc/batt_harness")) or None)

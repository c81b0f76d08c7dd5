#!/usr/bin/env python3
"""Checks that programs written against the released `batt-harness` still compile.

They are the release's own cases and devices, taken unchanged from git, and `released/api.rs`.
cargo-semver-checks cannot do this job: it does not follow a re-export into another crate, and
everything in `batt-harness` is one.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from outside import CHECKOUT, cargo, prepare

RELEASE = "0a667f8"
MANIFEST = """\
[package]
name = "released"
edition = "2024"

[dependencies]
batt-harness = { path = "../.." }
"""


def add_released_tests(folder: Path) -> bool:
    """Returns False if this checkout has no history that holds the release."""
    paths = ["src/cases", "src/devices", "*.toml"]
    command = ["git", "archive", f"{RELEASE}:hil-tests", *paths]
    archive = subprocess.run(command, cwd=CHECKOUT, capture_output=True)
    if archive.returncode == 0:
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return archive.returncode == 0


def main() -> int:
    with tempfile.TemporaryDirectory() as name:
        folder, modules = Path(name), ["api"]
        (folder / "src").mkdir()
        shutil.copy(CHECKOUT / "ci/released/api.rs", folder / "src")
        if add_released_tests(folder):
            modules += ["cases", "devices"]
        else:
            print(f"NOT CHECKED: the tests of {RELEASE}, which this checkout's history lacks")
        (folder / "src/lib.rs").write_text("".join(f"mod {module};\n" for module in modules))
        (folder / "Cargo.toml").write_text(MANIFEST)
        prepare(folder)
        checked = cargo(folder, "check", "--quiet")
    if checked.returncode != 0:
        print(checked.stderr, file=sys.stderr)
        return 1
    print(f"These compile as they did at {RELEASE}: {', '.join(modules)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())

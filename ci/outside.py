"""Builds a crate outside the workspace against this checkout, as another team would."""

import os
import shutil
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
# Shared with the workspace, so that third-party crates are not built twice.
TARGET = CHECKOUT / "target"


def shared_profile() -> str:
    """The workspace's own. Our crates are built once more, and are not worth optimising here."""
    _, start, rest = (CHECKOUT / "Cargo.toml").read_text().partition("[profile.dev]")
    lines = rest.partition("[profile.dev.package.")[0].splitlines(keepends=True)
    return start + "".join(line for line in lines if not line.startswith("batt-"))


def prepare(folder: Path) -> None:
    """Points a crate at this checkout, and gives it the same versions of third-party crates."""
    manifest = folder / "Cargo.toml"
    text = manifest.read_text().replace('path = "../.."', f'path = "{CHECKOUT / "harness"}"')
    manifest.write_text(text.partition("[profile.dev]")[0] + shared_profile())
    shutil.copy(CHECKOUT / "Cargo.lock", folder)


def cargo(folder: Path, *arguments: str, **variables: str) -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"CARGO_TARGET_DIR": str(TARGET), "PWD": str(folder)} | variables
    command = ["cargo", *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

"""Builds a crate outside the workspace against this checkout, as another team would."""

import os
import shutil
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
# Shared with the workspace, so that third-party crates are not built twice.
TARGET = CHECKOUT / "target"
# Our own crates are built once more, and these checks are too short to repay optimising them.
OURS = ["bench", "can", "core", "dashboard", "harness", "mcu", "oresat", "report", "runner", "twin"]


def prepare(folder: Path) -> None:
    """Points a crate at this checkout, and gives it the same versions of third-party crates."""
    manifest = folder / "Cargo.toml"
    text = manifest.read_text().replace('path = "../.."', f'path = "{CHECKOUT / "harness"}"')
    used = [name for name in OURS if name != "dashboard" or '"dashboard"' in text]
    text += "".join(f"\n[profile.dev.package.batt-{name}]\nopt-level = 0\n" for name in used)
    manifest.write_text(text)
    shutil.copy(CHECKOUT / "Cargo.lock", folder)


def cargo(folder: Path, *arguments: str, **variables: str) -> subprocess.CompletedProcess[str]:
    environment = os.environ | {"CARGO_TARGET_DIR": str(TARGET), "PWD": str(folder)} | variables
    command = ["cargo", *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)

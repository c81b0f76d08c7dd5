#!/usr/bin/env python3
"""Builds an archive of batt-hil and batt-tui that needs no checkout, and prints its path."""

import argparse
import hashlib
import json
import os
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path
from typing import Any

PROGRAMS = {"batt-hil": "completions", "batt-tui": "--completions"}
SHELLS = {"bash": "{}.bash", "zsh": "_{}", "fish": "{}.fish"}
# At their places in the checkout, so that the manual's links hold.
SHIPPED = [
    "README.md",
    "LICENSE-*",
    "docs/*",
    "ci/rig/*",
    "ci/mutants.toml",
    "ci/nextest.toml",
    "fixtures/board/circuit/evidence.toml",
    "fixtures/board/simulation/models.lib",
    "harness/bench/instruments/*",
    "harness/examples/*.rs",
    "harness/examples/cutoff/*.toml",
    "harness/examples/cutoff/src/**/*.rs",
    "harness/examples/cutoff/tests/*.rs",
    "harness/oresat/profiles/*",
    "hil-tests/*limits.toml",
]
LICENCE_NAMES = ("LICEN", "COPYING", "COPYRIGHT", "NOTICE", "UNLICENSE")


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def metadata(manifest: str, target: str) -> dict[str, Any]:
    arguments = ["--format-version=1", "--filter-platform", target, "--manifest-path", manifest]
    parsed: dict[str, Any] = json.loads(output("cargo", "metadata", "--locked", *arguments))
    return parsed


def linked_crates(workspace: dict[str, Any]) -> list[dict[str, Any]]:
    """Other people's crates that a workspace's members need, other than to build or to test."""
    nodes = {node["id"]: node for node in workspace["resolve"]["nodes"]}
    waiting, reached = list(workspace["workspace_members"]), set()
    while waiting:
        if (crate := waiting.pop()) not in reached:
            reached.add(crate)
            for dependency in nodes[crate]["deps"]:
                if any(use["kind"] is None for use in dependency["dep_kinds"]):
                    waiting.append(dependency["pkg"])
    return [crate for crate in workspace["packages"] if crate["id"] in reached and crate["source"]]


def notices(crates: list[dict[str, Any]]) -> str:
    """Lists the crates and where their source is, then gives each distinct licence text once."""
    listing, texts = {}, dict[str, list[str]]()
    for crate in crates:
        name = f"{crate['name']} {crate['version']}"
        listing[name] = f"{name}: {crate['license']}, {crate['repository'] or 'no repository'}"
        for path in sorted(Path(crate["manifest_path"]).parent.iterdir()):
            if path.is_file() and path.name.upper().startswith(LICENCE_NAMES):
                texts.setdefault(path.read_text(errors="replace").strip(), []).append(name)
    parts = ["These programs contain the crates below, unmodified."]
    parts.append("\n".join(sorted(listing.values())))
    for text, names in texts.items():
        parts.append(f"{'=' * 78}\n{', '.join(sorted(set(names)))}\n\n{text}")
    return "\n\n".join(parts) + "\n"


def stage(folder: Path, build: Path) -> None:
    for path in (path for pattern in SHIPPED for path in Path().glob(pattern)):
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, folder / path)
    (folder / "bin").mkdir()
    (folder / "completions").mkdir()
    for program, argument in PROGRAMS.items():
        output("strip", "--strip-debug", "-o", folder / "bin" / program, build / program)
        for shell, name in SHELLS.items():
            script = output(folder / "bin" / program, argument, shell)
            (folder / "completions" / name.format(program)).write_text(script)


def unowned(member: tarfile.TarInfo) -> tarfile.TarInfo:
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="the folder for it (default: target/dist)")
    parser.add_argument("--profile", choices=["release", "dev"], default="release")
    args = parser.parse_args()
    out = args.out and args.out.resolve()
    os.chdir(Path(__file__).resolve().parents[1])

    output("cargo", "build", "--locked", "--profile", args.profile, "--bins")
    host = output("rustc", "--print", "host-tuple").strip()
    workspace = metadata("Cargo.toml", host)
    # The programs carry the reference firmware.
    firmware = metadata("fixtures/reference/Cargo.toml", "thumbv6m-none-eabi")
    target = Path(workspace["target_directory"])
    build = target / ("debug" if args.profile == "dev" else "release")
    name = f"batt-hil-{output(build / 'batt-hil', '--version').split()[-1]}-{host}"
    archive = (out or target / "dist") / f"{name}.tar.gz"
    archive.parent.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / name
        stage(folder, build)
        crates = linked_crates(workspace) + linked_crates(firmware)
        (folder / "THIRD-PARTY.txt").write_text(notices(crates))
        with tarfile.open(archive, "w:gz", compresslevel=6) as tar:
            tar.add(folder, name, filter=unowned)
    digest = hashlib.sha256(archive.read_bytes()).hexdigest()
    archive.with_name(f"{archive.name}.sha256").write_text(f"{digest}  {archive.name}\n")
    print(archive)


if __name__ == "__main__":
    main()

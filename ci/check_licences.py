#!/usr/bin/env python3
"""Fails if any crate that we build can be used only under a GPL licence, or states none."""

import json
import re
import subprocess
import sys
from pathlib import Path


def is_acceptable(licence: str | None) -> bool:
    choices = re.split(r" OR |/", licence) if licence else []
    required = re.search(r"AND \(?[AL]?GPL|GPL\S* AND", licence or "")
    return not required and any("GPL" not in choice for choice in choices)


def main() -> int:
    firmware = [path.with_name("Cargo.toml") for path in Path("fixtures").glob("*/memory.x")]
    licences: dict[str, str | None] = {}
    for manifest in [Path("Cargo.toml"), *firmware]:
        command = ["cargo", "metadata", "--locked", "--format-version=1", "--manifest-path"]
        output = subprocess.run([*command, manifest], check=True, stdout=subprocess.PIPE).stdout
        licences |= {crate["name"]: crate["license"] for crate in json.loads(output)["packages"]}
    refused = {name: licence for name, licence in licences.items() if not is_acceptable(licence)}
    for name, licence in refused.items():
        print(f"{name} is under {licence}")
    print(f"{len(licences)} crates checked, {len(refused)} refused")
    return 1 if refused else 0


if __name__ == "__main__":
    sys.exit(main())

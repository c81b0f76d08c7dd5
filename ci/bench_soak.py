#!/usr/bin/env python3
"""Measures the whole twin's speed and memory through the soak. Run it from the checkout."""

import argparse
import json
import subprocess
import tempfile
from pathlib import Path

from bench import measure

RUNNER = "target/debug/batt-hil"


def soak(label: str, days: int, firmware: list[str]) -> None:
    with tempfile.TemporaryDirectory() as out:
        command = [RUNNER, "run", "soak", "--soak", "--days", str(days), "--out", out, *firmware]
        wall, peak = measure(command, {})
        [test] = json.loads((Path(out) / "run.json").read_text())["tests"]
    hours, speed = test["bench_s"] / 3600, test["bench_s"] / wall
    print(f"{label:12}{hours:5.0f} h in {wall:5.1f} s  {speed:6.0f} x real time", end="")
    print(f"  {peak:5.1f} MB  {test['verdict']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--firmware", help="an image to measure beside the reference firmware")
    args = parser.parse_args()
    subprocess.run(["cargo", "build", "--quiet", "--locked", "--bin", "batt-hil"], check=True)
    if args.firmware:
        soak("given image", 1, ["--firmware", args.firmware])
    for days in (1, 7):
        soak("reference", days, [])


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Measures the whole twin's speed and memory through the soak. Run it from the checkout.

Speed is bench time over the processor's time, so that other work on the machine counts for little.
"""

import argparse
import json
import os
import subprocess
import tempfile
from pathlib import Path

RUNNER = "target/debug/batt-hil"


def soak(runner: str, days: int, firmware: str | None, seconds: int) -> None:
    """With `seconds` not 0, the soak is interrupted after that long."""
    with tempfile.TemporaryDirectory() as out:
        command = ["timeout", "--foreground", "--signal=INT", str(seconds), runner, "run", "soak"]
        command += ["--soak", "--days", str(days), "--out", out]
        command += ["--firmware", firmware] if firmware else []
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        complaint = process.stderr.read().decode() if process.stderr else ""
        _, _, usage = os.wait4(process.pid, 0)
        record = Path(out) / "run.json"
        if not record.exists():
            raise SystemExit(f"{runner} wrote no record:\n{complaint}")
        [test] = json.loads(record.read_text())["tests"]
    cpu, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
    hours, speed = test["bench_s"] / 3600, test["bench_s"] / cpu
    label = Path(firmware).name if firmware else "reference"
    print(f"{label:16}{hours:6.1f} h in {cpu:5.1f} s  {speed:6.0f} x real time", end="")
    print(f"  {peak:5.1f} MB  {test['verdict']:8} {runner}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--firmware", action="append", help="an image to measure, in place of the reference"
    )
    parser.add_argument("--baseline", help="another batt-hil program to measure beside this one")
    parser.add_argument("--seconds", type=int, default=0, help="stop each soak after this long")
    args = parser.parse_args()
    subprocess.run(["cargo", "build", "--quiet", "--locked", "--bin", "batt-hil"], check=True)
    soaks = [(1, image) for image in args.firmware or []] or [(1, None), (7, None)]
    for days, firmware in soaks:
        for runner in filter(None, [RUNNER, args.baseline]):
            soak(runner, days, firmware, args.seconds)


if __name__ == "__main__":
    main()

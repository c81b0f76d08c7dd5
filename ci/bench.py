#!/usr/bin/env python3
"""Measures the suite's wall time and memory, each beside a baseline. Run it from the checkout."""

import argparse
import json
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

NEXTEST = ["cargo", "nextest", "run", "-p", "hil-tests"]
CORE = ("s8209::", "heater::", "moarpwr::")


def measure(command: list[str], env: dict[str, str]) -> tuple[float, float]:
    """Returns a command's wall time in seconds and its peak resident memory in MB."""
    began = time.monotonic()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, env=os.environ | env, stdout=quiet, stderr=quiet)
    _, _, usage = os.wait4(process.pid, 0)
    return time.monotonic() - began, usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--firmware", help="an image to use instead of the reference firmware")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()

    listing = ["cargo", "nextest", "list", "-p", "hil-tests", "--message-format=json"]
    listed = json.loads(subprocess.run(listing, check=True, stdout=subprocess.PIPE).stdout)
    suite = listed["rust-suites"]["hil-tests::suite"]
    with tempfile.TemporaryDirectory() as out:
        env = {"BATT_OUT": out, "BATT_FIRMWARE": args.firmware or ""}
        nothing = [*NEXTEST, "--no-tests=pass", "no-such-test"]
        idle = statistics.median(measure(nothing, env)[0] for _ in range(args.runs))
        wall = statistics.median(measure(NEXTEST, env)[0] for _ in range(args.runs))
        tests = json.loads((Path(out) / "run.json").read_text())["tests"]
        page, runner = Path(out) / "report.html", "target/debug/batt-hil"
        report = measure([runner, "report", out, "-o", str(page)], {})[0], page.stat().st_size / 1e6
        hashing = measure(["env", "-C", out, "sha256sum", "--check", "manifest.sha256"], {})[0]
        floor = measure([suite["binary-path"], "--list"], env)[1]
        peak = max(
            measure([suite["binary-path"], "--exact", name], env)[1] for name in suite["testcases"]
        )

    bench = sum(test["bench_s"] for test in tests)
    core = sum(test["bench_s"] for test in tests if test["name"].startswith(CORE))
    passed = sum(test["verdict"] == "pass" for test in tests)
    print(f"{len(tests)} tests, {passed} passed, on {os.cpu_count()} cores")
    print(f"wall time    {wall:6.1f} s    baseline {idle:6.1f} s   (nextest with no test to run)")
    print(f"peak memory  {peak:6.0f} MB   baseline {floor:6.0f} MB  (the same binary, listing)")
    print(f"bench time   {bench / 60:6.1f} min  which is {bench / wall:.0f} times the wall time")
    print(f"of that      {core / 60:6.1f} min  in the s8209, heater and moarpwr families")
    print(f"HTML report  {report[0]:6.2f} s    baseline {hashing:6.2f} s   (sha256sum of the run)")
    print(f"its size     {report[1]:6.2f} MB")


if __name__ == "__main__":
    main()

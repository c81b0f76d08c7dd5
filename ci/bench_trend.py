#!/usr/bin/env python3
"""Measures `batt-hil trend` on many runs, beside hashing and loading the same records.

Run it from the checkout. The runs are copies of one of the whole suite, with other serials, times
and values.
"""

import argparse
import hashlib
import json
import os
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

CARDS = 20
LOAD = "import json, sys\nfor name in sys.argv[1:]: json.load(open(name))"
MEASURED = re.compile(r'("value": )(.*)(,\n.*\n *"uncertainty": )(.*),')


def copy_runs(source: Path, lot: Path, runs: int) -> list[Path]:
    """Each copy matches its manifest. It has no logs, which a trend does not read."""
    record = json.loads((source / "run.json").read_text())
    for test in record["tests"]:
        test["card"] = "@card"
    text = json.dumps(record | {"run_id": "@run", "started": "@started"}, indent=2)
    logs = (source / "manifest.sha256").read_text().split("\n", 1)[1]
    chance, records = random.Random(1), []

    def scatter(found: re.Match[str]) -> str:
        value = float(found[2]) + 3 * float(found[4]) * chance.gauss()
        return f"{found[1]}{value}{found[3]}{found[4]},"

    for run in range(runs):
        started = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(hours=run)
        own = MEASURED.sub(scatter, text).replace("@card", f"BAT-{run % CARDS:03}")
        data = own.replace("@run", str(run)).replace("@started", started.isoformat()).encode()
        folder = lot / str(run)
        folder.mkdir(parents=True)
        (folder / "run.json").write_bytes(data)
        manifest = f"{hashlib.sha256(data).hexdigest()}  run.json\n{logs}"
        (folder / "manifest.sha256").write_text(manifest)
        records.append(folder / "run.json")
    return records


def measure(label: str, command: list[str | Path], repeats: int) -> None:
    figures = []
    for _ in range(repeats):
        began = time.monotonic()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"{label} failed")
        cpu, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6
        figures.append((cpu, time.monotonic() - began, peak))
    cpu, wall, peak = map(statistics.median, zip(*figures, strict=True))
    print(f"{label:32}{cpu:6.2f} s of processor {wall:6.2f} s of wall {peak:5.0f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--program", help="a batt-hil to measure, in place of the dev build")
    args = parser.parse_args()
    if not args.program:
        subprocess.run(["cargo", "build", "--quiet", "--locked", "--bin", "batt-hil"], check=True)
    runner = args.program or "target/debug/batt-hil"
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        subprocess.run([runner, "run", "--out", top / "one"], check=True, stdout=subprocess.DEVNULL)
        records = copy_runs(top / "one", top / "lot", args.runs)
        print(f"{sum(record.stat().st_size for record in records) / 1e6:.0f} MB of records")
        trend: list[str | Path] = [runner, "trend", top / "lot"]
        subprocess.run(trend, check=True)
        page, table = top / "trend.html", top / "trend.csv"
        measure("trend", trend, 3)
        measure("trend, with HTML and CSV", [*trend, "-o", page, "--csv", table], 3)
        measure("baseline: sha256sum", ["sha256sum", *records], 1)
        measure("baseline: Python's json.load", [sys.executable, "-c", LOAD, *records], 1)
        print(f"HTML {page.stat().st_size / 1e6:.1f} MB, CSV {table.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Runs the suite on many twins, to show that it never fails a sound card.

Each seed is another card: other tolerances, and other answers to what the sources leave open. The
exit code is 1 if any test fails, is inconclusive or ends in an error.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from outside import TARGET

VARIANTS = ["", "slow-boot", "slow-polling", "another-clock", "another-order", "ring"]
FLAGS = {"": [], "ring": ["--profile", "zephyr-stm32"]}


def run(seed: int, flags: list[str]) -> tuple[float, list[str]]:
    """The minutes for which a rig would be held, and what went wrong."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(TARGET / "debug" / "batt-hil"), "run", "--seed", str(seed), "--out", folder]
        ran = subprocess.run([*command, *flags], capture_output=True, text=True)
        record = Path(folder, "run.json")
        tests = json.loads(record.read_text())["tests"] if record.exists() else []
    wrong = [test for test in tests if test["verdict"] not in ("pass", "skipped")]
    problems = [f"{test['verdict']} {test['name']}: {test['reason']}" for test in wrong]
    if ran.returncode != 0 and not problems:
        problems = [ran.stderr.strip()]
    return sum(test["bench_s"] for test in tests) / 60, problems


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, metavar="N")
    parser.add_argument("--first", type=int, default=1, metavar="SEED")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--in-turn", action="store_true", help="give each seed only one variant")
    choice.add_argument("--variant", choices=VARIANTS, help="run only this; '' is the plain one")
    choice.add_argument("--firmware", metavar="IMAGE", help="run this, and not the reference")
    args = parser.parse_args()

    minutes: dict[str, list[float]] = {}
    bad_runs = 0
    for seed in range(args.first, args.first + args.seeds):
        variants = [VARIANTS[seed % len(VARIANTS)]] if args.in_turn else VARIANTS
        if args.firmware or args.variant is not None:
            variants = [args.variant or ""]
        for variant in variants:
            flags = FLAGS.get(variant, ["--variant", variant])
            held, problems = run(seed, ["--firmware", args.firmware] if args.firmware else flags)
            name = args.firmware or variant or "reference"
            minutes.setdefault(name, []).append(held)
            bad_runs += bool(problems)
            for problem in problems:
                print(f"seed {seed}, {name}: {problem}", flush=True)
    for name, held_for in minutes.items():
        print(f"{name}: {len(held_for)} seeds, {min(held_for):.1f} to {max(held_for):.1f} minutes")
    print(f"{bad_runs} of {sum(map(len, minutes.values()))} runs had a test that did not pass.")
    return int(bad_runs > 0)


if __name__ == "__main__":
    sys.exit(main())

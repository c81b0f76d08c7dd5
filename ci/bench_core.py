#!/usr/bin/env python3
"""Runs the same kernels from flash on four cores, and compares their results and speed.

They are ours, ours with translation off, ours as it was at an earlier commit, and unicorn's.
"""

import argparse
import json
import shutil
import struct
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import unicorn
from unicorn import arm_const as arm

FLASH = 0x0800_0000
CODE = FLASH + 0x100
RAM = 0x2000_0000
TARGET = Path("target").resolve()

# Each is the body of a loop. r7 counts its turns and r6 points at SRAM.
KERNELS = {
    # A xorshift generator, and a sum of products.
    "arithmetic": [0x0341, 0x4048, 0x0C41, 0x4048, 0x0141, 0x4048, 0x4341, 0x1852, 0x415B],
    # Eight steps of a bitwise CRC: a branch that depends on the data.
    "branches": [0x4078, 0x2108, 0x0840, 0xD300, 0x4070, 0x3901, 0xD1FA],
    # Stores and loads of every width.
    "memory": [0x6030, 0x80B7, 0x71B0, 0x6831, 0x88B2, 0x79B3, 0x1888, 0x18C0, 0x4048, 0x3001],
    # A call to a function that saves and restores registers, as compiled C does.
    "calls": [0xF000, 0xF801, 0xE003, 0xB530, 0x19C4, 0x1C60, 0xBD30],
}


def program(body: list[int], turns_log2: int) -> list[int]:
    clear = [0x2000 | register << 8 for register in range(1, 6)]
    start = [0x2001, *clear, 0x0746, 0x0007 | turns_log2 << 6]
    return [*start, *body, 0x3F01, 0xD100 | -(len(body) + 3) & 0xFF, 0xBE00]


def on_unicorn(code: list[int]) -> tuple[list[int], float]:
    cpu: Any = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
    cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M0)
    cpu.mem_map(FLASH, 0x1000)
    cpu.mem_map(RAM, 0x8000)
    cpu.mem_write(CODE, struct.pack(f"<{len(code)}H", *code))
    cpu.reg_write(arm.UC_ARM_REG_SP, RAM + 0x8000)
    began = time.perf_counter()
    cpu.emu_start(CODE | 1, CODE + 2 * len(code) - 2)
    seconds = time.perf_counter() - began
    return [cpu.reg_read(getattr(arm, f"UC_ARM_REG_R{n}")) for n in range(8)], seconds


def build(source: Path, copy: Path) -> str:
    """Builds a checkout's `kernel` example. All share one target folder, to save time."""
    command = ["cargo", "build", "--quiet", "--locked", "--example", "kernel"]
    subprocess.run([*command, "--target-dir", TARGET], cwd=source, check=True)
    return str(shutil.copy(TARGET / "debug/examples/kernel", copy))


def unpack(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], stdout=subprocess.PIPE)
    if archive.returncode != 0:
        raise SystemExit(f"this clone has no commit {commit}; fetch it, or give --baseline another")
    subprocess.run(["tar", "--extract", "--directory", folder], input=archive.stdout, check=True)
    return folder


def compare(name: str, code: list[int], cores: dict[str, list[str]], runs: int) -> list[float]:
    """Returns each core's best speed, and then unicorn's, in millions of instructions a second."""
    best = [float("inf")] * (len(cores) + 1)
    # They take turns, so that all meet the same load on the machine.
    for _ in range(runs):
        expected, seconds = on_unicorn(code)
        best[-1] = min(best[-1], seconds)
        for index, (core, (binary, *options)) in enumerate(cores.items()):
            output = subprocess.check_output([binary, json.dumps(code), *options])
            registers, instructions, seconds = json.loads(output)
            if registers != expected:
                raise SystemExit(f"{name}: {core} ends with {registers}, not {expected}")
            best[index] = min(best[index], seconds)
    return [instructions / 1e6 / seconds for seconds in best]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="compare only results, and briefly")
    parser.add_argument("--baseline", default="0a667f8", help="the earlier commit")
    args = parser.parse_args()
    runs, turns_log2 = (1, 12) if args.check else (5, 22)
    with tempfile.TemporaryDirectory() as temporary:
        folder, earlier = Path(temporary), {}
        if not args.check:
            earlier[args.baseline] = [build(unpack(args.baseline, folder), folder / "earlier")]
        ours = build(Path.cwd(), folder / "ours")
        cores = {"translated": [ours], "interpreted": [ours, "interpret"], **earlier}
        if not args.check:
            print("M instructions/s", *(f"{core:>12}" for core in [*cores, "unicorn"]))
        for name, body in KERNELS.items():
            speeds = compare(name, program(body, turns_log2), cores, runs)
            print(f"{name:16}", *(["agrees"] if args.check else [f"{s:12.0f}" for s in speeds]))


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Runs the same kernels from flash on our core and on unicorn's, and compares results and speed."""

import argparse
import json
import struct
import subprocess
import time
from typing import Any

import unicorn
from unicorn import arm_const as arm

FLASH = 0x0800_0000
CODE = FLASH + 0x100
RAM = 0x2000_0000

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="compare only results, and briefly")
    args = parser.parse_args()
    runs, turns_log2 = (1, 12) if args.check else (5, 22)
    for name, body in KERNELS.items():
        code = program(body, turns_log2)
        command = ["cargo", "run", "--quiet", "--locked", "--example", "kernel", json.dumps(code)]
        ours = [json.loads(subprocess.check_output(command)) for _ in range(runs)]
        theirs = [on_unicorn(code) for _ in range(runs)]
        if ours[0][0] != theirs[0][0]:
            raise SystemExit(f"{name}: our core ends with {ours[0][0]}, not {theirs[0][0]}")
        millions = ours[0][1] / 1e6
        speeds = [millions / min(run[-1] for run in side) for side in (ours, theirs)]
        figures = f"{speeds[0]:6.0f} M instructions/s   unicorn {speeds[1]:6.0f}"
        print(f"{name:12}", "agrees" if args.check else figures)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Holds the emulated ARMv6-M core against unicorn's Cortex-M0, register by register.

Two checks: seeded random programs, compared after every instruction and in memory at the end; and
every 16-bit encoding, which also compares what is undefined. Each is made of the interpreter, by
single steps, and then of translated code, at full speed. Unicorn has no NVIC, so exceptions are
tested in fixtures/mcu/tests instead.
"""

import argparse
import json
import platform
import random
import struct
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import unicorn
from unicorn import arm_const as arm

FLASH = 0x0800_0000
CODE = FLASH + 0x1000
RAM = 0x2000_0000
DATA = RAM + 0x4000
DATA_WORDS = 1024
STACK = DATA + 0x800
THUMB = 1 << 24
NOP = 0xBF00
BREAKPOINT = 0xBE00
HARD_FAULT = 3
# Longer than any program takes, and the least that an instruction takes, in nanoseconds.
LONG_ENOUGH = 1_000_000
CYCLE = 125
# Code is decoded on one run and translated on the next. A change of the flash can cost one more.
WARM_UP = 4
# Under this share of translated instructions, the check would say little of translation.
LEAST_TRANSLATED = 0.7 if platform.machine() == "x86_64" else 0.0
NAMES = [f"r{n}" for n in range(16)] + ["xpsr", "msp", "psp", "control:primask"]
GENERAL = [getattr(arm, f"UC_ARM_REG_R{n}") for n in range(16)]
EDGES = [0, 1, 2, 31, 32, 33, 0xFF, 0x100, 0x7FFF_FFFF, 0x8000_0000, 0xFFFF_FFFE, 0xFFFF_FFFF]
# r8 always points at the data, so no generated instruction may write it.
WRITABLE = [0, 1, 2, 3, 4, 5, 6, 7, 9, 10, 11, 12, 14]
# The RCC and SYSCFG writes that put SRAM at address 0, then a HardFault vector there.
VECTORS = [(0x4002_1018, [1]), (0x4001_0000, [3]), (RAM + 12, [RAM + 0x101])]

Memory = list[tuple[int, list[int]]]


@dataclass
class Trace:
    states: list[list[int]]
    memory: list[list[int]]
    instructions: int = 0


class Ours:
    """Our core, in the `step` example's process."""

    def __init__(self) -> None:
        command = ["cargo", "run", "--quiet", "--locked", "--example", "step"]
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        # How many instructions ran at full speed, and how many of those as translated code.
        self.at_speed = self.translated = 0

    def step(self, memory: Memory, registers: list[int], steps: int) -> Trace:
        return self.ask(memory, registers, {"steps": steps}, 1)

    def run(self, memory: Memory, registers: list[int], nanoseconds: int, times: int) -> Trace:
        return self.ask(memory, registers, {"nanoseconds": nanoseconds}, times)

    def ask(self, memory: Memory, registers: list[int], pace: dict[str, int], times: int) -> Trace:
        assert self.process.stdin and self.process.stdout
        job = {"memory": VECTORS + memory, "registers": registers, "pace": pace, "times": times}
        print(json.dumps(job), file=self.process.stdin, flush=True)
        reply = json.loads(self.process.stdout.readline())
        if "nanoseconds" in pace:
            # A breakpoint or a fault is counted as an instruction, and is never translated.
            self.at_speed += reply["instructions"] - 1
            self.translated += reply["translated"]
        return Trace(reply["states"], reply["memory"][len(VECTORS) :], reply["instructions"])


class Oracle:
    """Unicorn. Its trace ends early if an instruction faults."""

    def __init__(self) -> None:
        self.cpu: Any = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
        self.cpu.ctl_set_cpu_model(arm.UC_CPU_ARM_CORTEX_M0)
        self.cpu.mem_map(FLASH, 0x4000)
        self.cpu.mem_map(RAM, 0x8000)
        self.fresh = self.cpu.context_save()

    def state(self) -> list[int]:
        read = self.cpu.reg_read
        special = [read(arm.UC_ARM_REG_XPSR), read(arm.UC_ARM_REG_MSP), read(arm.UC_ARM_REG_PSP)]
        packed = read(arm.UC_ARM_REG_CONTROL) << 24 | read(arm.UC_ARM_REG_PRIMASK)
        return [*(read(register) for register in GENERAL), *special, packed]

    def run(self, memory: Memory, registers: list[int], steps: int, end: int = 0) -> Trace:
        self.cpu.context_restore(self.fresh)
        for address, words in memory:
            self.cpu.mem_write(address, struct.pack(f"<{len(words)}I", *words))
        self.cpu.ctl_remove_cache(CODE, CODE + 0x3000)
        for register, value in zip(GENERAL, registers, strict=False):
            self.cpu.reg_write(register, value)
        self.cpu.reg_write(arm.UC_ARM_REG_XPSR, registers[16])
        states: list[list[int]] = []
        pc = registers[15]
        while len(states) < steps and pc != end:
            try:
                self.cpu.emu_start(pc | 1, 0, count=1)
            except unicorn.UcError:
                break
            states.append(self.state())
            pc = states[-1][15]
        after = [
            list(struct.unpack(f"<{len(words)}I", self.cpu.mem_read(address, 4 * len(words))))
            for address, words in memory
        ]
        return Trace(states, after)


def as_words(halves: list[int]) -> list[int]:
    halves = halves + [NOP] * (len(halves) % 2)
    return [low | high << 16 for low, high in zip(halves[::2], halves[1::2], strict=True)]


def value(rng: random.Random) -> int:
    return rng.choice(EDGES) if rng.random() < 0.4 else rng.getrandbits(32)


def high_op(op: int, d: int, m: int) -> int:
    return 0x4400 | op << 8 | (d & 8) << 4 | m << 3 | d & 7


def branch_with_link(offset: int) -> list[int]:
    sign = offset >> 24 & 1
    j1, j2 = (1 ^ offset >> bit & 1 ^ sign for bit in (23, 22))
    return [
        0xF000 | sign << 10 | offset >> 12 & 0x3FF,
        0xD000 | j1 << 13 | j2 << 11 | offset >> 1 & 0x7FF,
    ]


def snippet(rng: random.Random) -> list[int]:
    """A few half-words that use only valid addresses and always run on to their own end."""
    bits = rng.getrandbits
    a, b, c = rng.sample(range(8), 3)
    point = high_op(2, a, 8)
    listed = rng.randrange(1, 256)
    filler = bits(13)

    def aim(past: int, thumb: int) -> list[int]:
        """Three half-words that point `a` at the half-word `past` from the snippet's start."""
        return [high_op(2, a, 15), 0x3000 | a << 8 | 2 * past - 4 + thumb, NOP]

    special = rng.choice([0, 1, 2, 3, 5, 6, 7, 8, 9, 16, 20])
    kinds: list[Callable[[], list[int]]] = [
        lambda: [bits(14)],
        lambda: [bits(14)],
        lambda: [0x4000 | bits(10)],
        lambda: [0x4000 | bits(10)],
        lambda: [high_op(rng.choice([0, 2]), rng.choice(WRITABLE), rng.randrange(16))],
        lambda: [high_op(1, rng.choice(WRITABLE[8:]), rng.randrange(15))],
        lambda: [0x4800 | a << 8 | bits(3)],
        lambda: [
            point,
            0x2000 | b << 8 | bits(6) << 2,
            0x5000 | bits(3) << 9 | b << 6 | a << 3 | c,
        ],
        lambda: [point, rng.randrange(0x0C, 0x12) << 11 | bits(5) << 6 | a << 3 | bits(3)],
        lambda: [0x9000 | bits(12)],
        lambda: [0xA000 | bits(12)],
        lambda: [0xB080 | (n := bits(7)), 0xA800 | bits(11), 0xB000 | n],
        lambda: [0xB200 | bits(8)],
        lambda: [rng.choice([0xBA00, 0xBA40, 0xBAC0]) | bits(6)],
        lambda: [0xB400 | listed, filler, 0xBC00 | listed],
        lambda: [0xB500 | listed, 0xB000 | listed.bit_count() + 1],
        lambda: [point, 0xC000 | a << 8 | (listed & ~(1 << a) or 1 << b)],
        lambda: [point, 0xC800 | a << 8 | listed],
        lambda: [0x4280 | bits(6), 0xD000 | rng.randrange(14) << 8, filler],
        lambda: [0xD000 | rng.randrange(14) << 8, filler],
        lambda: [0xE001, filler, 0xE000, 0xE7FC],
        lambda: [0x2000 | a << 8 | rng.randrange(1, 4), 0x3801 | a << 8, 0xD1FD],
        lambda: [*branch_with_link(2), filler],
        lambda: [0xE001, filler, 0xE001, *branch_with_link(-8)],
        lambda: [*aim(5, 1), 0x4700 | bits(1) << 7 | a << 3, filler],
        lambda: [*aim(5, bits(1)), high_op(2, 15, a), filler],
        lambda: [0x2000 | a << 8 | bits(1), high_op(0, 15, a), filler],
        lambda: [*aim(6, 1), 0xB400 | 1 << a, 0xBD00, filler],
        lambda: [0xF3EF, 0x8000 | rng.choice(WRITABLE) << 8 | special],
        lambda: [0xF380 | a, 0x8810],
        lambda: [high_op(2, a, 13), 0x3800 | a << 8 | bits(4) << 2, high_op(2, 13, a)],
        lambda: [0x2000 | a << 8 | bits(3) << 2, high_op(0, 13, a)],
        # Only the top four bits, because unicorn keeps a Q flag that ARMv6-M does not have.
        lambda: [0x0F00 | a << 3 | a, 0x0700 | a << 3 | a, 0xF380 | a, 0x8800],
        lambda: [rng.choice([0xB662, 0xB672, NOP])],
        lambda: [0xF3BF, 0x8F0F | rng.choice([4, 5, 6]) << 4],
        # Onto the process stack, a push there, and back.
        lambda: [
            *(0xA800 | a << 8 | 16, 0xF380 | a, 0x8809, 0x2002 | b << 8, 0xF380 | b, 0x8814),
            *(0xB400 | listed, 0x2000 | b << 8, 0xF380 | b, 0x8814),
        ],
    ]
    return rng.choice(kinds)()


def difference(ours: list[int], theirs: list[int]) -> str:
    pairs = zip(NAMES, ours, theirs, strict=True)
    return ", ".join(f"{name} is {a:#x}, not {b:#x}" for name, a, b in pairs if a != b)


def start(rng: random.Random) -> list[int]:
    registers = [value(rng) for _ in range(16)]
    registers[8], registers[13], registers[15] = DATA, STACK, CODE
    return [*registers, rng.getrandbits(4) << 28 | THUMB]


def check_steps(ours: Ours, memory: Memory, registers: list[int], expected: Trace) -> str | None:
    actual = ours.step(memory, registers, len(expected.states))
    pc = CODE
    for mine, theirs in zip(actual.states, expected.states, strict=True):
        if mine != theirs:
            return f"after the instruction at {pc:#x}, {difference(mine, theirs)}"
        pc = theirs[15]
    return None if actual.memory == expected.memory else "memory differs at the end"


def check_at_speed(
    ours: Ours, memory: Memory, registers: list[int], expected: Trace, times: int
) -> str | None:
    actual = ours.run(memory, registers, LONG_ENOUGH, times)
    if actual.states[0] != expected.states[-1]:
        return f"at full speed, {difference(actual.states[0], expected.states[-1])}"
    return None if actual.memory == expected.memory else "at full speed, memory differs"


def check_stops(
    ours: Ours, memory: Memory, registers: list[int], expected: Trace, rng: random.Random
) -> str | None:
    """Stops it part-way, where translated code must give up every register and flag."""
    for _ in range(8):
        actual = ours.run(memory, registers, CYCLE * rng.randrange(1, len(expected.states)), 1)
        mine, theirs = actual.states[0], expected.states[actual.instructions - 1]
        if mine != theirs:
            return f"stopped after {actual.instructions} instructions, {difference(mine, theirs)}"
    return None


def check_program(ours: Ours, oracle: Oracle, seed: int) -> tuple[int, str | None]:
    """Returns the number of instructions compared, and the first difference."""
    rng = random.Random(seed)
    code: list[int] = []
    for _ in range(100):
        code += snippet(rng)
    end, compared = CODE + 2 * len(code), 0
    # The second set of inputs takes other branches than the program was translated for.
    for times in (WARM_UP, 1):
        data = [value(rng) for _ in range(DATA_WORDS)]
        memory, registers = [(CODE, as_words(code + [BREAKPOINT] * 32)), (DATA, data)], start(rng)
        expected = oracle.run(memory, registers, 10_000, end)
        if not expected.states or expected.states[-1][15] != end:
            return 0, f"seed {seed}: the program did not run to its end in unicorn"
        problem = (
            check_at_speed(ours, memory, registers, expected, times)
            or check_stops(ours, memory, registers, expected, rng)
            or check_steps(ours, memory, registers, expected)
        )
        if problem:
            return 0, f"seed {seed}: {problem}"
        compared += len(expected.states)
    return compared, None


def comparable(op: int) -> bool:
    """Leaves out what is unpredictable, and what needs an NVIC or a debugger."""
    d, m, listed = op & 7 | op >> 4 & 8, op >> 3 & 15, op & 0xFF
    if op >> 10 == 0x11:
        kind = op >> 8 & 3
        # Branches go to random addresses here, so the programs cover them. ARMv6-M does not say
        # what writing the low bits of SP does.
        return (
            kind != 3
            and d != 15
            and (d != 13 or kind == 1)
            and (kind != 1 or 15 != m and d | m > 7)
        )
    if op >> 12 == 0xC:
        base = op >> 8 & 7
        stored_late = not op & 0x800 and listed >> base & 1 and listed & (1 << base) - 1
        return listed != 0 and not stored_late
    if op >> 9 in (0x5A, 0x5E):
        return op & 0x1FF != 0 and op >> 8 != 0xBD
    if op >> 5 == 0x5B3:
        return op & 15 == 2
    # Unicorn accepts IT, CBZ, CBNZ and SETEND on a Cortex-M0, which lacks them.
    thumb2 = op >> 8 == 0xBF and op & 15 != 0 or op & 0xF500 == 0xB100 or op | 8 == 0xB658
    waits = op in (0xBF10, 0xBF20, 0xBF30)
    return not (thumb2 or waits or op >> 8 in (0xBE, 0xDF) or op >= 0xE800)


def check_encoding(ours: Ours, oracle: Oracle, op: int, rng: random.Random) -> str | None:
    registers = start(rng)
    memory = [(CODE, as_words([op, BREAKPOINT]))]
    if 0x4800 <= op < 0xA000 or op >> 12 == 0xC or op >> 9 in (0x5A, 0x5E):
        # Aim every address that the instruction could form at the same few words.
        scale = 4 if op >> 11 in (0x0C, 0x0D) else 2 if op >> 12 == 8 else 1
        if op >> 12 == 5:
            base, index = op >> 3 & 7, op >> 6 & 7
            registers[index] = DATA // 2 if base == index else 8
            registers[base] = DATA // 2 if base == index else DATA - 8
        elif 6 <= op >> 12 <= 8:
            registers[op >> 3 & 7] = DATA - scale * (op >> 6 & 31)
        elif op >> 12 == 0xC:
            registers[op >> 8 & 7] = DATA
        registers[13] = DATA + 36 if op >> 9 == 0x5A else DATA
        registers[13] -= 4 * (op & 0xFF) if op >> 12 == 9 else 0
        target = CODE + 4 + 4 * (op & 0xFF) if op >> 11 == 9 else DATA
        memory.append((target, [value(rng) for _ in range(9)]))
    expected = oracle.run(memory, registers, 1)
    if not expected.states:
        fast = ours.run(memory, registers, LONG_ENOUGH, WARM_UP)
        traces = (ours.step(memory, registers, 1), fast)
        faulted = all(trace.states[0][16] & 0x3F == HARD_FAULT for trace in traces)
        return None if faulted else f"{op:#06x} faults only in unicorn"
    if (landing := expected.states[0][15] & ~3) != CODE:
        memory.append((landing, as_words([BREAKPOINT] * 2)))
        expected.memory.append(memory[-1][1])
    problem = check_steps(ours, memory, registers, expected)
    problem = problem or check_at_speed(ours, memory, registers, expected, WARM_UP)
    return problem and f"{op:#06x}: {problem}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the first program's seed")
    parser.add_argument("--programs", type=int, default=300)
    args = parser.parse_args()
    ours, oracle = Ours(), Oracle()

    results = [check_program(ours, oracle, args.seed + n) for n in range(args.programs)]
    problems = [problem for _, problem in results]
    rng = random.Random(args.seed)
    encodings = [op for op in range(0x10000) if comparable(op)]
    problems += [check_encoding(ours, oracle, op, rng) for op in encodings]
    share = ours.translated / ours.at_speed
    problems.append("too little was translated" if share < LEAST_TRANSLATED else None)
    failures = [problem for problem in problems if problem]
    print(*failures[:20], sep="\n", end="\n" if failures else "")
    instructions = sum(count for count, _ in results)
    print(f"{args.programs} programs of {instructions} instructions, {len(encodings)} encodings")
    print(f"at full speed, {ours.translated} of {ours.at_speed} instructions were translated")
    print(f"core: {len(problems) - len(failures)} passed, {len(failures)} failed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())

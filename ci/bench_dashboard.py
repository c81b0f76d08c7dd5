#!/usr/bin/env python3
"""Measures `batt-tui` and `batt-hil decode` in a release build, each beside a baseline.

Source ci/env.sh and run `cargo build --release` first. Run `bus` under `taskset -c 0 ci/with-vcan`.
"""

import argparse
import itertools
import os
import random
import select
import socket
import statistics
import struct
import subprocess
import tempfile
import time
import zlib
from collections.abc import Iterator
from pathlib import Path

from terminal import BUILD, Dashboard

RELEASE = BUILD.with_name("release")
# The card's ten TPDOs: each one's id, and the bits of its fields.
FIELDS = [[16] * 4, [16] * 3, [16] * 4, [8] * 4, [16, 16, 8, 8]] * 2
TPDOS = [(0x184 + 0x100 * (n % 4) + n // 4, bits) for n, bits in enumerate(FIELDS)]
# At 1 Mbit/s, with no stuff bits: 47 bits a frame, and its data.
SATURATED = round(1e6 / (47 + statistics.mean(sum(bits) for bits in FIELDS)))


def frames() -> Iterator[tuple[int, bytes]]:
    rng = random.Random(1)

    def field(bits: int) -> bytes:
        return rng.randrange(4000, 4100).to_bytes(2, "little") if bits == 16 else b"\x14"

    return itertools.cycle(
        (identifier, b"".join(map(field, bits))) for identifier, bits in TPDOS * 100
    )


def write_log(path: Path, count: int) -> None:
    with path.open("w") as log:
        for number, (identifier, data) in zip(range(count), frames(), strict=False):
            log.write(f"({1.7e9 + number / 100:.6f}) can0 {identifier:03X}#{data.hex().upper()}\n")


def timed(command: list[str | Path], log: Path) -> tuple[float, float]:
    """Seconds of processor time, which other work on the machine changes little, and peak MB.

    A child's own figure for its memory would include this process's.
    """
    peak = 0.0
    with log.open() as stream:
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(command, stdin=stream, stdout=quiet, stderr=quiet)
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            peak = max(peak, megabytes(process.pid, "VmHWM"))
            time.sleep(0.005)
    _, process.returncode, usage = ended
    assert process.returncode == 0
    return usage.ru_utime + usage.ru_stime, peak


def megabytes(pid: int, key: str) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith(key)) * 1024 / 1e6


def decode(folder: Path) -> None:
    log, database = folder / "bus.log", folder / "card.dbc"
    lines = ['VERSION ""', "BU_: card"]
    for identifier, bits in TPDOS:
        lines.append(f"BO_ {identifier} tpdo{identifier}: {sum(bits) // 8} card")
        for start, width in zip(itertools.accumulate([0, *bits]), bits, strict=False):
            lines.append(f' SG_ field{start} : {start}|{width}@1+ (1,0) [0|0] "mV" card')
    database.write_text("\n".join(lines) + "\n")
    ours: list[str | Path] = [RELEASE / "batt-hil", "decode", "-"]
    write_log(log, 1_000_000)
    seconds, small = sorted(timed(ours, log) for _ in range(3))[1]
    theirs, _ = timed(["cantools", "decode", "--single-line", database], log)
    print(f"1M frames: {seconds:.2f} s, cantools {theirs:.1f} s, {theirs / seconds:.0f} times")
    write_log(log, 10_000_000)
    print(f"10M frames: {timed(ours, log)[1]:.1f} MB, against {small:.1f} MB for 1M")


def beacons(folder: Path) -> None:
    """A SatNOGS export, newest first, which has to be sorted whole."""
    log, header = folder / "export.csv", bytes.fromhex("a6a082868a406096946ea682a86103f0")
    for count in [100_000, 1_000_000]:
        with log.open("w") as export:
            for second in range(1_700_000_000 + 30 * count, 1_700_000_000, -30):
                payload = struct.pack("<3sB7xI201x", b"{{z", 3, second)
                frame = header + payload + struct.pack("<I", zlib.crc32(payload))
                export.write(f"{time.strftime('%F %T', time.gmtime(second))}|{frame.hex()}\n")
        seconds, peak = timed([RELEASE / "batt-hil", "decode", "-"], log)
        print(f"{count} beacons: {seconds:.1f} s, {peak:.1f} MB")


def start(folder: Path) -> None:
    def seconds_until(text: str, *arguments: str) -> float:
        began = time.monotonic()
        with Dashboard(folder, *arguments, build=RELEASE) as dashboard:
            dashboard.see(text)
            return time.monotonic() - began

    for what, *case in [
        ("first frame", "Overview"),
        ("first readings", " mAh"),
        ("baseline: --version", "batt-tui", "--version"),
    ]:
        print(f"{what}: {statistics.median(seconds_until(*case) for _ in range(9)) * 1e3:.0f} ms")


def memory(folder: Path) -> None:
    with Dashboard(folder, build=RELEASE) as dashboard:
        dashboard.see(" mAh", "flowing")
        dashboard.press(":speed 1000\r")
        hour, hours = "", -1
        while hours < 24:
            dashboard.read(0.02)
            if (now := dashboard.screen.display[0][-9:-7]) != hour and now.isdigit():
                hour, hours = now, hours + 1
                if hours in (1, 6, 12, 18, 24):
                    print(f"hour {hours}: {megabytes(dashboard.process.pid, 'VmRSS'):.1f} MB")


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def bus(folder: Path) -> None:
    sender = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
    sender.bind(("vcan0",))
    packed = (struct.pack("=IB3x8s", name, len(data), data) for name, data in frames())
    source = itertools.cycle(list(itertools.islice(packed, 1000)))
    for rate in [0, 2, SATURATED]:
        with Dashboard(folder, "--can", "vcan0", "--out", str(rate), build=RELEASE) as dashboard:
            dashboard.see("link up")
            began, used, sent = time.monotonic(), cpu_seconds(dashboard.process.pid), 0
            while (elapsed := time.monotonic() - began) < 10:
                for frame in itertools.islice(source, int(elapsed * rate) - sent):
                    sender.send(frame)
                    sent += 1
                # The screen is thrown away, since emulating it would hold the sender up.
                if select.select([dashboard.near], [], [], 0.002 if rate > 100 else 0.1)[0]:
                    os.read(dashboard.near, 1 << 16)
            load = (cpu_seconds(dashboard.process.pid) - used) / elapsed
            dashboard.wait(1)
            dashboard.press("q")
            dashboard.finish()
        recorded = next((folder / str(rate)).iterdir()).read_text().count("\n(")
        print(f"{sent / elapsed:.0f} frames/s: {load:.1%} of a core, {sent - recorded} lost")


def main() -> None:
    benchmarks = {each.__name__: each for each in [start, memory, decode, beacons, bus]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="+", choices=benchmarks)
    for name in parser.parse_args().names:
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](Path(folder))


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Makes one small mistake at a time in the reference firmware, and sees whether the suite notices.

cargo-mutants lists the mistakes. One is caught if a test fails, or if an advisory is missed that
the sound firmware meets. `mutants.toml` gives a reason for each of the others: no bench could see
it, or no requirement forbids it. The exit code is 1 if a mutant survives with no reason.
"""

import argparse
import json
import os
import random
import re
import shutil
import struct
import subprocess
import sys
import tempfile
import threading
import tomllib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from outside import CHECKOUT, TARGET

TOOL_VERSION = "27.1.0"
TOOLS = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "batt-hil" / "tools"
COPY = TARGET / "mutants"
RUNNER = TARGET / "debug" / "batt-hil"
# The tests most likely to catch a mistake in each file run first, to save time.
LIKELY = {
    "charge": ["cell_ratings"],
    "gauge": ["telemetry::fields", "gauge::conf", "corrupt_entry"],
    "history": ["recovery::"],
    "thermistor": ["thermistor_fault", "short_hides", "cell_ratings"],
    "thermostat": ["heater::"],
    "dictionary": ["canopen::", "telemetry::"],
    "node": ["canopen::", "tpdos", "gauge_stuck"],
    "sdo": ["canopen::"],
}
CAUGHT, SURVIVED = "caught", "SURVIVED"
UNSEEN, ALLOWED = "could not be seen", "break no requirement"
BROKEN, SAME = "do not compile", "leave the image as it was"


@dataclass(frozen=True)
class Mutant:
    file: str
    text: str
    # It holds no line number, so that it outlasts edits elsewhere in the file.
    name: str


def list_mutants() -> list[Mutant]:
    tool = TOOLS / "bin" / "cargo-mutants"
    install = ["cargo", "install", "--quiet", "--locked", "--debug", "--root", str(TOOLS)]
    if not tool.exists():
        subprocess.run([*install, f"cargo-mutants@{TOOL_VERSION}"], check=True, cwd=TOOLS.anchor)
    command = [
        str(tool),
        "mutants",
        "--list",
        "--json",
        "-f",
        "src/battery/*",
        "-f",
        "src/canopen/*",
        # Only a variant uses the ring, so it is not in the image.
        "-e",
        "src/battery/ring.rs",
    ]
    mutants = []
    for item in json.loads(subprocess.check_output(command, cwd=COPY)):
        lines = (COPY / item["file"]).read_text().splitlines(keepends=True)
        start, end = item["span"]["start"], item["span"]["end"]
        head = lines[start["line"] - 1][: start["column"] - 1]
        tail = lines[end["line"] - 1][end["column"] - 1 :]
        changed = head + item["replacement"] + tail
        text = "".join([*lines[: start["line"] - 1], changed, *lines[end["line"] :]])
        is_operator = item["genre"].endswith("Operator")
        what = changed.strip() if is_operator else item["name"].split(": ", 1)[1]
        mutants.append(Mutant(item["file"], text, f"{Path(item['file']).name}: {what}"))
    return mutants


BUILDING = threading.Lock()


def build(mutant: Mutant | None) -> bytes | None:
    """The image, or None if it does not compile."""
    # These are ci/firmware's settings, so that the libraries are built only once.
    flags = f"--remap-path-prefix={Path.home()}=~ --remap-path-prefix={CHECKOUT}=."
    variables = os.environ | {"CARGO_TARGET_DIR": str(TARGET / "firmware"), "RUSTFLAGS": flags}
    variables["SOURCE_HASH"] = "mutant-of-the-reference"
    command = [str(CHECKOUT / "ci" / "fw-cargo"), "build", "--release", "--locked"]
    with BUILDING:
        source = COPY / (mutant.file if mutant else "src/main.rs")
        sound = source.read_text()
        source.write_text(mutant.text if mutant else sound)
        built = subprocess.run(command, cwd=COPY, env=variables, capture_output=True)
        source.write_text(sound)
        image = TARGET / "firmware" / "thumbv6m-none-eabi" / "release" / "mutant"
        return image.read_bytes() if built.returncode == 0 else None


def flashed(image: bytes) -> list[bytes]:
    """An ELF's segments, without its symbols."""
    (table,), (size, count) = (
        struct.unpack_from("<I", image, 28),
        struct.unpack_from("<HH", image, 42),
    )
    headers = (struct.unpack_from("<5I", image, table + size * n) for n in range(count))
    return [image[at : at + length] for kind, at, _, _, length in headers if kind == 1]


def findings(image: bytes, tests: list[str]) -> set[str]:
    """The tests that fail, and the advisories that are missed. An error is no finding."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mutant.elf").write_bytes(image)
        command = [str(RUNNER), "run", "--fail-fast", "--firmware", "mutant.elf", "--out", "out"]
        subprocess.run([*command, *tests], cwd=folder, capture_output=True)
        record = json.loads(Path(folder, "out", "run.json").read_text())
    found = {test["name"] for test in record["tests"] if test["verdict"] == "fail"}
    for test in record["tests"]:
        missed = (m for m in test["measurements"] if m.get("advisory") and m["verdict"] == "fail")
        found |= {f"{test['name']} (advisory {m['name']})" for m in missed}
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, metavar="N", help="try only this many, at random")
    parser.add_argument("--seed", type=int, default=1, help="chooses the sample")
    parser.add_argument("--only", default="", metavar="REGEX", help="try only the names that match")
    args = parser.parse_args()

    shutil.rmtree(COPY, ignore_errors=True)
    shutil.copytree(CHECKOUT / "fixtures" / "reference", COPY)
    manifest = COPY / "Cargo.toml"
    manifest.write_text(manifest.read_text().replace('name = "reference"', 'name = "mutant"'))
    tables = tomllib.loads((CHECKOUT / "ci" / "mutants.toml").read_text())
    reasons = dict.fromkeys(tables["unseen"], UNSEEN) | dict.fromkeys(tables["allowed"], ALLOWED)
    mutants = list_mutants()
    if stale := reasons.keys() - {mutant.name for mutant in mutants}:
        sys.exit(f"ci/mutants.toml names mutants that no longer exist: {sorted(stale)}")
    mutants = [mutant for mutant in mutants if re.search(args.only, mutant.name)]
    if args.sample:
        mutants = random.Random(args.seed).sample(mutants, min(args.sample, len(mutants)))
    if not RUNNER.exists():
        sys.exit("build batt-hil first: cargo build --bin batt-hil")
    sound = build(None) or sys.exit("the reference firmware does not build")
    known = findings(sound, [])
    if failed := sorted(name for name in known if "(advisory" not in name):
        sys.exit(f"the sound firmware fails {failed}")

    def judge(mutant: Mutant) -> str:
        image = build(mutant)
        if image is None or flashed(image) == flashed(sound):
            return BROKEN if image is None else SAME
        likely = LIKELY.get(Path(mutant.file).stem, ["heater::gauge", "recovery::"])
        for tests in likely, []:
            if found := sorted(findings(image, tests) - known):
                print(f"{CAUGHT:8}  {mutant.name}  by {found[0]}", flush=True)
                return CAUGHT
        outcome = reasons.get(mutant.name, SURVIVED)
        print(f"{outcome:8}  {mutant.name}", flush=True)
        return outcome

    with ThreadPoolExecutor(2) as pool:
        outcomes = Counter(pool.map(judge, mutants))
    others = ", ".join(f"{outcomes[kind]} {kind}" for kind in (UNSEEN, SAME, BROKEN))
    visible = outcomes[CAUGHT] + outcomes[ALLOWED] + outcomes[SURVIVED]
    print(f"\n{outcomes[CAUGHT]} of {visible} caught, and {outcomes[ALLOWED]} more {ALLOWED}.")
    print(f"Of the mutants that do not count, {others}.")
    return int(outcomes[SURVIVED] > 0 or visible == 0)


if __name__ == "__main__":
    sys.exit(main())

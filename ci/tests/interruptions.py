"""Seeded interruptions of a run, on each kind of rig.

    VCAN_TIMEOUT=6000 ci/with-vcan python3 -B ci/tests/interruptions.py --count 1000

Half of the cards are sound and may never fail. The others have a fault, and may never pass. Times
are on the twin's clock, so a busy host cannot stretch them. Nothing under test runs as root.
"""

import argparse
import collections
import contextlib
import functools
import os
import random
import re
import signal
import time
import tomllib
from pathlib import Path
from typing import NamedTuple

from cables import CUT, Bridge, Cable, Relay
from served import Served, finish, side_by_side, wait_until

SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"]
ON_ANY_RIG = [*SIGNALS, "killed group", "hang", "interface down"]
GUARDIAN = {"guardian killed": signal.SIGKILL, "guardian ended": signal.SIGTERM}
# A run need not notice these at once. It has this many seconds to, and is in charge meanwhile.
UNNOTICED = {"lost bridge": 6, "lost instrument": 6, "knob": 6}
NOISE = ["garbage", "half frames"]


class Rig(NamedTuple):
    test: str
    fault: list[str]
    kinds: list[str]
    # The latest moment for an interruption, in seconds from the first output.
    span: float


RIGS = {
    "fixture": Rig(
        "s8209::delay::pack2_cell2",
        ["--fault", "delay-capacitor-small"],
        [*ON_ANY_RIG, *CUT, "fixture reboot", *NOISE],
        4.5,
    ),
    "starter": Rig(
        "recovery::capped",
        ["--fault", "restore-uncapped"],
        [*ON_ANY_RIG, *GUARDIAN, "lost bridge"],
        6,
    ),
    "instruments": Rig(
        "s8209::overcharge::pack1_cell2",
        ["--set", "pack1.cell2.vcu=4.15V"],
        [*ON_ANY_RIG, *GUARDIAN, "lost instrument", "knob"],
        8,
    ),
}


class Result(NamedTuple):
    rig: str
    kind: str
    verdict: str
    unsafe_for: float


class FixtureCables:
    def __init__(self, twin, rng, stack):
        port = tomllib.loads(twin.rig.read_text())["card"][0]["fixture"]
        self.twin, self.cable = twin, Cable(port, rng)
        stack.callback(self.cable.close)
        self.rig = twin.edited_rig("cabled.toml", f'"{port}"', f'"{self.cable.name}"')

    def time(self):
        return self.cable.heard

    def damage(self, kind):
        if kind == "fixture reboot":
            self.twin.server.send_signal(signal.SIGUSR1)
        else:
            self.cable.damage = kind

    def is_dated_afterwards(self, kind):
        """The last reply dates a silence. Noise need not end a run, so there the run's end does."""
        return kind in ["SIGKILL", "killed group", *CUT, *NOISE]


class LabCables:
    def __init__(self, twin, rng, stack):
        bridge = stack.enter_context(contextlib.closing(Bridge(twin)))
        instruments = tomllib.loads(twin.rig.read_text())["card"][0].get("instrument")
        address = instruments[0]["address"] if instruments else bridge.address
        self.relay = stack.enter_context(contextlib.closing(Relay(address, twin.folder)))
        self.rig = twin.edited_rig("cabled.toml", f'"{address}"', f'"{self.relay.address}"')
        self.time, self.rng = bridge.time, rng

    def damage(self, kind):
        if kind == "knob":
            # It must come once the cells are on: a setting from before that is given anew.
            wait_until(lambda: self.relay.heard.count(b"OUTP 1") >= 4, "the cells to be on")
            self.relay.injected = b"INST:NSEL 2;:VOLT %.3f\n" % self.rng.uniform(3.0, 3.3)
        else:
            self.relay.drop = True

    def is_dated_afterwards(self, _):
        return False

    def knob_was_undone(self):
        """A turn that comes between a setting's read-back and its next value is overwritten."""
        first = re.search(rb"VOLT[ ?]", self.relay.heard[self.relay.injected_at :])
        return first is not None and first[0] == b"VOLT "


def guardians_of(run):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == run.pid:
                found.append(int(stat.parent.name))
    return found


def interfere(twin, run, cables, kind):
    """Returns the twin's time just before."""
    if kind == "knob":
        cables.damage(kind)
    # The search takes a while, which is no part of the time to switch off.
    guardians = guardians_of(run) if kind in GUARDIAN else []
    began = cables.time()
    if kind in SIGNALS:
        run.send_signal(getattr(signal, kind))
    elif kind == "killed group":
        os.killpg(run.pid, signal.SIGKILL)
    elif kind in GUARDIAN:
        for guardian in guardians:
            with contextlib.suppress(ProcessLookupError):
                os.kill(guardian, GUARDIAN[kind])
    elif kind == "hang":
        run.send_signal(signal.SIGSTOP)
        time.sleep(1.5)
        wait_until(twin.is_safe, "the watchdog")
        # On the fixture, this is now the last reply.
        began = began if isinstance(cables, LabCables) else cables.time()
        run.send_signal(signal.SIGCONT)
    elif kind == "interface down":
        twin.set_link("down")
        # Starting `ip` takes a while, and the interface goes down only at the end of it.
        began = cables.time()
    elif kind != "knob":
        cables.damage(kind)
    return began


def interrupt(twin, name, seed, faulty):
    rig, rng = RIGS[name], random.Random(seed)
    kind = rig.kinds[seed % len(rig.kinds)]
    with contextlib.ExitStack() as stack:
        cables = (FixtureCables if name == "fixture" else LabCables)(twin, rng, stack)
        stack.callback(twin.set_link, "up")
        out, seen = f"out{seed}", len(twin.changes)
        run = twin.start("run", rig.test, "--rig", cables.rig, "--out", out)
        wait_until(lambda: any(not safe for _, safe in twin.changes[seen:]), "outputs on")
        time.sleep(rng.uniform(0, rig.span))
        began = interfere(twin, run, cables, kind)
        code, output = finish(run)
        wait_until(twin.is_safe, "safe outputs")
        began = cables.time() if cables.is_dated_afterwards(kind) else began

    verdict = twin.verdicts(out)[rig.test]
    where = f"{name}, seed {seed}, {kind}: {verdict}, exit {code}\n{output}"
    finished = ("fail", 1) if faulty else ("pass", 0)
    if kind in SIGNALS or kind == "killed group":
        number = getattr(signal, kind, signal.SIGKILL)
        stopped = -number if number == signal.SIGKILL else 128 + number
        allowed = [("aborted", stopped), finished, (finished[0], stopped)]
    else:
        # The bench may break after a failed measurement, or while the card is checked out.
        allowed = [("error", 3), finished, (finished[0], 3)]
    assert (verdict, code) in allowed, where
    assert not twin.dangers, f"{twin.dangers}, {where}"
    unsafe_for = twin.changes[-1][0] - began
    if kind == "knob" and (verdict, code) == finished and cables.knob_was_undone():
        return Result(name, kind, f"{verdict}, undone", 0)
    assert unsafe_for <= 1.0 + UNNOTICED.get(kind, 0), f"on for {unsafe_for:.3f} s, {where}"
    return Result(name, kind, verdict, unsafe_for)


def series(name, seeds, faulty, lane):
    """Interrupts one twin's runs, and then sees that its card has its own history."""
    options = ["--equipment", name, *(RIGS[name].fault if faulty else [])]
    with Served(lane, *options, as_root=False) as twin:
        try:
            results = [interrupt(twin, name, seed, faulty) for seed in seeds]
        except AssertionError as failure:
            # At once, since the whole campaign takes an hour.
            print(failure, flush=True)
            raise
        code, output = twin.run("history", "--rig", "rig.toml")
        assert code == 0 and "0 of 146 slots used" in output, f"{name}: {output}"
        return results


def campaign(count, first=0, rigs=tuple(RIGS)):
    """Shares the seeds among the rigs, and among their sound and faulty cards."""
    jobs = []
    for index, name in enumerate(reversed(RIGS)):
        if name not in rigs:
            continue
        seeds = range(first + count * index // 3, first + count * (index + 1) // 3)
        length = min(20, -(-len(seeds) // 4))
        for number, start in enumerate(range(0, len(seeds), length)):
            part = seeds[start : start + length]
            jobs.append(functools.partial(series, name, part, number % 2 == 1))
    running = side_by_side(jobs)
    results = [result for job in running if not job.exception() for result in job.result()]
    show(results)
    if failures := [job.exception() for job in running if job.exception()]:
        raise ExceptionGroup("some interruptions went wrong", failures)
    return results


def show(results):
    for name, rig in RIGS.items():
        for kind in rig.kinds:
            alike = [result for result in results if (result.rig, result.kind) == (name, kind)]
            if not alike:
                continue
            verdicts = dict(collections.Counter(result.verdict for result in alike))
            longest = max([0, *(result.unsafe_for for result in alike)])
            print(f"{name:12} {kind:16} safe within {longest:.2f} s  {verdicts}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--rigs", nargs="+", choices=RIGS, default=RIGS, help="only their seeds")
    arguments = parser.parse_args()
    campaign(arguments.count, arguments.first, arguments.rigs)

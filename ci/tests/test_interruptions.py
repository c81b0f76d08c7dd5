"""A hundred seeded interruptions of a run, on four benches at once.

Two of the cards are sound and may never fail. Two have a fault that shows only in the edges of a
signal, and may never pass. Times are on the twin's clock, so a busy host cannot stretch them.
"""

import collections
import concurrent.futures
import os
import random
import re
import select
import signal
import threading
import time
import tomllib
import tty
import unittest

from served import Served, finish, wait_until

SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"]
# After these the run cannot go on.
FATAL = [*SIGNALS, "closed port", "cut cable", "fixture reboot", "interface down"]
# After these no request reaches the fixture, so its last reply dates them.
SILENCING = ["SIGKILL", "closed port", "cut cable"]
KINDS = [*FATAL, "garbage", "half frames"]
TEST = "s8209::delay::pack2_cell2"


class Cable:
    """Stands between the host's serial port and the twin's, to be damaged."""

    def __init__(self, port, rng):
        self.rng = rng
        self.damage = None
        # The twin's time in the last reply to pass.
        self.heard = 0.0
        self.partial = self.identify = b""
        self.twin = os.open(port, os.O_RDWR | os.O_NOCTTY)
        self.host, self.far = os.openpty()
        for end in (self.twin, self.far):
            tty.setraw(end)
        self.name = os.ttyname(self.far)
        self.open = True
        self.thread = threading.Thread(target=self._relay)
        self.thread.start()

    def _relay(self):
        ends = [self.twin, self.host]
        while self.open:
            if self.damage == "closed port" and self.host in ends:
                os.close(ends.pop())
            for source in select.select(ends, [], [], 0.02)[0]:
                data = os.read(source, 4096)
                if source == self.twin:
                    self._read_clock(data)
                elif not self.identify and (asked := re.search(rb"[^\n]*identify[^\n]*\n", data)):
                    self.identify = asked[0]
                if self.host in ends:
                    os.write(self.host if source == self.twin else self.twin, self._spoil(data))
        for end in (*ends, self.far):
            os.close(end)

    def _read_clock(self, data):
        """A repeated request feeds the watchdog, but its reply has the time of the first. So the
        twin is then asked who it is, which gives its time and feeds nothing."""
        lines, _, self.partial = (self.partial + data).rpartition(b"\n")
        for stamp in map(float, re.findall(rb"<\d+ ([\d.]+) ", lines)):
            if stamp > self.heard:
                self.heard = stamp
            elif self.damage and b"batt-hil-fixture" not in lines:
                os.write(self.twin, b"\n" + self.identify)

    def _spoil(self, data):
        if self.damage in SILENCING:
            return b""
        if self.damage is None or self.rng.random() < 0.6:
            return data
        at = self.rng.randrange(len(data))
        if self.damage == "half frames":
            return data[:at]
        return data[:at] + self.rng.randbytes(self.rng.randrange(1, 300)) + data[at:]

    def close(self):
        self.open = False
        self.thread.join()


def interrupt(twin, seed, faulty):
    """Returns the kind of interruption, the verdict, and the seconds until all was safe."""
    rng = random.Random(seed)
    kind = KINDS[seed % len(KINDS)]
    port = tomllib.loads(twin.rig.read_text())["card"][0]["fixture"]
    cable = Cable(port, rng)
    try:
        out, seen = f"out{seed}", len(twin.changes)
        rig = twin.edited_rig("cabled.toml", f'"{port}"', f'"{cable.name}"')
        run = twin.start("run", TEST, "--rig", rig, "--out", out)
        wait_until(lambda: any(not safe for _, safe in twin.changes[seen:]), "outputs on")
        time.sleep(rng.uniform(0, 4.5))

        began = cable.heard
        if kind in SIGNALS:
            run.send_signal(getattr(signal, kind))
        elif kind == "fixture reboot":
            twin.server.send_signal(signal.SIGUSR1)
        elif kind == "interface down":
            twin.set_link("down")
            # Starting `ip` takes a while, and the interface goes down only at the end of it.
            began = cable.heard
        else:
            cable.damage = kind
        code, output = finish(run)
        wait_until(twin.is_safe, "safe outputs")
    finally:
        cable.close()
        twin.set_link("up")

    verdict = twin.verdicts(out)[TEST]
    where = f"seed {seed}, {kind}: exit {code}\n{output}"
    finished = ("fail", 1) if faulty else ("pass", 0)
    if kind in SIGNALS:
        number = getattr(signal, kind)
        stopped = -number if kind == "SIGKILL" else 128 + number
        allowed = [("aborted", stopped), finished, (finished[0], stopped)]
    else:
        # The bench may break after a failed measurement, or while the card is checked out.
        allowed = [("error", 3), finished, (finished[0], 3)]
    assert (verdict, code) in allowed, where
    # Noise need not end a run, so then it is the end of the run that starts the clock.
    if kind in SILENCING or kind not in FATAL:
        began = cable.heard
    unsafe_for = twin.changes[-1][0] - began
    assert unsafe_for <= 1.0, f"outputs on for {unsafe_for:.3f} s, {where}"
    return kind, verdict, unsafe_for


def lane(number):
    faulty = number % 2 == 1
    with Served(number, *(["--fault", "delay-capacitor-small"] if faulty else [])) as twin:
        return [interrupt(twin, seed, faulty) for seed in range(25 * number, 25 * number + 25)]


class Interruptions(unittest.TestCase):
    def test_no_unsafe_output_false_verdict_hang_or_unreadable_record(self):
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            results = [result for results in pool.map(lane, range(4)) for result in results]
        self.assertEqual(len(results), 100)
        for kind in KINDS:
            verdicts = collections.Counter(v for k, v, _ in results if k == kind)
            longest = max(seconds for k, _, seconds in results if k == kind)
            print(f"{kind:15} safe within {max(longest, 0):.2f} s  {dict(verdicts)}")
            # An interruption that always came too late would have tested nothing.
            if kind in FATAL:
                self.assertGreaterEqual(verdicts["aborted"] + verdicts["error"], 5)

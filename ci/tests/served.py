"""A served twin, and the real `batt-hil` binary run against it. These need ci/with-vcan."""

import concurrent.futures
import json
import os
import queue
import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "target" / "debug"
# Past this, something has hung. It is no measure of speed.
PATIENCE = 180
NOBODY = 65534


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def side_by_side(jobs):
    """Runs four at a time, each with the number of a CAN bus of its own. Returns their futures."""
    lanes = queue.Queue()
    for lane in range(4):
        lanes.put(lane)

    def in_a_lane(job):
        lane = lanes.get()
        try:
            return job(lane)
        finally:
            lanes.put(lane)

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        return [pool.submit(in_a_lane, job) for job in jobs]


def can_leave_root():
    """A user namespace that maps only its maker has no other user, and no real root either."""
    mapped = Path("/proc/self/uid_map").read_text().split()
    return os.geteuid() == 0 and int(mapped[2]) > NOBODY


class Served:
    def __init__(self, lane=0, *options, program="batt-hil", as_root=True):
        self.interface = f"vcan{lane}"
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.user = NOBODY if not as_root and can_leave_root() else None
        if self.user:
            os.chown(self.folder, NOBODY, NOBODY)
        self.rig = self.folder / "rig.toml"
        # Each change of the outputs: the twin's time, and whether they are then safe.
        self.changes = []
        # What the twin has said of harm to its card.
        self.dangers = []
        self.children = []
        serve = ["twin", "--can", self.interface, "--write-rig", self.rig, *options]
        self.server = self.start(*serve, program=program)
        self.listener = threading.Thread(target=self._listen, daemon=True)
        self.listener.start()
        wait_until(lambda: self.changes or self.rig.exists() or self.server.poll(), "the twin")
        assert self.server.poll() is None

    def _listen(self):
        for line in self.server.stdout:
            if " outputs " in line:
                self.changes.append((float(line.split()[0]), line.split()[-1] == "safe"))
            elif "DANGER" in line:
                self.dangers.append(line)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for child in self.children:
            if child.poll() is None:
                child.send_signal(signal.SIGTERM if child is self.server else signal.SIGKILL)
            child.wait(PATIENCE)
            if child is self.server:
                self.listener.join(1)
            child.stdout.close()
        self.scratch.cleanup()

    def start(self, *arguments, program="batt-hil", env=None, stdin=None):
        env = {"PATH": os.environ["PATH"], "USER": "tester", "TMPDIR": self.folder} | (env or {})
        # By its open file, since another user may have no way into the checkout.
        with open(BUILD / program, "rb") as binary:
            child = subprocess.Popen(
                [program, *arguments],
                executable=f"/proc/self/fd/{binary.fileno()}",
                pass_fds=[binary.fileno()],
                cwd=self.folder,
                env=env,
                user=self.user,
                group=self.user,
                process_group=0,
                stdin=stdin or subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
            )
        self.children.append(child)
        return child

    def run(self, *arguments, program="batt-hil"):
        return finish(self.start(*arguments, program=program))

    def record(self, out):
        return json.loads((self.folder / out / "run.json").read_text())

    def verdicts(self, out):
        return {test["name"]: test["verdict"] for test in self.record(out)["tests"]}

    def is_safe(self):
        return bool(self.changes) and self.changes[-1][1]

    def edited_rig(self, name, old, new):
        text = self.rig.read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))
        return name

    def set_link(self, state):
        subprocess.run(["ip", "link", "set", self.interface, state], check=True)


def finish(child):
    output, _ = child.communicate(timeout=PATIENCE)
    return child.returncode, output

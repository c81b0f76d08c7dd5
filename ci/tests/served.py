"""A served twin, and the real `batt-hil` binary run against it. These need ci/with-vcan."""

import json
import os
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


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


class Served:
    def __init__(self, lane=0, *options, program="batt-hil"):
        self.interface = f"vcan{lane}"
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.rig = self.folder / "rig.toml"
        # Each change of the outputs: the twin's time, and whether they are then safe.
        self.changes = []
        self.children = []
        serve = ["twin", "--can", self.interface, "--write-rig", self.rig, *options]
        self.server = self.start(*serve, program=program)
        threading.Thread(target=self._listen, daemon=True).start()
        wait_until(lambda: self.changes or self.rig.exists() or self.server.poll(), "the twin")
        assert self.server.poll() is None

    def _listen(self):
        for line in self.server.stdout:
            if " outputs " in line:
                self.changes.append((float(line.split()[0]), line.split()[-1] == "safe"))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for child in self.children:
            if child.poll() is None:
                child.send_signal(signal.SIGTERM if child is self.server else signal.SIGKILL)
            child.wait(PATIENCE)
            child.stdout.close()
        self.scratch.cleanup()

    def start(self, *arguments, program="batt-hil", env=None):
        child = subprocess.Popen(
            [BUILD / program, *arguments],
            cwd=self.folder,
            env={"PATH": os.environ["PATH"], "USER": "tester", "TMPDIR": self.folder} | (env or {}),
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

"""The example device, built from a copy outside the workspace and used as its team would."""

import json
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from outside import CHECKOUT, TARGET, cargo, prepare
from terminal import Dashboard


class Cutoff(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.crate = Path(cls.enterClassContext(tempfile.TemporaryDirectory())) / "cutoff"
        ignore = shutil.ignore_patterns("target")
        shutil.copytree(CHECKOUT / "harness/examples/cutoff", cls.crate, ignore=ignore)
        prepare(cls.crate)
        built = cargo(cls.crate, "build", "--all-targets")
        assert built.returncode == 0, built.stderr

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def use(self, line, code=0):
        command = [TARGET / "debug/cutoff-hil", *line.split()]
        ran = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        self.assertEqual(ran.returncode, code, ran.stdout + ran.stderr)
        return ran.stdout + ran.stderr

    def test_clippy_finds_nothing(self):
        ran = cargo(self.crate, "clippy", "--all-targets", "--", "-D", "warnings")
        self.assertEqual(ran.returncode, 0, ran.stderr)

    def test_it_passes_fails_and_is_reported(self):
        self.assertIn("2 passed", self.use("run --out good"))
        self.assertIn("cut.off", self.use("run --out bad --set cut.off=2.9V", code=1))
        self.assertIn("Cutoff board", self.use("report good"))
        self.assertIn("cutoff::thresholds", self.use("diff good bad", code=1))
        self.assertIn("70C#05", (self.folder / "good/logs/cutoff.heartbeat/can.log").read_text())

    def test_its_tests_catch_its_faults(self):
        self.assertIn("4 of 4 faults caught", self.use("faults --run"))

    def test_the_commands_for_the_card_are_not_offered(self):
        self.assertNotRegex(self.use("--help"), r"(?m)^  (learn|flash) ")
        self.assertIn("is for the OreSat card", self.use("flash", code=2))

    def test_nextest_runs_it(self):
        ran = cargo(self.crate, "nextest", "run", BATT_OUT=str(self.folder / "out"))
        self.assertEqual(ran.returncode, 0, ran.stderr)
        tests = json.loads((self.folder / "out/run.json").read_text())["tests"]
        self.assertEqual([test["verdict"] for test in tests], ["pass", "pass"])

    def test_its_live_view_shows_the_load_go_off(self):
        live = self.enterContext(Dashboard(self.folder, program="cutoff-tui"))
        live.see("Cutoff board", "SIMULATED", "load ON")
        live.press("2.8\r")
        live.see("load off")

    def test_on_a_rig_with_no_can_cable_that_test_is_skipped_with_its_reason(self):
        command = [TARGET / "debug/cutoff-hil", "twin", "--write-rig", "rig.toml"]
        twin = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)
        self.enterContext(twin)
        self.addCleanup(twin.terminate)
        next(line for line in twin.stdout if line.startswith("Serving"))
        self.assertIn("cannot reach the device on CAN", self.use("list --rig rig.toml"))
        self.assertIn("1 passed, 0 failed, 1 skipped", self.use("run --rig rig.toml"))

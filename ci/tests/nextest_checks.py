"""How the suite behaves under nextest. These need cargo, so they run outside ci/with-vcan."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class Nextest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.archive = cls.folder / "suite.tar.zst"
        command = ["cargo", "nextest", "archive", "-p", "hil-tests", "--archive-file", cls.archive]
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)

    def nextest(self, *arguments, **variables):
        command = ["cargo", "nextest", "run", "--archive-file", self.archive]
        return subprocess.run(
            [*command, "--workspace-remap", ROOT, *arguments],
            cwd=self.folder,
            env=os.environ | variables | {"PWD": str(self.folder)},
            capture_output=True,
            text=True,
        )

    def results(self, out):
        tests = json.loads((self.folder / out / "run.json").read_text())["tests"]
        return [(test["name"], test["verdict"], test["measurements"]) for test in tests]

    def test_partitions_of_an_archive_add_up_to_what_the_runner_measures(self):
        for n in "12":
            ran = self.nextest("--partition", f"hash:{n}/2", BATT_OUT=n, BATT_SEED="5")
            self.assertEqual(ran.returncode, 0, ran.stderr)
        runner = [ROOT / "target/debug/batt-hil", "run", "--seed", "5", "--out", "whole"]
        subprocess.run(runner, cwd=self.folder, check=True, capture_output=True)
        self.assertTrue(self.results("1") and self.results("2"))
        self.assertEqual(sorted(self.results("1") + self.results("2")), self.results("whole"))

    def test_a_fault_fails_its_test_with_the_sentence(self):
        ran = self.nextest("trip_raised", BATT_OUT="fault", BATT_FAULT="moarpwr-as-drawn")
        self.assertNotEqual(ran.returncode, 0)
        self.assertIn("expected breaker.trip_moarpwr to be 400 mA to 470 mA (PWR-2)", ran.stderr)

    def test_the_rig_profile_refuses_the_twin(self):
        ran = self.nextest("--profile", "rig", BATT_OUT="refused")
        self.assertNotEqual(ran.returncode, 0)
        self.assertIn("refuses the twin", ran.stderr)
        self.assertFalse((self.folder / "refused").exists())

    def test_what_a_card_cannot_do_shows_as_skipped_and_never_as_passed(self):
        rig = (ROOT / "ci/rig/rig.example.toml").read_text().replace("can0", "no-such-can")
        rig = rig.replace('# state_dir = "/var/tmp/batt-hil"', 'state_dir = "state"')
        (self.folder / "rig.toml").write_text(rig)
        ran = self.nextest("trip_normal", BATT_OUT="skips", BATT_RIG="rig.toml")
        self.assertIn("1 test run: 0 passed, 1 failed", ran.stderr)
        verdicts = [v for name, v, _ in self.results("skips") if name == "moarpwr::trip_normal"]
        self.assertEqual(verdicts, ["error", "skipped"])

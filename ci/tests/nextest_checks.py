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

    def test_an_archive_keeps_its_record_where_it_is_run(self):
        ran = self.nextest("trip_normal")
        self.assertEqual(ran.returncode, 0, ran.stderr)
        verdicts = {name: verdict for name, verdict, _ in self.results("target/batt-hil")}
        self.assertEqual(verdicts, {"moarpwr::trip_normal": "pass", "recovery::soak": "skipped"})

    def test_partitions_of_an_archive_add_up_to_what_the_runner_measures(self):
        for n in "12":
            ran = self.nextest("--partition", f"hash:{n}/2", BATT_OUT=n, BATT_SEED="5")
            self.assertEqual(ran.returncode, 0, ran.stderr)
        runner = [ROOT / "target/debug/batt-hil", "run", "--seed", "5", "--out", "whole"]
        subprocess.run(runner, cwd=self.folder, check=True, capture_output=True)
        self.assertTrue(self.results("1") and self.results("2"))
        # Each partition records the same skip.
        soak = ("recovery::soak", "skipped", [])
        ran_in_parts = [test for test in self.results("1") + self.results("2") if test != soak]
        self.assertEqual(sorted([*ran_in_parts, soak]), self.results("whole"))
        self.assertIn("not verified", self.report("1"))
        self.assertRegex(self.report("1", "2"), r"requirements: \d+ passed, 1 not verified\.")
        for result in ["1", "whole"]:
            check = ["sha256sum", "--check", "--quiet", "manifest.sha256"]
            subprocess.run(check, cwd=self.folder / result, check=True)

    def report(self, *folders):
        command = [ROOT / "target/debug/batt-hil", "report", *folders]
        return subprocess.check_output(command, cwd=self.folder, text=True)

    def test_a_retry_keeps_the_first_attempt(self):
        self.nextest("--retries=1", "trip_raised", BATT_OUT="again", BATT_FAULT="moarpwr-as-drawn")
        self.assertIn("attempt 1 of 2: FAIL", self.report("again"))

    def test_a_waived_failure_stays_in_the_record_and_leaves_ci_green(self):
        waiver = '[[waiver]]\nrequirement="PWR-2"\nreason="r"\napprover="a"\nexpires=2999-01-01'
        (self.folder / "w.toml").write_text(waiver)
        variables = {"BATT_FAULT": "moarpwr-as-drawn", "BATT_WAIVERS": "w.toml"}
        self.assertEqual(self.nextest("trip_raised", BATT_OUT="waived", **variables).returncode, 0)
        self.assertEqual(self.results("waived")[0][1], "fail")

    def test_a_fault_fails_its_test_with_the_sentence(self):
        ran = self.nextest("trip_raised", BATT_OUT="fault", BATT_FAULT="moarpwr-as-drawn")
        self.assertNotEqual(ran.returncode, 0)
        self.assertIn("expected breaker.trip_moarpwr to be 400 mA to 470 mA (PWR-2)", ran.stderr)

    def test_the_rig_profile_refuses_the_twin(self):
        ran = self.nextest("--profile", "rig", BATT_OUT="refused")
        self.assertNotEqual(ran.returncode, 0)
        self.assertIn("refuses the twin", ran.stderr)
        self.assertFalse((self.folder / "refused").exists())

    def test_the_rig_profile_needs_an_image(self):
        rig = ROOT / "ci/rig/rig.example.toml"
        ran = self.nextest("--profile", "rig", BATT_OUT="no", BATT_RIG=str(rig), BATT_FIRMWARE=" ")
        self.assertNotEqual(ran.returncode, 0)
        self.assertIn("needs the image under test", ran.stderr)
        self.assertFalse((self.folder / "no").exists())

    def test_what_a_card_cannot_do_shows_as_skipped_and_never_as_passed(self):
        rig = (ROOT / "ci/rig/rig.example.toml").read_text().replace("can0", "no-such-can")
        rig = rig.replace('# state_dir = "/var/tmp/batt-hil"', 'state_dir = "state"')
        (self.folder / "rig.toml").write_text(rig)
        ran = self.nextest("trip_normal", BATT_OUT="skips", BATT_RIG="rig.toml")
        self.assertIn("1 test run: 0 passed, 1 failed", ran.stderr)
        verdicts = [v for name, v, _ in self.results("skips") if name == "moarpwr::trip_normal"]
        self.assertEqual(verdicts, ["error", "skipped"])

"""A card leaves the rig as it came, however each use of it ends.

The served twin keeps its flash in a file, so no code of the harness stands between the card and the
comparison. By default the card's own image is the reference firmware under another name, made to
store an entry every few seconds. OWN_IMAGE and LEARNING_IMAGE name others, such as OreSat's.
"""

import hashlib
import os
import re
import signal
import struct
import tempfile
import unittest
import zlib
from pathlib import Path

from served import ROOT, Served, finish, wait_until
from terminal import Dashboard

REFERENCE = ROOT / "fixtures/reference/reference.elf"
HISTORY = 0x3F000
ENTRIES = 3


def own_image():
    if "OWN_IMAGE" in os.environ:
        return Path(os.environ["OWN_IMAGE"]).read_bytes()
    image = REFERENCE.read_bytes()
    changes = {
        b"batt-hil reference": b"the card's own one",
        b"ref-": b"own-",
        struct.pack("<I", 300_000): struct.pack("<I", 8_000),
    }
    for old, new in changes.items():
        assert old in image
        image = image.replace(old, new)
    return image


def history():
    entries = [struct.pack("<6H", 4000, 4000, 3900, 3900, 2, 5 * n) for n in range(ENTRIES)]
    return b"".join(entry + struct.pack("<H", zlib.crc32(entry) & 0xFFFF) for entry in entries)


class CardCare(unittest.TestCase):
    def serve(self, *options):
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.flash = folder / "flash.bin"
        self.flash.write_bytes((b"\xff" * HISTORY + history()).ljust(0x40000, b"\xff"))
        (folder / "own.elf").write_bytes(own_image())
        arguments = ["--flash", self.flash, "--firmware", folder / "own.elf", *options]
        self.twin = self.enterContext(Served(0, *arguments))
        self.next_command()
        self.as_it_came = self.flash.read_bytes()

    def next_command(self):
        code, output = self.twin.run("history", "--rig", "rig.toml")
        self.assertEqual(code, 0, output)
        return output

    def is_as_it_came(self):
        wait_until(self.twin.is_safe, "safe outputs")
        return self.flash.read_bytes() == self.as_it_came

    def kill_when(self, process, log, pattern):
        def has_happened():
            logs = self.twin.folder.glob(log)
            return any(re.search(pattern, path.read_text(), re.DOTALL) for path in logs)

        wait_until(has_happened, pattern)
        process.send_signal(signal.SIGKILL)
        finish(process)

    def test_a_run_on_the_reference_firmware(self):
        self.serve()
        arguments = ["run", "trip_normal", "recovery::capped", "--rig", "rig.toml", "--out"]
        code, output = self.twin.run(*arguments, "whole")
        self.assertEqual((code, self.is_as_it_came()), (0, True), output)
        (check,) = self.twin.record("whole")["checks"]
        for state in (check["before"], check["after"]):
            firmware = hashlib.sha256(self.as_it_came[:HISTORY]).hexdigest()
            data = hashlib.sha256(self.as_it_came[HISTORY:]).hexdigest()
            self.assertEqual((state["firmware_sha256"], state["data_sha256"]), (firmware, data))
        self.assertNotEqual(check["tested_sha256"], firmware)

        run = self.twin.start(*arguments, "killed")
        self.kill_when(run, "killed/logs/twin/recovery.capped/fixture.log", "3000 mAh.*vbusp on")
        self.assertFalse(self.is_as_it_came())
        self.assertIn("put back the card's own firmware", self.next_command())
        self.assertTrue(self.is_as_it_came())

        arguments = ["run", "canopen::boot", "--keep-firmware", "--rig", "rig.toml"]
        code, output = self.twin.run(*arguments, "--out", "kept")
        self.assertEqual((code, self.is_as_it_came()), (0, True), output)
        record = self.twin.record("kept")
        self.assertEqual(record["firmware"]["sha256"], firmware)
        self.assertNotIn("firmware_erases", record["tests"][0]["handling"])

    def test_a_run_under_nextest_flashes_once_and_says_what_is_waiting(self):
        self.serve()
        built = [path for path in (ROOT / "target/debug/deps").glob("suite-*") if not path.suffix]
        suite = max(built, key=lambda path: path.stat().st_mtime)
        variables = {"BATT_RIG": "rig.toml", "BATT_OUT": "out", "NEXTEST_RUN_ID": "one"}
        for test in ("moarpwr::trip_normal", "heater::current"):
            code, output = finish(self.twin.start("--exact", test, program=suite, env=variables))
            self.assertEqual((code, "has yet to be put back" in output), (0, True), output)
        ran = [test for test in self.twin.record("out")["tests"] if "handling" in test]
        self.assertEqual(["firmware_erases" in test["handling"] for test in ran], [False, True])
        self.assertIn("did not have its own firmware back", self.twin.run("report", "out")[1])
        self.assertFalse(self.is_as_it_came())
        self.next_command()
        self.assertTrue(self.is_as_it_came())

    def test_a_spell_at_the_dashboard(self):
        self.serve()
        for ending in ["quit", "safe key", "kill"]:
            with Dashboard(self.twin.folder, "--rig", self.twin.rig) as dashboard:
                dashboard.see("link up")
                dashboard.press("p")
                dashboard.see("Heartbeat operational")
                self.await_a_store(dashboard)
                if ending == "kill":
                    dashboard.process.kill()
                else:
                    dashboard.press("q" if ending == "quit" else "\x18q")
                dashboard.finish()
                self.assertEqual(b"yet to be put back" in dashboard.output, ending == "safe key")
            self.assertEqual(self.is_as_it_came(), ending == "quit")
            self.next_command()
            self.assertTrue(self.is_as_it_came())

    def await_a_store(self, dashboard):
        used = -(-len(self.as_it_came[HISTORY:].rstrip(b"\xff")) // 14)
        dashboard.press(":history\r")
        dashboard.see("of 146 slots used")
        for _ in range(400):
            if f"{used} of 146 slots used" not in dashboard.text():
                return
            dashboard.press(":history\r")
            dashboard.wait(1)
        self.fail(f"the firmware stored nothing:\n{dashboard.text()}")

    def test_learning(self):
        stages = [f"--set=pack{pack}.learn_stage=7" for pack in (1, 2)]
        self.serve("--live-cells", *stages)
        image = os.environ.get("LEARNING_IMAGE", REFERENCE)
        arguments = ["learn", "--rig", "rig.toml", "--firmware", image, "--out"]
        code, output = self.twin.run(*arguments, "whole")
        self.assertEqual((code, self.is_as_it_came()), (0, True), output)

        learn = self.twin.start(*arguments, "killed")
        self.kill_when(learn, "killed/logs/twin/*/fixture.log", "before the first charge")
        self.assertFalse(self.is_as_it_came())
        self.next_command()
        self.assertTrue(self.is_as_it_came())

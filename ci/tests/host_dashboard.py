"""The real `batt-tui` in a pty, on the twin and on its own recordings."""

import re
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path

from terminal import BUILD, PATIENCE, Dashboard

SAFE = "\x18"


class OnTheTwin(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def open(self, *arguments, **options):
        dashboard = self.enterContext(Dashboard(self.folder, "--out", ".", *arguments, **options))
        if "--replay" not in arguments:
            dashboard.see("SIMULATED", "flowing", "of 2600 mAh", "flashed and verified")
        return dashboard

    def test_a_cell_over_the_cutoff_is_seen_to_cut_and_again_in_the_replay(self):
        live = self.open()
        self.assertIn("Alarms: none", live.text())
        live.press("c1.2 4150mV\r")
        live.see("cell 1.2 4.15 V", "pack 1 cell 2 over 4.10 V", "pack 1 charge cut")
        self.assertRegex(live.text(), r"Charging +CUT .*Charging +flowing")
        live.press("nseen by eye\rs")
        live.see("saved")
        live.press("q")
        self.assertEqual(live.finish(), 0)
        self.assertTrue(live.is_restored())

        (snapshot,) = self.folder.glob("*snapshot1.log")
        self.assertIn("charge cut", snapshot.with_suffix(".txt").read_text())
        for log in self.folder.glob("*.log"):
            replay = self.open("--replay", log)
            replay.press("g1h\r3")
            replay.see("END", "SIMULATED", "pack 1 charge cut", "note seen by eye")

    def test_another_device_latches_when_a_cell_is_typed_over_and_one_key_makes_it_safe(self):
        live = self.enterContext(Dashboard(self.folder, "--device", "beu8635"))
        live.see("CAES BEU8635-08", "SIMULATED", "power         30 V", "off_commands  0")
        live.press("4450mV\r")
        live.see("4.45 V", "ov_prot ON")
        self.assertNotIn("ALL OUTPUTS OFF", live.text())
        live.press("9\r")
        live.see("REFUSED: `cell1` takes 0 V to 4.5 V")
        live.press(SAFE)
        live.see("ALL OUTPUTS OFF", "ov_prot off")
        live.until(lambda: re.search(r"power +off", live.text()), "the power off")
        live.press("n")
        live.until(lambda: re.search(r"power +30 V", live.text()), "the power on again")
        # Ctrl-X in capitals, from a terminal that tells the two apart.
        live.press("\x1b[88;5u")
        live.see("ALL OUTPUTS OFF")
        live.press("q")
        self.assertEqual(live.finish(), 0)
        self.assertTrue(live.is_restored())

    def test_one_key_makes_safe_from_a_prompt_a_question_the_help_and_a_test(self):
        live = self.open()
        for keys, sign in [
            (":cell 1", ":cell 1"),
            ("r", "Press y"),
            ("?", "make everything SAFE"),
            ("7\ry", "under charge"),
        ]:
            live.press(keys)
            live.see(sign)
            live.press(SAFE)
            live.see("Outputs: SAFE")
            live.press("p")
            live.see("cells on, OPD powered")
        live.press("3")
        live.see("ABORTED s8209::overcharge")

    def test_a_risky_act_waits_for_a_yes(self):
        live = self.open()
        live.press(":temp all -10C\rn")
        live.see("cancelled")
        self.assertNotIn("temp 1.1", live.text())
        live.press(":speed 100\r:\x1b[A\x1b[A\ry")
        live.see("Heater ON", "MOARPWR ON", "temp 2.2 -10 °C")

    def test_breaker_sdo_flash_history_and_a_test(self):
        live = self.open()
        live.press(":speed 5\r:vbusp 700mA\ry")
        live.see("Breaker TRIPPED", "STALE")
        live.press(":vbusp off\rby")
        live.see("Breaker ok", "Heartbeat operational")
        live.press(":sdo 1017\r")
        live.see("1017:00 = 1000")
        live.press(":sdo 4000:01 u16 5\ry")
        live.see("read-only")
        live.press("fmissing.elf\ry")
        live.see("missing.elf: ")
        live.press(f"f{BUILD.parents[1]}/fixtures/reference/reference.el\t\ry")
        live.see("already")
        live.press("6\r")
        live.see("of 146 slots used")
        live.press(":speed 1000\r7:test overcharge::pack2_cell1\ry")
        live.see("pass  pack2.cell1.vcl", "pass s8209::overcharge::pack2_cell1", "Outputs: SAFE")

    def test_check_finds_nothing_in_a_healthy_hour_and_keeps_its_note(self):
        live = self.open()
        live.press("nall is well\r:speed 1000\r")
        live.until(lambda: re.search(r"Charge +[6-9]\d %", live.text()), "5 % of charge")
        live.press(":load 200mA\r")
        live.see("load 200 mA")
        live.wait(1)
        live.press("q")
        live.finish()
        (log,) = self.folder.glob("*.log")
        checked = subprocess.run([BUILD / "batt-hil", "check", log], capture_output=True, text=True)
        self.assertEqual(checked.returncode, 0, checked.stdout)
        self.assertRegex(checked.stdout, r"stuck_sensor::pack1 .* pass")
        report = subprocess.check_output([BUILD / "batt-hil", "report", log], text=True)
        self.assertRegex(report, r"(?s)NO FINDINGS.*SIMULATED.*note: all is well")

    def test_signals_restore_the_terminal(self):
        for number in [signal.SIGINT, signal.SIGTERM, signal.SIGHUP]:
            live = self.open()
            live.process.send_signal(number)
            self.assertEqual(live.finish(), 128 + number)
            self.assertTrue(live.is_restored())

    def test_a_hang_up_ends_it(self):
        live = self.open()
        live.hang_up()
        self.assertEqual(live.process.wait(PATIENCE), 128 + signal.SIGHUP)

    def test_no_color(self):
        colour = re.compile(rb"[34]8;5;")
        self.assertRegex(bytes(self.open().output), colour)
        self.assertNotRegex(bytes(self.open(env={"NO_COLOR": "1"}).output), colour)

    def test_without_a_terminal_it_says_so_and_writes_nothing(self):
        ran = subprocess.run([BUILD / "batt-tui"], cwd=self.folder, capture_output=True, text=True)
        self.assertEqual((ran.returncode, ran.stdout, list(self.folder.iterdir())), (2, "", []))
        self.assertIn("not a terminal", ran.stderr)

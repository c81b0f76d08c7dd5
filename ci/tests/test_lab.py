"""Rigs with no fixture, served: the guardian, and each kind of cable that it has."""

import contextlib
import ctypes
import fcntl
import functools
import os
import re
import signal
import threading
import time
import tomllib
import unittest
from pathlib import Path

from cables import Bridge, connect, open_pty, put_on_a_pty
from served import Served, finish, side_by_side, wait_until
from terminal import Dashboard

STUB = Path("/dev/i2c-0")


def card(twin):
    return tomllib.loads(twin.rig.read_text())["card"][0]


def addresses(twin):
    return [instrument["address"] for instrument in card(twin)["instrument"]]


def ask(address, line):
    with connect(address) as far:
        far.sendall(line.encode() + b"\n")
        return far.makefile().readline().strip()


class Stub:
    """One chip of the kernel's i2c-stub, by SMBus transfers."""

    class Transfer(ctypes.Structure):
        _fields_ = [
            ("read", ctypes.c_uint8),
            ("register", ctypes.c_uint8),
            ("size", ctypes.c_uint32),
            ("data", ctypes.c_void_p),
        ]

    def __init__(self, address):
        self.file = os.open(STUB, os.O_RDWR)
        fcntl.ioctl(self.file, 0x0703, address)

    def word(self, register, value=None):
        data = (ctypes.c_uint16 * 17)(value or 0)
        transfer = self.Transfer(value is None, register, 3, ctypes.addressof(data))
        fcntl.ioctl(self.file, 0x0720, transfer)
        return data[0]


def starter_rig_runs_tests_and_tools(test, lane):
    with Served(lane, "--equipment", "starter") as twin:
        code, output = twin.run("doctor", "--rig", "rig.toml")
        test.assertEqual((code, "Problems: 0. Warnings: 0." in output), (0, True), output)
        test.assertRegex(output, r"unknown +pack 1 thermistors +this bench cannot")
        test.assertRegex(output, r"ok +pack 2 gauge tap +answers through the probe")
        code, output = twin.run("flash", "--rig", "rig.toml")
        test.assertEqual((code, "already there" in output), (0, True), output)

        tests = ["gauge::configuration", "recovery::corrupt_entry", "overcharge::pack1_cell1"]
        code, output = twin.run("run", *tests, "--rig", "rig.toml", "--out", "out")
        test.assertEqual((code, "SIMULATED" in output), (0, True), output)
        test.assertCountEqual(twin.verdicts("out").values(), ["pass", "pass", "skipped"])
        console = twin.folder / "out/logs/twin/recovery.corrupt_entry/console.log"
        test.assertIn("restoring", console.read_text())
        test.assertIn("opd I2C on", twin.run("report", "out", "--format", "md")[1])

        with Dashboard(twin.folder, "--rig", twin.rig) as dashboard:
            dashboard.see("link up", "Outputs: SAFE")
            dashboard.press("p")
            dashboard.see("Heartbeat operational", " mAh")
            test.assertNotRegex(dashboard.text(), "25/25 °C|fault/fault")
            dashboard.press(":load 300mA\r")
            dashboard.see("cannot draw current", "link up")
            dashboard.process.send_signal(signal.SIGKILL)
            wait_until(twin.is_safe, "the card to be switched off")


def instruments_find_a_threshold_over_each_cable(test, lane):
    with Served(lane, "--equipment", "instruments", "--set", "pack1.cell2.vcu=4.111") as twin:
        first, second, *_ = addresses(twin)
        text = twin.rig.read_text()
        for address, name in [(first, "serial"), (second, "usbtmc0")]:
            put_on_a_pty(address, twin.folder / name)
            text = text.replace(f'"{address}"', f'"./{name}"')
        (twin.folder / "usb.toml").write_text(text)
        code, output = twin.run("run", "overcharge::pack1_cell2", "--rig", "usb.toml", "--out", "a")
        test.assertEqual((code, twin.dangers), (0, []), output)
        vcu = twin.record("a")["tests"][0]["measurements"][0]
        test.assertAlmostEqual(vcu["value"], 4.111, delta=vcu["uncertainty"])
        log = next(twin.folder.glob("a/logs/twin/*/fixture.log")).read_text()
        test.assertLess(log.index("VOLT:PROT 1"), log.index("OUTP 1"))


def doctor_finds_wrong_and_crossed_instruments(test, lane):
    with Served(lane, "--equipment", "instruments") as twin:
        code, output = twin.run("doctor", "--rig", "rig.toml")
        test.assertEqual((code, "Problems: 0." in output), (0, True), output)
        test.assertRegex(output, r"ok +pack 2 gauge tap +answers, and is on that gauge's bus")
        test.assertRegex(output, r"unknown +Rigol DL3021 +only you can .* Von Latch")

        crossed = twin.edited_rig("crossed.toml", "cell1 = 1, cell2 = 2", "cell1 = 2, cell2 = 1")
        code, output = twin.run("doctor", "--rig", crossed)
        problems = re.findall(r"PROBLEM +(pack . cell .) wires", output)
        test.assertEqual((code, problems), (3, ["pack 1 cell 1", "pack 1 cell 2"]), output)

        # An instrument that is not the one named may feed something else, so it is left as it is.
        supply = addresses(twin)[2]
        test.assertEqual(ask(supply, ":OUTP CH1,ON;:OUTP? CH1"), "ON")
        other = twin.edited_rig("other.toml", "rigol-dp832", "siglent-spd3303x")
        code, output = twin.run("run", "canopen::boot", "--rig", other, "--out", "out")
        test.assertEqual((code, "says that it is `RIGOL" in output), (3, True), output)
        test.assertEqual(ask(supply, ":OUTP? CH1"), "ON")


def end_a_charge(test, twin, arguments, codes):
    """Kills `learn` in one charge, and makes it hang in the next."""
    for ending, expected in zip([signal.SIGKILL, signal.SIGSTOP], codes, strict=True):
        run = twin.start("learn", *arguments, "--out", f"out{ending}")
        test.assertTrue(any("charging" in line for line in run.stdout))
        test.assertFalse(twin.is_safe())
        run.send_signal(ending)
        wait_until(twin.is_safe, "the guardians")
        run.send_signal(signal.SIGCONT)
        code, output = finish(run)
        test.assertEqual(code, expected, output)


def learn_on_the_rigs_instruments_is_guarded(test, lane):
    with Served(lane, "--equipment", "instruments", "--live-cells") as twin:
        end_a_charge(test, twin, ["--rig", "rig.toml"], [-9, 3])


def learn_on_instruments_with_no_file_is_guarded(test, lane):
    with Served(lane, "--equipment", "instruments", "--live-cells") as twin:
        supply, load, _ = addresses(twin)
        bare = twin.rig.read_text().partition("[[card.instrument]]")[0]
        (twin.folder / "bare.toml").write_text(bare)
        code, output = twin.run("learn", "--rig", "bare.toml")
        test.assertEqual((code, "cannot feed current" in output), (2, True), output)
        # One that hangs holds the instruments' only connections, so it is killed.
        arguments = ["--rig", "bare.toml", "--supply", f"{supply}#1", "--load", load]
        end_a_charge(test, twin, arguments, [-9, -9])


def a_probe_and_can_are_enough_for_some_tests(test, lane):
    with Served(lane, "--equipment", "probe") as twin:
        test.assertEqual({"fixture", "calibration", "i2c"} & set(card(twin)), set())
        code, output = twin.run("doctor", "--rig", "rig.toml")
        test.assertEqual((code, "unknown  power" in output), (0, True), output)
        code, output = twin.run("run", "sdo_aborts", "--rig", "rig.toml", "--out", "out")
        test.assertEqual((code, twin.verdicts("out")), (0, {"canopen::sdo_aborts": "pass"}), output)


def an_operator_is_asked_only_at_a_terminal(test, lane):
    with Served(lane, "--equipment", "attended") as twin, contextlib.closing(Bridge(twin)) as hand:
        arguments = ["run", "moarpwr::latch", "--rig", "rig.toml", "--out"]
        code, output = twin.run(*arguments, "alone")
        test.assertEqual((code, "needs an operator" in output), (4, True), output)

        keyboard, terminal = open_pty()
        run, asked = twin.start(*arguments, "out", stdin=terminal), []
        for line in run.stdout:
            if line.endswith("press Enter.\n"):
                setting = re.search(r"VBUSP to (\d+) mA", line)
                asked.append(int(setting[1]) if setting else 0)
                hand.ask({"ByHand": {"command": f"load vbusp {asked[-1] / 1000}"}})
                os.write(keyboard, b"\n")
        test.assertEqual((run.wait(), twin.verdicts("out")), (0, {"moarpwr::latch": "pass"}))
        test.assertEqual((asked[:3], asked[-1]), ([0, 700, 0], 0))


def the_kernels_i2c_reaches_the_card(test, lane):
    """The stub is only registers, so a thread carries them to and from the twin's MAX7310."""
    opd, gauge, done = Stub(0x18), Stub(0x0B), threading.Event()
    for register, word in enumerate([0x1122, 0x3344, 0x5566, 0x7788], 0xBC):
        gauge.word(register, word)
    with Served(lane, "--equipment", "starter") as twin, contextlib.closing(Bridge(twin)) as bridge:

        def carry():
            while not done.wait(0.02):
                for register in [2, 1, 3]:
                    bridge.opd([register, opd.word(register) & 0xFF])
                opd.word(0, (bridge.opd([0], 1) or [0])[0])

        buses = ["opd", "gauge1", "gauge2"]
        for bus in buses:
            (twin.folder / bus).symlink_to(STUB)
        on_the_stub = "\n".join(f'{bus} = "{bus}"' for bus in buses)
        text = twin.rig.read_text().replace(f'opd = "{bridge.address}"', on_the_stub)
        (twin.folder / "kernel.toml").write_text(text)
        threading.Thread(target=carry, daemon=True).start()
        code, output = twin.run("run", "sdo_aborts", "--rig", "kernel.toml", "--out", "out")
        done.set()
        time.sleep(0.1)
        test.assertEqual(code, 0, output)
        gauges = twin.record("out")["checks"][0]["before"]["gauges"]
        test.assertEqual([gauge["id"] for gauge in gauges], ["7788556633441122"] * 2)
        test.assertEqual((opd.word(3) & 0xFF, Stub(0x36).word(0x60)), (0x27, 0xE2FA))


def is_the_stub_there():
    """On any other bus 0, the test's writes would reach a real chip of this machine."""
    name = Path("/sys/class/i2c-dev/i2c-0/name")
    return name.exists() and name.read_text().strip() == "SMBus stub driver"


class Labs(unittest.TestCase):
    def test_rigs_of_each_kind(self):
        """Each of these mostly waits for the wall clock, so they run four at a time."""
        checks = [
            starter_rig_runs_tests_and_tools,
            doctor_finds_wrong_and_crossed_instruments,
            learn_on_instruments_with_no_file_is_guarded,
            learn_on_the_rigs_instruments_is_guarded,
            instruments_find_a_threshold_over_each_cable,
            an_operator_is_asked_only_at_a_terminal,
            a_probe_and_can_are_enough_for_some_tests,
        ]
        running = side_by_side([functools.partial(check, self) for check in checks])
        for check, outcome in zip(checks, running, strict=True):
            with self.subTest(check.__name__):
                outcome.result()

    @unittest.skipUnless(is_the_stub_there(), "only the guest kernel has i2c-stub")
    def test_linux_i2c(self):
        the_kernels_i2c_reaches_the_card(self, 0)

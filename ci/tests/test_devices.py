"""Devices other than the card, through a rig file's CAN interface and probe.

`cutoff-hil` is the outside example, which host_outside.py builds.
"""

import socket
import struct
import tomllib
import unittest

from served import PATIENCE, ROOT, Served, finish

FRAME = struct.Struct("=IB3x8s")
FLASHED = """\
format_version = 1
state_dir = "state"

[[device]]
kind = "flashed"
serial = "unit1"
revision = "a"
can = "{can}"
probe = "{probe}"
fixture = "{fixture}"
fixture_serial = "twin"
calibration = {{ id = "simulated", due = 9999-12-31 }}
channels = {{ cell1 = "cell1", cell2 = "cell2", cell3 = "cell3", cell4 = "cell4", opd = "opd" }}
"""


class Devices(unittest.TestCase):
    def test_a_served_node_is_heard_on_can_and_hears_it(self):
        twin = self.enterContext(Served(program="cutoff-hil"))
        self.assertEqual(tomllib.loads(twin.rig.read_text())["device"][0]["can"], twin.interface)
        # A shorter watch, and room for a busy host.
        limits = (ROOT / "harness/examples/cutoff/limits.toml").read_text()
        limits = limits.replace('"10 s"', '"3 s"').replace('"1.2 s"', '"2.9 s"')
        (twin.folder / "limits.toml").write_text(limits)
        bus = self.enterContext(socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW))
        bus.bind((twin.interface,))
        bus.settimeout(PATIENCE)

        line = "run heartbeat --rig rig.toml --limits-file limits.toml --out out"
        run = twin.start(*line.split(), program="cutoff-hil")
        self.assertEqual(FRAME.unpack(bus.recv(FRAME.size)), (0x70C, 1, b"\5".ljust(8, b"\0")))
        bus.send(FRAME.pack(0, 2, bytes([2, 12])))
        code, output = finish(run)

        self.assertEqual((code, "SIMULATED" in output), (0, True), output)
        self.assertEqual(twin.verdicts("out"), {"cutoff::heartbeat": "pass"})
        log = (twin.folder / "out/logs/twin/cutoff.heartbeat/can.log").read_text()
        self.assertRegex(log, r"(?s)70C#05.*000#020C.*70C#04")

    def test_a_device_with_an_mcu_is_flashed_through_its_probe(self):
        firmware = ROOT / "fixtures/reference/reference.elf"
        # The fault gives the unit other firmware to begin with.
        twin = self.enterContext(Served(0, "--fault", "heartbeat-slow"))
        rig = FLASHED.format(**tomllib.loads(twin.rig.read_text())["card"][0])
        (twin.folder / "device.toml").write_text(rig)
        (twin.folder / "no-probe.toml").write_text(rig.replace("probe =", "# probe ="))

        _, output = twin.run("list", "--rig", "no-probe.toml", program="examples/flashed")
        self.assertIn("cannot reach the MCU through a debug probe", output)
        run = ["run", "--rig", "device.toml", "--firmware", firmware, "--out", "out"]
        code, output = twin.run(*run, program="examples/flashed")

        self.assertEqual((code, "SIMULATED" in output), (0, True), output)
        record = twin.record("out")
        (test,) = record["tests"]
        measured = {m["name"]: m["value"] for m in test["measurements"]}
        self.assertEqual((measured["written"], measured["written_again"]), (1, 0))
        self.assertGreater(test["handling"]["firmware_erases"], 0)
        self.assertEqual(record["firmware"]["name"], str(firmware))
        self.assertEqual(record["bench"]["cards"][0]["chip"], "STM32F091CCTx")

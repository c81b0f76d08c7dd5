"""`batt-hil decode` on logs that python-can wrote, and on OreSat's own where those are at hand."""

import random
import re
import struct
import subprocess
import tempfile
import unittest
import zlib
from datetime import datetime
from pathlib import Path

import can

from terminal import BUILD

DATA = BUILD.parents[2] / "shared" / "data"


def decode(*arguments, **options):
    command = [BUILD / "batt-hil", "decode", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, **options)


class Logs(unittest.TestCase):
    def test_every_format_that_python_can_writes(self):
        rng, messages, expected = random.Random(1), [], []

        def send(identifier, data=b"", **flags):
            stamp = 1_700_000_000 + len(messages) / 8
            flags = {"is_extended_id": False, "channel": 0} | flags
            messages.append(can.Message(stamp, identifier, data=data, **flags))

        # Enough that a BLF's objects straddle its containers.
        for _ in range(1500):
            cell, current = rng.randrange(2500, 4200), rng.randrange(-999, 999)
            send(0x704, b"\5")
            send(0x184, struct.pack("<4H", 2 * cell, cell, cell, cell))
            send(0x284, struct.pack("<3H", cell, cell, cell))
            send(0x384, struct.pack("<4h", current, 0, 0, 0))
            send(0x184, bytes(8), is_extended_id=True)
            expected += [2 * cell, *[cell] * 6, current, 0, 0, 0]
        send(0x184, is_remote_frame=True, dlc=8)
        send(0x123, bytes(12), is_fd=True)
        send(0, is_error_frame=True)
        with tempfile.TemporaryDirectory() as folder:
            for name in ["a.log", "a.asc", "a.blf", "a.trc", "a.csv", "a.log.gz"]:
                with can.Logger(Path(folder) / name) as logger:
                    # Its TRC writer cannot do the last three.
                    for message in messages[: -3 if name == "a.trc" else None]:
                        logger(message)
                ran = decode(Path(folder) / name)
                values = [int(row.split(",")[3]) for row in ran.stdout.splitlines()[1:]]
                self.assertTrue(values == expected, name)
                others = "" if name == "a.trc" else ", 1 error, 1 remote, 1 FD"
                self.assertEqual(ran.stderr, f"7500 data frames{others}; battery card at node 4\n")


@unittest.skipUnless(DATA.exists(), "OreSat's logs and dictionaries are not part of this project")
class OreSat(unittest.TestCase):
    def test_the_range_test_in_all_four_forms(self):
        log = DATA / "logs" / "oresat0-range-test"
        expected = log.with_suffix(".expected.csv").read_text()
        for form in [".log", ".asc", ".trc", ".blf"]:
            for options in [[], ["--od", DATA / "od" / "oresat0.eds"], ["--node", "0x04"]]:
                self.assertTrue(decode(log.with_suffix(form), *options).stdout == expected, form)
            with log.with_suffix(form).open() as stream:
                self.assertTrue(decode("-", stdin=stream).stdout == expected, form)

    def test_the_foreign_bus_gives_no_values_and_says_why(self):
        for options in [[], ["--od", DATA / "od" / "oresat0_5.dcf"], ["--node", "15"]]:
            ran = decode(DATA / "logs" / "foreign-canopen-bus.trc", *options)
            self.assertEqual(ran.stdout, "time_s,node,signal,value,unit\n")
            self.assertIn("node 15 is some other device", ran.stderr)

    def check_finds_the_known_faults(self, log):
        ran = subprocess.run([BUILD / "batt-hil", "check", log], capture_output=True, text=True)
        self.assertEqual(ran.returncode, 1)
        for found in ["stuck_sensor::pack2", "imbalance::pack1", "imbalance::pack2"]:
            self.assertIn(f"FAIL log::{found}", ran.stdout)
        return ran

    def test_check_finds_the_range_tests_faults_and_no_dead_cell(self):
        log = DATA / "logs" / "oresat0-range-test.log"
        ran = self.check_finds_the_known_faults(log)
        self.assertIn("stuck at -1 °C", ran.stdout)
        self.assertIn("7 samples of boot defaults", ran.stdout)
        self.assertNotRegex(ran.stdout, "FAIL log::(cell_voltage|implausible|stuck_sensor::pack1)")

    def test_the_beacons_give_the_range_tests_values_in_every_form(self):
        log = DATA / "logs" / "oresat0-beacons.log"
        table = (DATA / "logs" / "oresat0-range-test.expected.csv").read_text()
        # The table spreads a beacon's values over the milliseconds of ten TPDOs.
        expected = re.sub(r"\.00\d000,", ".000000,", table)
        lines = [line for line in log.read_text().splitlines() if "FSK" not in line]
        heard = [(line[:19], bytes.fromhex(line[21:])) for line in lines]

        def kiss(frame):
            escaped = frame.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
            return b"\xc0" + escaped + b"\xc0"

        def stamp(date):
            seconds = int(datetime.fromisoformat(date + "Z").timestamp())
            return kiss(struct.pack(">BQ", 9, 1000 * seconds))

        def decoded(data):
            with tempfile.NamedTemporaryFile() as file:
                Path(file.name).write_bytes(data)
                return decode(file.name).stdout

        for options in [[], ["--od", DATA / "od" / "oresat0.xtce"]]:
            self.assertTrue(decode(log, *options).stdout == expected)
        self.assertTrue(decode("-", input=log.read_text()).stdout == expected)
        export = "".join(f"{date}|{frame.hex().upper()}\r\n" for date, frame in reversed(heard))
        self.assertTrue(decoded(export.encode()) == expected)
        mixed = random.Random(1).sample(heard * 2, 2 * len(heard))
        stream = b"".join(stamp(date) + kiss(b"\0" + frame) for date, frame in mixed)
        self.assertTrue(decoded(stream) == expected)
        raw = decoded(b"".join(frame for _, frame in heard))
        self.assertTrue(re.sub(r"\n[\d.]+", "", raw) == re.sub(r"\n[\d.]+", "", expected))

    def test_the_built_in_beacons_are_those_of_the_xtce_files(self):
        for name, number, length in [("0", 1, 232), ("0_5", 2, 216), ("1", 3, 216)]:
            payload = b"{{z" + bytes([number]) + random.Random(1).randbytes(length - 4)
            line = (payload + struct.pack("<I", zlib.crc32(payload))).hex() + "\n"
            built_in = decode("-", input=line).stdout
            self.assertEqual(built_in.count("\n"), 39)
            xtce = DATA / "od" / f"oresat{name}.xtce"
            self.assertEqual(decode("-", "--od", xtce, input=line).stdout, built_in)

    def test_report_takes_an_xtce_for_a_log_and_only_for_a_log(self):
        def report(source, mission):
            command = [BUILD / "batt-hil", "report", source, "--od", DATA / "od" / mission]
            return subprocess.run(command, capture_output=True, text=True)

        log = DATA / "logs" / "oresat0-beacons.log"
        self.assertIn("log check: FINDINGS", report(log, "oresat0.xtce").stdout)
        self.assertIn("NOTHING TO CHECK", report(log, "oresat1.xtce").stdout)
        self.assertIn("is for a log", report(DATA, "oresat0.xtce").stderr)

    def test_check_finds_the_same_faults_in_the_beacons_and_no_gap(self):
        log = DATA / "logs" / "oresat0-beacons.log"
        ran = self.check_finds_the_known_faults(log)
        self.assertIn("618 beacons of OreSat0; passed over 2 repeats", ran.stdout)
        self.assertNotRegex(ran.stdout, "FAIL log::(gaps|cell_v|stuck_sensor::pack1)|INCONCLUSIVE")

"""Backtraces, gdb, coverage and traces, on the reference firmware built with line numbers."""

import json
import re
import shutil
import signal
import struct
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from vcd.reader import TokenKind, tokenize

from terminal import BUILD

IMAGE = BUILD.parent / "firmware" / "debuggable.elf"
SOURCE = BUILD.parents[1] / "fixtures" / "reference"
GDB = shutil.which("gdb-multiarch")


def line_of(file, text):
    lines = (SOURCE / file).read_text().splitlines()
    return next(number for number, line in enumerate(lines, 1) if text in line)


def offset_of(elf, address):
    (table,), (size, count) = struct.unpack_from("<I", elf, 28), struct.unpack_from("<HH", elf, 42)
    headers = (struct.unpack_from("<5I", elf, table + size * n) for n in range(count))
    return next(at + address - to for _, at, _, to, n in headers if to <= address < to + n)


class Debugging(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def command(self, *arguments, fault=None, patches=None):
        image = bytearray(IMAGE.read_bytes())
        for address, code in (patches or {}).items():
            at = offset_of(image, address)
            image[at : at + len(code)] = code
        if fault:
            image = image.replace(f"switch {fault}=0".encode(), f"switch {fault}=1".encode())
        (self.folder / "app.elf").write_bytes(image)
        return [BUILD / "batt-hil", "run", "--firmware", "app.elf", "--out", "out", *arguments]

    def run_tests(self, *arguments, **image):
        command = self.command(*arguments, **image)
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True)

    def result(self):
        return json.loads((self.folder / "out" / "run.json").read_text())["tests"][0]

    def start(self, *arguments):
        """The run, and gdb's command line for it."""
        command = self.command(*arguments, "--gdb", "0")
        run = subprocess.Popen(
            command, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )
        self.addCleanup(run.communicate)
        self.addCleanup(run.kill)
        waiting = next(line for line in run.stdout if line.startswith("Waiting for gdb"))
        target = re.search(r"target remote 127\.0\.0\.1:\d+", waiting)[0]
        return run, [GDB, "-nx", "-batch", str(self.folder / "app.elf"), "-ex", target]

    def debug(self, gdb, *commands):
        commands = [part for command in commands for part in ("-ex", command)]
        done = subprocess.run([*gdb, *commands], capture_output=True, text=True, timeout=120)
        return done.stdout + done.stderr

    def never_boots(self, patches=None):
        """The summary, and each function of the backtrace with its address, file and line."""
        ran = self.run_tests("--set", "mcu.data0=0", fault="node-id-zero-halts", patches=patches)
        backtrace = (self.folder / "out" / self.result()["logs"] / "backtrace.log").read_text()
        return ran.stdout, re.findall(r"0x(\w+) \S*?(\w+)(?: \(\S*/(\S+)\))?\n", backtrace)

    def test_a_hang_and_a_fault_give_each_caller_with_its_file_and_line(self):
        main = "main.rs:" + str(line_of("src/main.rs", "cortex_m_rt::entry"))
        hang = "switch.rs:" + str(line_of("src/switch.rs", "clock.sleep_until"))
        summary, calls = self.never_boots()
        at = [function for _, function, _ in calls].index("hang")
        callers = [function for _, function, _ in calls[at : at + 3]]
        self.assertEqual(callers, ["hang", "__cortex_m_rt_main", "main"])
        self.assertEqual([calls[at][2], calls[at + 2][2]], [hang, main])
        self.assertIn(f"called from reference::switch::hang ({hang}), called from ", summary)
        self.assertEqual(summary.count("found the core"), 1)

        # An undefined instruction, where the hang's call returns to.
        summary, calls = self.never_boots({int(calls[at][0], 16) + 1: b"\x00\xde"})
        self.assertRegex(summary, r"in its HardFault handler .*, which interrupted ")
        at = [function for _, function, _ in calls].index("hang")
        self.assertEqual([function for _, function, _ in calls[at : at + 3]], callers)

    def test_coverage_has_the_lines_that_ran_and_not_the_others(self):
        def count(text, *tests):
            ran = self.run_tests(*tests, "--coverage", "lcov.info")
            self.assertEqual(ran.returncode, 0, ran.stderr)
            files = (self.folder / "lcov.info").read_text().split("end_of_record")
            node = next(file for file in files if "src/canopen/node.rs" in file)
            return int(re.search(rf"DA:{line_of('src/canopen/node.rs', text)},(\d+)", node)[1])

        self.assertEqual(count("0x82 => self.reset_communication()", "canopen::boot"), 0)
        self.assertEqual(count("0x82 => self.reset_communication()", "canopen::reset_"), 1)

    def test_coverage_does_not_write_over_another_file(self):
        ran = self.run_tests("canopen::boot", "--coverage", "app.elf")
        self.assertEqual((ran.returncode, "is not an lcov file" in ran.stderr), (2, True))
        self.assertEqual((self.folder / "app.elf").read_bytes(), IMAGE.read_bytes())

    def test_another_reader_sees_moarpwr_rise_before_the_heaters(self):
        self.assertEqual(self.run_tests("moarpwr::heating").returncode, 0)
        logs = self.folder / "out/logs/moarpwr.heating"
        names, now, rises = {}, 0, {}
        with (logs / "signals.vcd").open("rb") as file:
            for token in tokenize(file):
                if token.kind is TokenKind.VAR:
                    names[token.var.id_code] = token.var.reference
                elif token.kind is TokenKind.CHANGE_TIME:
                    self.assertGreaterEqual(token.time_change, now)
                    now = token.time_change
                elif token.kind is TokenKind.CHANGE_SCALAR and token.scalar_change.value == "1":
                    rises.setdefault(names[token.scalar_change.id_code], now)
        order = [rises[name] for name in ("vbusp", "pin_moarpwr", "pin_heater2", "heater")]
        self.assertEqual(order, sorted(set(order)))
        # Each pass reads AvgTemp1, at 0x137.
        traffic = r"gauge2 write 0b: 37\n\(\d+\.\d{6}\) gauge2 read  0b: \w\w \w\w\n"
        self.assertRegex((logs / "i2c.log").read_text(), traffic)

    @unittest.skipUnless(GDB, "needs gdb-multiarch")
    def test_gdb_breaks_inside_a_test_and_time_waits_for_it(self):
        self.run_tests("canopen::reset_communication")
        plain = self.result()
        run, gdb = self.start("canopen::reset_communication")
        line = line_of("src/canopen/node.rs", "0x82 => self.reset_communication()")
        commands = [f"break node.rs:{line}", "continue", "backtrace", "shell sleep 1", "stepi"]
        said = self.debug(gdb, *commands, "x/x 0x40000000", "delete", "continue")
        self.assertRegex(said, rf"Breakpoint 1.*node\.rs:{line}")
        self.assertRegex(said, r"#\d+ .*main\.rs:\d+")
        self.assertIn("Cannot access memory at address 0x40000000", said)
        self.assertIn("exited normally", said)
        self.assertEqual(run.wait(60), 0)
        for key in "measurements", "bench_s":
            self.assertEqual(self.result()[key], plain[key])

    @unittest.skipUnless(GDB, "needs gdb-multiarch")
    def test_a_fault_stops_the_core_and_the_test_goes_on_when_gdb_leaves(self):
        run, gdb = self.start("canopen::boot")
        line = line_of("src/canopen/node.rs", "self.can.flush()")
        wild_jump = [f"tbreak node.rs:{line}", "continue", "set $pc = 0x08030000", "continue"]
        said = self.debug(gdb, *wild_jump, "detach")
        self.assertIn("SIGSEGV", said)
        # The firmware's watchdog then resets it, before the test proper has begun.
        self.assertEqual(run.wait(60), 0)

    def test_a_signal_ends_the_wait_for_gdb(self):
        run, _ = self.start("canopen::boot")
        time.sleep(0.2)
        run.send_signal(signal.SIGINT)
        self.assertEqual(run.wait(60), 130)

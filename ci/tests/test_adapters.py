"""The awkward habits of CAN adapters and serial ports, on the kernel's own drivers."""

import contextlib
import fcntl
import os
import signal
import socket
import struct
import subprocess
import tomllib
import unittest

from served import Served, finish, wait_until

TIOCGEXCL, TIOCSETD, SIOCGIFNAME, N_SLCAN = 0x80045440, 0x5423, 0x8910, 17
CAN_ERR_FLAG = 0x20000000
RUN = ["run", "canopen::boot", "--rig", "rig.toml", "--out", "out"]


def send(interface, can_id, data):
    with socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW) as bus:
        bus.bind((interface,))
        bus.send(struct.pack("=IB3x8s", can_id, len(data), data))


@contextlib.contextmanager
def slcan():
    """An slcan interface on a pty, with no adapter at the other end."""
    near, far = os.openpty()
    try:
        fcntl.ioctl(far, TIOCSETD, struct.pack("i", N_SLCAN))
        yield fcntl.ioctl(far, SIOCGIFNAME, bytes(16)).rstrip(b"\0").decode()
    finally:
        os.close(far)
        os.close(near)


def set_control_mode(interface, mask, flags):
    """As `ip link set INTERFACE type can`, which busybox's `ip` lacks."""

    def attribute(kind, payload):
        return struct.pack("HH", 4 + len(payload), kind) + payload

    data = attribute(2, attribute(5, struct.pack("II", mask, flags)))
    link = struct.pack("BxHiII", 0, 0, socket.if_nametoindex(interface), 0, 0)
    body = link + attribute(18, attribute(1, b"can\0") + data)
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as route:
        route.send(struct.pack("IHHII", 16 + len(body), 16, 5, 1, 0) + body)
        assert struct.unpack_from("i", route.recv(4096), 16) == (0,)


def begun(twin):
    """A run that has the card, and is far from its end."""
    run = twin.start("run", "telemetry::tpdos", "--rig", "rig.toml", "--out", "out")
    logs = twin.folder / "out/logs/twin/telemetry.tpdos/can.log"
    wait_until(lambda: logs.exists() and "704#05" in logs.read_text(), "a heartbeat")
    return run


class Adapters(unittest.TestCase):
    def test_a_command_left_in_the_adapter_does_not_fail_the_next_test(self):
        with Served() as twin:
            self.assertEqual(twin.run("flash", "--rig", "rig.toml")[0], 0)
            wait_until(twin.is_safe, "the card to be off")
            send("vcan0", 0, b"\x02\x04")
            code, output = twin.run(*RUN)
            self.assertEqual((code, "so it was booted again" in output), (0, True), output)

    def test_an_overrun_of_the_adapter_is_an_error(self):
        with Served() as twin:
            run = begun(twin)
            send("vcan0", CAN_ERR_FLAG | 0x04, bytes([0, 1, 0, 0, 0, 0, 0, 0]))
            code, output = finish(run)
            self.assertEqual((code, "could not keep up" in output), (3, True), output)

    def test_a_killed_run_leaves_the_pty_open_to_any_user(self):
        with Served() as twin:
            run = begun(twin)
            run.send_signal(signal.SIGKILL)
            finish(run)
            port = tomllib.loads(twin.rig.read_text())["card"][0]["fixture"]
            with open(port, "rb", buffering=0) as pty:
                self.assertEqual(fcntl.ioctl(pty, TIOCGEXCL, bytes(4)), bytes(4))

    def test_doctor_vouches_for_no_bitrate_that_it_is_not_told_nor_a_link_that_only_listens(self):
        with contextlib.ExitStack() as stack:
            try:
                name = stack.enter_context(slcan())
            except OSError:
                self.skipTest("this kernel has no slcan, or keeps it for root")
            twin = stack.enter_context(Served())
            rig = twin.edited_rig("slcan.toml", 'can = "vcan0"', f'can = "{name}"')
            (twin.folder / rig).write_text((twin.folder / rig).read_text().replace("/swd", "/none"))
            subprocess.run(["ip", "link", "set", name, "up"], check=True)
            _, output = twin.run("doctor", "--rig", rig)
            self.assertIn(f"{name} does not tell its bitrate", output)
            self.assertNotRegex(output, "is up at|is up, and virtual")

            subprocess.run(["ip", "link", "set", name, "down"], check=True)
            set_control_mode(name, mask=2, flags=2)
            subprocess.run(["ip", "link", "set", name, "up"], check=True)
            code, output = twin.run("doctor", "--rig", rig)
            self.assertEqual((code, "is listen-only" in output), (3, True), output)

"""The real `batt-tui` on the kernel's SocketCAN, against a served twin."""

import signal
import unittest

import can

from served import Served, wait_until
from terminal import PATIENCE, Dashboard


class OnARig(unittest.TestCase):
    def test_it_starts_safe_reconnects_and_ends_safe_however_it_ends(self):
        with Served() as twin:
            for ending in ["quit", "signal", "hang-up"]:
                with Dashboard(twin.folder, "--rig", twin.rig) as dashboard:
                    dashboard.see("link up", "Outputs: SAFE", "SIMULATED")
                    if ending == "quit":
                        twin.set_link("down")
                        dashboard.see("LINK LOST", "Outputs: UNKNOWN", "is down")
                        twin.set_link("up")
                        dashboard.see("link up", "Outputs: SAFE", "LATCHED")
                    dashboard.press("p:source 300mA\r")
                    dashboard.see("flowing", "Heartbeat operational", " mAh")
                    self.assertFalse(twin.is_safe())
                    if ending == "quit":
                        dashboard.press("q")
                    elif ending == "signal":
                        dashboard.process.send_signal(signal.SIGTERM)
                    else:
                        dashboard.hang_up()
                    code = dashboard.process.wait(PATIENCE)
                    self.assertEqual(code, {"quit": 0, "signal": 143, "hang-up": 129}[ending])
                    wait_until(twin.is_safe, "safe outputs")

    def test_a_test_runs_on_the_firmware_that_the_card_has(self):
        with Served() as twin, Dashboard(twin.folder, "--rig", twin.rig) as dashboard:
            dashboard.see("link up")
            dashboard.press("7:test trip_normal\ry")
            dashboard.see("pass  breaker.trip", "pass moarpwr::trip_normal", "Outputs: SAFE")

    def test_listening_shows_the_card_and_sends_nothing(self):
        with Served() as twin, can.Bus(twin.interface, "socketcan") as bus:
            with Dashboard(twin.folder, "--can", twin.interface) as dashboard:
                dashboard.see("node 4", "listening", " mAh", "Heartbeat operational")
                dashboard.press(":sdo 1017\r")
                dashboard.see("nothing is driven from here")
                heard = {message.arbitration_id for message in iter(lambda: bus.recv(0), None)}
                self.assertIn(0x184, heard)
                self.assertEqual({0x000, 0x080, 0x604} & heard, set())
                twin.set_link("down")
                dashboard.see("LINK LOST")
                twin.set_link("up")
                dashboard.see("link up")

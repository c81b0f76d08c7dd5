"""Our CANopen, in both directions, against PyPI's `canopen`."""

import os
import threading
import unittest
from pathlib import Path

import canopen
from canopen import objectdictionary as od

from served import ROOT, Served, wait_until

# OreSat's own dictionary, from oresat-configs. It is under the GPL, so it is not kept here.
EDS = Path(os.environ.get("ORESAT_EDS", ROOT.parent / "shared/data/od/oresat0_5.eds"))


def connect(test, interface):
    network = canopen.Network().connect(interface="socketcan", channel=interface)
    test.addCleanup(network.disconnect)
    return network


class Canopen(unittest.TestCase):
    @unittest.skipUnless(EDS.exists(), "set ORESAT_EDS to OreSat's battery dictionary")
    def test_their_client_reads_the_served_card(self):
        with Served() as twin:
            node = connect(self, twin.interface).add_node(4, str(EDS))
            node.sdo.RESPONSE_TIMEOUT = 10
            wait_until(lambda: node.nmt.wait_for_heartbeat(30) == "OPERATIONAL", "a heartbeat")
            wait_until(lambda: node.sdo["pack_2"]["vcell_1"].raw, "a reading")
            self.assertEqual(node.sdo["versions"]["hw_version"].raw, "BATTERY_V3")
            for pack in ("pack_1", "pack_2"):
                self.assertAlmostEqual(node.sdo[pack]["vbatt"].raw, 7700, delta=40)
                self.assertAlmostEqual(node.sdo[pack]["temperature"].raw, 25, delta=2)
                # Every field has the size that the dictionary gives it.
                for field in node.object_dictionary[pack].values():
                    self.assertEqual(len(node.sdo[pack][field.name].data) * 8, len(field))
            with self.assertRaises(canopen.SdoAbortedError) as refused:
                node.sdo["pack_1"]["vbatt"].raw = 1
            self.assertEqual(refused.exception.code, 0x06010002)

            # The mapping comes from the dictionary, so it is ours that is on trial.
            node.tpdo.read(from_od=True)
            for n in range(10):
                node.sdo[0x1800 + n][5].raw = 200
            maps = list(node.tpdo.map.values())
            wait_until(lambda: all(pdo.timestamp for pdo in maps), "all ten TPDOs")
            values = {variable.name: variable.raw for pdo in maps for variable in pdo}
            self.assertEqual(len(values), 38)
            for pack in ("pack_1", "pack_2"):
                self.assertAlmostEqual(values[f"{pack}.vcell_2"], 3850, delta=25)
                self.assertEqual(values[f"{pack}.full_capacity"], 2600)
                self.assertAlmostEqual(values[f"{pack}.temperature_avg"], 25, delta=2)
            self.assertAlmostEqual(
                values["pack_1.current"] + values["pack_2.current"], -22, delta=6
            )

    def test_our_client_reads_and_writes_their_node(self):
        dictionary = od.ObjectDictionary()
        for index, kind, access, value in [
            (0x2000, od.UNSIGNED16, "ro", 0x1234),
            (0x2001, od.VISIBLE_STRING, "ro", "twenty-two characters!"),
            (0x2002, od.DOMAIN, "rw", b""),
            (0x2003, od.UNSIGNED32, "rw", 0),
        ]:
            variable = od.ODVariable(f"object {index}", index)
            variable.data_type, variable.access_type, variable.default = kind, access, value
            dictionary.add_object(variable)

        with Served() as twin:
            network = connect(self, twin.interface)
            node = network.add_node(canopen.LocalNode(8, dictionary))
            done = threading.Event()

            def boot_again_and_again():
                # The harness waits for its node to boot, and this one cannot see the power switch.
                while not done.wait(0.2):
                    network.send_message(0x708, [0])
                    network.send_message(0x708, [5])

            booter = threading.Thread(target=boot_again_and_again)
            booter.start()
            self.addCleanup(booter.join)
            self.addCleanup(done.set)

            long = bytes(range(100))
            exchanges = {
                "2000:0": "3412",
                "2001:0": b"twenty-two characters!".hex(),
                f"2002:0={long.hex()}": "written",
                "2002:0": long.hex(),
                "2003:0=78563412": "written",
                "2000:0=0000": "SDO abort 0x06010002 (read-only)",
                "2003:0=01": "SDO abort 0x06070010 (wrong length)",
                "2004:0": "SDO abort 0x06020000 (no such object)",
            }
            rig = twin.edited_rig("theirs.toml", "node_id = 4", "node_id = 8")
            code, output = twin.run(rig, *exchanges, program="examples/sdo")
            expected = [f"{request.split('=')[0]} {reply}" for request, reply in exchanges.items()]
            self.assertEqual((code, output.splitlines()), (0, expected))
            self.assertEqual((node.sdo[0x2002].raw, node.sdo[0x2003].raw), (long, 0x12345678))

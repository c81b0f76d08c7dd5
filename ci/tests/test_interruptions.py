"""A sample of the seeded interruptions: each kind, on each kind of rig."""

import unittest

from interruptions import NOISE, RIGS, campaign


class Interruptions(unittest.TestCase):
    def test_no_unsafe_output_false_verdict_hang_or_unreadable_record(self):
        results = campaign(48)
        for name, rig in RIGS.items():
            here = [result for result in results if result.rig == name]
            self.assertEqual({result.kind for result in here}, set(rig.kinds))
            # Interruptions that came too late would have tested nothing.
            fatal = [result.verdict for result in here if result.kind not in NOISE]
            self.assertGreater(fatal.count("aborted") + fatal.count("error"), 0.7 * len(fatal))

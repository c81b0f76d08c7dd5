"""The rig's paths, through the kernel's SocketCAN, a pty and a socket."""

import contextlib
import signal
import unittest

from served import Served, finish, wait_until


class Rig(unittest.TestCase):
    def test_each_family_passes_and_is_labelled_simulated(self):
        tests = ["overcharge::pack1_cell2", "delay::pack2_cell1", "heater::current"]
        tests += ["gauge_stuck::pack1", "trip_normal", "moarpwr::latch", "corrupt_entry"]
        with Served(0, "--set", "pack1.cell2.vcu=4.111") as twin:
            code, output = twin.run("run", *tests, "--rig", "rig.toml", "--out", "out")
            self.assertEqual((code, "SIMULATED" in output), (0, True), output)
            record = twin.record("out")
            self.assertEqual(record["bench"]["kind"], "twin")
            self.assertEqual([test["verdict"] for test in record["tests"]], ["pass"] * 7)
            measured = {m["name"]: m for test in record["tests"] for m in test["measurements"]}
            vcu = measured["pack1.cell2.vcu"]
            self.assertAlmostEqual(vcu["value"], 4.111, delta=vcu["uncertainty"])

    def test_four_cards_on_one_rig_each_get_every_test_side_by_side(self):
        tests = ["delay::pack1_cell2", "heater::current"]
        with contextlib.ExitStack() as stack:
            twins = [stack.enter_context(Served(n, "--seed", str(n))) for n in range(4)]
            text = twins[0].rig.read_text().split("[[card]]")[0]
            for n, twin in enumerate(twins):
                card = twin.rig.read_text().split("[[card]]")[1]
                text += "[[card]]" + card.replace('\nserial = "twin"', f'\nserial = "card{n}"')
            (twins[0].folder / "four.toml").write_text(text)

            code, output = twins[0].run("run", *tests, "--rig", "four.toml", "--out", "out")
            self.assertEqual(code, 0, output)
            record = twins[0].record("out")
            self.assertEqual([test["verdict"] for test in record["tests"]], ["pass"] * 8)
            started = sorted((test["started"], test["card"]) for test in record["tests"])
            self.assertEqual(len({card for _, card in started[:4]}), 4)
            wait_until(lambda: all(twin.is_safe() for twin in twins), "safe outputs")

    def test_two_runs_that_want_one_card_never_overlap(self):
        with Served() as twin:
            arguments = [
                "run",
                "delay::pack1_cell2",
                "heater::current",
                "--rig",
                "rig.toml",
                "--out",
            ]
            runs = [twin.start(*arguments, out) for out in "ab"]
            wait_until(lambda: len(twin.changes) >= 2, "a run to begin")
            code, output = twin.run("doctor", "--rig", "rig.toml")
            self.assertEqual(code, 3)
            self.assertIn("held by tester, process", output)

            results = [finish(run) for run in runs]
            self.assertEqual([code for code, _ in results], [0, 0], results)
            waited = [f"process {run.pid}, running batt-hil run" for run in reversed(runs)]
            self.assertEqual(sum(w in out for w, (_, out) in zip(waited, results, strict=True)), 1)
            spans = []
            for out in "ab":
                logs = (twin.folder / out).glob("logs/twin/*/fixture.log")
                times = [float(line[1:18]) for log in logs for line in log.read_text().splitlines()]
                spans.append((min(times), max(times)))
            first, second = sorted(spans)
            self.assertLess(first[1], second[0])

    def test_a_killed_run_keeps_its_results_and_the_cards_history(self):
        with Served() as twin:
            arguments = ["delay::pack1_cell2", "recovery::capped", "--rig", "rig.toml"]
            run = twin.start("run", *arguments, "--out", "out")

            def planted():
                logs = twin.folder.glob("out/logs/twin/recovery.capped/console.log")
                return any("restoring" in log.read_text() for log in logs)

            wait_until(planted, "the card to boot on a planted page")
            run.send_signal(signal.SIGKILL)
            finish(run)
            wait_until(twin.is_safe, "the watchdog")
            expected = {"s8209::delay::pack1_cell2": "pass", "recovery::capped": "aborted"}
            self.assertEqual(twin.verdicts("out"), expected)

            code, output = twin.run("history", "--rig", "rig.toml")
            self.assertEqual(code, 0, output)
            self.assertIn("put back the history page", output)
            self.assertIn("0 of 146 slots used", output)

    def test_a_failure_outlasts_a_kill_and_a_second_run_into_its_folder(self):
        with Served(0, "--set", "pack1.cell2.vcu=4.137V") as twin:
            arguments = ["run", "overcharge::pack1_cell2", "--rig", "rig.toml", "--out", "out"]
            run = twin.start(*arguments, env={"BATT_LOG": "batt_core=info"})
            wait_until((twin.folder / "out/run.json").exists, "the run to begin")
            code, output = twin.run("run", "trip_normal", "--out", "out")
            self.assertEqual((code, "is in use by run" in output), (2, True), output)
            self.assertTrue(any("fail" in line and ".vcu" in line for line in run.stdout))
            run.send_signal(signal.SIGKILL)
            finish(run)
            (test,) = twin.record("out")["tests"]
            self.assertEqual((test["verdict"], test["stopped_by"]), ("fail", "aborted"))

            wait_until(twin.is_safe, "the watchdog")
            code, output = twin.run("run", "trip_normal", "--rig", "rig.toml", "--out", "out")
            self.assertEqual((code, "still blocks READY" in output), (0, True), output)
            self.assertIn('failures="1"', twin.run("report", "out", "--format", "junit")[1])

    def test_doctor_passes_a_sound_rig_and_names_the_mend_for_a_broken_one(self):
        with Served() as twin:
            code, output = twin.run("doctor", "--rig", "rig.toml")
            self.assertEqual(code, 0, output)
            self.assertIn("Checks: 33. Problems: 0. Warnings: 0.", output)

            code, output = twin.run("flash", "--rig", "rig.toml")
            self.assertEqual((code, "already there" in output), (0, True), output)

            other = twin.edited_rig("other.toml", 'fixture_serial = "twin"', 'fixture_serial = "B"')
            code, output = twin.run("doctor", "--rig", other)
            self.assertEqual((code, "the rig file says B" in output), (3, True), output)

            twin.set_link("down")
            self.addCleanup(twin.set_link, "up")
            for command in ("doctor", "run"):
                code, output = twin.run(command, "--rig", "rig.toml")
                self.assertEqual((code, "ip link set vcan0 up" in output), (3, True), output)

            code, output = twin.run("doctor")
            self.assertEqual((code, "vcan1 is up" in output), (0, True), output)

    def test_the_twin_does_not_write_over_a_real_rig_file(self):
        with Served() as twin:
            (twin.folder / "lab.toml").write_text("format_version = 1\n")
            code, output = twin.run("twin", "--can", "vcan1", "--write-rig", "lab.toml")
            self.assertEqual((code, "choose another name" in output), (2, True), output)
            code, output = twin.run("twin", "--can", "vcan9", "--write-rig", "new.toml")
            self.assertEqual((code, "does not exist" in output), (3, True), output)

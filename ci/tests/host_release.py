"""The release archive, unpacked and used from an empty folder."""

import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from terminal import BUILD

CHECKOUT = BUILD.parents[1]


def run(*command, **how):
    ran = subprocess.run(command, capture_output=True, text=True, **how)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


class Release(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        made = run(CHECKOUT / "ci/release.py", "--profile", "dev", "--out", ".", cwd=folder)
        archive = Path(made.strip())
        run("sha256sum", "--check", f"{archive.name}.sha256", cwd=folder)
        run("tar", "-xf", archive, cwd=folder)
        cls.top = folder / archive.name.removesuffix(".tar.gz")

    def use(self, line, folder=None):
        return run(*line.split(), cwd=folder, env={"PATH": str(self.top / "bin")})

    def test_it_runs_each_suite_and_writes_its_report(self):
        for device, requirement in [("oresat", "PROT-1"), ("coms", "COMS-5")]:
            with tempfile.TemporaryDirectory() as empty:
                self.use(f"batt-hil run --device {device} --out results", empty)
                self.use("batt-hil report results -o report.html", empty)
                self.assertIn(requirement, (Path(empty) / "report.html").read_text())

    def test_both_programs_give_their_version_examples_and_completions(self):
        for program, typed, completed in [
            ("batt-hil", "lea", "learn"),
            ("batt-tui", "--rep", "--replay"),
        ]:
            name, version = self.use(f"{program} --version").split()
            self.assertEqual(name, program)
            self.assertIn(f"-{version}-", self.top.name)
            self.assertIn(f"Examples:\n  {program}", self.use(f"{program} --help"))
            script = f"""source completions/{program}.bash
                COMP_WORDS=({program} {typed}) COMP_CWORD=1
                $(complete -p {program} | grep -o ' _[a-z_-]*') {program} {typed} {program}
                echo "${{COMPREPLY[@]}}" """
            self.assertEqual(run("bash", "-c", script, cwd=self.top).strip(), completed)

    def test_it_names_what_is_linked_and_not_what_only_tests_use(self):
        listing = (self.top / "THIRD-PARTY.txt").read_text().split("\n\n")[1]
        names = {line.split()[0] for line in listing.splitlines()}
        self.assertLessEqual({"probe-rs", "serialport", "ratatui"}, names)
        self.assertFalse({"insta", "batt-harness"} & names)

    def test_every_link_in_its_manual_leads_somewhere(self):
        for page in self.top.rglob("*.md"):
            for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
                target = page.parent / path if path else page
                self.assertTrue(target.exists(), f"{page.name} links to {path}")
                if anchor:
                    headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                    anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                    self.assertIn(anchor, anchors, f"{page.name} links to {path}")

"""Each form of report, read by an independent program of its own kind."""

import html
import io
import json
import re
import subprocess
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import pypdf
from markdown_it import MarkdownIt

from browser import CHROMIUM, Browser
from terminal import BUILD

MARKUP = '=1+1 | <img src=x><script>a()</script> [a](b) *c* _d_ `e` &lt; "f" ]]> \\'
HOSTILE = MARKUP + "\x1b[2J\n# g\0"
SHOWN = MARKUP + r"\u{1b}[2J\n# g\u{0}"


class Reports(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.runner("run", "--out", "run", "--set", "pack1.cell2.vcu=4.137V", code=1)
        recording = (BUILD.parents[1] / "harness/dashboard/src/tests/session.log").read_text()
        (cls.folder / "log").write_text(f"{recording}#(1.0) {json.dumps({'note': HOSTILE})}\n")
        cls.runner("check", "log", "--out", "check", code=1)

    @classmethod
    def runner(cls, *arguments, code=0):
        command = [BUILD / "batt-hil", *arguments]
        ran = subprocess.run(command, cwd=cls.folder, capture_output=True, text=True)
        assert ran.returncode == code, ran.stderr
        return ran.stdout

    def test_records_fit_the_schema(self):
        schema = json.loads(self.runner("schema"))
        for run in ["run", "check"]:
            record = json.loads((self.folder / run / "run.json").read_text())
            jsonschema.validate(record, schema)
            record["tests"][0]["verdict"] = "fine"
            self.assertRaises(jsonschema.ValidationError, jsonschema.validate, record, schema)

    def test_junit_has_every_test_and_keeps_a_note_as_text(self):
        (suite,) = ElementTree.fromstring(self.runner("report", "run", "--format", "junit"))
        self.assertEqual(int(suite.get("tests")), len(self.runner("list").splitlines()))
        self.assertEqual(int(suite.get("tests")), len(suite.findall("testcase")))
        self.assertEqual((suite.get("failures"), len(suite.findall("*/failure"))), ("1", 1))
        check = ElementTree.fromstring(self.runner("report", "check", "--format", "junit"))
        self.assertTrue(any(each.get("value").endswith(SHOWN) for each in check.iter("property")))

    def test_markdown_keeps_a_note_as_text(self):
        page = MarkdownIt().enable("table").render(self.runner("report", "check"))
        cells = re.findall(r"<td>([^<]*)</td>", page)
        self.assertTrue(any(html.unescape(cell).endswith(SHOWN) for cell in cells))

    @unittest.skipUnless(CHROMIUM, "needs Chromium")
    def test_a_long_list_of_failures_leaves_a_plot_on_the_first_page(self):
        faults = "broken-chain,vdl-low,heater-open,moarpwr-as-drawn,heat-without-hysteresis"
        faults += ",crc-compared-whole,tpdos-slow,abort-code-wrong,stray-gauge-write"
        self.runner("run", "--out", "many", "--fault", faults, code=1)
        self.runner("report", "many", "-o", "many.html")
        with Browser() as browser:
            browser.load(self.folder / "many.html")
            first = pypdf.PdfReader(io.BytesIO(browser.pdf())).pages[0].extract_text()
        self.assertGreaterEqual(first.count("FAIL") + first.count("BLOCKS"), 11)
        self.assertIn("time, s", first)

    def test_html_loads_alone_and_prints_with_the_verdict_first(self):
        with Browser() as browser:
            page = self.folder / "page.html"
            page.write_text('<img src="missing.png">')
            self.assertNotEqual(browser.load(page), [])
            for run in ["check", "run"]:
                page = self.folder / f"{run}.html"
                self.runner("report", run, "-o", page)
                self.assertEqual(browser.load(page), [])
                self.assertEqual(
                    browser.evaluate("document.querySelectorAll('script, img').length"), 0
                )
                self.assertEqual(
                    SHOWN in browser.evaluate("document.body.textContent"), run == "check"
                )
            pages = [
                each.extract_text() for each in pypdf.PdfReader(io.BytesIO(browser.pdf())).pages
            ]
        self.assertGreater(len(pages), 5)
        self.assertEqual(
            [number for number, text in enumerate(pages) if "SIMULATED" not in text], []
        )
        for words in ["NOT READY", "PROT-1", "pack1.cell2.vcu", "time, s"]:
            self.assertIn(words, pages[0])
        self.assertIn("Sign", pages[-1])

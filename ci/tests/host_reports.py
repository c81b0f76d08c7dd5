"""Each form of report, read by an independent program of its own kind."""

import csv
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
        self.assertIn("Pack 1 cell 2 cut its pack's charge at 4.13", " ".join(pages[0].split()))
        self.assert_reads_as_a_document(pages)

    def assert_reads_as_a_document(self, pages):
        record = json.loads((self.folder / "run/run.json").read_text())
        names = {each["name"] for test in record["tests"] for each in test["measurements"]}
        names |= {test["name"] for test in record["tests"]}
        whole = "\n".join(pages)
        self.assertEqual([name for name in sorted(names) if name not in whole], [])
        self.assertEqual([n for n, text in enumerate(pages[:-1]) if len(text) < 900], [])

        source = html.unescape((self.folder / "run.html").read_text())
        contents = re.findall(r'href="#section-(\d+)">([^<]*)', source)
        self.assertGreater(len(contents), 8)
        headings = [f"{number}. {title}" for number, title in contents]
        for _, title in contents:
            self.assertIn(title, " ".join(pages[0].split()))
        for text in pages:
            self.assertTrue(any(heading in text for heading in headings), text)

    def test_a_trend_loads_alone_and_its_csv_has_every_value(self):
        self.runner("trend", "run", "check", "-o", "trend.html", "--csv", "trend.csv")
        with Browser() as browser:
            self.assertEqual(browser.load(self.folder / "trend.html"), [])
        with (self.folder / "trend.csv").open(newline="") as file:
            rows = [(r["test"], r["measurement"], float(r["value"])) for r in csv.DictReader(file)]
        expected = [
            (test["name"], each["name"], each["value"])
            for run in ["run", "check"]
            for test in json.loads((self.folder / run / "run.json").read_text())["tests"]
            for each in test["measurements"]
        ]
        self.assertEqual(sorted(rows), sorted(expected))

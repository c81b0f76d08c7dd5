//! The report as one HTML document of numbered sections, with no script and nothing to fetch.

use std::collections::BTreeSet;

use batt_core::record::TestRecord;
use batt_core::{Verdict, printable};

use crate::assess::{Needed, Row};
use crate::drawing::{name, page, prose};
use crate::provenance::Facts;
use crate::standing::{Attempt, Status};
use crate::wording::CONTEXT;
use crate::words::{remarks, simulated_label, unit_heading, unit_word};
use crate::{Report, changed_limits, chart};

use maud::{Markup, html};

pub(super) const SIGNERS: [&str; 3] = ["Test engineer", "Power subsystem lead", "Review chair"];
const FIRST_PAGE_PLOTS: usize = 2;
/// As many findings as leave room for a plot below them on a printed page.
const ROWS_ABOVE_PLOTS: usize = 6;
/// A test with no more measurements than this is printed on one page. A longer one would leave a gap.
const ROWS_KEPT_TOGETHER: usize = 3;

fn class(status: Status) -> &'static str {
    match status {
        Status::Pass => "good",
        Status::Waived | Status::NotVerified => "doubt",
        Status::Fail => "bad",
    }
}

/// The id of a test's measurements, for links.
fn anchor(test: &TestRecord) -> String {
    format!("{}-{}", test.title(), test.started.as_microsecond())
        .replace(|character: char| !character.is_ascii_alphanumeric(), "-")
}

fn facts(facts: &Facts) -> Markup {
    html!(table.facts { @for (name, value) in facts { tr { th { (name) } td { (prose(value)) } } } })
}

/// What was seen, with what the test was doing then in smaller type.
fn finding(text: &str) -> Markup {
    let (seen, context) = text.split_at(text.find(CONTEXT).unwrap_or(text.len()));
    html!((prose(seen)) @if !context.is_empty() { span.small { (prose(context)) } })
}

fn list(lines: &[String]) -> Markup {
    html!(@if !lines.is_empty() { table.ruled.even { @for line in lines { tr { td.detail[line.starts_with(' ')] { (finding(line.trim_start())) } } } } })
}

fn table<const N: usize>(heading: [&str; N], rows: &[[String; N]]) -> Markup {
    html!(@if !rows.is_empty() { table.ruled {
        thead { tr { @for name in heading { th { (name) } } } }
        @for row in rows { tr { @for cell in row { td.doubt[cell.starts_with("CHANGED")].hash[cell.split(' ').any(|word| word.len() >= 64)] { (printable(cell)) } } } }
    } })
}

fn plots(plots: Vec<Markup>) -> Markup {
    html!(@if !plots.is_empty() { div.plots { @for plot in plots { (plot) } } })
}

/// A browser cannot say on which page a section falls. So each has a number, and its heading is that
/// of a table, which is printed again on each of its pages.
fn numbered(sections: Vec<(&str, Markup)>) -> Markup {
    let sections = sections.into_iter().filter(|(_, body)| !body.0.is_empty());
    let sections: Vec<_> = (1..).zip(sections).collect();
    html! {
        nav aria-label="Contents" {
            strong { "Contents" }
            ol { @for (number, (heading, _)) in &sections { li { a href=(format!("#section-{number}")) { (heading) } } } }
        }
        @for (number, (heading, body)) in &sections {
            table.sheet.section role="presentation" id=(format!("section-{number}")) {
                thead { tr { th { h2 { (number) ". " (heading) } } } }
                tbody { tr { td { (body) } } }
            }
        }
    }
}

impl Report {
    /// The first plot of a failed test, from as many families of tests as there is room for.
    fn telling_plots<'a>(&self, matrix: &[Row<'a>]) -> Vec<Markup> {
        let failed = matrix
            .iter()
            .flat_map(|row| &row.tests)
            .filter_map(Needed::test)
            .filter(|test| test.verdict == Verdict::Fail);
        let mut families = BTreeSet::new();
        let mut plots: Vec<_> = failed
            .filter_map(|test| Some((test, test.plots.first()?)))
            .map(|(test, plot)| {
                let family = if self.header().log.is_some() { &test.requirements[..] } else { &[] };
                (!families.insert((test.name.split("::").next(), family)), test, plot)
            })
            .collect();
        plots.sort_by_key(|(is_repeat, ..)| *is_repeat);
        let count = families.len().clamp(FIRST_PAGE_PLOTS, 2 * FIRST_PAGE_PLOTS);
        plots
            .into_iter()
            .take(count)
            .map(|(_, test, plot)| {
                chart::plot(
                    plot,
                    &format!("{} {}: {}", test.requirements.join(" "), test.title(), plot.title),
                )
            })
            .collect()
    }

    fn findings(&self, matrix: &[Row<'_>]) -> (&'static str, Markup) {
        let (obstacles, items) = (self.obstacles(), self.first_page(matrix));
        let heading = if self.header().log.is_some() {
            "Findings"
        } else if !obstacles.is_empty() || items.iter().any(|item| item.0 > Status::Waived) {
            "What stands in the way"
        } else {
            "What was waived"
        };
        // A long list would push every plot off the first page, so one row of them goes before it.
        let mut before = self.telling_plots(matrix);
        let leading =
            if obstacles.len() + items.len() > ROWS_ABOVE_PLOTS { FIRST_PAGE_PLOTS } else { 0 };
        let after = before.split_off(leading.min(before.len()));
        let body = html!(@if !obstacles.is_empty() || !items.is_empty() {
            (plots(before))
            table.ruled.findings {
                @for (what, why) in &obstacles { tr { td.tight.bad { "BLOCKS" } th.tight { (what) } td { (finding(why)) } } }
                @for (status, what, why) in &items {
                    @let demand = matrix.iter().find(|row| self.subject(row) == *what).map(|row| &row.requirement.text);
                    // A sentence on what was measured says enough, and the first page is short of room.
                    @let demand = demand.filter(|_| !why.contains(CONTEXT));
                    tr {
                        td.status.(class(*status)) { (status.word()) }
                        th { (prose(what)) }
                        td { (finding(why)) @if let Some(demand) = demand { div.small { "Required: " (prose(demand)) } } }
                    }
                }
            }
            (plots(after))
        });
        (heading, body)
    }

    fn requirements(&self, matrix: &[Row<'_>]) -> Markup {
        html!(table.ruled {
            thead { tr { th { "Id" } th { "Requirement" } th { "Tests" } th { "Verdict" } } }
            @for row in matrix {
                tr {
                    th { @if self.flight.is_some() { (name(&row.requirement.id)) } @else { (prose(&self.subject(row))) } }
                    td { (prose(&row.requirement.text)) @if let Some(on) = self.shown_on(row) { div.source { "A requirement " (prose(&on)) "." } } }
                    td.small.tight {
                        @for test in &row.tests {
                            div { a href=[test.test().map(|test| format!("#{}", anchor(test)))] { (printable(test.name)) } " " span.(class(test.status())) { (test.word) } }
                        }
                        @for limit in &row.unmeasured { div.doubt { "limit " (printable(limit)) " not measured" } }
                    }
                    td.(class(row.status)) {
                        (name(row.status.word()))
                        @if let Some(caveat) = row.caveat() { div.doubt { (caveat) } }
                    }
                }
            }
        })
    }

    fn limits(&self) -> Markup {
        let sourced = self.all_requirements().into_iter().filter(|each| !each.sources.is_empty());
        let rows = html!(@for requirement in sourced {
            tr { th.tight { (printable(&requirement.id)) } td.small { @for source in &requirement.sources { div.hanging { (prose(source)) } } } }
        });
        html!(@if !rows.0.is_empty() { table.ruled.loose { (rows) } })
    }

    fn measured(&self, title: &str, attempt: &Attempt) -> Markup {
        let (test, status) = (&attempt.test, attempt.status(self.today));
        html!(tbody.together[test.measurements.len() <= ROWS_KEPT_TOGETHER] id=(anchor(test)) {
            tr {
                th colspan="3" { (prose(title)) " " span.small { (prose(&test.requirements.join(" "))) } }
                td.number.(class(status)) colspan="2" { (self.test_word(attempt)) }
            }
            @for (_, remark) in remarks(test, &self.wording) { tr.lead[!test.measurements.is_empty()] { td.small colspan="5" { (prose(&remark)) } } }
            @for m in &test.measurements {
                @let tone = match m.verdict { Verdict::Pass => "good", Verdict::Fail if !m.advisory => "bad", _ => "doubt" };
                tr {
                    td {
                        @if let Some(seen) = self.wording.seen(m) { (prose(&seen)) ". " span.small { (prose(&m.name)) } }
                        @else { (prose(&m.name)) }
                    }
                    td.number { (prose(&m.describe_value())) } td { (prose(&m.describe_limits())) }
                    td.(tone) { (chart::margin_bar(m)) div.small.margin { (chart::margin(m).unwrap_or_default()) } }
                    td.number.tight.(tone) { (m.describe_verdict()) }
                }
            }
        })
    }

    fn measurements(&self) -> Markup {
        let attempts = self.attempts();
        html!(@if !attempts.is_empty() {
            p.small.lead { "A value passes only if its whole uncertainty interval is inside the limits. The margin is from the end of that interval to the nearer limit. In the bar, the band is the limits and the dot the value. A waiver names a measurement as it is in small type." }
            table.ruled.measured {
                thead { tr { th style="width:52%" { "Test and measurement" } th.number { "Value" } th { "Limits" } th { "Margin" } th.number { "Verdict" } } }
                @for (title, attempt) in attempts { (self.measured(&title, attempt)) }
            }
        })
    }

    fn checks(&self) -> Markup {
        html!(@for (heading, rows) in self.check_tables() {
            div.together.checks { p { (prose(&heading)) } (table(["What", "Checked in", "Checked out"], &rows)) }
        })
    }

    fn evidence(&self) -> Markup {
        let attempts = self.attempts();
        let all = attempts
            .iter()
            .flat_map(|(title, attempt)| attempt.test.plots.iter().map(move |plot| (title, plot)));
        plots(
            all.map(|(title, plot)| chart::plot(plot, &format!("{title}: {}", plot.title)))
                .collect(),
        )
    }

    fn sign_off(&self) -> Markup {
        html!(div.signing {
            p { "We have reviewed this report, whose verdict is " strong { (self.headline()) } "." }
            table.ruled.even {
                thead { tr { th { "Role" } th { "Name" } th { "Signature" } th { "Date" } } }
                @for role in SIGNERS { tr { th { (role) } td {} td {} td {} } }
            }
        })
    }

    /// One self-contained page, for the screen and for print.
    pub fn html(&self) -> String {
        let (matrix, header) = (self.matrix(), self.header());
        let tone = match self.headline() {
            "READY" | "ACCEPTED" | "NO FINDINGS" => "good",
            "NOT READY" | "NOT ACCEPTED" | "FINDINGS" => "bad",
            _ => "doubt",
        };
        let handling = format!("What the harness did to the {}", unit_word(header));
        let sections = vec![
            (changed_limits::HEADING, table(changed_limits::COLUMNS, &self.changed_limits())),
            self.findings(&matrix),
            ("Waivers", list(&self.waiver_lines())),
            ("Take note", list(&self.cautions())),
            ("The failures, each kind once", list(&self.alike_lines())),
            ("Advisories", list(&self.advisory_lines())),
            ("What the suite does not cover", list(&self.not_covered())),
            ("Operator's journal", list(header.log.as_ref().map_or(&[], |log| &log.journal))),
            (crate::stages::HEADING, self.stages_html()),
            ("Requirements", self.requirements(&matrix)),
            ("The card before and after", self.checks()),
            (
                &handling,
                table([unit_heading(header), "The harness", "Times"], &self.handling_rows()),
            ),
            ("Measurements", self.measurements()),
            ("Plots", self.evidence()),
            ("Limits and their sources", self.limits()),
            ("Provenance", html!(@for run in self.provenance() { (facts(&run)) })),
            ("Sign-off", self.sign_off()),
        ];
        let body = html! {
            h1 { (self.title()) }
            div.verdict.(tone) { strong { (self.headline()) } p { (prose(&self.summary(&matrix))) } }
            (facts(&self.identity()))
            (numbered(sections))
        };
        let banner = self.is_simulated().then(|| simulated_label(header));
        page(&format!("{}: {}", self.title(), self.headline()), banner.as_deref(), body)
    }
}

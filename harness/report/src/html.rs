//! The report as one HTML page, with no script and nothing to fetch.

use std::collections::BTreeSet;

use batt_core::record::TestRecord;
use batt_core::{Verdict, printable as text};

use crate::assess::{Needed, Row};
use crate::provenance::Facts;
use crate::standing::Status;
use crate::words::{remarks, simulated_label, unit_heading, unit_word};
use crate::{Report, changed_limits, chart};

use maud::{DOCTYPE, Markup, PreEscaped, html};

pub(super) const SIGNERS: [&str; 3] = ["Test engineer", "Power subsystem lead", "Review chair"];
const FIRST_PAGE_PLOTS: usize = 2;
/// As many findings as leave room for a plot below them on a printed page.
const ROWS_ABOVE_PLOTS: usize = 8;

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
    html!(table.facts { @for (name, value) in facts { tr { th { (name) } td { (text(value)) } } } })
}

fn list(heading: &str, lines: &[String]) -> Markup {
    html!(@if !lines.is_empty() { h2 { (heading) } table.ruled { @for line in lines { tr { td.detail[line.starts_with(' ')] { (text(line.trim_start())) } } } } })
}

fn table<const N: usize>(heading: [&str; N], rows: &[[String; N]]) -> Markup {
    html!(table.ruled.even {
        thead { tr { @for name in heading { th { (name) } } } }
        @for row in rows { tr { @for cell in row { td.doubt[cell.starts_with("CHANGED")] { (text(cell)) } } } }
    })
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

    fn opening(&self, matrix: &[Row<'_>]) -> Markup {
        let (obstacles, items) = (self.obstacles(), self.first_page(matrix));
        let tone = match self.headline() {
            "READY" | "NO FINDINGS" => "good",
            "NOT READY" | "FINDINGS" => "bad",
            _ => "doubt",
        };
        let is_blocked =
            !obstacles.is_empty() || items.iter().any(|(status, ..)| *status > Status::Waived);
        // A long list would push every plot off the first page, so one row of them goes before it.
        let mut before = self.telling_plots(matrix);
        let leading =
            if obstacles.len() + items.len() > ROWS_ABOVE_PLOTS { FIRST_PAGE_PLOTS } else { 0 };
        let after = before.split_off(leading.min(before.len()));
        let changed = self.changed_limits();
        html! {
            h1 { (self.title()) }
            div.verdict.(tone) { strong { (self.headline()) } p { (text(&self.summary(matrix))) } }
            (facts(&self.identity()))
            @if !changed.is_empty() { h2 { (changed_limits::HEADING) } (table(changed_limits::COLUMNS, &changed)) }
            @if !obstacles.is_empty() || !items.is_empty() {
                h2 { @if self.header().log.is_some() { "Findings" } @else if is_blocked { "What stands in the way" } @else { "What was waived" } }
                @if !before.is_empty() { div.plots { @for plot in before { (plot) } } }
                table.ruled.findings {
                    @for (what, why) in &obstacles { tr { td.tight.bad { "BLOCKS" } th.tight { (what) } td { (text(why)) } } }
                    @for (status, what, why) in &items {
                        @let demand = matrix.iter().find(|row| self.subject(row) == *what).map(|row| &row.requirement.text);
                        tr {
                            td.tight.(class(*status)) { (status.word()) }
                            th.tight { (text(what)) }
                            td { @if let Some(demand) = demand { (text(demand)) div.small { (text(why)) } } @else { (text(why)) } }
                        }
                    }
                }
            }
            (list("Waivers", &self.waiver_lines()))
            (list("Take note", &self.cautions()))
            div.plots { @for plot in after { (plot) } }
            (list("The failures, each kind once", &self.alike_lines()))
            (list("Advisories", &self.advisory_lines()))
            (list("What the suite does not cover", &self.not_covered()))
            (list("Operator's journal", self.header().log.as_ref().map_or(&[], |log| &log.journal)))
        }
    }

    fn requirements(&self, matrix: &[Row<'_>]) -> Markup {
        html! {
            h2.new-page { "Requirements" }
            table.ruled {
                thead { tr { th { "Id" } th { "Requirement, limits and sources" } th { "Tests" } th.tight { "Verdict" } } }
                @for row in matrix {
                    tr {
                        th.tight { (text(&self.subject(row))) }
                        td { (text(&row.requirement.text)) @for source in &row.requirement.sources { div.small { (text(source)) } } }
                        td.small.tight {
                            @for test in &row.tests {
                                div { a href=[test.test().map(|test| format!("#{}", anchor(test)))] { (text(test.name)) } " " span.(class(test.status())) { (test.word) } }
                            }
                            @for limit in &row.unmeasured { div.doubt { "limit " (text(limit)) " not measured" } }
                        }
                        td.tight.(class(row.status)) {
                            (row.status.word())
                            @if let Some(caveat) = row.caveat() { div.doubt { (caveat) } }
                        }
                    }
                }
            }
        }
    }

    fn measurements(&self) -> Markup {
        html! {
            h2.new-page { "Measurements" }
            p.small { "A value passes only if its whole uncertainty interval is inside the limits. The margin is from the end of that interval to the nearer limit. In the bar, the band is the limits and the dot the value." }
            table.ruled.measured {
                colgroup { @for width in [27, 19, 20, 12, 11, 11] { col style=(format!("width:{width}%")); } }
                thead { tr { th { "Test and measurement" } th.number { "Value" } th { "Limits" } th.number { "Margin" } th {} th { "Verdict" } } }
                @for (title, attempt) in self.attempts() {
                    @let (test, status) = (&attempt.test, attempt.status(self.today));
                    tbody id=(anchor(test)) {
                        tr { th colspan="5" { (text(&title)) " " span.small { (text(&test.requirements.join(" "))) } } td.(class(status)) { (self.test_word(attempt)) } }
                        @for (_, remark) in remarks(test) { tr { td.small colspan="6" { (text(&remark)) } } }
                        @for m in &test.measurements {
                            @let tone = match m.verdict { Verdict::Pass => "good", Verdict::Fail if !m.advisory => "bad", _ => "doubt" };
                            tr {
                                td { (text(&m.name)) } td.number { (m.describe_value()) } td { (m.describe_limits()) }
                                td.number { (chart::margin(m).unwrap_or_default()) } td.(tone) { (chart::margin_bar(m)) } td.(tone) { (m.describe_verdict()) }
                            }
                        }
                    }
                }
            }
        }
    }

    fn card_story(&self) -> Markup {
        let (checks, handling) = (self.check_tables(), self.handling_rows());
        html! {
            @if !checks.is_empty() { h2 { "The card before and after" } }
            @for (heading, rows) in &checks { div.together { p { (text(heading)) } (table(["What", "Checked in", "Checked out"], rows)) } }
            @if !handling.is_empty() { div.together { h2 { "What the harness did to the " (unit_word(self.header())) } (table([unit_heading(self.header()), "The harness", "Times"], &handling)) } }
        }
    }

    fn evidence(&self) -> Markup {
        let attempts = self.attempts();
        let plots = attempts
            .iter()
            .flat_map(|(title, attempt)| attempt.test.plots.iter().map(move |plot| (title, plot)));
        let plots: Vec<_> = plots
            .map(|(title, plot)| chart::plot(plot, &format!("{title}: {}", plot.title)))
            .collect();
        html!(@if !plots.is_empty() { h2.new-page { "Evidence" } div.plots { @for plot in plots { (plot) } } })
    }

    /// One self-contained page, for the screen and for print.
    pub fn html(&self) -> String {
        let matrix = self.matrix();
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:";
                    link rel="icon" href="data:,";
                    title { @if self.is_simulated() { "SIMULATED " } (self.title()) ": " (self.headline()) }
                    style { (PreEscaped(include_str!("style.css"))) }
                }
                // Browsers repeat a table's heading on every printed page, and nothing else.
                body { table.sheet role="presentation" {
                    @if self.is_simulated() { thead { tr { th { p.banner { (simulated_label(self.header())) } } } } }
                    tbody { tr { td {
                        (self.opening(&matrix))
                        (self.requirements(&matrix))
                        (self.card_story())
                        (self.measurements())
                        (self.evidence())
                        h2 { "Provenance" }
                        @for run in self.provenance() { (facts(&run)) }
                        div.signing {
                            h2 { "Sign-off" }
                            p { "We have reviewed this report, whose verdict is " strong { (self.headline()) } "." }
                            table.ruled {
                                thead { tr { th { "Role" } th { "Name" } th { "Signature" } th { "Date" } } }
                                @for role in SIGNERS { tr { th { (role) } td {} td {} td {} } }
                            }
                        }
                    } } }
                } }
            }
        };
        page.into_string() + "\n"
    }
}

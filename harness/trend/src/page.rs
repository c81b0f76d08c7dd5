//! The trend as one HTML page, with no script and nothing to fetch.

use batt_core::printable;
use batt_report::drawing::{name, page, prose};
use batt_report::{SIMULATED, Wording};
use maud::{Markup, html};

use crate::marks::Mark;
use crate::series::{Series, Trend};
use crate::summary::counted;

const TITLE: &str = "Battery measurement trends";

/// Whether every run gave the very same value and verdict, so that its plot would be a flat line.
fn is_flat(series: &Series) -> bool {
    let seen = |place: usize| {
        let point = &series.points[place];
        (point.value, point.uncertainty, point.bound, point.verdict)
    };
    seen(0).1 == 0.0 && (1..series.points.len()).all(|place| seen(place) == seen(0))
}

impl Trend {
    fn figure(&self, place: usize, marks: &[Mark], wording: &Wording) -> Markup {
        let series = &self.series[place];
        let own: Vec<_> = marks.iter().filter(|mark| mark.series == place).copied().collect();
        let failures = series.points.iter().filter(|point| point.has_failed()).count();
        html!(figure {
            figcaption { (prose(&series.title())) }
            @if let Some(seen) = wording.seen(&series.measurement(series.latest())) {
                p.small { "Latest, on " (prose(&self.card_name(series.latest().card))) ": " (prose(&seen)) "." }
            }
            @if failures > 0 { p.small { span.bad { "FAIL" } " in " (failures) " of " (series.points.len()) "." } }
            @for mark in &own { p.small { span.bad { (mark.word()) } " " (prose(&self.describe(mark))) } }
            (self.plot(series, &own))
        })
    }

    fn flat_table(&self, places: &[usize], wording: &Wording) -> Markup {
        html!(@if !places.is_empty() { table.ruled.even {
            thead { tr { th style="width:62%" { "The same in every run" } th { "Value" } th { "Limits" } th { "Verdict" } } }
            @for series in places.iter().map(|&place| &self.series[place]) {
                @let m = series.measurement(series.latest());
                tr {
                    td { @if let Some(seen) = wording.seen(&m) { (prose(&seen)) } div.small { (prose(&series.title())) } }
                    td { (m.describe_value()) } td { (m.describe_limits()) }
                    td.bad[series.latest().has_failed()] { (m.describe_verdict()) }
                }
            }
        } })
    }

    /// One self-contained page, for the screen and for print.
    pub fn html(&self, wording: &Wording) -> String {
        let (marks, places) = (self.marks(), Vec::from_iter(0..self.series.len()));
        let requirement = |place: &usize| self.series[*place].requirement.as_str();
        let groups: Vec<_> = places.chunk_by(|a, b| requirement(a) == requirement(b)).collect();
        let mut marked: Vec<_> = marks.iter().map(|mark| mark.series).collect();
        marked.dedup();
        let figures = |places: &[usize]| html!(div.plots { @for &place in places { (self.figure(place, &marks, wording)) } });
        let body = html! {
            h1 { (TITLE) }
            @for line in self.overview(&marks) { p { (line) } }
            nav { p { "By requirement: " @for group in &groups { a href=(format!("#from-{}", group[0])) { (name(requirement(&group[0]))) } " " } } }
            (self.legend())
            @if !marked.is_empty() { h2 { "Marked" } (figures(&marked)) }
            @for group in &groups {
                @let (flat, moving): (Vec<_>, Vec<_>) = group.iter().partition(|&&place| is_flat(&self.series[place]));
                h2 id=(format!("from-{}", group[0])) { (printable(requirement(&group[0]))) " " span.small { (counted(group.len(), "measurement")) } }
                (figures(&moving))
                (self.flat_table(&flat, wording))
            }
            h2 { "Runs" }
            table.ruled {
                thead { tr { th { "Run" } th { "Started, UTC" } th { "Firmware" } th { "Stage" } th { "Folder" } } }
                @for (number, run) in (1..).zip(&self.runs) {
                    tr {
                        td { (number) } td.tight { (run.started.strftime("%F %R")) } td { (printable(&format!("{:.12}", run.firmware))) }
                        td { (printable(run.stage.as_deref().unwrap_or_default())) } td { (printable(&run.folder.display().to_string())) }
                    }
                }
            }
        };
        let banner = match self.cards.first() {
            Some(card) if card.is_simulated => Some(SIMULATED),
            _ => self
                .is_simulated()
                .then_some("SIMULATED in part: the twin's values say nothing of any real card."),
        };
        page(TITLE, banner, body)
    }
}

//! The stages of a card's acceptance side by side, with their discharge curves.

use batt_core::Verdict;
use batt_core::record::{Measurement, Plot, RunRecord, Stage, Trace, utc_date};
use batt_core::units::Unit;
use maud::{Markup, html};

use crate::drawing::prose;
use crate::text::capitalised;
use crate::{Report, chart};

pub(super) const HEADING: &str = "The cells at each stage";
const LEAD: &str = "Mass, capacity and resistance change from the first stage. A voltage changes from the end of one stage to the start of the next. A change is known better than its two values, since a gauge's own error is the same in both.";
/// As many stages as fit across a printed page, and as a plot has looks for.
const ACROSS: usize = 4;
/// The guards' measurements say nothing of how the cells have changed.
const OWN_REQUIREMENTS: &str = "ACC-";

struct Column<'a> {
    stage: &'a Stage,
    run_id: &'a str,
    started: jiff::Timestamp,
    verdict: Verdict,
    measurements: &'a [Measurement],
}

/// A heading, the limits, and for each stage a value and whether it passed.
struct Row(String, String, Vec<(String, Verdict)>);

fn columns(run: &RunRecord) -> Vec<Column<'_>> {
    let Some(acceptance) = &run.acceptance else { return Vec::new() };
    let earlier = acceptance.earlier.iter().map(|earlier| Column {
        stage: &earlier.stage,
        run_id: &earlier.run_id,
        started: earlier.started,
        verdict: earlier.verdict,
        measurements: &earlier.measurements,
    });
    let test = run.tests.last();
    let own = Column {
        stage: &acceptance.stage,
        run_id: &run.run_id,
        started: run.started,
        verdict: test.map_or(Verdict::Aborted, |test| test.verdict),
        measurements: test.map_or(&[], |test| &test.measurements),
    };
    earlier.chain([own]).collect()
}

/// `pack1.cell2.voltage_at_end` is `Pack 1 cell 2 voltage at end`.
fn label(name: &str) -> String {
    let words = name.split(['.', '_']).map(|word| match word.split_at_checked(4) {
        Some((part @ ("pack" | "cell"), number @ ("1" | "2"))) => format!("{part} {number}"),
        _ => word.to_owned(),
    });
    capitalised(&words.collect::<Vec<_>>().join(" "))
}

fn each_once<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = std::collections::BTreeSet::new();
    names.filter(|name| seen.insert(*name)).collect()
}

fn measured_row(columns: &[Column<'_>], name: &str) -> Row {
    let found: Vec<_> =
        columns.iter().map(|column| column.measurements.iter().find(|m| m.name == name)).collect();
    let mut limits: Vec<_> = found.iter().flatten().map(|m| m.describe_limits()).collect();
    limits.dedup();
    let cell = |m: &Measurement| match m.verdict {
        Verdict::Pass => (m.describe_value(), m.verdict),
        _ => (format!("{} {}", m.describe_value(), m.describe_verdict()), m.verdict),
    };
    let cells = found.into_iter().map(|m| m.map_or((String::new(), Verdict::Pass), cell));
    Row(label(name), limits.join(", then "), cells.collect())
}

fn rows(columns: &[Column<'_>]) -> Vec<Row> {
    let row = |heading: &str, cell: &dyn Fn(&Column<'_>) -> (String, Verdict)| {
        Row(label(heading), String::new(), columns.iter().map(cell).collect())
    };
    let mut rows = vec![
        row("date", &|column| (utc_date(column.started).to_string(), Verdict::Pass)),
        row("verdict", &|column| (column.verdict.to_string().to_uppercase(), column.verdict)),
    ];
    let keys = columns.iter().flat_map(|column| column.stage.entries.keys().map(String::as_str));
    // The mass has a row among the measurements, and an inspection says more as it was entered.
    for key in each_once(keys).into_iter().filter(|key| *key != "mass") {
        rows.push(row(key, &|column| {
            let judged = column.measurements.iter().find(|m| m.name == key);
            let entered = column.stage.entries.get(key).cloned().unwrap_or_default();
            (entered, judged.map_or(Verdict::Pass, |m| m.verdict))
        }));
    }
    // A later stage has every change, each beside its value.
    let measured = columns.iter().rev().flat_map(|column| column.measurements);
    let own =
        measured.filter(|m| m.requirement.starts_with(OWN_REQUIREMENTS) && m.unit != Unit::YesNo);
    let names = each_once(own.map(|m| m.name.as_str()));
    rows.extend(names.into_iter().map(|name| measured_row(columns, name)));
    rows
}

fn curves(columns: &[Column<'_>]) -> Markup {
    let all =
        || columns.iter().flat_map(|column| column.stage.curves.iter().map(move |c| (column, c)));
    let plot = |cell: &str| {
        let traces = all().filter(|(_, curve)| curve.name == cell).map(|(column, curve)| Trace {
            name: column.stage.name.clone(),
            joined: true,
            points: curve.points.clone(),
        });
        let title = format!("{}, discharged from full", label(cell));
        let plot = Plot { traces: traces.collect(), ..Plot::new(title, Unit::Volt) };
        chart::plot_against(&plot, &plot.title, Some("charge drawn, mAh"))
    };
    html!(div.plots { @for cell in each_once(all().map(|(_, curve)| curve.name.as_str())) { (plot(cell)) } })
}

fn tone(verdict: Verdict) -> Option<&'static str> {
    match verdict {
        Verdict::Pass => None,
        Verdict::Fail => Some("bad"),
        _ => Some("doubt"),
    }
}

impl Report {
    /// Each card's stages, oldest first. A record remembers those before it, so each is taken once.
    fn stage_tables(&self) -> Vec<(&str, Vec<Column<'_>>)> {
        let mut cards = Vec::<(&str, Vec<Column<'_>>)>::new();
        for (run, _) in self.judged_stages() {
            let serial = run.bench.cards.first().map_or("The twin", |card| &card.serial);
            let place = cards.iter().position(|(known, _)| *known == serial).unwrap_or(cards.len());
            cards.resize_with(cards.len().max(place + 1), || (serial, Vec::new()));
            let known = &mut cards[place].1;
            for column in columns(run) {
                if known.iter().all(|other| other.run_id != column.run_id) {
                    known.push(column);
                }
            }
            known.sort_by_key(|column| column.started);
        }
        cards
    }

    pub(super) fn stages_html(&self) -> Markup {
        let cards = self.stage_tables();
        html! {
            @if !cards.is_empty() { p.small.lead { (LEAD) } }
            @for (serial, all) in &cards { @for columns in all.chunks(ACROSS) {
                table.ruled {
                    thead { tr { th { (prose(serial)) } @for column in columns { th { (prose(&column.stage.name)) } } th { "Limits" } } }
                    @for Row(heading, limits, cells) in rows(columns) {
                        tr { td { (prose(&heading)) } @for (value, verdict) in cells { td class=[tone(verdict)] { (prose(&value)) } } td.small { (prose(&limits)) } }
                    }
                }
                (curves(columns))
            } }
        }
    }

    /// `text` makes outside text safe in a cell.
    pub(super) fn stages_markdown(&self, text: fn(&str) -> String) -> String {
        let line = |first: &str, cells: Vec<&str>, last: &str| {
            let cells: Vec<_> = [first].into_iter().chain(cells).chain([last]).map(text).collect();
            format!("| {} |\n", cells.join(" | "))
        };
        let table = |(serial, columns): (&str, Vec<Column<'_>>)| {
            let names = columns.iter().map(|column| column.stage.name.as_str()).collect();
            let body = rows(&columns).into_iter().map(|Row(heading, limits, cells)| {
                line(&heading, cells.iter().map(|(value, _)| value.as_str()).collect(), &limits)
            });
            let (head, rule) = (line(serial, names, "Limits"), "---|".repeat(columns.len() + 2));
            format!("\n{head}|{rule}\n{}", body.collect::<String>())
        };
        let tables: String = self.stage_tables().into_iter().map(table).collect();
        if tables.is_empty() { tables } else { format!("{LEAD}\n{tables}") }
    }
}

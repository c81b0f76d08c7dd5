//! The report as Markdown. It holds nothing that changes from one writing to the next.

use batt_core::printable;

use crate::provenance::Facts;
use crate::words::{remarks, simulated_label, unit_heading, unit_word};
use crate::{Report, changed_limits};

/// Text that no renderer will take for markup, a link or the edge of a cell. It must not start a line.
fn text(raw: &str) -> String {
    let characters: Vec<_> = printable(raw).chars().collect();
    let is_word = |place: Option<usize>| {
        place
            .and_then(|place| characters.get(place))
            .is_some_and(|character| character.is_alphanumeric())
    };
    let mut safe = String::new();
    for (place, &character) in characters.iter().enumerate() {
        match character {
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '&' => safe += "&amp;",
            '_' if is_word(place.checked_sub(1)) && is_word(Some(place + 1)) => safe.push('_'),
            ':' if characters.get(place + 1) == Some(&'/') => safe += "\\:",
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '#' | '$' | '@' => {
                safe.extend(['\\', character])
            }
            _ => safe.push(character),
        }
    }
    safe
}

fn table<const N: usize>(
    heading: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let rows: String = rows
        .into_iter()
        .map(|row| format!("| {} |\n", row.map(|cell| text(&cell)).join(" | ")))
        .collect();
    if rows.is_empty() {
        rows
    } else {
        format!("| {} |\n|{}\n{rows}", heading.join(" | "), "---|".repeat(N))
    }
}

fn facts(facts: Facts) -> String {
    facts.into_iter().map(|(name, value)| format!("- **{name}:** {}\n", text(&value))).collect()
}

fn column(heading: &str, lines: impl IntoIterator<Item = String>) -> String {
    table([heading], lines.into_iter().map(|line| [line]))
}

/// A link to a heading, by the name that GitHub and GitLab give it.
fn link(heading: &str) -> String {
    let kept = heading.chars().filter(|c| c.is_alphanumeric() || [' ', '-'].contains(c));
    format!("[{heading}](#{})", kept.collect::<String>().to_lowercase().replace(' ', "-"))
}

impl Report {
    /// Markdown, fit to commit and to diff. It has no plots.
    pub fn markdown(&self) -> String {
        let matrix = self.matrix();
        let obstacles =
            self.obstacles().into_iter().map(|(what, why)| ["BLOCKS".into(), what.into(), why]);
        let first_page = self
            .first_page(&matrix)
            .into_iter()
            .map(|(status, what, why)| [status.word().into(), what, why]);
        let requirements = matrix.iter().map(|row| {
            let tests = row.tests.iter().map(|test| format!("{} ({})", test.name, test.word));
            let unmeasured = row.unmeasured.iter().map(|name| format!("limit {name} not measured"));
            let tests: Vec<_> = tests.chain(unmeasured).collect();
            [
                self.shown_on(row)
                    .map_or(self.subject(row), |on| format!("{}, {on}", row.requirement.id)),
                [row.status.word()].into_iter().chain(row.caveat()).collect::<Vec<_>>().join(", "),
                row.requirement.text.clone(),
                row.requirement.sources.join(". "),
                tests.join(", "),
            ]
        });
        let tests = self.attempts().into_iter().map(|(title, attempt)| {
            let test = &attempt.test;
            let measured = test.measurements.iter().map(|m| {
                let worded = self.wording.seen(m).map(|seen| format!("{seen} ({})", m.name));
                [
                    worded.unwrap_or(m.name.clone()),
                    m.describe_value(),
                    m.describe_limits(),
                    m.describe_verdict(),
                ]
            });
            let parts = [
                format!("### {}: {}\n", text(&title), self.test_word(attempt)),
                facts(remarks(test, &self.wording)),
                table(["Measurement", "Value", "Limits", "Verdict"], measured),
            ];
            parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
        });
        let checks = self.check_tables().into_iter().map(|(heading, rows)| {
            format!(
                "### {}\n\n{}",
                text(&heading),
                table(["What", "Checked in", "Checked out"], rows)
            )
        });
        let sections = [
            (changed_limits::HEADING, table(changed_limits::COLUMNS, self.changed_limits())),
            (
                "What stands in the way",
                table(["Status", "What", "Why"], obstacles.chain(first_page)),
            ),
            ("Waivers", column("Waiver", self.waiver_lines())),
            ("Take note", column("Note", self.cautions())),
            ("The failures, each kind once", column("Failure", self.alike_lines())),
            ("Advisories", column("Advisory", self.advisory_lines())),
            ("What the suite does not cover", column("Not covered", self.not_covered())),
            (
                "Operator's journal",
                column("Entry", self.header().log.iter().flat_map(|log| log.journal.clone())),
            ),
            (crate::stages::HEADING, self.stages_markdown(text)),
            (
                "Requirements",
                table(
                    ["Id", "Verdict", "Requirement", "Limits and sources", "Tests"],
                    requirements,
                ),
            ),
            ("The card before and after", checks.collect::<Vec<_>>().join("\n")),
            (
                &format!("What the harness did to the {}", unit_word(self.header())),
                table([unit_heading(self.header()), "The harness", "Times"], self.handling_rows()),
            ),
            ("Measurements", tests.collect::<Vec<_>>().join("\n")),
            (
                "Provenance",
                self.provenance().into_iter().map(facts).collect::<Vec<_>>().join("\n---\n\n"),
            ),
            (
                "Sign-off",
                table(
                    ["Role", "Name", "Signature", "Date"],
                    crate::html::SIGNERS.map(|role| [role, "", "", ""].map(String::from)),
                ),
            ),
        ];
        let banner = if self.is_simulated() {
            format!("\n**{}**\n", simulated_label(self.header()))
        } else {
            String::new()
        };
        let sections: Vec<_> = sections.into_iter().filter(|(_, body)| !body.is_empty()).collect();
        let contents: Vec<_> = sections.iter().map(|(heading, _)| link(heading)).collect();
        let contents = format!("- **Contents:** {}\n", contents.join(" · "));
        let sections: String = sections
            .into_iter()
            .map(|(heading, body)| format!("\n## {heading}\n\n{body}"))
            .collect();
        format!(
            "# {}: {}\n{banner}\n{}\n\n{}{contents}{sections}{banner}",
            self.title(),
            self.headline(),
            text(&self.summary(&matrix)),
            facts(self.identity())
        )
    }
}

//! What was tested, on what and by whom, as plain text.

use std::collections::BTreeSet;

use batt_core::record::RunRecord;

use crate::Report;
use crate::text::joined;
use crate::words::unit_heading;

pub(super) type Facts = Vec<(&'static str, String)>;

impl Report {
    pub(super) fn identity(&self) -> Facts {
        let header = self.header();
        let card = |serial: Option<&str>| {
            let listed = self
                .runs
                .iter()
                .flat_map(|(record, _)| &record.bench.cards)
                .find(|card| Some(card.serial.as_str()) == serial);
            let unlisted = || {
                serial
                    .unwrap_or(if header.log.is_some() { "none found" } else { "the twin" })
                    .to_owned()
            };
            listed.map_or_else(unlisted, |card| {
                format!("{} (revision {}, {} cells)", card.serial, card.revision, card.cells)
            })
        };
        let mut facts: Facts =
            header.device.iter().map(|device| ("Device", device.clone())).collect();
        match self.flight_serial() {
            Some(serial) => {
                facts.push(("Flight card", card(Some(serial))));
                facts.push(("Evidence", self.evidence_sources()));
            }
            None => facts.push((unit_heading(header), joined(self.cards().into_iter().map(card)))),
        }
        facts.extend(self.stage_names().map(|names| ("Acceptance", names)));
        facts.extend(self.limits_file().map(|file| ("Limits file", file)));
        if let Some(log) = &header.log {
            facts.extend([
                ("Log", format!("{} (sha256 {:.12})", log.name, log.sha256)),
                ("It holds", log.remarks.join("; ")),
            ]);
            return facts;
        }
        let versions: BTreeSet<_> = self
            .main_records()
            .flat_map(|record| &record.tests)
            .filter_map(|test| test.firmware_version.as_ref())
            .collect();
        let operators: BTreeSet<_> = self
            .runs
            .iter()
            .map(|(record, _)| record.operator.as_deref().unwrap_or("an unnamed operator"))
            .collect();
        if header.device.is_none() && header.acceptance.is_none() {
            facts.extend([
                (
                    "Firmware",
                    format!("{} (sha256 {:.12})", header.firmware.name, header.firmware.sha256),
                ),
                (
                    "Version",
                    if versions.is_empty() { "none reported".into() } else { joined(versions) },
                ),
            ]);
        }
        facts.push((
            "Tested",
            format!("{} by {}", header.started.strftime("%F %R UTC"), joined(operators)),
        ));
        let altered: BTreeSet<_> =
            self.runs.iter().flat_map(|(record, _)| alterations(record)).collect();
        facts.extend((!altered.is_empty()).then(|| ("Injected", joined(altered))));
        facts
    }

    /// For each run.
    pub(super) fn provenance(&self) -> Vec<Facts> {
        let facts = |(record, hash): &(RunRecord, Option<String>)| {
            let time = |time: jiff::Timestamp| time.strftime("%F %T UTC").to_string();
            let mut facts = Vec::new();
            // A log's report that is made on the spot has no run, and must read the same each time.
            if let Some(hash) = hash {
                facts.extend([
                    ("Run", record.run_id.clone()),
                    ("Record sha256", hash.clone()),
                    ("Started", time(record.started)),
                ]);
                facts.extend(record.acceptance.as_ref().map(|it| ("Stage", it.stage.name.clone())));
                facts.extend(record.ended.map(|ended| ("Ended", time(ended))));
                facts.extend(record.operator.clone().map(|operator| ("Operator", operator)));
            }
            facts.extend([
                ("Harness", format!("batt-hil {}", record.harness_version)),
                ("Limits sha256", record.limits_sha256.clone()),
            ]);
            facts.extend(match &record.log {
                Some(log) => Some(("Log sha256", log.sha256.clone())),
                None => (record.device.is_none() && !record.firmware.sha256.is_empty())
                    .then(|| ("Firmware sha256", record.firmware.sha256.clone())),
            });
            facts.extend(
                record.bootloader.as_ref().map(|image| {
                    ("Bootloader", format!("{}, sha256 {}", image.name, image.sha256))
                }),
            );
            facts.extend(
                record.profile.as_ref().map(|p| ("Profile", format!("{} ({})", p.name, p.why))),
            );
            facts.extend(record.bench.seed.map(|seed| {
                ("Twin", joined([format!("seed {seed}")].into_iter().chain(alterations(record))))
            }));
            for card in &record.bench.cards {
                facts.push((
                    unit_heading(record),
                    format!(
                        "{}, revision {}, {}, profile {}, {} cells",
                        card.serial, card.revision, card.chip, card.profile, card.cells
                    ),
                ));
                facts.push(("Bench", card.describe_bench()));
            }
            facts
        };
        self.runs.iter().map(facts).collect()
    }
}

fn alterations(record: &RunRecord) -> impl Iterator<Item = String> {
    let faults = record.bench.faults.iter().map(|fault| format!("fault {fault}"));
    faults.chain(record.bench.overrides.iter().map(|(key, value)| format!("{key}={value}")))
}

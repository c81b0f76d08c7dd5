//! Each card as it came and as it left, and what the harness did to it in between.

use batt_core::record::{CardCheck, CardState, GaugeState, Handling};

use crate::Report;

/// A heading, and rows of what was read, before and after.
pub(super) type CheckTable = (String, Vec<[String; 3]>);

fn state_rows(state: &CardState) -> Vec<(String, String)> {
    let mut rows = vec![
        ("Read at".into(), state.time.strftime("%F %T UTC").to_string()),
        ("MCU id".into(), state.chips.mcu_id.clone().unwrap_or("not known for this chip".into())),
        ("Firmware pages, sha256".into(), state.firmware_sha256.clone()),
        ("Data pages, sha256".into(), state.data_sha256.clone()),
    ];
    for (pack, gauge) in (1..).zip(&state.chips.gauges) {
        let mut add = |name: &str, value: fn(&GaugeState) -> String| {
            rows.push((
                format!("Pack {pack} {name}"),
                gauge.as_ref().map_or("no answer".into(), value),
            ));
        };
        add("gauge id", |gauge| gauge.id.clone());
        add("NV writes left", |gauge| gauge.nv_writes_left.to_string());
        add("learn stage", |gauge| gauge.learn_stage.to_string());
    }
    rows
}

fn check_rows(check: &CardCheck) -> Vec<[String; 3]> {
    let after = check.after.as_ref().map(state_rows);
    let row = |(place, (name, before)): (usize, (String, String))| {
        let after = match after.as_ref().map(|rows| &rows[place].1) {
            None => "not checked out".into(),
            Some(after) if place == 0 => after.clone(),
            Some(after) if *after == before => "the same".into(),
            Some(after) => format!("CHANGED: {after}"),
        };
        [name, before, after]
    };
    state_rows(&check.before).into_iter().enumerate().map(row).collect()
}

impl Report {
    pub(super) fn check_tables(&self) -> Vec<CheckTable> {
        let mut tables = Vec::new();
        for record in self.records() {
            for check in &record.checks {
                let heading = match &check.card {
                    Some(card) => format!("{card}, in run {}", record.run_id),
                    None => "The twin is made anew for each test, so this one was only flashed and booted".into(),
                };
                tables.push((heading, check_rows(check)));
            }
        }
        tables
    }

    /// For each card, each thing that the harness did, and how often.
    pub(super) fn handling_rows(&self) -> Vec<[String; 3]> {
        let mut rows = Vec::new();
        if self.header().log.is_some() || self.header().device.is_some() {
            return rows;
        }
        for card in self.cards() {
            let name = card.unwrap_or("the twin").to_owned();
            let ran = self.records().flat_map(|record| &record.tests);
            let ran: Vec<_> =
                ran.filter(|test| test.card.as_deref() == card && test.logs.is_some()).collect();
            let mut total = Handling::default();
            ran.iter().filter_map(|test| test.handling).for_each(|done| total += done);
            let checks = self.records().filter_map(|record| record.check_of(card));
            checks.filter(|_| card.is_some()).for_each(|check| total += check.handling);
            let unrecorded = ran.iter().filter(|test| test.handling.is_none()).count();
            if unrecorded < ran.len() {
                let counts = total.counts().into_iter();
                rows.extend(
                    counts.map(|(what, count)| [name.clone(), what.into(), count.to_string()]),
                );
            }
            if unrecorded > 0 {
                rows.push([name, format!("not recorded for {unrecorded} tests"), "unknown".into()]);
            }
        }
        rows
    }

    /// What READY says nothing of.
    pub(super) fn not_covered(&self) -> Vec<String> {
        let mut lines = self.header().not_covered.clone();
        if self.header().is_of_a_suite() {
            lines.push("Anything else that the requirements below do not name.".into());
        }
        lines
    }
}

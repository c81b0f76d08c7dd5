//! Judging what was gathered, as tests with measurements.

use std::sync::Arc;

use batt_can::logs::Time;
use batt_core::record::TestRecord;
use batt_core::units::{Quantity, celsius, count, milliamp_hours, millivolts, seconds};
use batt_core::{BenchError, Judge, Limits, Reading, Verdict};

use super::card::CardLog;
use super::figures::Figures;
use super::losses::Loss;
use super::pack::PackLog;
use super::plots::plots;
use super::tally::when;
use crate::card::Pack;

/// Each rule's requirement and name, and whether it is judged for each pack.
pub(super) const RULES: [(&str, &str, bool); 12] = [
    ("LOG-1", "cell_voltage", true),
    ("LOG-2", "temperature", true),
    ("LOG-3", "charging_temperature", true),
    ("LOG-4", "imbalance", true),
    ("LOG-5", "stuck_sensor", true),
    ("LOG-6", "implausible_sensor", true),
    ("LOG-6", "temperature_agreement", false),
    ("LOG-7", "heater_chatter", false),
    ("LOG-8", "gaps", false),
    ("LOG-9", "resets", false),
    ("LOG-10", "capacity_jumps", true),
    ("LOG-11", "complete", false),
];

/// The rules that need to know how much time has passed.
const ON_TIME: [&str; 4] = ["stuck_sensor", "heater_chatter", "gaps", "capacity_jumps"];

pub(super) fn test_names(name: &str, each_pack: bool) -> Vec<String> {
    if each_pack {
        (1..=2).map(|pack| format!("log::{name}::pack{pack}")).collect()
    } else {
        vec![format!("log::{name}")]
    }
}

pub(super) struct Case<'a> {
    pub limits: &'a Arc<Limits>,
    pub card: &'a CardLog,
    pub start: Time,
    pub figures: &'a Figures,
    /// `None` if no card gave a reading, so that there was nothing to judge.
    pub losses: Option<[Loss; 4]>,
}

struct Ruling {
    judge: Judge,
    notes: Vec<String>,
}

impl Ruling {
    fn check<Q: Quantity>(
        &mut self,
        name: String,
        found: Option<(f64, Time)>,
        unit: fn(f64) -> Q,
        limit: &str,
    ) -> Result<(), BenchError> {
        let Some((value, time)) = found else { return Ok(()) };
        self.judge.step = format!("At {}", when(time));
        self.judge.check(name, Reading::exact(unit(value)), limit).map(drop)
    }

    fn count(&mut self, name: String, found: usize, limit: &str) -> Result<(), BenchError> {
        self.judge.step = "Over the log".into();
        self.judge.check(name, Reading::count(found), limit).map(drop)
    }
}

impl Case<'_> {
    fn stuck(&self, pack: Pack, log: &PackLog, ruling: &mut Ruling) -> Result<(), BenchError> {
        // A shorter log, or pass, could not fail.
        if log.covered <= self.figures.held {
            return Ok(());
        }
        if log.is_compared {
            let (held, since, degrees) = log.stuck.unwrap_or((0.0, self.start, 0.0));
            ruling.judge.step = format!(
                "From {}, {pack}'s temperature was stuck at {degrees} °C while the other's moved",
                when(since)
            );
            ruling.judge.check(
                pack.key("temperature_held"),
                Reading::exact(seconds(held.round())),
                "LOG-5.held",
            )?;
        }
        ruling.check(
            pack.key("readings_frozen"),
            log.frozen.high.map(|(held, since)| (held.round(), since)),
            seconds,
            "LOG-5.held",
        )?;
        Ok(())
    }

    fn apply(&self, rule: &str, pack: Pack, ruling: &mut Ruling) -> Result<(), BenchError> {
        let (card, log) = (self.card, &self.card.packs[pack.index()]);
        match rule {
            "complete" => {
                for Loss { name, count, .. } in self.losses.iter().flatten() {
                    let count = usize::try_from(*count).unwrap_or(usize::MAX);
                    ruling.count((*name).into(), count, "LOG-11.lost")?;
                }
            }
            _ if card.packs.iter().all(|pack| pack.samples == 0) => {}
            "gaps" if card.is_by_radio() => {}
            // Lone beacons could not show a reset.
            "resets" if card.is_by_radio() && card.resets.count == 0 && log.covered == 0.0 => {}
            "cell_voltage" => {
                for (cell, range) in [pack.lower(), pack.upper()].into_iter().zip(&log.cells) {
                    ruling.check(cell.key("lowest"), range.low, millivolts, "LOG-1.voltage")?;
                    ruling.check(cell.key("highest"), range.high, millivolts, "LOG-1.voltage")?;
                }
            }
            "temperature" => {
                ruling.check(
                    pack.key("coldest"),
                    log.temperature.low,
                    celsius,
                    "LOG-2.temperature",
                )?;
                ruling.check(
                    pack.key("hottest"),
                    log.temperature.high,
                    celsius,
                    "LOG-2.temperature",
                )?;
            }
            "charging_temperature" => {
                ruling.check(
                    pack.key("coldest_charging"),
                    log.charging_temperature.low,
                    celsius,
                    "LOG-3.temperature",
                )?;
                ruling.check(
                    pack.key("hottest_charging"),
                    log.charging_temperature.high,
                    celsius,
                    "LOG-3.temperature",
                )?;
            }
            "imbalance" => {
                ruling.check(
                    pack.key("imbalance"),
                    log.imbalance.high,
                    millivolts,
                    "LOG-4.imbalance",
                )?;
            }
            "implausible_sensor" if log.samples > 0 => {
                ruling.count(
                    pack.key("implausible_samples"),
                    log.implausible.count,
                    "LOG-6.samples",
                )?;
                ruling.notes.extend(log.implausible.notes());
            }
            "temperature_agreement" => ruling.check(
                "temperatures_apart".into(),
                card.apart.high,
                celsius,
                "LOG-6.apart",
            )?,
            "resets" => {
                ruling.count("resets".into(), card.resets.count, "LOG-9.resets")?;
                ruling.notes.extend(card.resets.notes());
                let others = [
                    (card.defaults, "samples of boot defaults were not taken as readings"),
                    (card.commanded, "resets were the bench's doing, and are not counted"),
                ];
                ruling.notes.extend(
                    others
                        .into_iter()
                        .filter(|(count, _)| *count > 0)
                        .map(|(count, what)| format!("{count} {what}")),
                );
            }
            "stuck_sensor" => self.stuck(pack, log, ruling)?,
            "heater_chatter" => ruling.check(
                "heater.switches_in_a_minute".into(),
                card.chatter.high,
                count,
                "LOG-7.switches",
            )?,
            "gaps" => {
                ruling.check("longest_gap".into(), card.silence.high, seconds, "LOG-8.gap")?;
                ruling.notes.extend(card.gaps.notes().into_iter().chain(card.stamps.steps.notes()));
            }
            "capacity_jumps" => {
                ruling.check(
                    pack.key("capacity_jump"),
                    log.unexplained.high,
                    milliamp_hours,
                    "LOG-10.jump",
                )?;
                ruling.notes.extend(log.jumps.notes());
            }
            _ => {}
        }
        Ok(())
    }

    /// Why the card's stamps cannot be used, if they cannot.
    fn why_untimed(&self) -> Option<String> {
        let stamps = &self.card.stamps;
        let fault = stamps.fault(self.figures);
        fault
            .map(|fault| format!("This needs the time, and {fault}"))
            .or_else(|| stamps.are_absent().then(|| "The log has no time stamps".into()))
    }

    fn why_skipped(&self, rule: &str) -> &'static str {
        match rule {
            _ if self.card.packs.iter().all(|pack| pack.samples == 0) => "The card gave no reading",
            "charging_temperature" => "The pack was never seen to charge",
            "temperature_agreement" if self.card.context.has_fixture => {
                "The fixture set the temperatures"
            }
            "gaps" if self.card.is_by_radio() => {
                "Beacons are heard only during passes, so a silence is no fault"
            }
            _ if self.card.is_by_radio() => {
                "No pass is long enough for this, or has beacons close enough together"
            }
            _ => "The log is too short for this, or lacks the values",
        }
    }

    /// A loss is no fault of the card's, so it is inconclusive and not a failure.
    fn explain_losses(&self, test: &mut TestRecord) {
        let losses = self.losses.iter().flatten();
        let causes: Vec<_> =
            losses.flat_map(|loss| loss.causes.iter().map(String::as_str)).collect();
        test.verdict = Verdict::Inconclusive;
        test.reason = Some(format!("Part of the log could not be judged: {}", causes.join("; ")));
        for measurement in &mut test.measurements {
            measurement.verdict = measurement.verdict.min(Verdict::Inconclusive);
        }
    }

    /// A rule for which the log has too little is skipped, never passed.
    pub fn tests(&self, card: &str) -> Result<Vec<TestRecord>, BenchError> {
        let (mut tests, untimed) = (Vec::new(), self.why_untimed());
        for (id, rule, each_pack) in RULES {
            for (name, pack) in test_names(rule, each_pack).into_iter().zip(Pack::ALL) {
                let mut ruling =
                    Ruling { judge: Judge::new(self.limits.clone()), notes: Vec::new() };
                let mut test = TestRecord::new(&name, Some(card), &[id], Verdict::Skipped);
                test.reason = untimed.clone().filter(|_| ON_TIME.contains(&rule));
                if test.reason.is_none() {
                    self.apply(rule, pack, &mut ruling)?;
                    test.reason = Some(self.why_skipped(rule).into());
                }
                if !ruling.judge.measurements.is_empty() {
                    (test.verdict, test.reason) = ruling.judge.conclude(Ok(()), &[id]);
                    (test.measurements, test.notes) = (ruling.judge.measurements, ruling.notes);
                }
                // A skipped rule still shows its values, unless it only repeats another's.
                if untimed.is_none() && (rule != "stuck_sensor" || !test.measurements.is_empty()) {
                    test.plots = plots(rule, self.card, pack.index(), self.start, self.limits);
                }
                if rule == "complete" && test.verdict == Verdict::Fail {
                    self.explain_losses(&mut test);
                }
                tests.push(test);
            }
        }
        Ok(tests)
    }
}

//! What counts as an alarm.

use batt_oresat::telemetry::Measure;
use batt_protocol::Signal;

use super::fixture_readings::TOLERANCES;
use super::{Flow, Link, State};

/// The flight computer's allowance, in seconds.
const HEARTBEAT_PATIENCE: f64 = 5.0;

impl State {
    /// Seconds since a card's heartbeat, if it has had one and it is overdue.
    pub fn silence(&self, node: u8) -> Option<f64> {
        self.heartbeat(node)
            .map(|(time, _)| self.now.since(time))
            .filter(|age| *age > HEARTBEAT_PATIENCE)
    }

    /// The fixture's reading where there is one, and otherwise the card's if that is fresh.
    pub fn best(&self, node: u8, pack: usize, measure: Measure) -> Option<f64> {
        let seen = self
            .witness_of(node)
            .and_then(|fixture_readings| fixture_readings.value(pack, measure));
        seen.or_else(|| self.cards.get(&node)?.packs[pack].fresh(measure, self.now))
    }

    /// The charge path, then the discharge path. The card cannot report a cutoff, so it takes the
    /// fixture's reading of the bus to tell one from rest.
    pub fn paths(&self, node: u8, pack: usize) -> [Flow; 2] {
        let (current, fixture_readings) =
            (self.best(node, pack, Measure::Current), self.witness_of(node));
        let across = fixture_readings.and_then(|fixture_readings| {
            Some(fixture_readings.view.bus? * 1e3 - fixture_readings.value(pack, Measure::Pack)?)
        });
        let disabled = |bit| {
            self.cards.get(&node).and_then(|card| card.packs[pack].flag(bit, self.now))
                == Some(true)
        };
        [(1.0, 2), (-1.0, 1)].map(|(sign, bit)| {
            Flow::of(
                current.map(|current| sign * current),
                across.map(|across| sign * across),
                disabled(bit),
            )
        })
    }

    pub(super) fn active_alarms(&self) -> Vec<String> {
        let mut active = Vec::new();
        active.extend(matches!(self.link, Link::Lost(_)).then(|| "link lost".to_owned()));
        active.extend(self.unrecorded.then(|| "not recording".to_owned()));
        for &node in self.cards.keys() {
            let card = if self.cards.len() > 1 { format!("node {node} ") } else { String::new() };
            let view = self.witness_of(node).map(|fixture_readings| &fixture_readings.view);
            active.extend(
                view.is_some_and(|view| view.is_on(Signal::Fault))
                    .then(|| format!("{card}breaker tripped")),
            );
            // A card that the bench has just switched on or is flashing has no heartbeat to lose.
            let excused =
                view.is_some() && self.now.since(self.quiet_expected) < 2.0 * HEARTBEAT_PATIENCE;
            active.extend(
                self.silence(node).filter(|_| !excused).map(|_| format!("{card}heartbeat lost")),
            );
            active.extend(
                self.emergencies.get(&node).map(|code| format!("{card}emergency {code:04X}")),
            );
            for pack in (0..2).filter(|_| view.is_none_or(|view| !view.injections.is_empty())) {
                active.extend(
                    self.pack_alarms(node, pack)
                        .iter()
                        .map(|what| format!("{card}pack {} {what}", pack + 1)),
                );
            }
        }
        active
    }

    fn pack_alarms(&self, node: u8, pack: usize) -> Vec<String> {
        let (bands, reported, mut active) =
            (&self.bands, &self.cards[&node].packs[pack], Vec::new());
        // An alarm does not end just because the card has gone quiet.
        let last_known = |measure| {
            self.best(node, pack, measure)
                .or(reported.get(measure, self.now).map(|shown| shown.value))
        };
        let cells = [Measure::Cell1, Measure::Cell2]
            .map(|cell| last_known(cell).map(|millivolts| millivolts / 1e3));
        for (number, volts) in (1..).zip(cells) {
            active.extend(
                volts
                    .filter(|volts| *volts > bands.overcharge)
                    .map(|_| format!("cell {number} over {:.2} V", bands.overcharge)),
            );
            active.extend(
                volts
                    .filter(|volts| *volts < bands.overdischarge)
                    .map(|_| format!("cell {number} under {:.2} V", bands.overdischarge)),
            );
        }
        let paths = self.paths(node, pack);
        let cut =
            ["charge", "discharge"].into_iter().zip(paths).filter(|(_, flow)| *flow == Flow::Cut);
        active.extend(cut.map(|(path, _)| format!("{path} cut")));
        active.extend(
            cells[0]
                .zip(cells[1])
                .filter(|(a, b)| (a - b).abs() > bands.imbalance)
                .map(|_| "imbalance".into()),
        );
        let [coldest, hottest] = bands.charging_temperature;
        match reported.get(Measure::Temperature, self.now).map(|shown| shown.value) {
            Some(degrees) if degrees > hottest => active.push(format!("over {hottest} °C")),
            Some(degrees) if degrees < coldest && paths[0] == Flow::Flowing => {
                active.push(format!("charging under {coldest} °C"))
            }
            _ => {}
        }
        if TOLERANCES.iter().any(|(measure, _)| self.is_disputed(node, pack, *measure)) {
            active.push("disagrees with the fixture".into());
        }
        active
    }

    pub fn is_disputed(&self, node: u8, pack: usize, measure: Measure) -> bool {
        let shown = self.cards.get(&node).and_then(|card| card.packs[pack].get(measure, self.now));
        self.witness_of(node).zip(shown).is_some_and(|(fixture_readings, shown)| {
            fixture_readings.disputes(pack, measure, shown)
        })
    }
}

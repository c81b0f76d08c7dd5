//! Watching a bench from inside its link, so that a running test shows like anything else.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime};

use batt_bench::capability::Capability;
use batt_bench::event_loop::Watcher;
use batt_bench::generic::corrected;
use batt_can::logs::{FixtureView, Item, Task, Time};
use batt_core::units::{Quantity, amps};
use batt_oresat::bench::{Bench, overrides_breaker, thermistor_celsius};
use batt_oresat::card::Cell;

use super::{Controls, Sink};

use batt_protocol::{Channel, Command, Load, Micro, Signal, Switch, Thermistor};

const POLL: Duration = Duration::from_millis(250);
/// Instruments take tens of milliseconds for each reading, and a command has to wait for them.
const LAB_POLL: Duration = Duration::from_secs(1);
const SHORTEST_SLEEP: Duration = Duration::from_millis(20);
const RISING: Duration = Duration::from_millis(200);
const SLOWEST_POLL: Duration = Duration::from_secs(5);
/// A cell this near its nominal voltage is only keeping the card alive. The trim is less.
const NOMINAL_WITHIN: f64 = 0.012;

pub(crate) struct Observer {
    sink: Sink,
    pub controls: Arc<Controls>,
    epoch: Duration,
    /// How far flashing has got, if that has not been told yet. The probe's thread sets it.
    pub progress: Arc<Mutex<Option<f64>>>,
    /// For a twin that is held to real time: its clock when last seen, and when that falls due.
    pace: Option<(Duration, Instant)>,
    corrections: Vec<(Channel, f64, f64)>,
    /// Those of [`Self::CHANNELS`] that the bench can read, and how often.
    polled: (Vec<Channel>, Duration),
    /// When the cell outputs were switched on.
    cells_on: Option<Duration>,
    /// What the bench holds the thermistors at until they are set, if it holds them.
    resting_temperature: Option<f64>,
    view: FixtureView,
    /// What the fixture has acknowledged, in words, in the order to show it.
    outputs: BTreeMap<(u8, u8), String>,
    next_poll: Duration,
}

impl Observer {
    pub const CHANNELS: [Channel; 7] = {
        use Channel::*;
        [Cell1, Cell2, Cell3, Cell4, Pack1Current, Pack2Current, Bus]
    };

    pub fn new(sink: Sink, controls: Arc<Controls>, bench: &Bench) -> Self {
        let (progress, view, outputs, next_poll) = Default::default();
        let epoch =
            SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(bench.now());
        let (corrections, cells_on) = (bench.generic.setup.corrections.clone(), None);
        let can_read = |channel: &Channel| bench.generic.setup.offers.reading(*channel).is_some();
        let interval = if bench.generic.event_loop.cables.is_lab() { LAB_POLL } else { POLL };
        let holds_thermistors = !bench.generic.event_loop.cables.is_lab()
            && bench.generic.setup.offers.has(Capability::Thermistors)
            && !bench.has_live_cells();
        Self {
            resting_temperature: holds_thermistors.then_some(25.0),
            polled: (Self::CHANNELS.into_iter().filter(can_read).collect(), interval),
            sink,
            controls,
            epoch,
            progress,
            pace: None,
            corrections,
            cells_on,
            view,
            outputs,
            next_poll,
        }
    }

    fn set(&mut self, place: (u8, u8), text: Option<String>) {
        match text {
            Some(text) => self.outputs.insert(place, text),
            None => self.outputs.remove(&place),
        };
    }
}

impl Watcher for Observer {
    fn is_cancelled(&self) -> bool {
        self.controls.is_halted()
    }

    fn flash_progress(&self) -> Arc<Mutex<Option<f64>>> {
        self.progress.clone()
    }

    /// Tells of any progress, and holds the twin back to its speed. Time lost is not made up.
    fn keep_pace(&mut self, now: Duration) {
        if let Some(part) = self.progress.lock().ok().and_then(|mut part| part.take()) {
            self.tell(now, Item::Busy(Some(Task::Flashing(Some(part).filter(|part| *part < 1.0)))));
        }
        if !self.controls.is_paced.load(Ordering::Relaxed) {
            return;
        }
        let (seen, due) = self.pace.get_or_insert_with(|| (now, Instant::now()));
        let (wall, speed) = (Instant::now(), self.controls.speed.load(Ordering::Relaxed));
        *due = (*due).max(wall - POLL) + (now - std::mem::replace(seen, now)) / speed;
        if *due > wall + SHORTEST_SLEEP {
            std::thread::sleep(*due - wall);
        }
    }

    fn tell(&self, now: Duration, item: Item) {
        (self.sink)(Time::from_duration(self.epoch + now), item);
    }

    /// A sped-up twin is polled less often by its own clock, so that the recording keeps its pace.
    fn channels_due(&mut self, now: Duration) -> Option<Vec<Channel>> {
        let due = now >= self.next_poll;
        if due {
            self.next_poll = now
                + (self.polled.1 * self.controls.speed.load(Ordering::Relaxed)).min(SLOWEST_POLL);
        }
        due.then(|| self.polled.0.clone())
    }

    fn readings(&mut self, now: Duration, values: &[Micro], signals: &[Signal]) {
        let value = |index: usize| {
            let channel = Self::CHANNELS[index];
            let raw =
                values.get(self.polled.0.iter().position(|&known| known == channel)?)?.units();
            let value = corrected(&self.corrections, channel, raw);
            Some((value * 1e4).round() / 1e4 + 0.0)
        };
        // Outputs that are off or still rising measure nothing of a cell. With live cells they stay off.
        let are_on = self.cells_on.is_some_and(|since| now >= since + RISING);
        let of_cells = |index| value(index).filter(|_| are_on);
        (self.view.cells, self.view.currents, self.view.bus) =
            ([0, 1, 2, 3].map(of_cells), [4, 5].map(of_cells), value(6));
        self.signals(now, signals);
    }

    fn signals(&mut self, now: Duration, signals: &[Signal]) {
        self.view.signals = signals.iter().map(|signal| signal.name().to_owned()).collect();
        self.view.injections = self.outputs.values().cloned().collect();
        self.tell(now, Item::Fixture(Box::new(self.view.clone())));
    }

    /// Takes a command that the fixture has carried out. The next poll shows it.
    fn applied(&mut self, now: Duration, command: &Command) {
        let milliamps = |value: &Micro| amps(value.units());
        match command {
            Command::Safe | Command::Hello(_) => {
                self.outputs.clear();
                self.cells_on = None;
                self.view.temperatures = [self.resting_temperature; 4];
                self.next_poll = Duration::ZERO;
            }
            Command::Cells(cells) => {
                let any_on = cells.0.iter().any(Option::is_some);
                for (index, volts) in (0..).zip(cells.0.map(|volts| volts.map(Micro::units))) {
                    let text = match volts {
                        Some(volts) if (volts - Bench::NOMINAL.value()).abs() <= NOMINAL_WITHIN => {
                            None
                        }
                        Some(volts) => Some(format!("cell {} {volts:.2} V", short_name(index))),
                        None => any_on.then(|| format!("cell {} off", short_name(index))),
                    };
                    self.set((0, index), text);
                }
                self.cells_on = self.cells_on.or(Some(now)).filter(|_| any_on);
                self.set((5, 0), any_on.then(|| "cells on".into()));
            }
            Command::Thermistor(channel, state) => {
                let (index, degrees) = (
                    channel - 1,
                    if let Thermistor::Ohms(ohms) = state {
                        Some(thermistor_celsius(*ohms))
                    } else {
                        None
                    },
                );
                self.view.temperatures[usize::from(index)] =
                    degrees.map(|degrees| (degrees * 10.0).round() / 10.0);
                let what = degrees.map_or(state.to_string(), |degrees| format!("{degrees:.0} °C"));
                self.set(
                    (1, index),
                    (*state != Thermistor::Ohms(10_000))
                        .then(|| format!("temp {} {what}", short_name(index))),
                );
            }
            Command::Source(source) => {
                self.set((2, 0), source.map(|(_, limit)| format!("source {}", milliamps(&limit))))
            }
            Command::Load(load, current) => {
                let name = if *load == Load::Bus { "load" } else { "vbusp" };
                self.set(
                    (3, *load as u8),
                    (current.0 != 0).then(|| format!("{name} {}", milliamps(current))),
                );
            }
            Command::Switch(Switch::OpdPower, on) => {
                self.set((6, 0), on.then(|| "OPD powered".into()))
            }
            Command::Switch(switch, on) => {
                self.set((4, *switch as u8), on.then(|| switch.to_string()))
            }
            other => {
                if let Some(on) = overrides_breaker(other) {
                    self.set((4, u8::MAX), on.then(|| "breaker overridden".into()));
                }
            }
        }
    }
}

/// As the dashboard's commands name it: `1.2`.
fn short_name(index: u8) -> String {
    let cell = Cell::ALL[usize::from(index)];
    format!("{}.{}", cell.pack().index() + 1, if cell.is_lower() { 1 } else { 2 })
}

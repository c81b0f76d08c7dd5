//! Reading the packs, and the limits that stop a run.

use super::figures::Figures;
use crate::prelude::*;

/// What the card says of a pack.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sample {
    pub cells: [Volts; 2],
    pub current: Amps,
    pub temperature: Celsius,
    pub capacity: MilliampHours,
}

impl Sample {
    pub async fn read(bench: &mut Bench, pack: Pack) -> Outcome<Self> {
        Ok(Self {
            cells: [
                bench.reported(pack, reported::CELL1_VOLTAGE).await?,
                bench.reported(pack, reported::CELL2_VOLTAGE).await?,
            ],
            current: bench.reported(pack, reported::CURRENT).await?,
            temperature: bench.reported(pack, reported::TEMPERATURE).await?,
            capacity: bench.reported(pack, reported::CAPACITY).await?,
        })
    }

    pub fn lowest(&self) -> Volts {
        volts(self.cells[0].value().min(self.cells[1].value()))
    }

    pub fn highest(&self) -> Volts {
        volts(self.cells[0].value().max(self.cells[1].value()))
    }

    pub fn is_full(&self, figures: &Figures) -> bool {
        self.is_topped_up(figures, figures.full_current)
    }

    fn is_topped_up(&self, figures: &Figures, under: Amps) -> bool {
        self.cells[0] + self.cells[1] > figures.full_voltage
            && self.current.value().abs() < under.value()
    }
}

/// The lowest cell of both packs, and the highest.
pub(crate) fn extremes([a, b]: [Sample; 2]) -> [Volts; 2] {
    [
        if a.lowest() < b.lowest() { a.lowest() } else { b.lowest() },
        if a.highest() > b.highest() { a.highest() } else { b.highest() },
    ]
}

impl std::fmt::Display for Sample {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { cells: [lower, upper], current, temperature, .. } = self;
        write!(f, "cells at {lower} and {upper}, {current}, {temperature}")
    }
}

/// The least and the most that a quantity has been.
struct Span<Q> {
    name: &'static str,
    limit: &'static str,
    seen: Option<[Q; 2]>,
}

impl<Q: Quantity> Span<Q> {
    fn new(name: &'static str, limit: &'static str) -> Self {
        Self { name, limit, seen: None }
    }

    /// Returns whether the value is within the limit.
    fn take(&mut self, bench: &Bench, value: Q) -> Outcome<bool> {
        let [least, most] = self.seen.unwrap_or([value; 2]);
        self.seen = Some([
            if value < least { value } else { least },
            if value > most { value } else { most },
        ]);
        bench.generic.allows(value, self.limit)
    }

    fn record(&self, bench: &mut Bench, pack: Pack) -> Outcome {
        let has_floor = bench.limit_min::<Q>(self.limit).is_ok();
        let ends = ["lowest", "highest"].into_iter().zip(self.seen.into_iter().flatten());
        for (end, value) in ends.skip(usize::from(!has_floor)) {
            bench.check(
                pack.key(&format!("{end}_{}", self.name)),
                Reading::exact(value),
                self.limit,
            )?;
        }
        Ok(())
    }
}

pub(super) struct Guard {
    pack: Pack,
    voltage: Span<Volts>,
    temperature: Span<Celsius>,
    current: Span<Amps>,
    /// With both cells above the knee of their curve.
    imbalance: Span<Volts>,
    imbalance_at_any_charge: Span<Volts>,
    stale: Span<Seconds>,
    unbalanced_since: Option<Duration>,
    /// The latest sample, and when it first read so.
    unchanged: Option<(Sample, Duration)>,
}

impl Guard {
    pub fn new(pack: Pack) -> Self {
        Self {
            pack,
            voltage: Span::new("cell_voltage", "LEARN-2.cell"),
            temperature: Span::new("temperature", "LEARN-2.temperature"),
            current: Span::new("current", "LEARN-2.current"),
            imbalance: Span::new("imbalance", "LEARN-2.imbalance"),
            imbalance_at_any_charge: Span::new(
                "imbalance_at_any_charge",
                "LEARN-2.imbalance_at_any_charge",
            ),
            stale: Span::new("age_of_telemetry", "LEARN-2.stale"),
            unbalanced_since: None,
            unchanged: None,
        }
    }

    /// Returns what is wrong, if anything is. Only a pack at the end of its charge may hold still.
    pub fn take(
        &mut self,
        bench: &Bench,
        figures: &Figures,
        sample: Sample,
        charging: bool,
    ) -> Outcome<Option<&'static str>> {
        let now = bench.now();
        let resting = charging && sample.is_full(figures);
        let since = self
            .unchanged
            .filter(|(last, _)| *last == sample && !resting)
            .map_or(now, |(_, since)| since);
        self.unchanged = Some((sample, since));
        let in_taper = charging && sample.is_topped_up(figures, figures.taper_current);
        let may_be_still = in_taper && now - since <= figures.stale_in_taper;

        let spread = sample.highest() - sample.lowest();
        let near_empty = sample.lowest() < figures.knee;
        let strictest = if near_empty { &self.imbalance_at_any_charge } else { &self.imbalance };
        let even = bench.generic.allows(spread, strictest.limit)?;
        self.unbalanced_since = (!even).then(|| self.unbalanced_since.unwrap_or(now));
        let counts =
            self.unbalanced_since.is_none_or(|since| now - since >= figures.imbalance_persists);

        let checks = [
            (self.voltage.take(bench, sample.lowest())?, "a cell's voltage"),
            (self.voltage.take(bench, sample.highest())?, "a cell's voltage"),
            (self.temperature.take(bench, sample.temperature)?, "temperature"),
            (self.current.take(bench, sample.current)?, "current"),
            (!counts || near_empty || self.imbalance.take(bench, spread)?, "imbalance"),
            (!counts || self.imbalance_at_any_charge.take(bench, spread)?, "imbalance"),
            (may_be_still || self.stale.take(bench, (now - since).into())?, "stale telemetry"),
        ];
        Ok(checks.into_iter().find(|(within, _)| !within).map(|(_, what)| what))
    }

    /// Whether the last sample left a doubt that only waiting can settle.
    pub fn is_undecided(&self) -> bool {
        self.unbalanced_since.is_some()
    }

    /// A pack that was never above the knee can still show that it is balanced: the same difference
    /// of charge is more millivolts there. If it is over the limit, though, nothing is shown.
    pub fn settle_imbalance(&mut self, bench: &Bench) -> Outcome {
        let (None, Some([_, most])) = (self.imbalance.seen, self.imbalance_at_any_charge.seen)
        else {
            return Ok(());
        };
        if !bench.generic.allows(most, self.imbalance.limit)? {
            let pack = self.pack;
            let why = format!("{pack} is too empty to show that it is balanced: charge it first");
            return Err(Stop::Inconclusive(why));
        }
        self.imbalance.take(bench, most).map(drop)
    }

    pub fn record(&self, bench: &mut Bench) -> Outcome {
        self.voltage.record(bench, self.pack)?;
        self.temperature.record(bench, self.pack)?;
        self.current.record(bench, self.pack)?;
        self.imbalance.record(bench, self.pack)?;
        self.imbalance_at_any_charge.record(bench, self.pack)?;
        self.stale.record(bench, self.pack)
    }
}

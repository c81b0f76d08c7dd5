//! Reading the packs, and the limits that stop a run.

use crate::prelude::*;

/// A step of current unbalances the readings for a few seconds, because one cell's is an average.
const IMBALANCE_PERSISTS: Duration = Duration::from_secs(20);
/// Under this a cell is on the knee of its curve, where a little charge is many millivolts.
const KNEE: Volts = volts(3.5);
/// The flight firmware's test of a full pack.
const FULL: (Volts, Amps) = (volts(8.0), milliamps(50.0));

/// What the card says of a pack.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Sample {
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

    pub fn is_full(&self) -> bool {
        self.cells[0] + self.cells[1] > FULL.0 && self.current.value().abs() < FULL.1.value()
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
        bench.allows(value, self.limit)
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
    imbalance: [Span<Volts>; 2],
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
            imbalance: [
                Span::new("imbalance", "LEARN-2.imbalance"),
                Span::new("imbalance_near_empty", "LEARN-2.imbalance_near_empty"),
            ],
            stale: Span::new("age_of_telemetry", "LEARN-2.stale"),
            unbalanced_since: None,
            unchanged: None,
        }
    }

    /// Returns what is wrong, if anything is. Only a full pack on charge may hold still.
    pub fn take(
        &mut self,
        bench: &Bench,
        sample: Sample,
        charging: bool,
    ) -> Outcome<Option<&'static str>> {
        let now = bench.now();
        let resting = charging && sample.is_full();
        let since = self
            .unchanged
            .filter(|(last, _)| *last == sample && !resting)
            .map_or(now, |(_, since)| since);
        self.unchanged = Some((sample, since));

        let spread = sample.highest() - sample.lowest();
        let imbalance = &mut self.imbalance[usize::from(sample.lowest() < KNEE)];
        let even = bench.allows(spread, imbalance.limit)?;
        self.unbalanced_since = (!even).then(|| self.unbalanced_since.unwrap_or(now));
        let counts = self.unbalanced_since.is_none_or(|since| now - since >= IMBALANCE_PERSISTS);

        let checks = [
            (self.voltage.take(bench, sample.lowest())?, "a cell's voltage"),
            (self.voltage.take(bench, sample.highest())?, "a cell's voltage"),
            (self.temperature.take(bench, sample.temperature)?, "temperature"),
            (self.current.take(bench, sample.current)?, "current"),
            (!counts || imbalance.take(bench, spread)?, "imbalance"),
            (self.stale.take(bench, (now - since).into())?, "stale telemetry"),
        ];
        Ok(checks.into_iter().find(|(within, _)| !within).map(|(_, what)| what))
    }

    /// Whether the last sample left a doubt that only waiting can settle.
    pub fn is_undecided(&self) -> bool {
        self.unbalanced_since.is_some()
    }

    pub fn record(&self, bench: &mut Bench) -> Outcome {
        self.voltage.record(bench, self.pack)?;
        self.temperature.record(bench, self.pack)?;
        self.current.record(bench, self.pack)?;
        self.imbalance.iter().try_for_each(|span| span.record(bench, self.pack))?;
        self.stale.record(bench, self.pack)
    }
}

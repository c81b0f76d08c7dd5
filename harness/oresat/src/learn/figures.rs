//! The figures of `learn-limits.toml`, read once before anything is switched.

use crate::prelude::*;

#[derive(Clone, Copy)]
pub struct InstrumentFigures {
    pub patience: Duration,
    pub voltage_rounding: Volts,
    pub current_rounding: Amps,
}

/// The limits file says what each is, and where it comes from.
#[derive(Clone, Copy)]
pub struct Figures {
    pub last_stage: usize,
    pub empty: Volts,
    pub full_voltage: Volts,
    pub full_current: Amps,
    pub full_for: Duration,
    pub capacity: MilliampHours,
    pub taper: Duration,
    pub phase_patience: Percent,
    pub least_charge: Amps,
    pub least_discharge: Percent,
    pub current_patience: Duration,
    pub poll: Duration,
    pub first_poll: Duration,
    pub taper_current: Amps,
    pub stale_in_taper: Duration,
    pub knee: Volts,
    pub imbalance_persists: Duration,
    pub thermistor_trial: Celsius,
    pub thermistor_follows: Celsius,
    pub boot_offers: Duration,
    pub offer_patience: Duration,
    pub nv_write: Duration,
    pub instrument: InstrumentFigures,
}

impl Figures {
    pub fn read(bench: &Bench) -> Outcome<Self> {
        let time = |path| bench.figure::<Seconds>(path).map(Duration::from);
        Ok(Self {
            last_stage: bench.limit_min::<Count>("LEARN-1.stage")?.value() as usize,
            empty: bench.figure("LEARN-1.empty")?,
            full_voltage: bench.figure("LEARN-1.full_voltage")?,
            full_current: bench.figure("LEARN-1.full_current")?,
            full_for: time("LEARN-1.full_for")?,
            capacity: bench.figure("LEARN-1.capacity")?,
            taper: time("LEARN-1.taper")?,
            phase_patience: bench.figure("LEARN-1.phase_patience")?,
            least_charge: bench.figure("LEARN-1.least_charge")?,
            least_discharge: bench.figure("LEARN-1.least_discharge")?,
            current_patience: time("LEARN-1.current_patience")?,
            poll: time("LEARN-2.poll")?,
            first_poll: time("LEARN-2.first_poll")?,
            taper_current: bench.figure("LEARN-2.taper_current")?,
            stale_in_taper: time("LEARN-2.stale_in_taper")?,
            knee: bench.figure("LEARN-2.knee")?,
            imbalance_persists: time("LEARN-2.imbalance_persists")?,
            thermistor_trial: bench.figure("LEARN-2.thermistor_trial")?,
            thermistor_follows: bench.figure("LEARN-2.thermistor_follows")?,
            boot_offers: time("LEARN-3.boot_offers")?,
            offer_patience: time("LEARN-3.offer_patience")?,
            nv_write: time("LEARN-3.write_time")?,
            instrument: InstrumentFigures {
                patience: time("LEARN-2.instrument_patience")?,
                voltage_rounding: bench.figure("LEARN-2.voltage_rounding")?,
                current_rounding: bench.figure("LEARN-2.current_rounding")?,
            },
        })
    }

    /// How long it takes to fill or to empty both packs.
    pub fn time_at(&self, current: Amps) -> Duration {
        time_for(self.capacity, current)
    }
}

pub(crate) fn time_for(charge: MilliampHours, current: Amps) -> Duration {
    seconds(charge.value() * 3.6 / current.value()).into()
}

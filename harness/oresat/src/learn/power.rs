//! What charges and drains the bus: the fixture, or a supply and a load.

use std::cell::OnceCell;
use std::sync::{Arc, Mutex, PoisonError};

use batt_bench::lab::Standby;
use batt_core::units::{Amps, amps};
use batt_core::{BenchError, Outcome};

use super::figures::InstrumentFigures;
use super::instrument::{Danger, Instrument, InstrumentKind, Setting};
use super::{Learning, Phase};
use crate::bench::{Bench, FULL_BUS};

/// The supply, then the load. Dropping this switches both off.
struct Pair([Instrument; 2]);

impl Drop for Pair {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(Instrument::finish);
    }
}

pub struct Power {
    instruments: Option<Arc<Mutex<Pair>>>,
    /// On the twin the fixture also stands in for the instruments, which are wired to nothing.
    through_fixture: bool,
    /// Switches the instruments off if this process dies or hangs.
    guardian: OnceCell<Standby>,
}

impl Power {
    pub fn new(learning: &Learning, figures: InstrumentFigures, on_twin: bool) -> Self {
        let instruments = learning.instruments.clone().map(|(supply, load)| {
            let pair = [
                Instrument::new(InstrumentKind::Supply, supply, figures),
                Instrument::new(InstrumentKind::Load, load, figures),
            ];
            Arc::new(Mutex::new(Pair(pair)))
        });
        Self {
            through_fixture: on_twin || instruments.is_none(),
            instruments,
            guardian: OnceCell::new(),
        }
    }

    /// Runs beside the other links, so that a slow instrument does not starve the fixture's watchdog.
    async fn with<T: Default + Send + 'static>(
        &self,
        bench: &mut Bench,
        work: impl FnOnce(&mut [Instrument; 2]) -> Result<T, BenchError> + Send + 'static,
    ) -> Outcome<T> {
        let Some(pair) = self.instruments.clone() else { return Ok(T::default()) };
        let job = move || work(&mut pair.lock().unwrap_or_else(PoisonError::into_inner).0);
        Ok(bench.generic.run_job(job).await??)
    }

    /// Leaves the instruments off, and returns what the operator should know of them.
    pub async fn begin(&self, bench: &mut Bench) -> Outcome<Vec<String>> {
        let begin = |pair: &mut [Instrument; 2]| {
            // Each is tried, so that the loss of one does not leave the other on.
            let [supply, load] = pair.each_mut().map(Instrument::begin);
            Ok((
                [supply?, load?].concat(),
                pair.iter().filter_map(Instrument::switch_off_lines).collect(),
            ))
        };
        let (news, outputs) = self.with(bench, begin).await?;
        if !self.through_fixture {
            let guardian = Standby::start(outputs)?;
            bench.generic.event_loop.heartbeat = Some(guardian.heartbeat()?);
            _ = self.guardian.set(guardian);
        }
        Ok(news)
    }

    /// One is known to be off before the other comes on.
    pub async fn start(&self, bench: &mut Bench, phase: Phase, current: Amps) -> Outcome {
        let set = move |[supply, load]: &mut [Instrument; 2]| {
            let (on, off) = if phase == Phase::Charge { (supply, load) } else { (load, supply) };
            off.switch(false)?;
            if phase == Phase::Charge {
                on.set(Setting::Voltage(FULL_BUS))?;
            }
            on.set(Setting::Current(current))?;
            on.switch(true)
        };
        self.with(bench, set).await?;
        match phase {
            _ if !self.through_fixture => Ok(()),
            Phase::Charge => bench.charge_to(FULL_BUS, current).await.map(drop),
            Phase::Discharge => bench.discharge_at(current).await.map(drop),
        }
    }

    /// Fails if an instrument is lost, or is not as it was left.
    pub async fn check(&self, bench: &mut Bench) -> Outcome {
        self.with(bench, |pair| pair.iter_mut().try_for_each(Instrument::check)).await
    }

    /// Works after a signal too. Returns whatever the instruments did that was not expected.
    pub async fn stop(&self, bench: &mut Bench) -> Vec<Danger> {
        if self.through_fixture {
            // If this fails, closing the bench or the fixture's watchdog does the same.
            _ = bench.discharge_at(amps(0.0)).await;
        }
        let Some(pair) = &self.instruments else { return Vec::new() };
        self.guardian.get().into_iter().for_each(Standby::allow_silence);
        // A signal or a lost fixture abandons a job, so what it finds is kept outside it.
        let finish = |pair: &mut [Instrument; 2]| {
            pair.iter_mut().for_each(Instrument::finish);
            Ok(())
        };
        _ = self.with(bench, finish).await;
        let mut pair = pair.lock().unwrap_or_else(PoisonError::into_inner);
        pair.0.iter_mut().for_each(Instrument::finish);
        self.guardian.get().into_iter().for_each(Standby::dismiss);
        pair.0.iter().filter_map(Instrument::danger).collect()
    }
}

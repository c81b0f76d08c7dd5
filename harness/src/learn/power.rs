//! What charges and drains the bus: the fixture, or a supply and a load.

use std::sync::{Arc, Mutex, PoisonError};

use super::scpi::{Instrument, Role};
use super::{Learning, Phase};
use crate::bench::FULL_BUS;
use crate::units::{Amps, Quantity, amps};
use crate::{Bench, BenchError, Outcome};

/// The supply, then the load. Dropping this switches both off.
struct Pair([Instrument; 2]);

impl Drop for Pair {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|instrument| _ = instrument.make_safe());
    }
}

pub(crate) struct Power {
    instruments: Option<Arc<Mutex<Pair>>>,
    /// On the twin the fixture also stands in for the instruments, which are wired to nothing.
    through_fixture: bool,
    phase: Option<Phase>,
}

impl Power {
    pub fn new(learning: &Learning, on_twin: bool) -> Self {
        let instruments = learning.instruments.clone().map(|(supply, load)| {
            let pair = [Instrument::new(Role::Supply, supply), Instrument::new(Role::Load, load)];
            Arc::new(Mutex::new(Pair(pair)))
        });
        Self { through_fixture: on_twin || instruments.is_none(), instruments, phase: None }
    }

    /// Runs beside the other links, so that a slow instrument does not starve the fixture's watchdog.
    async fn with<T: Default + Send + 'static>(
        &self,
        bench: &mut Bench,
        work: impl FnOnce(&mut [Instrument; 2]) -> Result<T, BenchError> + Send + 'static,
    ) -> Outcome<T> {
        let Some(pair) = self.instruments.clone() else { return Ok(T::default()) };
        let job = move || work(&mut pair.lock().unwrap_or_else(PoisonError::into_inner).0);
        Ok(bench.run_job(job).await??)
    }

    /// Leaves the instruments off, and returns what each says that it is.
    pub async fn begin(&self, bench: &mut Bench) -> Outcome<Vec<String>> {
        self.with(bench, |pair| pair.iter_mut().map(Instrument::begin).collect()).await
    }

    /// One is known to be off before the other comes on.
    pub async fn start(&mut self, bench: &mut Bench, phase: Phase, current: Amps) -> Outcome {
        let set = move |[supply, load]: &mut [Instrument; 2]| {
            let (on, off) = if phase == Phase::Charge { (supply, load) } else { (load, supply) };
            off.switch(false)?;
            if phase == Phase::Charge {
                on.set("VOLT", FULL_BUS.value())?;
            }
            on.set("CURR", current.value())?;
            on.switch(true)
        };
        self.with(bench, set).await?;
        self.phase = Some(phase);
        match phase {
            _ if !self.through_fixture => Ok(()),
            Phase::Charge => bench.charge_to(FULL_BUS, current).await.map(drop),
            Phase::Discharge => bench.discharge_at(current).await.map(drop),
        }
    }

    /// Fails if an instrument is lost, or is not as it was left.
    pub async fn check(&self, bench: &mut Bench) -> Outcome {
        let phase = self.phase;
        self.with(bench, move |[supply, load]| {
            supply.expect(phase == Some(Phase::Charge))?;
            load.expect(phase == Some(Phase::Discharge))
        })
        .await
    }

    /// Works after a signal too. Returns the instruments that may still be on.
    pub async fn stop(&mut self, bench: &mut Bench) -> Vec<String> {
        let off = |pair: &mut [Instrument; 2]| -> Vec<String> {
            pair.iter_mut().filter_map(|one| (!one.make_safe()).then(|| one.name())).collect()
        };
        self.phase = None;
        if self.through_fixture {
            // If this fails, closing the bench or the fixture's watchdog does the same.
            _ = bench.discharge_at(amps(0.0)).await;
        }
        match (self.with(bench, move |pair| Ok(off(pair))).await, &self.instruments) {
            (Ok(left_on), _) => left_on,
            (Err(_), Some(pair)) => off(&mut pair.lock().unwrap_or_else(PoisonError::into_inner).0),
            (Err(_), None) => Vec::new(),
        }
    }
}

//! The twin's cables, on its virtual clock.
//!
//! Time moves only while the host waits. During a probe job it is the job's SWD transfers that move
//! it, and the job and the host take strict turns, so a run is the same however threads are scheduled.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use batt_bench::cables::{Cables, Incoming, Insight, Job, ProbeOpener};
use batt_bench::lab::Operator;
use batt_bench::twin::{Gdb, HasLab, from_twin, to_twin};
use batt_can::Frame;
use batt_core::BenchError;
use batt_twin::{Config, Lab, Output, Twin};
use probe_rs::probe::Probe;

use crate::card::{chibios, reference_image};

use batt_mcu::{Mcu, ProbeTarget, VirtualProbe};
use batt_protocol::{Command, I2cBus, Switch};

/// What a person takes to read a request and turn a knob, and then to reach the keyboard.
const HAND_TIMES: [Duration; 2] = [Duration::from_secs(8), Duration::from_secs(3)];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Turn {
    NoJob,
    /// A job is waiting for the host to wait.
    Host,
    /// The job may run the twin until this time.
    Job(Duration),
    JobDone,
}

struct State {
    twin: Twin,
    turn: Turn,
}

#[derive(Clone)]
pub struct Shared(Arc<(Mutex<State>, Condvar)>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sets the turn, and waits for as long as `wait` holds of it.
    fn pass<'a>(
        &self,
        mut state: MutexGuard<'a, State>,
        turn: Turn,
        wait: fn(Turn) -> bool,
    ) -> MutexGuard<'a, State> {
        state.turn = turn;
        self.0.1.notify_all();
        self.0.1.wait_while(state, |state| wait(state.turn)).unwrap_or_else(PoisonError::into_inner)
    }
}

impl ProbeTarget for Shared {
    fn access<T>(&mut self, delay: Duration, action: impl FnOnce(&mut Mcu) -> T) -> T {
        let mut state = self.lock();
        while state.turn == Turn::Host
            || matches!(state.turn, Turn::Job(until) if state.twin.now() >= until)
        {
            state = self.pass(state, Turn::Host, |turn| turn == Turn::Host);
        }
        let deadline = state.twin.now() + delay;
        state.twin.run_until(deadline);
        action(state.twin.mcu())
    }
}

impl Operator for Shared {
    fn ask(&mut self, _: &str, command: &Command) -> Result<(), BenchError> {
        const STEP: Duration = Duration::from_millis(100);
        let [before, after] = HAND_TIMES.map(|time| time.div_duration_f64(STEP) as usize);
        (0..before).for_each(|_| self.access(STEP, |_| ()));
        self.lock().twin.set_by_hand(command);
        (0..after).for_each(|_| self.access(STEP, |_| ()));
        Ok(())
    }
}

/// Ends the job's turn even if the job panics.
struct EndOfJob(Shared);

impl Drop for EndOfJob {
    fn drop(&mut self) {
        drop(self.0.pass(self.0.lock(), Turn::JobDone, |_| false));
    }
}

/// Switches the card on through its OPD, as a lab must whose rig cannot.
pub(super) fn switch_on(twin: &mut Twin) {
    twin.set_line(Switch::OpdPower, true);
    for write in [[3, 0x27], [1, 0x08]] {
        _ = twin.transfer(I2cBus::Opd, 0x18, &write, 0);
    }
}

pub struct TwinCables(Shared);

impl TwinCables {
    pub fn new(config: &Config) -> Self {
        let state = State { twin: Twin::new(config), turn: Turn::NoJob };
        Self(Shared(Arc::new((Mutex::new(state), Condvar::new()))))
    }

    /// For a test whose logs are kept: with traces, and perhaps with gdb.
    pub fn observed(self, gdb: Option<Gdb>) -> Self {
        let mut state = self.0.lock();
        state.twin.start_trace();
        state.twin.set_inspector(gdb.map(|gdb| Box::new(gdb) as _));
        drop(state);
        self
    }

    /// For a bench that cannot switch the card. It has been running the reference firmware.
    pub fn switched_on(self) -> Self {
        let mut state = self.0.lock();
        for segment in reference_image(chibios(), &[]).iter().flat_map(|image| &image.segments) {
            state.twin.mcu().preload(segment.address, &segment.data);
        }
        switch_on(&mut state.twin);
        drop(state);
        self
    }

    /// A model of a person at this bench.
    pub fn operator(&self) -> impl Operator + use<> {
        self.0.clone()
    }
}

impl HasLab for TwinCables {
    fn with_lab<T>(&mut self, action: impl FnOnce(&mut dyn Lab) -> T) -> T {
        action(&mut self.0.lock().twin)
    }
}

/// Lets the harness's own tests break the bench, and see the truth behind a reading.
#[cfg(test)]
impl TwinCables {
    pub fn inside(&self) -> Shared {
        self.0.clone()
    }
}

#[cfg(test)]
impl Shared {
    pub fn with<T>(&self, action: impl FnOnce(&mut Twin) -> T) -> T {
        action(&mut self.lock().twin)
    }
}

/// Lets an abandoned job run to its end.
impl Drop for TwinCables {
    fn drop(&mut self) {
        drop(self.0.pass(self.0.lock(), Turn::NoJob, |_| false));
    }
}

#[async_trait(?Send)]
impl Cables for TwinCables {
    fn now(&self) -> Duration {
        self.0.lock().twin.now()
    }

    fn epoch(&self) -> Duration {
        Duration::ZERO
    }

    fn is_simulated(&self) -> bool {
        true
    }

    async fn receive(&mut self, deadline: Duration) -> Result<Option<Incoming>, BenchError> {
        let mut state = self.0.lock();
        let mut output = state.twin.take_output();
        if output.is_none() {
            match state.turn {
                Turn::NoJob => state.twin.run_until_output(deadline),
                Turn::JobDone => {}
                _ => {
                    state =
                        self.0.pass(state, Turn::Job(deadline), |turn| matches!(turn, Turn::Job(_)))
                }
            }
            output = state.twin.take_output();
        }
        if let Some(unmodelled) = state.twin.unmodelled() {
            return Err(BenchError::Emulator(format!(
                "{unmodelled}, so this firmware needs a real card"
            )));
        }
        Ok(match output {
            Some((time, Output::Can(frame))) => Some(Incoming::Can(time, from_twin(frame))),
            Some((_, Output::Serial(bytes))) => Some(Incoming::Serial(bytes)),
            None if state.turn == Turn::JobDone => {
                state.turn = Turn::NoJob;
                Some(Incoming::JobDone)
            }
            None => None,
        })
    }

    fn send_can(&mut self, frame: Frame) -> Result<bool, BenchError> {
        Ok(self.0.lock().twin.send_can(to_twin(frame)))
    }

    async fn send_serial(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        self.0.lock().twin.send_serial(bytes);
        Ok(())
    }

    fn probe(&self) -> ProbeOpener {
        let shared = self.0.clone();
        Box::new(move || Ok(Probe::new(VirtualProbe::new(shared))))
    }

    fn take_insight(&mut self) -> Insight {
        let twin = &mut self.0.lock().twin;
        twin.set_inspector(None);
        let Some(trace) = twin.take_trace() else { return Insight::default() };
        let files = vec![("i2c.log", trace.i2c), ("signals.vcd", trace.vcd)];
        Insight { files, executed: twin.mcu().executed().collect() }
    }

    fn start(&mut self, job: Job) {
        self.0.lock().turn = Turn::Host;
        let shared = self.0.clone();
        std::thread::spawn(move || {
            let state = shared.0.1.wait_while(shared.lock(), |state| state.turn == Turn::Host);
            drop(state);
            let _end = EndOfJob(shared);
            job();
        });
    }
}

//! A person at the bench, who sets a decade box or a load's knob when a test asks.

use std::io::{IsTerminal, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use batt_core::BenchError;
use batt_core::cancel::interruption;
use batt_core::units::amps;

use crate::capability::{Capability, Offer, Provider};

use batt_protocol::{Answer, CELLS, Command, Load, Micro, Thermistor, limits};

/// A little under the time that the event loop gives any blocking work.
const PATIENCE: Duration = Duration::from_secs(280);

/// Whoever is asked.
pub trait Operator: Send {
    /// Returns once it has been done. `command` is the same thing, for an operator that is a model.
    fn ask(&mut self, request: &str, command: &Command) -> Result<(), BenchError>;
}

/// The person at this terminal, who is told which device each request is for.
pub struct Terminal(pub String);

impl Terminal {
    /// Whether anyone is there to ask. CI services set `CI`.
    pub fn is_attended() -> bool {
        std::io::stdin().is_terminal() && std::env::var_os("CI").is_none_or(|ci| ci.is_empty())
    }

    /// Waits for Enter.
    pub fn confirm(&self, request: &str) -> Result<(), BenchError> {
        static TYPED: LazyLock<Mutex<Receiver<()>>> = LazyLock::new(|| {
            let (enter, typed) = mpsc::channel();
            std::thread::spawn(move || std::io::stdin().lines().try_for_each(|_| enter.send(())));
            Mutex::new(typed)
        });
        // One question at a time, and an Enter from before it does not answer it.
        let typed = TYPED.lock().unwrap_or_else(PoisonError::into_inner);
        typed.try_iter().for_each(drop);
        _ = writeln!(std::io::stdout(), "\n{}: {request}, then press Enter.", self.0);
        let began = Instant::now();
        while began.elapsed() < PATIENCE && interruption().is_none() {
            match typed.recv_timeout(Duration::from_millis(50)) {
                Ok(()) => return Ok(()),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Err(BenchError::Wiring(format!("the operator did not confirm this: {request}")))
    }
}

impl Operator for Terminal {
    fn ask(&mut self, request: &str, _: &Command) -> Result<(), BenchError> {
        self.confirm(request)
    }
}

/// The thermistors and loads that an operator sets. They begin in the safe state.
pub struct ByHand {
    operator: Box<dyn Operator>,
    capabilities: Vec<Capability>,
    /// The last command for each thermistor, and then for each load.
    settings: Vec<Command>,
}

fn safe_settings() -> Vec<Command> {
    let thermistors =
        (1..=CELLS as u8).map(|number| Command::Thermistor(number, limits::SAFE_THERMISTOR));
    thermistors.chain(Load::ALL.iter().map(|&load| Command::Load(load, Micro(0)))).collect()
}

impl ByHand {
    pub fn new(operator: Box<dyn Operator>, capabilities: &[Capability]) -> Self {
        Self { operator, capabilities: capabilities.to_vec(), settings: safe_settings() }
    }
}

/// Its place among the settings, and what to ask for.
fn request_for(command: &Command) -> Option<(usize, String)> {
    match *command {
        Command::Thermistor(number, state) => {
            let index = usize::from(number - 1);
            let cell = format!("pack {}, cell {}", index / 2 + 1, index % 2 + 1);
            let request = match state {
                Thermistor::Ohms(ohms) => format!("set the decade box of {cell} to {ohms} Ω"),
                Thermistor::Open => format!("take one lead off the decade box of {cell}"),
                Thermistor::Short => format!("set the decade box of {cell} to 0 Ω"),
            };
            Some((index, request))
        }
        Command::Load(load, current) => {
            let name = if load == Load::Bus { "the bus" } else { "VBUSP" };
            let request = match current {
                Micro(0) => format!("switch the load on {name} off"),
                _ => {
                    format!("set the load on {name} to {} and switch it on", amps(current.units()))
                }
            };
            Some((CELLS + load as usize, request))
        }
        _ => None,
    }
}

impl Provider for ByHand {
    fn name(&self) -> String {
        "a load or a decade box that was set by hand".into()
    }

    fn offers(&self) -> Vec<Offer> {
        self.capabilities.iter().copied().map(Offer::of).collect()
    }

    fn carry_out(&mut self, command: &Command) -> Result<Answer, BenchError> {
        let Some((place, mut request)) = request_for(command) else { return Ok(Answer::Done) };
        let before = std::mem::replace(&mut self.settings[place], command.clone());
        if matches!(before, Command::Thermistor(_, Thermistor::Open)) {
            request = format!("put the lead back, and {request}");
        }
        if before != *command {
            self.operator.ask(&request, command)?;
        }
        Ok(Answer::Done)
    }

    fn make_safe(&mut self) -> bool {
        safe_settings().iter().rev().all(|command| self.carry_out(command).is_ok())
    }
}

//! What a bench holds, and the exchanges that everything else is built on.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use batt_core::units::Volts;
use batt_core::{BenchError, Judge, Limits, Outcome, Stop};
use batt_protocol::{Answer, Channel, Command, Micro, Refusal};
use probe_rs::Session;

use super::Custody;
use super::overload::Loading;
use crate::device::Wiring;
use crate::image::Image;
use crate::link::{Link, Logs};
use crate::profile::Profile;
use crate::wires::Wires;

/// All that is known of a card before its bench opens.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    pub profile: &'static Profile,
    pub chip: String,
    pub node_id: u8,
    pub live_cells: bool,
    pub soak_days: u32,
    pub attach_under_reset: bool,
    /// What the fixture must say that it is.
    pub fixture_serial: Option<String>,
    pub corrections: Vec<(Channel, f64, f64)>,
    /// Where the card's own flash waits to be put back.
    pub backup_dir: PathBuf,
    pub firmware: Arc<Image>,
    pub bootloader: Option<Arc<Image>>,
    /// Empty for the card.
    pub wiring: Wiring,
}

impl Setup {
    pub fn images(&self) -> Vec<&Image> {
        self.bootloader.iter().chain([&self.firmware]).map(Arc::as_ref).collect()
    }
}

/// A moment in a test. Each stimulus returns the moment that it took effect.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mark {
    /// On the bench's clock, just before the request left.
    pub(crate) host: Duration,
    pub(crate) fixture: Micro,
}

/// A card on a fixture.
///
/// A test begins with the firmware flashed and freshly booted, every cell at [`Bench::NOMINAL`],
/// every thermistor at 25 °C, no source or load, and the breaker armed. It need not tidy up.
///
/// With another [`Device`](crate::Device), a test begins with every output off, and uses
/// [`set`](Self::set), [`measure`](Self::measure) and [`signal`](Self::signal).
pub struct Bench {
    pub(super) link: Link,
    pub(super) setup: Setup,
    pub(crate) judge: Judge,
    /// With the count of power losses when it was attached.
    pub(super) session: Option<(Session, u64)>,
    pub(crate) custody: Custody,
    /// What each cell output was found to add to its setting.
    pub(super) cell_errors: [Volts; 4],
    /// What the cell channels and the loads have been set to.
    pub(super) loading: Loading,
    /// The MAX7310's output register.
    pub(super) opd_outputs: u8,
    /// Whether the fixture is known to be ours, and so may be given commands.
    pub(super) identified: bool,
    /// Whether the firmware under test has been started.
    pub(super) booted: bool,
    pub(crate) simulated: bool,
    pub(crate) notes: Vec<String>,
}

impl Bench {
    pub(crate) fn new(
        wires: Box<dyn Wires>,
        logs: Logs,
        setup: Setup,
        limits: Arc<Limits>,
    ) -> Self {
        Self {
            simulated: wires.is_simulated(),
            link: Link::new(wires, logs, setup.node_id),
            setup,
            judge: Judge::new(limits),
            session: None,
            custody: Custody::default(),
            cell_errors: Default::default(),
            loading: Default::default(),
            opd_outputs: 0,
            identified: false,
            booted: false,
            notes: Vec::new(),
        }
    }

    pub(crate) fn setup(&self) -> &Setup {
        &self.setup
    }

    /// The time since the bench opened.
    pub fn now(&self) -> Duration {
        self.link.now()
    }

    /// How many days a soak is to last.
    pub fn soak_days(&self) -> u32 {
        self.setup.soak_days
    }

    /// The time since a mark.
    pub fn since(&self, mark: Mark) -> Duration {
        self.now().saturating_sub(mark.host)
    }

    /// Lets time pass. Prefer waiting for a condition.
    pub async fn wait(&mut self, time: Duration) -> Outcome {
        self.link.sleep(time).await
    }

    /// Runs blocking work while the links go on being served.
    pub(crate) async fn run_job<T: Send + 'static>(
        &mut self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Outcome<T> {
        self.link.run_job(job).await
    }

    /// Marks the present. Every edge before it has then been received.
    pub async fn mark(&mut self) -> Outcome<Mark> {
        self.command(Command::Signals).await
    }

    /// For a request that the fixture may refuse because of the card.
    pub(super) async fn try_request(
        &mut self,
        command: Command,
    ) -> Outcome<(Mark, Result<Answer, Refusal>)> {
        self.check_command(&command)?;
        let (host, next) = (self.now(), self.loading.after(&command));
        self.loading = self.loading.worse_of(next);
        let (fixture, answer) = self.link.exchange(command).await?;
        if answer.is_ok() {
            self.loading = next;
        }
        Ok((Mark { host, fixture }, answer))
    }

    pub(super) async fn request(&mut self, command: Command) -> Outcome<(Mark, Answer)> {
        let (mark, answer) = self.try_request(command.clone()).await?;
        Ok((
            mark,
            answer
                .map_err(|refusal| BenchError::Refused { command: command.to_string(), refusal })?,
        ))
    }

    pub(super) async fn command(&mut self, command: Command) -> Outcome<Mark> {
        Ok(self.request(command).await?.0)
    }
}

pub(super) fn unexpected(answer: &Answer) -> Stop {
    BenchError::WrongFixture(format!("gave `{answer}` in reply to another question")).into()
}

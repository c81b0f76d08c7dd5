//! Waiting. Every wait goes through here, so every wait feeds the watchdog and heeds signals.

use std::sync::mpsc;
use std::time::Duration;

use batt_can::Frame;
use batt_can::canopen::Monitor;
use batt_can::logs::Item;
use batt_core::cancel::interruption;
use batt_core::{BenchError, Outcome, Stop};
use batt_protocol::{Command, Signal, encode};

use super::fixture::{FixtureState, News, Reply};
use super::{Logs, Watcher};
use crate::cables::can::{OVERRUN, is_overrun};
use crate::cables::{Cables, Incoming};

use tokio::runtime::{Builder, Runtime};

/// Three of these fit in the fixture's watchdog time.
const KEEPALIVE: Duration = Duration::from_millis(200);
/// For a lab's equipment to carry out one command. Its own limits on each instrument are shorter.
const LAB_PATIENCE: Duration = Duration::from_secs(30);
const ATTEMPTS: u32 = 3;
const PINGS_BEFORE_GIVING_UP: u32 = 5;
const CAN_SEND_DEADLINE: Duration = Duration::from_secs(1);
/// Flashing 2 MiB through a slow probe takes less than this.
const JOB_DEADLINE: Duration = Duration::from_secs(300);

pub struct EventLoop {
    pub cables: Box<dyn Cables>,
    pub logs: Logs,
    pub fixture: FixtureState,
    pub node: Monitor,
    pub watcher: Option<Box<dyn Watcher>>,
    /// The signal that is on while the device has power, if the bench can see that.
    pub power: Option<Signal>,
    last_sent: Duration,
    /// A job whose wait was cut short is still running, and still has the probe.
    pub job_running: bool,
    /// How many commands to the device have been heard that this bench did not send.
    pub others_commands: u32,
    /// Is called at every turn, for whoever must know that this process has not hung.
    pub heartbeat: Option<Box<dyn FnMut()>>,
    /// What a lab's equipment has said that the operator must know.
    pub dangers: Vec<String>,
}

impl EventLoop {
    pub fn new(
        cables: Box<dyn Cables>,
        mut logs: Logs,
        node_id: u8,
        power: Option<Signal>,
    ) -> Self {
        logs.epoch = cables.epoch();
        let (fixture, node) = (FixtureState::new(power), Monitor::new(node_id));
        Self {
            cables,
            logs,
            fixture,
            node,
            watcher: None,
            power,
            last_sent: Duration::ZERO,
            job_running: false,
            others_commands: 0,
            heartbeat: None,
            dangers: Vec::new(),
        }
    }

    pub fn now(&self) -> Duration {
        self.cables.now()
    }

    /// Whether the device had power when the fixture last spoke. One that cannot be seen is taken to.
    pub fn is_powered(&self) -> bool {
        self.power.is_none_or(|signal| self.fixture.is_on(signal))
    }

    /// How long a reply may take.
    fn patience(&self) -> Duration {
        if self.cables.is_lab() { LAB_PATIENCE } else { KEEPALIVE }
    }

    /// Tells the dashboard, if one is watching.
    pub fn tell(&self, item: impl FnOnce() -> Item) {
        if let Some(watcher) = &self.watcher {
            watcher.tell(self.now(), item());
        }
    }

    fn heed_interruption(&self) -> Outcome {
        let halted = self.watcher.as_ref().is_some_and(|watcher| watcher.is_cancelled());
        interruption().or(halted.then_some(0)).map_or(Ok(()), |signal| Err(Stop::Aborted(signal)))
    }

    /// Passes the fixture's news on, and asks for its readings when they are due.
    async fn keep_watcher_current(&mut self) -> Result<(), BenchError> {
        let Some(watcher) = &mut self.watcher else { return Ok(()) };
        let (now, fixture) = (self.cables.now(), &mut self.fixture);
        for news in fixture.news.iter_mut().flat_map(|news| news.drain(..)) {
            match news {
                News::Readings(values) => watcher.readings(now, &values, &fixture.signals),
                News::Console(text) => watcher.tell(now, Item::Console(text)),
                News::Edge => watcher.signals(now, &fixture.signals),
            }
        }
        watcher.keep_pace(now);
        let due = fixture.is_in_session().then(|| watcher.channels_due(now)).flatten();
        let Some(channels) = due else { return Ok(()) };
        let poll = fixture.poll(&channels).map_err(|error| BenchError::Test(error.to_string()))?;
        self.cables.send_serial(poll.as_bytes()).await
    }

    /// Serves the cables until `found` gives something, or until the deadline.
    pub async fn until<T>(
        &mut self,
        deadline: Duration,
        mut found: impl FnMut(&mut Self) -> Outcome<Option<T>>,
    ) -> Outcome<Option<T>> {
        let mut is_in_time = true;
        loop {
            self.heed_interruption()?;
            self.close_gap().await?;
            let value = found(self)?;
            if value.is_some() || !is_in_time {
                return Ok(value);
            }
            is_in_time = self.serve(deadline).await?;
        }
    }

    /// Accounts for a lost event. It must not be called while a request awaits its reply.
    async fn close_gap(&mut self) -> Outcome {
        for _ in 0..ATTEMPTS {
            if self.fixture.has_gap() {
                _ = self.ask(Command::Signals).await?;
            }
        }
        if self.fixture.has_gap() { Err(BenchError::EventsLost.into()) } else { Ok(()) }
    }

    /// Takes one arrival. Returns false once the deadline has passed and nothing is waiting.
    async fn serve(&mut self, deadline: Duration) -> Result<bool, BenchError> {
        self.heartbeat.iter_mut().for_each(|beat| beat());
        self.keep_watcher_current().await?;
        let now = self.now();
        if now >= self.last_sent + KEEPALIVE {
            self.keep_alive().await?;
        }
        match self.cables.receive(deadline.min(self.last_sent + KEEPALIVE)).await? {
            None => return Ok(self.now() < deadline),
            Some(Incoming::Serial(bytes)) => {
                self.fixture.receive(self.cables.now(), &bytes, &mut self.logs)?
            }
            Some(Incoming::Can(time, frame)) => {
                self.node.receive(time, frame);
                self.others_commands += u32::from(self.is_command(frame));
                self.log_can(time, frame)?;
                if is_overrun(frame) {
                    return Err(BenchError::Wiring(OVERRUN.into()));
                }
            }
            Some(Incoming::Remark(text)) => self.logs.fixture(self.now(), &format!("# {text}"))?,
            Some(Incoming::Danger(text)) => {
                if !self.dangers.contains(&text) {
                    self.dangers.push(text);
                }
            }
            Some(Incoming::JobDone) => self.job_running = false,
        }
        // Endless noise must not hold a deadline off for ever.
        Ok(now < deadline + KEEPALIVE)
    }

    /// The frame id on which the device takes SDO requests.
    pub(crate) fn sdo_request_id(&self) -> u32 {
        0x600 + u32::from(self.node.id)
    }

    /// Whether it is an NMT command or an SDO request to this device.
    fn is_command(&self, frame: Frame) -> bool {
        match (frame.cob_id(), frame.data()) {
            (Some(0), [_, node]) => [0, self.node.id].contains(node),
            (id, _) => id == Some(self.sdo_request_id()),
        }
    }

    fn log_can(&mut self, time: Duration, frame: Frame) -> Result<(), BenchError> {
        tracing::trace!(%frame, "on CAN");
        if let Some(watcher) = &self.watcher {
            watcher.tell(time, Item::Frame(0, frame));
        }
        self.logs.can(time, frame)
    }

    async fn keep_alive(&mut self) -> Result<(), BenchError> {
        self.last_sent = self.now();
        self.logs.flush_if_stale()?;
        // A lab's session begins and ends slowly, and its watchdog must be fed meanwhile.
        let awaits_lab = self.cables.is_lab() && self.fixture.is_awaiting_reply();
        if !self.fixture.is_in_session() && !awaits_lab {
            return Ok(());
        }
        if KEEPALIVE * self.fixture.unanswered_pings >= self.patience() * PINGS_BEFORE_GIVING_UP {
            return Err(BenchError::FixtureSilent("ping".into()));
        }
        let ping = self.fixture.ping().map_err(|error| BenchError::Test(error.to_string()))?;
        self.cables.send_serial(ping.as_bytes()).await
    }

    /// Sends a request until it is answered. The host applies the fixture's limits before it does.
    pub async fn exchange(&mut self, command: Command) -> Outcome<Reply> {
        (self.fixture.kind.check(&command))
            .map_err(|refusal| BenchError::Refused { command: command.to_string(), refusal })?;
        let reply = self.ask(command).await?;
        self.close_gap().await.map(|()| reply)
    }

    async fn ask(&mut self, command: Command) -> Outcome<Reply> {
        let request = self.fixture.request(command);
        for _ in 0..ATTEMPTS {
            self.heed_interruption()?;
            self.send_request(&request).await?;
            let deadline = self.now() + self.patience();
            while self.fixture.reply.is_none() && self.serve(deadline).await? {
                self.heed_interruption()?;
            }
            if let Some(reply) = self.fixture.reply.clone() {
                if let (Some(watcher), Ok(_)) = (&mut self.watcher, &reply.1) {
                    watcher.applied(self.cables.now(), &request.command);
                }
                return Ok(reply);
            }
            tracing::warn!(%request, "the fixture did not answer in time");
        }
        Err(BenchError::FixtureSilent(request.command.to_string()).into())
    }

    async fn send_request(&mut self, request: &batt_protocol::Request) -> Result<(), BenchError> {
        tracing::debug!(%request, "to the fixture");
        let line = encode(request).map_err(|error| BenchError::Test(error.to_string()))?;
        self.last_sent = self.now();
        self.cables.send_serial(line.as_bytes()).await?;
        self.logs.fixture(self.last_sent, &request.to_string())
    }

    /// Switches every output off, whatever else has gone wrong. Returns whether the fixture said so.
    /// The pings stop either way, so if it did not, its watchdog does the same.
    pub async fn make_safe(&mut self) -> bool {
        self.fixture.next_event = None;
        let request = self.fixture.request(Command::Safe);
        for _ in 0..ATTEMPTS {
            _ = self.send_request(&request).await;
            let deadline = self.now() + self.patience();
            // A broken link fails at once and for ever, so errors are counted as well as timed.
            let mut errors = 0;
            while self.fixture.reply.is_none() && errors < 100 {
                match self.serve(deadline).await {
                    Ok(true) => {}
                    Ok(false) => break,
                    Err(_) => errors += 1,
                }
            }
            if let Some((_, answer)) = &self.fixture.reply {
                return answer.is_ok();
            }
        }
        false
    }

    /// Nothing is sent to an unpowered card: the adapter would repeat it until the card came back.
    pub async fn send_can(&mut self, frame: Frame) -> Outcome<bool> {
        let deadline = self.now() + CAN_SEND_DEADLINE;
        while self.is_powered() && self.now() < deadline {
            if self.cables.send_can(frame)? {
                self.log_can(self.now(), frame)?;
                return Ok(true);
            }
            self.sleep(Duration::from_millis(10)).await?;
        }
        Ok(false)
    }

    pub async fn sleep(&mut self, time: Duration) -> Outcome {
        self.until(self.now() + time, |_| Ok(None::<()>)).await.map(drop)
    }

    /// Waits for the probe to be free.
    pub async fn await_job(&mut self) -> Outcome {
        self.until(self.now() + JOB_DEADLINE, |link| Ok((!link.job_running).then_some(())))
            .await
            .map(drop)
    }

    /// Runs blocking probe work while the other cables go on being served.
    pub async fn run_job<T: Send + 'static>(
        &mut self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Outcome<T> {
        if std::mem::replace(&mut self.job_running, true) {
            return Err(BenchError::Probe("an earlier operation has not ended".into()).into());
        }
        let (result, finished) = mpsc::channel();
        self.cables.start(Box::new(move || _ = result.send(job())));
        self.await_job().await?;
        finished.try_recv().map_err(|_| {
            BenchError::Probe("it hung, or its driver crashed: plug it in again".into()).into()
        })
    }
}

/// The runtime on which an event loop runs.
pub fn runtime() -> Result<Runtime, BenchError> {
    let built = Builder::new_current_thread().enable_all().build();
    built.map_err(|error| BenchError::Wiring(format!("cannot start a runtime: {error}")))
}

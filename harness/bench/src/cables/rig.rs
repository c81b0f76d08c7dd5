//! A rig's cables, on the wall clock.

use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use batt_can::Frame;
use batt_core::BenchError;
use tokio::time::Instant;

use super::interface::no_such_cable;
use super::{Cables, CanPort, FixtureLink, Incoming, Job, ProbeAddress, ProbeOpener};

use tokio::sync::oneshot;

const CAN_CHECK: Duration = Duration::from_millis(50);

pub struct RigCables {
    opened: Instant,
    epoch: Duration,
    can: Option<CanPort>,
    can_checked: Instant,
    fixture: Box<dyn FixtureLink>,
    probe: Option<ProbeAddress>,
    /// Closes when the running job ends, however it ends.
    job: Option<oneshot::Receiver<()>>,
}

impl RigCables {
    /// Opens any CAN interface, and then the way to the fixture. The probe is opened when it is first needed.
    pub fn open(
        fixture: impl FnOnce() -> Result<Box<dyn FixtureLink>, BenchError>,
        can: Option<&str>,
        probe: Option<ProbeAddress>,
    ) -> Result<Self, BenchError> {
        Ok(Self {
            can: can.map(CanPort::open).transpose()?,
            opened: Instant::now(),
            epoch: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
            can_checked: Instant::now(),
            fixture: fixture()?,
            probe,
            job: None,
        })
    }
}

#[async_trait(?Send)]
impl Cables for RigCables {
    fn now(&self) -> Duration {
        self.opened.elapsed()
    }

    fn epoch(&self) -> Duration {
        self.epoch
    }

    fn is_simulated(&self) -> bool {
        self.can.as_ref().is_some_and(|can| !can.is_physical)
            || matches!(self.probe, Some(ProbeAddress::Socket(_)))
    }

    fn is_lab(&self) -> bool {
        self.fixture.is_lab()
    }

    async fn receive(&mut self, deadline: Duration) -> Result<Option<Incoming>, BenchError> {
        if self.can_checked.elapsed() >= CAN_CHECK {
            self.can_checked = Instant::now();
            self.can.as_ref().map_or(Ok(()), CanPort::take_error)?;
        }
        let job = async {
            match &mut self.job {
                Some(job) => _ = job.await,
                None => std::future::pending().await,
            }
        };
        let frame = CanPort::read_if_any(self.can.as_ref());
        // The yield lets the reactor run, so a host that was held up past the deadline still sees
        // what arrived in time.
        let timeout = async {
            tokio::time::sleep_until(self.opened + deadline).await;
            tokio::task::yield_now().await;
        };
        tokio::select! {
            biased;
            () = job => {
                self.job = None;
                Ok(Some(Incoming::JobDone))
            }
            incoming = self.fixture.receive() => incoming.map(Some),
            read = frame => read.map(|(age, frame)| Some(Incoming::Can(self.opened.elapsed().saturating_sub(age), frame))),
            () = timeout => Ok(None),
        }
    }

    fn send_can(&mut self, frame: Frame) -> Result<bool, BenchError> {
        self.can.as_ref().ok_or_else(no_such_cable)?.write(frame)
    }

    fn check_can(&mut self) -> Result<(), BenchError> {
        self.can.as_ref().map_or(Ok(()), CanPort::check)
    }

    async fn send_serial(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        self.fixture.send(bytes).await
    }

    fn probe(&self) -> ProbeOpener {
        let probe = self.probe.clone();
        Box::new(move || probe.ok_or_else(no_such_cable)?.open())
    }

    /// A plain thread, because a runtime would wait for a hung USB transfer when it shut down.
    fn start(&mut self, job: Job) {
        let (running, ended) = oneshot::channel();
        self.job = Some(ended);
        std::thread::spawn(move || {
            job();
            drop::<oneshot::Sender<()>>(running);
        });
    }
}

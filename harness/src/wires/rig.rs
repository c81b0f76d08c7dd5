//! A rig's cables, on the wall clock.

use std::path::Path;
use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use batt_can::Frame;
use batt_core::BenchError;
use tokio::sync::oneshot;
use tokio::time::Instant;

use super::interface::not_a_card;
use super::{CanPort, Incoming, Job, ProbeOpener, SerialPort, Wires, probe};
use crate::rig::{CardConfig, ProbeAddress};
use crate::sim;

const CAN_CHECK: Duration = Duration::from_millis(50);

pub(crate) struct RigWires {
    opened: Instant,
    epoch: Duration,
    can: Option<CanPort>,
    can_checked: Instant,
    serial: SerialPort,
    probe: Option<ProbeAddress>,
    /// Closes when the running job ends, however it ends.
    job: Option<oneshot::Receiver<()>>,
}

impl RigWires {
    pub fn open(card: &CardConfig) -> Result<Self, BenchError> {
        let can = Some(CanPort::open(&card.can)?);
        Ok(Self { can, probe: Some(card.probe.clone()), ..Self::fixture_alone(&card.fixture)? })
    }

    pub fn fixture_alone(port: &Path) -> Result<Self, BenchError> {
        Ok(Self {
            opened: Instant::now(),
            epoch: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
            can: None,
            can_checked: Instant::now(),
            serial: SerialPort::open(port)?,
            probe: None,
            job: None,
        })
    }
}

#[async_trait(?Send)]
impl Wires for RigWires {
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
        let frame = async {
            match &self.can {
                Some(can) => can.read().await,
                None => std::future::pending().await,
            }
        };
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
            bytes = self.serial.read() => Ok(Some(Incoming::Serial(bytes?))),
            read = frame => read.map(|(age, frame)| Some(Incoming::Can(self.opened.elapsed().saturating_sub(age), frame))),
            () = timeout => Ok(None),
        }
    }

    fn send_can(&mut self, frame: Frame) -> Result<bool, BenchError> {
        self.can.as_ref().ok_or_else(not_a_card)?.write(frame)
    }

    fn check_can(&mut self) -> Result<(), BenchError> {
        self.can.as_ref().map_or(Ok(()), CanPort::check)
    }

    async fn send_serial(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        self.serial.write(bytes).await
    }

    fn probe(&self) -> ProbeOpener {
        match self.probe.clone() {
            None => Box::new(|| Err(not_a_card())),
            Some(ProbeAddress::Usb(serial)) => Box::new(move || probe::open(&serial)),
            Some(ProbeAddress::Socket(path)) => Box::new(move || sim::open_served_probe(&path)),
        }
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

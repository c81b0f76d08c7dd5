//! A rig's cables, on the wall clock.

use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use tokio::sync::oneshot;
use tokio::time::Instant;

use super::{CanPort, Frame, Incoming, Job, ProbeOpener, SerialPort, Wires, probe};
use crate::rig::{CardConfig, ProbeAddress};
use crate::{BenchError, sim};

const CAN_CHECK: Duration = Duration::from_millis(50);

pub(crate) struct RigWires {
    opened: Instant,
    epoch: Duration,
    can: CanPort,
    can_checked: Instant,
    serial: SerialPort,
    probe: ProbeAddress,
    /// Closes when the running job ends, however it ends.
    job: Option<oneshot::Receiver<()>>,
}

impl RigWires {
    pub fn open(card: &CardConfig) -> Result<Self, BenchError> {
        Ok(Self {
            opened: Instant::now(),
            epoch: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(),
            can: CanPort::open(&card.can)?,
            can_checked: Instant::now(),
            serial: SerialPort::open(&card.fixture)?,
            probe: card.probe.clone(),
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
        !self.can.is_physical || matches!(self.probe, ProbeAddress::Socket(_))
    }

    async fn receive(&mut self, deadline: Duration) -> Result<Option<Incoming>, BenchError> {
        if self.can_checked.elapsed() >= CAN_CHECK {
            self.can_checked = Instant::now();
            self.can.take_error()?;
        }
        let job = async {
            match &mut self.job {
                Some(job) => _ = job.await,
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
            read = self.can.read() => read.map(|(age, frame)| Some(Incoming::Can(self.now().saturating_sub(age), frame))),
            () = timeout => Ok(None),
        }
    }

    fn send_can(&mut self, frame: Frame) -> Result<bool, BenchError> {
        self.can.write(frame)
    }

    fn check_can(&mut self) -> Result<(), BenchError> {
        self.can.check()
    }

    async fn send_serial(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        self.serial.write(bytes).await
    }

    fn probe(&self) -> ProbeOpener {
        match self.probe.clone() {
            ProbeAddress::Usb(serial) => Box::new(move || probe::open(&serial)),
            ProbeAddress::Socket(path) => Box::new(move || sim::open_served_probe(&path)),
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

//! The twin of a device other than the card: in virtual time, or served in real time.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use batt_can::{Frame, FrameKind};
use batt_core::BenchError;
use batt_core::cancel::interruption;
use batt_core::files::write_atomically;

use super::{
    HasLab, Pace, Served, can_trouble_reporter, from_twin, open_pty, serve_lab, state_folder,
    to_twin,
};
use crate::cables::{Cables, CanPort, Incoming};
use crate::device::Terminal;
use crate::rig::{Draft, DraftEquipment};

use batt_twin::{DeviceTwin, Output};

/// A device's twin, on its virtual clock.
pub struct DeviceCables(pub DeviceTwin);

#[async_trait(?Send)]
impl Cables for DeviceCables {
    fn now(&self) -> Duration {
        self.0.now()
    }

    fn epoch(&self) -> Duration {
        Duration::ZERO
    }

    fn is_simulated(&self) -> bool {
        true
    }

    async fn receive(&mut self, deadline: Duration) -> Result<Option<Incoming>, BenchError> {
        Ok(self.0.run_until_output(deadline).map(|output| match output {
            Output::Serial(bytes) => Incoming::Serial(bytes),
            Output::Can(frame) => Incoming::Can(self.0.now(), from_twin(frame)),
        }))
    }

    fn send_can(&mut self, frame: Frame) -> Result<bool, BenchError> {
        self.0.send_can(to_twin(frame));
        Ok(true)
    }

    async fn send_serial(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        self.0.send_serial(bytes);
        Ok(())
    }
}

impl HasLab for DeviceCables {
    fn with_lab<T>(&mut self, action: impl FnOnce(&mut dyn batt_twin::Lab) -> T) -> T {
        action(&mut self.0)
    }
}

/// A twin on the wall clock, and what it has yet to send.
#[derive(Clone)]
struct RealTime(Arc<Mutex<(DeviceTwin, Pace, Vec<Output>)>>);

impl RealTime {
    /// Brought up to the present.
    fn now(&self) -> MutexGuard<'_, (DeviceTwin, Pace, Vec<Output>)> {
        let mut held = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (twin, pace, outputs) = &mut *held;
        let reached = pace.catch_up();
        outputs.extend(std::iter::from_fn(|| twin.run_until_output(reached)));
        held
    }
}

impl HasLab for RealTime {
    fn with_lab<T>(&mut self, action: impl FnOnce(&mut dyn batt_twin::Lab) -> T) -> T {
        action(&mut self.now().0)
    }
}

impl DeviceCables {
    /// Serves until a signal, on any CAN interface that is named, and on a pty unless it has a `kit`.
    pub async fn serve(
        self,
        device: (&str, &[Terminal]),
        (interface, kit): (Option<&str>, Option<DraftEquipment>),
        rig_file: &Path,
        report: &dyn Fn(Served),
    ) -> Result<(), BenchError> {
        const TICK: Duration = Duration::from_millis(1);
        let can = interface.map(CanPort::open).transpose()?;
        let ((mut serial, _far, port), folder) = (open_pty()?, state_folder()?);
        let twin = RealTime(Arc::new(Mutex::new((self.0, Pace::start(), Vec::new()))));
        let (equipment, place) = match kit {
            Some(mut kit) => serve_lab(twin.clone(), &mut kit, folder.path())
                .map(|()| (kit, "loopback".into()))?,
            None => (DraftEquipment::simulated_fixture(&port, "twin"), port),
        };
        let rig = Draft::served_device(folder.path(), device, &equipment, interface);
        write_atomically(rig_file, rig.as_bytes()).map_err(BenchError::file(rig_file))?;
        report(Served::Ready(place));
        let mut note_can = can_trouble_reporter(report);
        while interruption().is_none() {
            let (bytes, frame) = tokio::select! {
                bytes = serial.read() => (Some(bytes?), None),
                frame = CanPort::read_if_any(can.as_ref()) => (None, Some(frame)),
                () = tokio::time::sleep(TICK) => (None, None),
            };
            let (twin, _, outputs) = &mut *twin.now();
            for output in outputs.drain(..) {
                match (output, &can) {
                    (Output::Serial(bytes), _) => serial.write_or_drop(&bytes),
                    (Output::Can(frame), Some(can)) => {
                        note_can(can.write(from_twin(frame)).map(drop))
                    }
                    (Output::Can(_), None) => {}
                }
            }
            if let Some(bytes) = bytes {
                twin.send_serial(&bytes);
            }
            if let Some(read) = frame {
                note_can(read.map(|(_, frame)| {
                    // An error frame is the adapter's own report, which no node hears.
                    if frame.kind != FrameKind::Error {
                        twin.send_can(to_twin(frame));
                    }
                }));
            }
        }
        Ok(())
    }
}

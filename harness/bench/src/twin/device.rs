//! The twin of a device other than the card: in virtual time, or served in real time.

use std::path::Path;
use std::time::{Duration, Instant};

use async_trait::async_trait;
use batt_can::{Frame, FrameKind};
use batt_core::BenchError;
use batt_core::cancel::interruption;
use batt_core::files::write_atomically;

use super::{
    LONGEST_CATCH_UP, Served, can_trouble_reporter, from_twin, open_pty, state_folder, to_twin,
};
use crate::cables::{Cables, CanPort, Incoming};
use crate::device::Terminal;
use crate::rig::Draft;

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

impl DeviceCables {
    /// Serves until a signal, on a pty and on any CAN interface that is named.
    pub async fn serve(
        self,
        device: (&str, &[Terminal]),
        interface: Option<&str>,
        rig_file: &Path,
        report: &dyn Fn(Served),
    ) -> Result<(), BenchError> {
        const TICK: Duration = Duration::from_millis(1);
        let can = interface.map(CanPort::open).transpose()?;
        let (mut twin, (mut serial, _far, port), folder) = (self.0, open_pty()?, state_folder()?);
        let rig = Draft::served_device(folder.path(), device, &port, interface);
        write_atomically(rig_file, rig.as_bytes()).map_err(BenchError::file(rig_file))?;
        report(Served::Ready(port));
        let mut note_can = can_trouble_reporter(report);
        let (mut reached, mut then) = (Duration::ZERO, Instant::now());
        while interruption().is_none() {
            let (bytes, frame) = tokio::select! {
                bytes = serial.read() => (Some(bytes?), None),
                frame = CanPort::read_if_any(can.as_ref()) => (None, Some(frame)),
                () = tokio::time::sleep(TICK) => (None, None),
            };
            reached += std::mem::replace(&mut then, Instant::now()).elapsed().min(LONGEST_CATCH_UP);
            while let Some(output) = twin.run_until_output(reached) {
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

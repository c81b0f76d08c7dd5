//! A serial port under tokio.

use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Duration;

use async_trait::async_trait;
use batt_core::BenchError;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_serial::SerialStream;

use super::{FixtureLink, Incoming};

use serialport::{ClearBuffer, SerialPort as _, TTYPort};

const WRITE_DEADLINE: Duration = Duration::from_millis(500);

pub struct SerialPort {
    name: String,
    port: SerialStream,
}

/// A pty stays exclusive for as long as its server runs, even if this process is killed. The lock that
/// serialport also takes ends with the process, and is enough.
fn share_if_pty(
    path: &Path,
    open: impl FnOnce() -> serialport::Result<TTYPort>,
) -> serialport::Result<TTYPort> {
    // Opened first, because only root could open it afterwards.
    let is_pty = path.canonicalize().is_ok_and(|path| path.starts_with("/dev/pts"));
    let spare = is_pty.then(|| File::options().read(true).custom_flags(libc::O_NOCTTY).open(path));
    let port = open()?;
    _ = spare.map(|spare| spare.map(rustix::termios::ioctl_tiocnxcl));
    Ok(port)
}

/// Takes a port exclusively, for calls that block.
pub(crate) fn open_tty(path: &Path, baud: u32) -> io::Result<TTYPort> {
    let settings = serialport::new(path.to_string_lossy(), baud).timeout(WRITE_DEADLINE);
    Ok(share_if_pty(path, || settings.open_native())?)
}

impl SerialPort {
    /// Takes the port exclusively, and discards whatever was waiting in it.
    pub fn open(path: &Path) -> Result<Self, BenchError> {
        let name = path.display().to_string();
        tracing::debug!(name, "opening the fixture's port");
        let opened =
            share_if_pty(path, || serialport::new(&name, batt_protocol::BAUD).open_native());
        let port = opened.and_then(|port| port.clear(ClearBuffer::All).map(|()| port)).map_err(|error| {
            let problem = match error.kind() {
                serialport::ErrorKind::Io(io::ErrorKind::NotFound) => {
                    "does not exist: plug the fixture in, and see /dev/serial/by-id for its name".into()
                }
                serialport::ErrorKind::Io(io::ErrorKind::PermissionDenied) => {
                    "is forbidden to this user: install ci/rig/70-batt-hil.rules, or join the `dialout` group".into()
                }
                serialport::ErrorKind::NoDevice => format!("is busy ({error}): close the program that has it, such as a terminal or ModemManager"),
                _ => format!("cannot be opened as a serial port: {error}"),
            };
            BenchError::Port { port: name.clone(), problem }
        })?;
        Self::adopt(name, port)
    }

    pub fn adopt(name: String, port: TTYPort) -> Result<Self, BenchError> {
        let port = SerialStream::try_from(port)
            .map_err(|error| BenchError::Port { port: name.clone(), problem: error.to_string() })?;
        Ok(Self { name, port })
    }

    fn lost(&self, error: io::Error) -> BenchError {
        BenchError::Port {
            port: self.name.clone(),
            problem: format!("was lost ({error}): check the fixture's cable"),
        }
    }

    /// Safe to cancel.
    pub async fn read(&mut self) -> Result<Vec<u8>, BenchError> {
        let mut buffer = [0; 1024];
        match self.port.read(&mut buffer).await {
            Ok(0) => Err(self.lost(io::ErrorKind::UnexpectedEof.into())),
            Ok(length) => Ok(buffer[..length].to_vec()),
            Err(error) => Err(self.lost(error)),
        }
    }

    /// For a sender that must never wait.
    pub fn write_or_drop(&mut self, bytes: &[u8]) {
        _ = self.port.try_write(bytes);
    }

    pub async fn write(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        let outcome = tokio::time::timeout(WRITE_DEADLINE, self.port.write_all(bytes)).await;
        outcome.unwrap_or_else(|elapsed| Err(elapsed.into())).map_err(|error| self.lost(error))
    }
}

#[async_trait(?Send)]
impl FixtureLink for SerialPort {
    async fn receive(&mut self) -> Result<Incoming, BenchError> {
        self.read().await.map(Incoming::Serial)
    }

    async fn send(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        self.write(bytes).await
    }

    fn is_lab(&self) -> bool {
        false
    }
}

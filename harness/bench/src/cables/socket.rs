//! SWD over a Unix socket, so that a served twin can be flashed. Each line is one JSON value.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use batt_core::BenchError;
use probe_rs::probe::Probe;
use serde::Serialize;
use serde::de::DeserializeOwned;

use batt_mcu::{SwdCable, SwdError, SwdRequest, VirtualProbe};

const LONGEST_LINE: u64 = 64 * 1024;
const PATIENCE: Duration = Duration::from_secs(10);

/// One end of the socket.
pub struct Socket(pub BufReader<UnixStream>);

impl Socket {
    pub fn send(&mut self, value: &impl Serialize) -> Option<()> {
        let line = serde_json::to_string(value).ok()? + "\n";
        self.0.get_mut().write_all(line.as_bytes()).ok()
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Option<T> {
        let mut line = String::new();
        self.0.by_ref().take(LONGEST_LINE).read_line(&mut line).ok()?;
        serde_json::from_str(&line).ok()
    }
}

impl SwdCable for Socket {
    fn exchange(&mut self, request: &SwdRequest) -> Result<Vec<u32>, SwdError> {
        self.send(request).and_then(|()| self.receive()).unwrap_or(Err(SwdError::Unplugged))
    }
}

pub fn open_served_probe(path: &Path) -> Result<Probe, BenchError> {
    let stream = UnixStream::connect(path)
        .and_then(|stream| stream.set_read_timeout(Some(PATIENCE)).map(|()| stream));
    let stream = stream.map_err(|error| {
        BenchError::Probe(format!(
            "{} cannot be opened ({error}): is `batt-hil twin` running?",
            path.display()
        ))
    })?;
    Ok(Probe::new(VirtualProbe::new(Socket(BufReader::new(stream)))))
}

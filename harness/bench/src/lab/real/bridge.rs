//! A served twin's I2C bridge and GPIO lines, on a Unix socket. Each line is one JSON value.

use std::io::{self, BufReader};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::cables::Socket;

const PATIENCE: Duration = Duration::from_secs(2);

/// Buses, switches and signals go by the fixture protocol's names.
#[derive(Debug, Serialize, Deserialize)]
pub enum BridgeRequest {
    Transfer {
        bus: String,
        address: u8,
        write: Vec<u8>,
        read: usize,
    },
    Set {
        switch: String,
        on: bool,
    },
    Get {
        signal: String,
    },
    /// What an operator would do: a command of the fixture protocol.
    ByHand {
        command: String,
    },
    /// The twin's time: eight bytes of microseconds, the least significant first.
    Time,
}

/// What was read, or the name of a refusal. A line's level is one byte.
pub type BridgeReply = Result<Vec<u8>, String>;

pub(super) fn connect(path: &Path) -> io::Result<Socket> {
    let stream = UnixStream::connect(path)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    Ok(Socket(BufReader::new(stream)))
}

pub(super) fn exchange(socket: &mut Socket, request: &BridgeRequest) -> io::Result<BridgeReply> {
    let reply = socket.send(request).and_then(|()| socket.receive());
    reply.ok_or_else(|| io::Error::other("it does not answer"))
}

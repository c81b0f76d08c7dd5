//! Lines to and from an instrument, over TCP, a serial port or usbtmc.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::Port;

use serialport::{ClearBuffer, SerialPort, TTYPort};

const LONGEST_REPLY: usize = 1024;

enum Cable {
    Tcp(TcpStream),
    Serial(TTYPort),
    /// The kernel's driver asks the instrument for a reply at each read, and blocks for seconds if it
    /// has none. So a thread does the reading.
    Usbtmc(File, Option<Receiver<io::Result<Vec<u8>>>>),
}

/// An open connection.
pub struct Stream {
    cable: Cable,
    /// What has come and is not yet taken.
    received: Vec<u8>,
}

/// The number in a reply to `SYST:ERR?`, such as `+0,"No error"`, `0 No Error` or `No error`.
pub fn error_code(reply: &str) -> Option<i32> {
    let code = reply.split([',', ' ']).next()?.parse().ok();
    code.or(reply.trim_matches(['"', '.']).eq_ignore_ascii_case("no error").then_some(0))
}

fn read_some(from: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut buffer = [0; LONGEST_REPLY];
    match from.read(&mut buffer) {
        Ok(0) => Err(io::Error::new(ErrorKind::UnexpectedEof, "it hung up")),
        Ok(length) => Ok(buffer[..length].to_vec()),
        Err(error) => match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted => Ok(Vec::new()),
            _ => Err(error),
        },
    }
}

impl Stream {
    /// `patience` is for connecting, and for each write.
    pub fn open(port: &Port, patience: Duration) -> io::Result<Self> {
        let cable = match port {
            Port::Tcp(host, port) => {
                let mut outcome = Err(ErrorKind::AddrNotAvailable.into());
                for candidate in (host.as_str(), *port).to_socket_addrs()? {
                    outcome = outcome.or_else(|_| TcpStream::connect_timeout(&candidate, patience));
                }
                let stream = outcome?;
                stream.set_nodelay(true)?;
                stream.set_write_timeout(Some(patience))?;
                Cable::Tcp(stream)
            }
            Port::Serial(path, baud) => {
                let port = crate::cables::open_tty(path, *baud)?;
                port.clear(ClearBuffer::Input)?;
                Cable::Serial(port)
            }
            Port::Usbtmc(path) => {
                Cable::Usbtmc(File::options().read(true).write(true).open(path)?, None)
            }
        };
        Ok(Self { cable, received: Vec::new() })
    }

    /// Sends a line and its end in one write, which usbtmc needs.
    pub fn send(&mut self, line: &str) -> io::Result<()> {
        match &mut self.cable {
            Cable::Tcp(stream) => stream.write_all(line.as_bytes()),
            Cable::Serial(port) => {
                port.set_timeout(Duration::from_millis(500))?;
                port.write_all(line.as_bytes())
            }
            Cable::Usbtmc(file, _) => file.write_all(line.as_bytes()),
        }
    }

    /// The next line, or `None` if it is not whole within `patience`. What has come of it is kept.
    pub fn receive(&mut self, patience: Duration) -> io::Result<Option<String>> {
        let deadline = Instant::now() + patience;
        loop {
            while let Some(end) = self.received.iter().position(|byte| b"\r\n".contains(byte)) {
                let line: Vec<_> = self.received.drain(..=end).collect();
                if !line.trim_ascii().is_empty() {
                    return Ok(Some(String::from_utf8_lossy(line.trim_ascii()).into_owned()));
                }
            }
            if self.received.len() > LONGEST_REPLY {
                return Err(io::Error::other("its reply has no end"));
            }
            let left = deadline.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return Ok(None);
            }
            let bytes = self.cable.read(left)?;
            self.received.extend(bytes);
        }
    }
}

impl Cable {
    /// Gives no bytes if none come in time.
    fn read(&mut self, patience: Duration) -> io::Result<Vec<u8>> {
        match self {
            Self::Tcp(stream) => {
                stream.set_read_timeout(Some(patience))?;
                read_some(stream)
            }
            Self::Serial(port) => {
                port.set_timeout(patience)?;
                read_some(port)
            }
            Self::Usbtmc(file, waiting) => {
                let reading = match waiting.take() {
                    Some(reading) => reading,
                    None => {
                        let (mut file, (done, reading)) = (file.try_clone()?, mpsc::channel());
                        std::thread::spawn(move || _ = done.send(read_some(&mut file)));
                        reading
                    }
                };
                match reading.recv_timeout(patience) {
                    // One read is one whole message, which need not have a line end.
                    Ok(message) => message.map(|bytes| [&bytes[..], b"\n"].concat()),
                    Err(RecvTimeoutError::Timeout) => {
                        *waiting = Some(reading);
                        Ok(Vec::new())
                    }
                    Err(RecvTimeoutError::Disconnected) => Err(ErrorKind::BrokenPipe.into()),
                }
            }
        }
    }
}

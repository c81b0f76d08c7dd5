//! Lines of SCPI to and from an instrument. Every call blocks.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use super::Port;

const LONGEST_REPLY: usize = 1024;

trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

/// Its errors are the rest of a sentence that begins with the instrument's name.
pub(super) struct Connection {
    port: Port,
    patience: Duration,
    /// Dropped at any failure, since a late reply would be taken for the next one.
    stream: Option<Box<dyn Stream>>,
}

fn is_silence(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut)
}

impl Connection {
    pub fn new(port: Port, patience: Duration) -> Self {
        Self { port, patience, stream: None }
    }

    fn open(&self) -> io::Result<Box<dyn Stream>> {
        match &self.port {
            Port::Tcp(host, port) => {
                let mut outcome = Err(ErrorKind::AddrNotAvailable.into());
                for candidate in (host.as_str(), *port).to_socket_addrs()? {
                    outcome =
                        outcome.or_else(|_| TcpStream::connect_timeout(&candidate, self.patience));
                }
                let stream = outcome?;
                stream.set_nodelay(true)?;
                stream.set_read_timeout(Some(self.patience))?;
                stream.set_write_timeout(Some(self.patience))?;
                Ok(Box::new(stream))
            }
            Port::Serial(path, baud) => {
                let settings = serialport::new(path.to_string_lossy(), *baud);
                let mut port = settings.timeout(self.patience).open_native()?;
                serialport::SerialPort::clear(&port, serialport::ClearBuffer::All)?;
                // Many take no command on a serial port until told to leave their front panel.
                port.write_all(b"SYST:REM\n")?;
                Ok(Box::new(port))
            }
        }
    }

    fn read_line(&self, stream: &mut dyn Stream) -> io::Result<String> {
        let (deadline, mut line, mut byte) = (Instant::now() + self.patience, Vec::new(), [0]);
        while line.len() < LONGEST_REPLY && Instant::now() < deadline {
            stream.read_exact(&mut byte)?;
            match byte {
                [b'\n' | b'\r'] if line.is_empty() => {}
                [b'\n' | b'\r'] => return Ok(String::from_utf8_lossy(&line).trim().to_owned()),
                [byte] => line.push(byte),
            }
        }
        Err(io::Error::other("its reply has no end"))
    }

    /// Sends a line, connecting first if need be, and then does `read`.
    fn exchange<T>(
        &mut self,
        line: &str,
        read: impl FnOnce(&Self, &mut dyn Stream) -> io::Result<T>,
    ) -> Result<T, String> {
        let stream = self.stream.take().map_or_else(|| self.open(), Ok);
        let outcome = stream.and_then(|mut stream| {
            stream.write_all(format!("{line}\n").as_bytes())?;
            Ok((read(self, &mut *stream)?, stream))
        });
        let (reply, stream) = outcome.map_err(|error| {
            let cause = match error.kind() {
                _ if is_silence(&error) => format!("no reply in {} s", self.patience.as_secs_f64()),
                ErrorKind::UnexpectedEof => "it hung up".into(),
                _ => error.to_string(),
            };
            format!("is lost at `{line}` ({cause}): check its cable and address")
        })?;
        self.stream = Some(stream);
        Ok(reply)
    }

    /// Returns the reply to a query, and nothing for a command.
    pub fn send(&mut self, line: &str) -> Result<String, String> {
        self.exchange(line, |this, stream| {
            if line.ends_with('?') { this.read_line(stream) } else { Ok(String::new()) }
        })
    }

    /// Asks what the instrument may not understand, and so may not answer. The connection is kept,
    /// so the caller must make sure that silence was not just a late reply.
    pub fn try_query(&mut self, line: &str) -> Result<Option<String>, String> {
        self.exchange(line, |this, stream| match this.read_line(stream) {
            Err(error) if is_silence(&error) => Ok(None),
            reply => reply.map(Some),
        })
    }
}

//! Lines of SCPI to and from an instrument. Every call blocks.

use std::io::{self, ErrorKind};
use std::time::Duration;

use batt_bench::instrument::Stream;

use super::Port;

/// Its errors are the rest of a sentence that begins with the instrument's name.
pub(super) struct Connection {
    port: Port,
    patience: Duration,
    /// Dropped at any failure, since a late reply would be taken for the next one.
    stream: Option<Stream>,
}

impl Connection {
    pub fn new(port: Port, patience: Duration) -> Self {
        Self { port, patience, stream: None }
    }

    fn open(&self) -> io::Result<Stream> {
        let mut stream = Stream::open(&self.port, self.patience)?;
        // Many take no command on a serial port until told to leave their front panel.
        if matches!(self.port, Port::Serial(..)) {
            stream.send("SYST:REM\n")?;
        }
        Ok(stream)
    }

    /// Sends a line, connecting first if need be, and then does `read`.
    fn exchange<T>(
        &mut self,
        line: &str,
        read: impl FnOnce(&Self, &mut Stream) -> io::Result<T>,
    ) -> Result<T, String> {
        let stream = self.stream.take().map_or_else(|| self.open(), Ok);
        let outcome = stream.and_then(|mut stream| {
            stream.send(&format!("{line}\n"))?;
            Ok((read(self, &mut stream)?, stream))
        });
        let (reply, stream) = outcome.map_err(|error| {
            let cause = match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                    format!("no reply in {} s", self.patience.as_secs_f64())
                }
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
            if line.ends_with('?') {
                stream.receive(this.patience)?.ok_or(ErrorKind::TimedOut.into())
            } else {
                Ok(String::new())
            }
        })
    }

    /// Asks what the instrument may not understand, and so may not answer. The connection is kept,
    /// so the caller must make sure that silence was not just a late reply.
    pub fn try_query(&mut self, line: &str) -> Result<Option<String>, String> {
        self.exchange(line, |this, stream| stream.receive(this.patience))
    }
}

//! A bench supply or an electronic load, in the SCPI that most of them share. Every call blocks.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use super::Address;
use crate::BenchError;

const PATIENCE: Duration = Duration::from_secs(2);
const LONGEST_REPLY: usize = 1024;
/// An instrument rounds a setting to its own resolution, in volts or amperes.
const ROUNDING: f64 = 0.011;

trait Port: Read + Write + Send {}
impl<T: Read + Write + Send> Port for T {}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Supply,
    Load,
}

pub(super) struct Instrument {
    role: Role,
    address: Address,
    /// Dropped at any failure, since a late reply would be taken for the next one.
    port: Option<Box<dyn Port>>,
    /// False only once the instrument has said that it is off.
    may_be_on: bool,
}

fn open(address: &Address) -> io::Result<Box<dyn Port>> {
    match address {
        Address::Tcp(host, port) => {
            let mut outcome = Err(ErrorKind::AddrNotAvailable.into());
            for candidate in (host.as_str(), *port).to_socket_addrs()? {
                outcome = outcome.or_else(|_| TcpStream::connect_timeout(&candidate, PATIENCE));
            }
            let stream = outcome?;
            stream.set_nodelay(true)?;
            stream.set_read_timeout(Some(PATIENCE))?;
            stream.set_write_timeout(Some(PATIENCE))?;
            Ok(Box::new(stream))
        }
        Address::Serial(path, baud) => {
            let mut port =
                serialport::new(path.to_string_lossy(), *baud).timeout(PATIENCE).open_native()?;
            serialport::SerialPort::clear(&port, serialport::ClearBuffer::All)?;
            // Many take no command on a serial port until told to leave their front panel.
            port.write_all(b"SYST:REM\n")?;
            Ok(Box::new(port))
        }
    }
}

fn read_line(port: &mut dyn Port) -> io::Result<String> {
    let (deadline, mut line, mut byte) = (Instant::now() + PATIENCE, Vec::new(), [0]);
    while line.len() < LONGEST_REPLY && Instant::now() < deadline {
        port.read_exact(&mut byte)?;
        match byte {
            [b'\n' | b'\r'] if line.is_empty() => {}
            [b'\n' | b'\r'] => return Ok(String::from_utf8_lossy(&line).trim().to_owned()),
            [byte] => line.push(byte),
        }
    }
    Err(io::Error::other("its reply has no end"))
}

impl Instrument {
    pub fn new(role: Role, address: Address) -> Self {
        Self { role, address, port: None, may_be_on: false }
    }

    pub fn name(&self) -> String {
        format!(
            "the {} at {}",
            if self.role == Role::Supply { "supply" } else { "load" },
            self.address
        )
    }

    fn problem(&self, problem: impl std::fmt::Display) -> BenchError {
        BenchError::Wiring(format!("{} {problem}", self.name()))
    }

    /// Sends a line, and returns the reply if it was a query.
    fn send(&mut self, line: &str) -> Result<String, BenchError> {
        let exchange = |mut port: Box<dyn Port>| {
            port.write_all(format!("{line}\n").as_bytes())?;
            let reply = if line.ends_with('?') { read_line(&mut *port)? } else { String::new() };
            Ok((port, reply))
        };
        let port = self.port.take().map_or_else(|| open(&self.address), Ok);
        let (port, reply) = port.and_then(exchange).map_err(|error: io::Error| {
            let cause = match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::TimedOut => "no reply in 2 s".into(),
                ErrorKind::UnexpectedEof => "it hung up".into(),
                _ => error.to_string(),
            };
            self.problem(format_args!("is lost at `{line}` ({cause}): check its cable and address"))
        })?;
        self.port = Some(port);
        Ok(reply)
    }

    /// Sends a command, and checks that it raised no error.
    fn command(&mut self, line: &str) -> Result<(), BenchError> {
        self.send(line)?;
        let error = self.send("SYST:ERR?")?;
        match error.split(',').next().map(|code| code.trim().parse()) {
            Some(Ok(0)) => Ok(()),
            _ => Err(self.problem(format_args!("refused `{line}`: {error}"))),
        }
    }

    /// Leaves it off, and returns what it says that it is.
    pub fn begin(&mut self) -> Result<String, BenchError> {
        let identity = self.send("*IDN?")?;
        self.may_be_on = true;
        self.send("*CLS")?;
        self.switch(false)?;
        if self.role == Role::Load {
            self.command("FUNC CURR")?;
        }
        Ok(format!("{} is {identity}", self.name()))
    }

    /// Sets `VOLT` or `CURR`, and reads it back.
    pub fn set(&mut self, what: &str, value: f64) -> Result<(), BenchError> {
        self.command(&format!("{what} {value:.3}"))?;
        let reply = self.send(&format!("{what}?"))?;
        match reply.trim_end_matches(['V', 'A', ' ']).parse::<f64>() {
            Ok(taken) if (taken - value).abs() <= ROUNDING => Ok(()),
            _ => Err(self.problem(format_args!("was given `{what} {value:.3}`, and has {reply}"))),
        }
    }

    fn terminals(&self) -> &'static str {
        if self.role == Role::Supply { "OUTP" } else { "INP" }
    }

    pub fn switch(&mut self, on: bool) -> Result<(), BenchError> {
        self.may_be_on |= on;
        self.send(&format!("{} {}", self.terminals(), if on { "ON" } else { "OFF" }))?;
        self.expect(on)?;
        self.may_be_on = on;
        Ok(())
    }

    /// Asks whether it is on, which also shows that it is still there.
    pub fn expect(&mut self, on: bool) -> Result<(), BenchError> {
        let reply = self.send(&format!("{}?", self.terminals()))?;
        let [number, word] = if on { ["1", "on"] } else { ["0", "off"] };
        if reply.trim_start_matches('+') == number || reply.eq_ignore_ascii_case(word) {
            return Ok(());
        }
        self.may_be_on = true;
        Err(self.problem(format_args!(
            "should be {word}, and says `{reply}`: see if its protection has tripped"
        )))
    }

    /// Tries twice, so that the second try is on a fresh connection. Returns whether it is off.
    pub fn make_safe(&mut self) -> bool {
        !self.may_be_on || self.switch(false).is_ok() || self.switch(false).is_ok()
    }
}

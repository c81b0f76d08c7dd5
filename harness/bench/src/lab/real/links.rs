//! Opens each cable when it is first needed, and again after it has failed.

use std::collections::HashMap;
use std::io::{self, ErrorKind, Read, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use gpiocdev::line::Value;
use i2cdev::linux::LinuxI2CDevice;

use super::{BridgeReply, BridgeRequest, bridge, i2c};
use crate::cables::{Socket, open_tty};
use crate::instrument::Stream;
use crate::lab::host::Host;
use crate::lab::{Bridge, Lab, Line, Links};

use batt_protocol::{I2cBus, Refusal, Signal, Switch};
use serialport::{SerialPort, TTYPort};

pub struct RealLinks {
    lab: Lab,
    host: Option<Host>,
    began: Instant,
    streams: Vec<Option<Stream>>,
    buses: HashMap<PathBuf, LinuxI2CDevice>,
    /// By chip and offset. Linux lets go of a line when its request is closed.
    lines: HashMap<(PathBuf, u32), gpiocdev::Request>,
    sockets: HashMap<PathBuf, Socket>,
    console: Option<TTYPort>,
}

/// A sentence on a device file that has failed.
fn explain(what: impl std::fmt::Display, error: &io::Error) -> String {
    let advice = match (error.kind(), error.raw_os_error()) {
        (ErrorKind::NotFound, _) => "plug it in, and check its name in the rig file",
        (ErrorKind::PermissionDenied, _) => {
            "install ci/rig/70-batt-hil.rules, and plug it in again"
        }
        (_, Some(libc::EBUSY)) => "close the program, or unload the driver, that has it",
        _ => "check its cable",
    };
    format!("{what} failed ({error}): {advice}")
}

/// Works on something that is kept open for as long as it works.
fn with_open<K: std::hash::Hash + Eq + Clone, V, T>(
    kept: &mut HashMap<K, V>,
    key: &K,
    open: impl FnOnce() -> io::Result<V>,
    work: impl FnOnce(&mut V) -> io::Result<T>,
) -> io::Result<T> {
    let mut opened = kept.remove(key).map_or_else(open, Ok)?;
    let value = work(&mut opened)?;
    kept.insert(key.clone(), opened);
    Ok(value)
}

impl RealLinks {
    pub fn new(lab: Lab) -> Self {
        let streams = lab.instruments.iter().map(|_| None).collect();
        let (buses, lines, sockets) = Default::default();
        Self {
            lab,
            host: None,
            began: Instant::now(),
            streams,
            buses,
            lines,
            sockets,
            console: None,
        }
    }

    pub(in crate::lab) fn for_host(lab: Lab, host: Host) -> Self {
        Self { host: Some(host), ..Self::new(lab) }
    }

    /// Sends nothing on it.
    pub fn open_bus(&mut self, bus: I2cBus) -> Result<(), String> {
        let Some(bridge) = self.lab.bus(bus) else { return Ok(()) };
        let opened = match bridge {
            Bridge::Device(path) => LinuxI2CDevice::new(path, 0).map(drop).map_err(io::Error::from),
            Bridge::Socket(path) => bridge::connect(path).map(drop),
        };
        opened.map_err(|error| explain(format_args!("the {bus} I2C bus on {bridge}"), &error))
    }

    fn stream(&mut self, instrument: usize) -> Result<&mut Stream, String> {
        self.streams[instrument].as_mut().ok_or_else(|| "it is not connected".into())
    }

    fn ask_twin(&mut self, path: &PathBuf, request: &BridgeRequest) -> io::Result<BridgeReply> {
        with_open(
            &mut self.sockets,
            path,
            || bridge::connect(path),
            |socket| bridge::exchange(socket, request),
        )
    }

    /// Sets a line, or with `None` reads it.
    fn use_line(
        &mut self,
        line: &Line,
        set: Option<bool>,
        of_twin: &BridgeRequest,
    ) -> io::Result<bool> {
        let chip = match &line.chip {
            Bridge::Socket(path) => return Ok(self.ask_twin(path, of_twin)? == Ok(vec![1])),
            Bridge::Device(chip) => chip,
        };
        let request = || {
            // This gives the system's own error for a chip that is missing or forbidden.
            std::fs::File::open(chip)?;
            let mut builder = gpiocdev::Request::builder();
            builder.on_chip(chip).with_consumer("batt-hil").with_line(line.offset);
            match set {
                Some(on) => builder.as_output(Value::from(on)),
                None => builder.as_input(),
            };
            if line.active_low {
                builder.as_active_low();
            }
            builder.request().map_err(io::Error::other)
        };
        with_open(&mut self.lines, &(chip.clone(), line.offset), request, |request| {
            let outcome = match set {
                Some(on) => request.set_lone_value(on.into()).map(|()| on),
                None => request.lone_value().map(bool::from),
            };
            outcome.map_err(io::Error::other)
        })
    }

    fn use_console<T: Default>(
        &mut self,
        work: impl FnOnce(&mut TTYPort) -> io::Result<T>,
    ) -> Result<T, String> {
        let Some((path, baud)) = &self.lab.console else { return Ok(T::default()) };
        let outcome =
            self.console.take().map_or_else(|| open_tty(path, *baud), Ok).and_then(|mut port| {
                let value = work(&mut port)?;
                self.console = Some(port);
                Ok(value)
            });
        outcome.map_err(|error| explain(format_args!("the console on {}", path.display()), &error))
    }
}

fn line_of<K: PartialEq + std::fmt::Display>(
    lines: &[(K, Line)],
    name: K,
) -> Result<(Line, String), String> {
    let (_, line) = lines
        .iter()
        .find(|(known, _)| *known == name)
        .ok_or_else(|| format!("no line is `{name}`"))?;
    Ok((line.clone(), format!("the `{name}` line, {} of {},", line.offset, line.chip)))
}

impl Links for RealLinks {
    fn now(&self) -> Duration {
        self.began.elapsed()
    }

    fn pause(&mut self, time: Duration) {
        std::thread::sleep(time);
    }

    fn host_is_lost(&self) -> bool {
        self.host.as_ref().is_some_and(Host::is_lost)
    }

    fn connect(&mut self, instrument: usize, patience: Duration) -> Result<(), String> {
        // Many take only one connection at a time.
        self.streams[instrument] = None;
        let stream = Stream::open(&self.lab.instruments[instrument].port, patience);
        stream
            .map(|stream| self.streams[instrument] = Some(stream))
            .map_err(|error| error.to_string())
    }

    fn send(&mut self, instrument: usize, line: &str) -> Result<(), String> {
        self.stream(instrument)?.send(line).map_err(|error| error.to_string())
    }

    fn receive(&mut self, instrument: usize, patience: Duration) -> Result<Option<String>, String> {
        self.stream(instrument)?.receive(patience).map_err(|error| error.to_string())
    }

    fn transfer(
        &mut self,
        bus: I2cBus,
        address: u8,
        write: &[u8],
        read: usize,
    ) -> Result<Result<Vec<u8>, Refusal>, String> {
        let Some(bridge) = self.lab.bus(bus).cloned() else { return Ok(Err(Refusal::NotFitted)) };
        let outcome = match &bridge {
            Bridge::Device(path) => {
                let open = || Ok(LinuxI2CDevice::new(path, address.into())?);
                with_open(&mut self.buses, path, open, |bus| {
                    i2c::transfer(bus, address, write, read)
                })
            }
            Bridge::Socket(path) => {
                let request = BridgeRequest::Transfer {
                    bus: bus.to_string(),
                    address,
                    write: write.into(),
                    read,
                };
                let reply = self.ask_twin(path, &request);
                reply.map(|reply| {
                    reply.map_err(|refusal| refusal.parse().unwrap_or(Refusal::Hardware))
                })
            }
        };
        outcome.map_err(|error| explain(format_args!("the {bus} I2C bus on {bridge}"), &error))
    }

    fn set_switch(&mut self, switch: Switch, on: bool) -> Result<(), String> {
        let (line, name) = line_of(&self.lab.switches, switch)?;
        let outcome =
            self.use_line(&line, Some(on), &BridgeRequest::Set { switch: switch.to_string(), on });
        outcome.map(drop).map_err(|error| explain(name, &error))
    }

    fn input(&mut self, signal: Signal) -> Result<bool, String> {
        let (line, name) = line_of(&self.lab.inputs, signal)?;
        let outcome =
            self.use_line(&line, None, &BridgeRequest::Get { signal: signal.to_string() });
        outcome.map_err(|error| explain(name, &error))
    }

    fn read_console(&mut self) -> Result<Vec<u8>, String> {
        self.use_console(|port| {
            let mut text = vec![0; port.bytes_to_read()? as usize];
            port.read_exact(&mut text).map(|()| text)
        })
    }

    fn write_console(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.use_console(|port| port.write_all(bytes))
    }
}

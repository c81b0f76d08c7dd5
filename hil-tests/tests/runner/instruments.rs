//! A mock SCPI supply or load, on loopback or a pty.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serialport::{SerialPort, TTYPort};

/// Something done to the instrument behind the host's back.
pub type Meddling = fn(&mut State);

pub struct State {
    /// Each channel's settings.
    pub channels: Vec<HashMap<&'static str, String>>,
    /// From 1. With one channel, the commands that select are unknown.
    pub selected: usize,
    /// Whether it takes several commands on a line.
    pub joins: bool,
    /// What it says when its error queue is empty, if it has one.
    pub no_error: Option<&'static str>,
    pub identity: &'static str,
    /// A query that it does not know.
    pub unknown: &'static str,
    /// It takes this for its voltage, whatever it is told.
    pub stuck_volts: Option<&'static str>,
    /// It hangs up at this many of the lines to come.
    pub hang_ups: usize,
    /// Done once, after the line in which it has heard this command this many times.
    pub meddling: Option<(&'static str, usize, Meddling)>,
    heard: HashMap<String, usize>,
    error: bool,
}

impl Default for State {
    fn default() -> Self {
        Self {
            channels: vec![HashMap::new(); 3],
            selected: 1,
            joins: true,
            no_error: Some("+0,\"No error\""),
            identity: "Mock,Model 1,0,1.0",
            unknown: "",
            stuck_volts: None,
            hang_ups: 0,
            meddling: None,
            heard: HashMap::new(),
            error: false,
        }
    }
}

#[derive(Clone, Default)]
pub struct Mock(pub Arc<Mutex<State>>);

impl State {
    /// Changes a setting of the selected channel.
    pub fn set(&mut self, name: &'static str, value: &str) {
        self.channels[self.selected - 1].insert(name, value.into());
    }

    fn count(&self, command: &str) -> usize {
        self.heard.get(command).copied().unwrap_or(0)
    }

    fn reply(&mut self, line: &str) -> Option<String> {
        let reply = match line.split_once(";:") {
            Some((first, second)) if self.joins => self.carry_out(first).or(self.carry_out(second)),
            Some(_) => self.refuse(),
            None => self.carry_out(line),
        };
        if let Some((command, times, meddle)) = self.meddling
            && self.count(command) >= times
        {
            self.meddling = None;
            meddle(self);
        }
        reply
    }

    fn refuse(&mut self) -> Option<String> {
        self.error = true;
        None
    }

    fn carry_out(&mut self, command: &str) -> Option<String> {
        *self.heard.entry(command.into()).or_default() += 1;
        let settings = &self.channels[self.selected - 1];
        let setting = |name: &str| settings.get(name).map_or("0", String::as_str);
        let selects = self.channels.len() > 1;
        Some(match command {
            _ if command == self.unknown => return self.refuse(),
            "*IDN?" => self.identity.into(),
            "SYST:ERR?" if std::mem::take(&mut self.error) => {
                self.no_error.and(Some("-113,\"Undefined header\""))?.into()
            }
            "SYST:ERR?" => self.no_error?.into(),
            "INST:NSEL?" if selects => format!("+{}", self.selected),
            "OUTP?" | "INP?" => {
                u8::from(setting(command.trim_end_matches('?')) == "ON").to_string()
            }
            "FUNC?" => setting("FUNC").replace("CURR", "CC"),
            "VOLT?" if self.stuck_volts.is_some() => self.stuck_volts?.into(),
            "VOLT?" | "CURR?" => format!("{:+E}", setting(&command[..4]).parse::<f64>().unwrap()),
            "*CLS" => {
                self.error = false;
                return None;
            }
            _ => {
                let (name, value) = command.split_once(' ').unwrap_or_default();
                let channel = value.parse().ok().filter(|n| (1..=self.channels.len()).contains(n));
                match ["VOLT", "CURR", "OUTP", "INP", "FUNC"].into_iter().find(|&n| n == name) {
                    Some(name) => self.set(name, value),
                    None if selects && name == "INST:NSEL" && channel.is_some() => {
                        self.selected = channel?;
                    }
                    None => self.error = true,
                }
                return None;
            }
        })
    }
}

impl Mock {
    pub fn with(change: impl FnOnce(&mut State)) -> Self {
        let mock = Self::default();
        change(&mut mock.0.lock().unwrap());
        mock
    }

    /// One that is meddled with once it has heard a command so many times.
    pub fn meddled(command: &'static str, times: usize, meddle: Meddling) -> Self {
        Self::with(|state| state.meddling = Some((command, times, meddle)))
    }

    fn serve(&self, port: impl Read + Write) {
        let (mut port, mut line) = (BufReader::new(port), String::new());
        loop {
            match port.read_line(&mut line) {
                Err(error) if error.kind() == ErrorKind::TimedOut => continue,
                Ok(0) | Err(_) => return,
                Ok(_) => {}
            }
            let mut state = self.0.lock().unwrap();
            if state.hang_ups > 0 {
                state.hang_ups -= 1;
                return;
            }
            if let Some(reply) = state.reply(std::mem::take(&mut line).trim_end()) {
                _ = port.get_mut().write_all(format!("{reply}\r\n").as_bytes());
            }
        }
    }

    /// Returns its address.
    pub fn on_loopback(&self) -> String {
        let (listener, mock) = (TcpListener::bind("127.0.0.1:0").unwrap(), self.clone());
        let address = listener.local_addr().unwrap().to_string();
        std::thread::spawn(move || {
            listener.incoming().flatten().for_each(|stream| mock.serve(stream))
        });
        address
    }

    /// Returns its address.
    pub fn on_a_pty(&self) -> String {
        let ((mut near, far), mock) = (TTYPort::pair().unwrap(), self.clone());
        near.set_timeout(Duration::from_secs(1)).unwrap();
        let address = format!("{}@19200", far.name().unwrap());
        std::thread::spawn(move || {
            let _keeps_the_pty_open = far;
            mock.serve(near);
        });
        address
    }

    pub fn is_on(&self) -> bool {
        self.0.lock().unwrap().channels.iter().flatten().any(|(_, value)| value == "ON")
    }

    /// What a channel was last set to, if it ever was.
    pub fn setting(&self, channel: usize, name: &str) -> Option<String> {
        self.0.lock().unwrap().channels[channel - 1].get(name).cloned()
    }

    pub fn count(&self, command: &str) -> usize {
        self.0.lock().unwrap().count(command)
    }
}

//! A mock SCPI supply or load, on loopback or a pty.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use serialport::{SerialPort, TTYPort};

#[derive(Default)]
pub struct State {
    pub settings: HashMap<String, String>,
    pub heard: Vec<String>,
    /// After this many lines it hangs up at every line.
    pub dies_after: Option<usize>,
    /// After this many lines its protection switches it off.
    pub trips_after: Option<usize>,
    /// It takes this for its voltage, whatever it is told.
    pub stuck_volts: Option<&'static str>,
    error: bool,
}

#[derive(Clone, Default)]
pub struct Mock(pub Arc<Mutex<State>>);

impl State {
    fn reply(&mut self, line: &str) -> Option<String> {
        self.heard.push(line.to_owned());
        if self.trips_after.is_some_and(|lines| self.heard.len() > lines) {
            self.settings.remove("OUTP");
        }
        let setting = |name: &str| self.settings.get(name).map_or("0", String::as_str);
        Some(match line {
            "*IDN?" => "Mock,Model 1,0,1.0".into(),
            "SYST:ERR?" if std::mem::take(&mut self.error) => "-113,\"Undefined header\"".into(),
            "SYST:ERR?" => "+0,\"No error\"".into(),
            "OUTP?" | "INP?" => u8::from(setting(line.trim_end_matches('?')) == "ON").to_string(),
            "VOLT?" if self.stuck_volts.is_some() => self.stuck_volts?.into(),
            "VOLT?" | "CURR?" => format!("{:+E}", setting(&line[..4]).parse::<f64>().unwrap()),
            "*CLS" | "SYST:REM" => return None,
            _ => {
                match line.split_once(' ') {
                    Some((name @ ("VOLT" | "CURR" | "OUTP" | "INP" | "FUNC"), value)) => {
                        self.settings.insert(name.into(), value.into());
                    }
                    _ => self.error = true,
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

    fn serve(&self, port: impl Read + Write) {
        let (mut port, mut line) = (BufReader::new(port), String::new());
        loop {
            match port.read_line(&mut line) {
                Err(error) if error.kind() == ErrorKind::TimedOut => continue,
                Ok(0) | Err(_) => return,
                Ok(_) => {}
            }
            let mut state = self.0.lock().unwrap();
            if state.dies_after.is_some_and(|lines| state.heard.len() >= lines) {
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
        self.0.lock().unwrap().settings.values().any(|value| value == "ON")
    }

    pub fn count(&self, line: &str) -> usize {
        self.0.lock().unwrap().heard.iter().filter(|heard| *heard == line).count()
    }
}

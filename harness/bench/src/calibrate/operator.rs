//! The person who moves the meter's leads, and who types its readings if it has no cable.

use std::io::{IsTerminal, Read, Write};
use std::sync::mpsc::{self, Receiver, SendError, SyncSender, TryRecvError};
use std::time::Duration;

use async_trait::async_trait;
use batt_core::{InputError, printable};

use super::{Failure, Meter, Reference, parse_volts};
use crate::plug::Plug;

const LONGEST_LINE: usize = 1000;
/// Lines in a row that are blank, or only a comment.
const MOST_SKIPPED: usize = 1000;
const GLANCE: Duration = Duration::from_millis(20);

/// Standard input and output, at a terminal or in a pipe.
pub struct Operator {
    meter: Option<Meter>,
    /// Each line, or `None` for one that is too long.
    lines: Receiver<Option<String>>,
    /// The number of the last line taken.
    line: usize,
    is_terminal: bool,
}

/// Sends each line of standard input as it ends, with CR, LF or both. A reading is nearly always
/// ASCII, so UTF-16 needs only its mark and its zeros dropped.
fn send_lines(send: &SyncSender<Option<String>>) -> Result<(), SendError<Option<String>>> {
    let decoded = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).replace('\u{FEFF}', "");
    let (mut line, mut last) = (Vec::new(), 0);
    for byte in std::io::stdin().lock().bytes().map_while(Result::ok) {
        match (last, byte) {
            (_, 0 | 0x1A | 0xFE | 0xFF) => continue,
            (b'\r', b'\n') => {}
            (_, b'\r' | b'\n') => send.send(Some(decoded(std::mem::take(&mut line))))?,
            _ if line.len() == LONGEST_LINE => return send.send(None),
            _ => line.push(byte),
        }
        last = byte;
    }
    if line.is_empty() { Ok(()) } else { send.send(Some(decoded(line))) }
}

impl Operator {
    /// With no meter, the readings are typed.
    pub fn new(meter: Option<Meter>) -> Self {
        let (send, lines) = mpsc::sync_channel(64);
        std::thread::spawn(move || send_lines(&send));
        Self { meter, lines, line: 0, is_terminal: std::io::stdin().is_terminal() }
    }

    /// Sets up the meter, if there is one, and says what it is.
    pub async fn prepare(&mut self, plug: &mut Plug) -> Result<(), Failure> {
        if let Some(meter) = &mut self.meter {
            let identity = meter.prepare(plug).await?;
            self.tell(&format!("The meter is {identity}."));
        }
        Ok(())
    }

    fn bad_input(&self, cause: &str) -> Failure {
        Failure::Input(InputError::new("standard input", cause).at_line(self.line))
    }

    /// Asks, and waits for a line. At a terminal, what was typed before the question is no answer.
    async fn ask(&mut self, plug: &mut Plug, question: &str) -> Result<String, Failure> {
        if self.is_terminal {
            self.lines.try_iter().for_each(drop);
        }
        self.tell(question);
        self.next_line(plug).await
    }

    async fn next_line(&mut self, plug: &mut Plug) -> Result<String, Failure> {
        self.line += 1;
        loop {
            match self.lines.try_recv() {
                Ok(Some(line)) => {
                    return Ok(line.split('#').next().unwrap_or("").trim().to_owned());
                }
                Ok(None) => return Err(self.bad_input("this line is too long to be a reading")),
                Err(TryRecvError::Empty) => plug.wait(GLANCE).await?,
                Err(TryRecvError::Disconnected) => {
                    return Err(self.bad_input("it ended before the calibration did"));
                }
            }
        }
    }
}

#[async_trait(?Send)]
impl Reference for Operator {
    fn tell(&mut self, text: &str) {
        _ = writeln!(std::io::stdout(), "{}", printable(text));
    }

    async fn attach(&mut self, plug: &mut Plug, _: usize, request: &str) -> Result<(), Failure> {
        if self.meter.is_some() {
            return self.ask(plug, &format!("{request}, then press Enter.")).await.map(drop);
        }
        self.tell(&format!("{request}."));
        Ok(())
    }

    async fn read(&mut self, plug: &mut Plug, point: &str) -> Result<Result<f64, String>, Failure> {
        if let Some(meter) = &mut self.meter {
            return meter.average(plug).await;
        }
        let mut line = self.ask(plug, &format!("{point}: type the meter's reading.")).await?;
        for _ in 0..MOST_SKIPPED {
            if !line.is_empty() {
                return Ok(parse_volts(&line));
            }
            line = self.next_line(plug).await?;
        }
        Err(self.bad_input("too many lines in a row have no reading"))
    }

    /// In a pipe, the next line is the next point's, so it cannot stand in for this one.
    async fn refuse(&mut self, plug: &mut Plug, why: &str) -> Result<(), Failure> {
        match (self.is_terminal, self.meter.is_some()) {
            (false, false) => return Err(self.bad_input(why)),
            (false, true) => return Err(Failure::of_bench(why)),
            (true, false) => self.tell(&format!("{why}.")),
            (true, true) => {
                _ = self.ask(plug, &format!("{why}. Press Enter to try again.")).await?
            }
        }
        Ok(())
    }

    fn is_attended(&self) -> bool {
        self.is_terminal
    }
}

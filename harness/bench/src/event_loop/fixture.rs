//! The host's side of the fixture protocol: bytes in, replies and edges out.

use std::collections::VecDeque;
use std::time::Duration;

use batt_core::{BenchError, Recent};

use super::{Edge, Logs};

use batt_protocol::{
    Answer, Channel, Command, Event, FrameError, Framer, Line, Message, Micro, Refusal, Request,
    Signal, encode,
};

/// Pings all share a number that no other request uses.
const PING: u16 = 0;
/// Five seconds of the console at full speed.
const CONSOLE_KEPT: usize = 64 * 1024;

pub(super) type Reply = (Micro, Result<Answer, Refusal>);

#[derive(Debug)]
pub(super) enum News {
    Readings(Vec<Micro>),
    Console(String),
    Edge,
}

#[derive(Debug, Default)]
pub struct FixtureState {
    framer: Framer,
    sequence: u16,
    pub(super) reply: Option<Reply>,
    pub(super) unanswered_pings: u32,
    /// The number of the next event, once a session is open. Until then events are old news.
    pub(super) next_event: Option<u16>,
    pub(super) signals: Vec<Signal>,
    /// What has come for the dashboard, if one is watching.
    pub(super) news: Option<Vec<News>>,
    /// The end of what the card has printed.
    pub console: VecDeque<u8>,
    pub edges: Recent<Micro, Edge>,
    power: Option<Signal>,
    /// Counts each loss of the device's power, which ends any debug session.
    pub power_losses: u64,
}

impl FixtureState {
    pub(super) fn new(power: Option<Signal>) -> Self {
        Self { power, ..Self::default() }
    }

    pub fn is_on(&self, signal: Signal) -> bool {
        self.signals.contains(&signal)
    }

    pub fn is_in_session(&self) -> bool {
        self.next_event.is_some()
    }

    fn announce(&mut self, news: impl FnOnce() -> News) {
        if let Some(waiting) = &mut self.news {
            waiting.push(news());
        }
    }

    /// Only the reply to this request is accepted from now on.
    pub(super) fn request(&mut self, command: Command) -> Request {
        self.sequence = self.sequence.checked_add(1).unwrap_or(PING + 1);
        self.reply = None;
        Request { sequence: self.sequence, command }
    }

    pub(super) fn ping(&mut self) -> Result<Line, FrameError> {
        self.unanswered_pings += 1;
        encode(&Request { sequence: PING, command: Command::Ping })
    }

    /// A read that is nobody's request, so it shares the pings' number.
    pub(super) fn poll(&mut self, channels: &[Channel]) -> Result<Line, FrameError> {
        self.news.get_or_insert_default();
        encode(&Request {
            sequence: PING,
            command: Command::Read(channels.iter().copied().collect()),
        })
    }

    /// Takes every byte, even after one that shows a problem, and returns the first such problem.
    pub(super) fn receive(
        &mut self,
        now: Duration,
        bytes: &[u8],
        logs: &mut Logs,
    ) -> Result<(), BenchError> {
        let mut outcome = Ok(());
        for &byte in bytes {
            let Some(body) = self.framer.push(byte) else { continue };
            let taken = match body.and_then(str::parse::<Message>) {
                Ok(message) => self.take(now, message, logs),
                Err(why) => {
                    tracing::warn!(%why, "dropped a line from the fixture");
                    logs.fixture(now, &format!("# dropped a line: {why}"))
                }
            };
            outcome = outcome.and(taken);
        }
        outcome
    }

    fn take(&mut self, now: Duration, message: Message, logs: &mut Logs) -> Result<(), BenchError> {
        self.unanswered_pings = 0;
        tracing::debug!(%message, "from the fixture");
        let logged = match message {
            Message::Reply { sequence: PING, answer: Ok(_), .. }
            | Message::Event { event: Event::Console(_), .. } => Ok(()),
            _ => logs.fixture(now, &message.to_string()),
        };
        let taken = match message {
            Message::Reply { sequence: PING, answer: Err(_), .. }
                if self.next_event.take().is_some() =>
            {
                Err(BenchError::FixtureDropped("has ended the session"))
            }
            Message::Reply { sequence: PING, answer: Ok(Answer::Values(values)), .. } => {
                self.announce(|| News::Readings(values.to_vec()));
                Ok(())
            }
            Message::Reply { sequence, time, answer } if sequence == self.sequence => {
                self.take_reply(time, answer)
            }
            Message::Reply { .. } => Ok(()),
            Message::Event { number, time, event } => self.take_event(number, time, event, logs),
        };
        taken.and(logged)
    }

    fn take_reply(
        &mut self,
        time: Micro,
        answer: Result<Answer, Refusal>,
    ) -> Result<(), BenchError> {
        if self.reply.is_some() {
            return Ok(());
        }
        if let Ok(Answer::Signals(after, signals)) = &answer {
            // A repeated reply may be older than events already seen, but never newer.
            match self.next_event.map(|next| next.wrapping_sub(after.wrapping_add(1)) as i16) {
                None => {
                    (self.next_event, self.signals) =
                        (Some(after.wrapping_add(1)), signals.to_vec())
                }
                Some(0..) => {}
                Some(_) => return Err(BenchError::EventsLost),
            }
        }
        self.reply = Some((time, answer));
        Ok(())
    }

    fn take_event(
        &mut self,
        number: u16,
        time: Micro,
        event: Event,
        logs: &mut Logs,
    ) -> Result<(), BenchError> {
        let Some(expected) = self.next_event.take() else { return Ok(()) };
        match event {
            Event::Boot => return Err(BenchError::FixtureDropped("rebooted")),
            Event::Watchdog => {
                return Err(BenchError::FixtureDropped(
                    "heard nothing from this host for too long",
                ));
            }
            Event::Failure => return Err(BenchError::FixtureDropped("lost one of its own parts")),
            _ => self.next_event = Some(number.wrapping_add(1)),
        }
        match event {
            Event::Overrun => return Err(BenchError::EventsLost),
            _ if number != expected => return Err(BenchError::EventsLost),
            Event::Console(text) => {
                self.announce(|| News::Console(String::from_utf8_lossy(&text.0).into_owned()));
                self.console.extend(&text.0);
                self.console.drain(..self.console.len().saturating_sub(CONSOLE_KEPT));
                logs.console(&text.0)?
            }
            Event::Edge(signal, on) => {
                self.signals.retain(|&known| known != signal);
                self.signals.extend(on.then_some(signal));
                self.power_losses += u64::from(Some(signal) == self.power && !on);
                self.edges.push(time, Edge::of_fixture(signal, on, time));
                self.announce(|| News::Edge);
            }
            _ => {}
        }
        Ok(())
    }
}

//! The host's side of the fixture protocol: bytes in, replies and edges out.

use std::collections::VecDeque;
use std::time::Duration;

use batt_core::{BenchError, Recent};

use super::gap::{Damage, Gap};
use super::{Edge, Logs};

use batt_protocol::{
    Answer, Channel, Command, Event, FixtureKind, FrameError, Framer, Line, Message, Micro,
    Refusal, Request, Signal, encode,
};

/// Pings all share a number that no other request uses.
const PING: u16 = 0;
/// Five seconds of the console at full speed.
const CONSOLE_KEPT: usize = 64 * 1024;
/// Stands where text may be missing, so that what came before and after is not read as one line.
const TEXT_LOST: &[u8] = b"\n[batt-hil: some text may have been lost here]\n";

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
    /// The time of the latest sound message.
    latest: Micro,
    damage: Damage,
    gap: Option<Gap>,
    /// How many lost events have been accounted for.
    pub gaps_closed: u32,
    /// What the fixture has said that it is.
    pub(crate) kind: FixtureKind,
    /// A cell channel, from 1, that has been reported off its setting.
    pub(crate) limited: Option<u8>,
    /// When an edge last came that a channel's collapse could have made, on the host's clock.
    pub(crate) suspect_edge: Option<Duration>,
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

    pub(super) fn is_awaiting_reply(&self) -> bool {
        self.sequence != PING && self.reply.is_none()
    }

    /// Whether the signals must be asked for before anything is concluded from the edges.
    pub(super) fn has_gap(&self) -> bool {
        self.gap.is_some() && self.is_in_session()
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
                    self.damage.add(self.latest);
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
        let (Message::Reply { time, .. } | Message::Event { time, .. }) = message;
        // A repeated reply keeps its first time.
        if time >= self.latest || !self.is_in_session() {
            self.latest = time;
            self.damage.close(time);
        }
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
                self.take_reply(time, answer, logs)
            }
            Message::Reply { .. } => Ok(()),
            Message::Event { number, time, event } => {
                if matches!(event, Event::Edge(signal, on) if signal.shows_collapse(on)) {
                    self.suspect_edge = Some(now);
                }
                self.take_event(number, time, event, logs)
            }
        };
        taken.and(logged)
    }

    fn take_reply(
        &mut self,
        time: Micro,
        answer: Result<Answer, Refusal>,
        logs: &mut Logs,
    ) -> Result<(), BenchError> {
        if self.reply.is_some() {
            return Ok(());
        }
        if let Ok(Answer::Signals(after, signals)) = &answer {
            // A repeated reply may be older than events already seen, but never newer.
            match self.next_event.map(|next| next.wrapping_sub(after.wrapping_add(1)) as i16) {
                None => {
                    (self.next_event, self.signals) =
                        (Some(after.wrapping_add(1)), signals.to_vec());
                    (self.gap, self.damage) = (None, Damage::None);
                }
                Some(1..) => {}
                Some(0) => self.close_gap(signals)?,
                Some(-1) => {
                    self.next_event = Some(after.wrapping_add(1));
                    self.open_gap(logs)?;
                    self.close_gap(signals)?;
                }
                Some(_) => return Err(BenchError::EventsLost),
            }
        }
        self.reply = Some((time, answer));
        Ok(())
    }

    fn open_gap(&mut self, logs: &mut Logs) -> Result<(), BenchError> {
        if self.gap.replace(Gap { damage: self.damage, later: Vec::new() }).is_some() {
            self.gap = None;
            return Err(BenchError::EventsLost);
        }
        self.take_text(TEXT_LOST, logs)
    }

    /// `signals` are those that are on after the latest event.
    fn close_gap(&mut self, signals: &[Signal]) -> Result<(), BenchError> {
        self.damage = Damage::None;
        let Some(gap) = self.gap.take() else { return Ok(()) };
        gap.edges(&self.signals, signals)?.into_iter().for_each(|edge| self.take_edge(edge));
        self.gaps_closed += 1;
        Ok(())
    }

    fn take_text(&mut self, text: &[u8], logs: &mut Logs) -> Result<(), BenchError> {
        self.announce(|| News::Console(String::from_utf8_lossy(text).into_owned()));
        self.console.extend(text);
        self.console.drain(..self.console.len().saturating_sub(CONSOLE_KEPT));
        logs.console(text)
    }

    fn take_edge(&mut self, edge: Edge) {
        if let Some(gap) = &mut self.gap {
            return gap.later.push(edge);
        }
        self.edges.push(edge.time, edge);
        self.set_level(edge.signal, edge.on);
    }

    /// Takes a signal's level, from an edge or from a look at it.
    pub(crate) fn set_level(&mut self, signal: Signal, on: bool) {
        self.signals.retain(|&known| known != signal);
        self.signals.extend(on.then_some(signal));
        self.power_losses += u64::from(Some(signal) == self.power && !on);
        self.announce(|| News::Edge);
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
        match number.wrapping_sub(expected) {
            0 => {}
            1 => self.open_gap(logs)?,
            _ => return Err(BenchError::EventsLost),
        }
        self.damage = Damage::None;
        match event {
            Event::Overrun => return Err(BenchError::EventsLost),
            Event::Console(text) => self.take_text(&text.0, logs)?,
            Event::Limited(channel) => self.limited = Some(channel),
            Event::Edge(signal, on) => self.take_edge(Edge::of_fixture(signal, on, time)),
            _ => {}
        }
        Ok(())
    }
}

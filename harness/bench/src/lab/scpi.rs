//! Talking to each instrument, and keeping its replies in step with the questions.

use std::time::Duration;

use batt_core::printable;

use super::{Lab, Links};
use crate::instrument::{Commands, Lines, Port, Query, error_code};

/// For a reply, from the slowest instrument in its slowest mode.
pub(super) const PATIENCE: Duration = Duration::from_secs(3);
/// No wait is longer than this without a look at whether the host is still there.
const GLANCE: Duration = Duration::from_millis(20);
const LONGEST_ERROR_QUEUE: usize = 64;
pub(super) const HOST_LOST: &str =
    "the runner was silent for too long, so the outputs were switched off and the test is void";

/// An error is a whole sentence for the operator.
pub(super) type Trouble<T = ()> = Result<T, String>;

#[derive(Clone, Default)]
struct Conversation {
    is_open: bool,
    /// Its first reply to `*IDN?`.
    identity: Option<String>,
    /// Replies that were given up on, and may yet come.
    overdue: u32,
    last_sent: Option<Duration>,
}

/// One channel: its instrument's number from 0, and its own from 1.
pub(super) type Place = (usize, u8);

pub(super) struct Scpi<L> {
    pub lab: Lab,
    pub links: L,
    /// Lines for the log.
    pub remarks: Vec<String>,
    /// Whether a wait ends when the host is lost. It must not while the outputs are being switched off.
    pub heeds_host: bool,
    /// How long to wait for a reply.
    pub patience: Duration,
    conversations: Vec<Conversation>,
}

impl<L: Links> Scpi<L> {
    pub fn new(lab: Lab, links: L) -> Self {
        let conversations = vec![Conversation::default(); lab.instruments.len()];
        Self {
            lab,
            links,
            remarks: Vec::new(),
            heeds_host: false,
            patience: PATIENCE,
            conversations,
        }
    }

    pub fn is_open(&self, instrument: usize) -> bool {
        self.conversations[instrument].is_open
    }

    pub fn identities(&self) -> impl Iterator<Item = &str> {
        self.conversations.iter().filter_map(|conversation| conversation.identity.as_deref())
    }

    /// A sentence about an instrument.
    pub fn about(&self, instrument: usize, rest: impl std::fmt::Display) -> String {
        printable(&format!("{} {rest}", self.lab.instruments[instrument]))
    }

    fn lost(&mut self, instrument: usize, cause: String) -> String {
        self.conversations[instrument].is_open = false;
        self.about(instrument, format_args!("is lost ({cause}): check its cable and address"))
    }

    /// Drops any connection, and makes a new one.
    pub fn connect(&mut self, instrument: usize) -> Trouble {
        let connected = self.links.connect(instrument, self.patience);
        connected.map_err(|cause| self.lost(instrument, cause))?;
        let conversation = &mut self.conversations[instrument];
        (conversation.is_open, conversation.overdue) = (true, 0);
        Ok(())
    }

    /// Connects afresh, and sees that it is the right instrument before giving it any command.
    pub fn open(&mut self, instrument: usize) -> Trouble {
        self.connect(instrument)?;
        let opened = self.identify(instrument).and_then(|()| {
            if matches!(self.lab.instruments[instrument].port, Port::Serial(..)) {
                self.send((instrument, 0), |commands| &commands.begin_serial, 0.0)?;
            }
            self.send((instrument, 0), |commands| &commands.begin, 0.0)
        });
        self.conversations[instrument].is_open = opened.is_ok();
        opened
    }

    fn identify(&mut self, instrument: usize) -> Trouble {
        let is_right = |this: &Self, reply: &str| {
            let expected = &this.lab.instruments[instrument];
            expected.model.answers_to(reply)
                && expected.serial.as_ref().is_none_or(|serial| reply.contains(serial))
        };
        self.write(instrument, "*IDN?")?;
        let mut reply = self.read(instrument, "*IDN?")?;
        // A serial port outlasts a connection, so the reply to an earlier question may come first.
        if !is_right(self, &reply) {
            let next = self.links.receive(instrument, self.patience / 4).ok().flatten();
            reply = next.unwrap_or(reply);
        }
        if !is_right(self, &reply) {
            let advice = "check `model`, `serial` and `address` in the rig file";
            return Err(self.about(instrument, format_args!("says that it is `{reply}`: {advice}")));
        }
        self.conversations[instrument].identity = Some(reply);
        Ok(())
    }

    fn write(&mut self, instrument: usize, line: &str) -> Trouble {
        if !self.is_open(instrument) {
            return Err(self.about(instrument, "is not connected"));
        }
        let model = &self.lab.instruments[instrument].model;
        let whole = format!("{line}{}", model.line_end);
        if let Some(last) = self.conversations[instrument].last_sent {
            self.links.pause((last + model.pause).saturating_sub(self.links.now()));
        }
        self.remarks.push(format!("to {}: {line}", instrument + 1));
        let sent = self.links.send(instrument, &whole);
        self.conversations[instrument].last_sent = Some(self.links.now());
        sent.map_err(|cause| self.lost(instrument, cause))
    }

    /// The reply to the question that was just sent, after any that were overdue.
    fn read(&mut self, instrument: usize, question: &str) -> Trouble<String> {
        let deadline = self.links.now() + self.patience;
        self.conversations[instrument].overdue += 1;
        while self.links.now() < deadline {
            if self.heeds_host && self.links.host_is_lost() {
                return Err(HOST_LOST.into());
            }
            let received = self.links.receive(instrument, GLANCE);
            if let Some(reply) = received.map_err(|cause| self.lost(instrument, cause))? {
                self.remarks.push(format!("from {}: {reply}", instrument + 1));
                self.conversations[instrument].overdue -= 1;
                if self.conversations[instrument].overdue == 0 {
                    return Ok(reply);
                }
            }
        }
        let seconds = self.patience.as_secs_f64();
        let advice = "check its cable, and that the command suits it";
        Err(self.about(
            instrument,
            format_args!("did not answer `{question}` in {seconds} s: {advice}"),
        ))
    }

    pub fn wait_until(&mut self, time: Duration) -> Trouble {
        while self.links.now() < time {
            if self.heeds_host && self.links.host_is_lost() {
                return Err(HOST_LOST.into());
            }
            self.links.pause(GLANCE.min(time.saturating_sub(self.links.now())));
        }
        Ok(())
    }

    /// Sends a command, and waits for nothing.
    pub fn send(
        &mut self,
        (instrument, channel): Place,
        which: fn(&Commands) -> &Lines,
        value: f64,
    ) -> Trouble {
        let lines: Vec<_> = which(&self.lab.instruments[instrument].model.commands)
            .filled(channel, value)
            .collect();
        lines.iter().try_for_each(|line| self.write(instrument, line))
    }

    /// Asks a question, and reads the reply with `understand`.
    pub fn ask<T>(
        &mut self,
        (instrument, channel): Place,
        which: fn(&Commands) -> &Query,
        understand: impl FnOnce(&Query, &str) -> Option<T>,
    ) -> Trouble<T> {
        let query = which(&self.lab.instruments[instrument].model.commands).clone();
        let mut question = String::new();
        for line in query.lines.filled(channel, 0.0) {
            self.write(instrument, &line)?;
            question = line;
        }
        let reply = self.read(instrument, &question)?;
        understand(&query, &reply).ok_or_else(|| {
            self.about(instrument, format_args!("answers `{question}` with `{reply}`"))
        })
    }

    /// The oldest error in its queue, if it has a queue and that is not empty.
    fn next_error(&mut self, instrument: usize) -> Trouble<Option<String>> {
        if self.lab.instruments[instrument].model.commands.error.lines.0.is_empty() {
            return Ok(None);
        }
        let reply = self.ask(
            (instrument, 0),
            |commands| &commands.error,
            |_, reply| Some(reply.to_owned()),
        )?;
        Ok((error_code(&reply) != Some(0)).then_some(reply))
    }

    /// Empties its error queue of what others have left there.
    pub fn forget_errors(&mut self, instrument: usize) -> Trouble {
        for _ in 0..LONGEST_ERROR_QUEUE {
            if self.next_error(instrument)?.is_none() {
                break;
            }
        }
        Ok(())
    }

    /// Fails if the instrument has objected to anything that it was sent, where it can tell.
    pub fn check_errors(&mut self, instrument: usize) -> Trouble {
        let Some(error) = self.next_error(instrument)? else { return Ok(()) };
        Err(self.about(
            instrument,
            format_args!("refused a command, with `{error}`: fixture.log shows what it was sent"),
        ))
    }
}

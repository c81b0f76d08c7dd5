//! One channel of an instrument: every command goes to it, whatever the front panel has selected.

use std::time::Duration;

use batt_bench::instrument::error_code;

use super::Address;
use super::scpi::Connection;

const WHICH_CHANNEL: &str = "INST:NSEL?";
const NEXT_ERROR: &str = "SYST:ERR?";

/// Its errors are the rest of a sentence that begins with the instrument's name.
pub(super) struct Channel {
    connection: Connection,
    /// The reply to `*IDN?` at the start.
    pub identity: String,
    /// `None` if the instrument has no channels to select.
    pub number: Option<u8>,
    /// Whether a selection and a command can share a line, so that nothing can come between them.
    joins: bool,
    pub has_error_queue: bool,
}

/// From such as `2`, `+2` or `CH2`.
fn channel_number(reply: &str) -> Option<u8> {
    reply.trim_start_matches("CH").parse().ok()
}

impl Channel {
    /// Finds out what the instrument understands, and changes no output. If the address names no
    /// channel, the one that is selected now is kept.
    pub fn open(address: &Address, patience: Duration) -> Result<Self, String> {
        let mut connection = Connection::new(address.port.clone(), patience);
        let identity = connection.send("*IDN?")?;
        let mut this =
            Self { connection, identity, number: None, joins: false, has_error_queue: false };
        let selected = this.probe(WHICH_CHANNEL)?.as_deref().and_then(channel_number);
        match (address.channel, selected) {
            (None | Some(1), None) => {}
            (Some(named), None) => {
                return Err(format!(
                    "has no channel {named}: it does not answer `{WHICH_CHANNEL}`"
                ));
            }
            (named, Some(selected)) => this.pin(named.unwrap_or(selected))?,
        }
        this.connection.send("*CLS")?;
        this.has_error_queue = this.probe(NEXT_ERROR)?.as_deref().and_then(error_code).is_some();
        Ok(this)
    }

    fn pin(&mut self, number: u8) -> Result<(), String> {
        self.connection.send(&format!("INST:NSEL {number}"))?;
        if channel_number(&self.connection.send(WHICH_CHANNEL)?) != Some(number) {
            return Err(format!("has no channel {number}: it would not select it"));
        }
        self.number = Some(number);
        let joined = self.probe(&format!("INST:NSEL {number};:{WHICH_CHANNEL}"))?;
        self.joins = joined.as_deref().and_then(channel_number).is_some();
        Ok(())
    }

    /// Asks what the instrument may not understand, and leaves no error in its queue.
    pub fn probe(&mut self, query: &str) -> Result<Option<String>, String> {
        let reply = self.connection.try_query(query)?;
        // A reply that was only late would arrive in place of the identity.
        self.check_identity()?;
        self.connection.send("*CLS")?;
        Ok(reply)
    }

    /// Shows that this is still the same instrument, and that its replies are in step.
    pub fn check_identity(&mut self) -> Result<(), String> {
        match self.connection.send("*IDN?")? {
            reply if reply == self.identity => Ok(()),
            reply => {
                Err(format!("was `{}`, and now answers `*IDN?` with `{reply}`", self.identity))
            }
        }
    }

    /// Fails if something else has selected another channel.
    pub fn check_selection(&mut self) -> Result<(), String> {
        let Some(number) = self.number else { return Ok(()) };
        let reply = self.connection.send(WHICH_CHANNEL)?;
        match channel_number(&reply) {
            Some(selected) if selected == number => Ok(()),
            Some(other) => {
                Err(format!("has channel {other} selected, so someone else is using it"))
            }
            None => Err(format!("answers `{WHICH_CHANNEL}` with `{reply}`")),
        }
    }

    /// The lines that send this one to the channel.
    pub fn lines_for(&self, line: &str) -> Vec<String> {
        match self.number {
            Some(number) if self.joins => vec![format!("INST:NSEL {number};:{line}")],
            Some(number) => vec![format!("INST:NSEL {number}"), line.to_owned()],
            None => vec![line.to_owned()],
        }
    }

    /// Selects the channel and sends a line, without making sure that the selection held.
    pub fn send_unchecked(&mut self, line: &str) -> Result<String, String> {
        self.lines_for(line).iter().try_fold(String::new(), |_, line| self.connection.send(line))
    }

    /// Sends a line to the channel, and returns the reply if it was a query.
    pub fn send(&mut self, line: &str) -> Result<String, String> {
        let reply = self.send_unchecked(line)?;
        match self.check_selection() {
            Err(problem) if !self.joins && !line.ends_with('?') => {
                Err(format!("{problem}; `{line}` may have gone to that channel, so check it too"))
            }
            outcome => outcome.map(|()| reply),
        }
    }

    /// Sends a command, and checks that it raised no error if the instrument can tell.
    pub fn command(&mut self, line: &str) -> Result<(), String> {
        self.send(line)?;
        if !self.has_error_queue {
            return Ok(());
        }
        match self.connection.send(NEXT_ERROR)? {
            reply if error_code(&reply) == Some(0) => Ok(()),
            reply => Err(format!("refused `{line}`: {reply}")),
        }
    }
}

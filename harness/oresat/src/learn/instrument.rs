//! A bench supply or an electronic load, and the state in which it should be. Every call blocks.

use batt_bench::lab::SwitchOff;
use batt_core::BenchError;
use batt_core::units::{Amps, Quantity, Volts};

use super::Address;
use super::channel::Channel;
use super::figures::InstrumentFigures;

/// The first try may find the connection dead, and the second may meet a hand on the front panel.
const TRIES_TO_SWITCH_OFF: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum InstrumentKind {
    Supply,
    Load,
}

#[derive(Clone, Copy)]
pub(super) enum Setting {
    Voltage(Volts),
    Current(Amps),
    /// A load's mode.
    ConstantCurrent,
}

impl Setting {
    fn header(self) -> &'static str {
        match self {
            Self::Voltage(_) => "VOLT",
            Self::Current(_) => "CURR",
            Self::ConstantCurrent => "FUNC",
        }
    }

    fn command(self) -> String {
        match self {
            Self::Voltage(volts) => format!("VOLT {:.3}", volts.value()),
            Self::Current(amps) => format!("CURR {:.3}", amps.value()),
            Self::ConstantCurrent => "FUNC CURR".into(),
        }
    }

    fn check(self, channel: &mut Channel, figures: &InstrumentFigures) -> Result<(), String> {
        let reply = channel.send(&format!("{}?", self.header()))?;
        let number = reply.trim_end_matches(['V', 'A', ' ']).parse::<f64>();
        let near = |value: f64, within| number.is_ok_and(|taken| (taken - value).abs() <= within);
        let holds = match self {
            Self::Voltage(volts) => near(volts.value(), figures.voltage_rounding.value()),
            Self::Current(amps) => near(amps.value(), figures.current_rounding.value()),
            Self::ConstantCurrent => ["CURR", "CURRENT", "CC"]
                .iter()
                .any(|mode| reply.trim_matches('"').eq_ignore_ascii_case(mode)),
        };
        if holds { Ok(()) } else { Err(format!("was given `{}`, and has {reply}", self.command())) }
    }
}

impl InstrumentKind {
    fn terminals(self) -> &'static str {
        if self == Self::Supply { "OUTP" } else { "INP" }
    }

    fn switch_command(self, on: bool) -> String {
        format!("{} {}", self.terminals(), if on { "ON" } else { "OFF" })
    }

    fn is_on(self, channel: &mut Channel) -> Result<(bool, String), String> {
        let reply = channel.send(&format!("{}?", self.terminals()))?;
        match reply.trim_start_matches('+').to_ascii_lowercase().as_str() {
            "1" | "on" => Ok((true, reply)),
            "0" | "off" => Ok((false, reply)),
            _ => Err(format!("answers `{}?` with `{reply}`", self.terminals())),
        }
    }

    fn expect(self, channel: &mut Channel, on: bool) -> Result<(), String> {
        match self.is_on(channel)? {
            (false, reply) if on => {
                Err(format!("should be on, and says `{reply}`: see if its protection has tripped"))
            }
            (true, reply) if !on => Err(format!("should be off, and says `{reply}`")),
            _ => Ok(()),
        }
    }
}

pub(super) struct Instrument {
    kind: InstrumentKind,
    address: Address,
    figures: InstrumentFigures,
    /// `None` until it is known where a command would go.
    channel: Option<Channel>,
    /// What it has been given, and so must still have.
    settings: Vec<Setting>,
    on: bool,
    /// The first thing that it did and should not have.
    surprise: Option<String>,
    /// How the switching off at the end went.
    switched_off: Option<Result<(), String>>,
}

impl Instrument {
    pub fn new(kind: InstrumentKind, address: Address, figures: InstrumentFigures) -> Self {
        Self {
            kind,
            address,
            figures,
            channel: None,
            settings: vec![],
            on: false,
            surprise: None,
            switched_off: None,
        }
    }

    fn name(&self) -> String {
        let kind = if self.kind == InstrumentKind::Supply { "supply" } else { "load" };
        let name = format!("the {kind} at {}", self.address.port);
        match self.channel.as_ref().and_then(|channel| channel.number) {
            Some(number) => format!("{name} (channel {number})"),
            None => name,
        }
    }

    /// Does something on the channel, and remembers a failure for [`Self::danger`] to tell.
    fn attempt<T>(
        &mut self,
        work: impl FnOnce(&mut Channel) -> Result<T, String>,
    ) -> Result<T, BenchError> {
        let outcome = self.channel.as_mut().map_or_else(|| Err("is not connected".into()), work);
        outcome.map_err(|problem| {
            let sentence = format!("{} {problem}", self.name());
            self.surprise.get_or_insert_with(|| sentence.clone());
            BenchError::Wiring(sentence)
        })
    }

    /// Leaves it off, and returns what the operator should know of it.
    pub fn begin(&mut self) -> Result<Vec<String>, BenchError> {
        let channel = Channel::open(&self.address, self.figures.patience)
            .map_err(|problem| BenchError::Wiring(format!("{} {problem}", self.name())))?;
        let guessed = channel.number.is_some() && self.address.channel.is_none();
        let (kind, identity) = (self.kind, channel.identity.clone());
        self.channel = Some(channel);
        let mut news = vec![format!("{} is {identity}", self.name())];
        let was_on = self.attempt(|channel| match kind.is_on(channel)?.0 {
            true if guessed => {
                Err("was on at the start, so that channel may feed something else: \
                 end the address with the card's channel, as in #2"
                    .into())
            }
            on => Ok(on),
        })?;
        self.switch(false)?;
        if was_on {
            let name = self.name();
            news.push(format!(
                "DANGER: {name} was on at the start. It is off now: check the cells"
            ));
        }
        if kind == InstrumentKind::Load && !self.set_mode()? {
            news.push(format!("{} does not tell its mode, so leave that alone", self.name()));
        }
        Ok(news)
    }

    /// How a guardian would switch it off, once it has begun.
    pub fn switch_off_lines(&self) -> Option<SwitchOff> {
        let (channel, ask) = (self.channel.as_ref()?, format!("{}?", self.kind.terminals()));
        let lines =
            [self.kind.switch_command(false), ask].map(|line| channel.lines_for(&line)).concat();
        Some(SwitchOff { name: self.name(), port: self.address.port.clone(), lines })
    }

    /// Returns whether the mode can be read back. If not, the error queue must vouch for it.
    fn set_mode(&mut self) -> Result<bool, BenchError> {
        let mode = Setting::ConstantCurrent;
        let trust = self.attempt(|channel| {
            channel.command(&mode.command())?;
            Ok(channel.probe("FUNC?")?.is_none() && channel.has_error_queue)
        })?;
        if trust { Ok(false) } else { self.set(mode).map(|()| true) }
    }

    /// Gives it a setting, and reads that back.
    pub fn set(&mut self, setting: Setting) -> Result<(), BenchError> {
        self.settings.retain(|old| old.header() != setting.header());
        self.settings.push(setting);
        let figures = self.figures;
        self.attempt(|channel| {
            channel.command(&setting.command())?;
            setting.check(channel, &figures)
        })
    }

    /// It comes on only if everything is still as it was set.
    pub fn switch(&mut self, on: bool) -> Result<(), BenchError> {
        if on {
            self.check()?;
        }
        self.on = on;
        let kind = self.kind;
        self.attempt(|channel| {
            channel.send(&kind.switch_command(on))?;
            kind.expect(channel, on)
        })
    }

    /// Reads the selection, the output and every setting again.
    pub fn check(&mut self) -> Result<(), BenchError> {
        let (kind, on, settings, figures) =
            (self.kind, self.on, self.settings.clone(), self.figures);
        self.attempt(|channel| {
            channel.check_selection()?;
            kind.expect(channel, on)?;
            settings.iter().try_for_each(|setting| setting.check(channel, &figures))
        })
    }

    /// Switches it off, whatever it is thought to be. Only the first call does anything.
    pub fn finish(&mut self) {
        let kind = self.kind;
        let (Some(channel), None) = (&mut self.channel, &self.switched_off) else { return };
        let mut switch_off = || {
            // This goes first, for an instrument that still listens but cannot be heard.
            channel.send_unchecked(&kind.switch_command(false))?;
            channel.check_identity()?;
            kind.expect(channel, false)
        };
        let outcome =
            (1..TRIES_TO_SWITCH_OFF).fold(switch_off(), |last, _| last.or_else(|_| switch_off()));
        self.switched_off = Some(outcome);
    }

    /// What the operator must be told, once it is finished with.
    pub fn danger(&self) -> Option<Danger> {
        let (name, surprise) = (self.name(), self.surprise.clone());
        match self.switched_off.as_ref()? {
            Ok(()) => surprise.map(Danger::SwitchedOff),
            Err(problem) => {
                let seen = surprise.unwrap_or_else(|| format!("{name} {problem}"));
                Some(Danger::MayBeOn { name, seen })
            }
        }
    }
}

/// How an instrument ended, if it did anything unexpected.
pub enum Danger {
    /// With what it did.
    SwitchedOff(String),
    MayBeOn {
        name: String,
        seen: String,
    },
}

impl std::fmt::Display for Danger {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::SwitchedOff(seen) => write!(
                f,
                "DANGER: {seen}. It now says that it is off. Make sure on its front panel, take its \
                 leads off the card, and measure each cell"
            ),
            Self::MayBeOn { name, seen } => write!(
                f,
                "DANGER: {name} may still be on. Switch it off by hand now, and take its leads off \
                 the card. What was seen: {seen}"
            ),
        }
    }
}

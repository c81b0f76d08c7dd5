//! Reading and checking an instrument's file.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use batt_core::InputError;
use batt_core::files::sha256;
use batt_core::input::{TomlFile, read_text, suggestion};
use batt_core::units::Unit;
use serde::Deserialize;
use toml::{Spanned, Value};

use super::{Commands, Kind, Lines, Model, ModelChannel, Query};
use crate::capability::Accuracy;

const FORMAT_VERSION: i64 = 1;
const MOST_CHANNELS: usize = 32;
const MOST_LINES: usize = 32;
const LONGEST_LINE: usize = 250;
/// With a longer one, the outputs could not all be switched off within a second.
const LONGEST_PAUSE: f64 = 0.1;
const LONGEST_WAIT: f64 = 3.0;
const PLACEHOLDERS: [&str; 3] = ["{channel}", "{volts}", "{amps}"];

type Text = Spanned<String>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawModel {
    format_version: Spanned<i64>,
    name: Text,
    identity: Spanned<Vec<String>>,
    kind: Text,
    line_end: Option<Text>,
    pause: Option<Text>,
    settling: Option<Text>,
    refresh: Option<Text>,
    check_first: Option<Text>,
    #[serde(default)]
    measures_when_off: bool,
    commands: Spanned<BTreeMap<String, Spanned<Value>>>,
    channel: Spanned<Vec<Spanned<RawChannel>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawChannel {
    volts: Text,
    least_volts: Option<Text>,
    amps: Option<Text>,
    least_amps: Option<Text>,
    voltage_step: Option<Text>,
    current_step: Option<Text>,
    on_bit: Option<Spanned<u32>>,
    voltage_reading: RawAccuracy,
    current_reading: Option<RawAccuracy>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RawAccuracy {
    of_value: Text,
    floor: Text,
}

impl Model {
    /// Reads a lab's own file.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let text = read_text(path, 1)?;
        let model = Self::parse(&path.display().to_string(), &text)?;
        Ok(Self { sha256: Some(sha256(text.as_bytes())), ..model })
    }

    pub fn parse(origin: &str, text: &str) -> Result<Self, InputError> {
        let file = TomlFile { origin, text };
        let raw: RawModel = file.parse()?;
        if *raw.format_version.get_ref() != FORMAT_VERSION {
            let cause = format!("this batt-hil reads format version {FORMAT_VERSION}");
            return Err(file.error(raw.format_version.span(), cause));
        }
        let kinds = ["two-quadrant", "supply", "load", "meter"];
        let kind = [Kind::TwoQuadrant, Kind::Supply, Kind::Load, Kind::Meter]
            [file.choice(&raw.kind, "kind", &kinds)?];
        let (identity, channels) = (raw.identity.get_ref(), raw.channel.get_ref());
        if identity.is_empty() || identity.iter().any(|name| name.trim().is_empty()) {
            let cause =
                "`identity` needs a part of the reply to `*IDN?`, such as the model's number";
            return Err(file.error(raw.identity.span(), cause));
        }
        if !(1..=MOST_CHANNELS).contains(&channels.len()) {
            let cause = format!("an instrument has from 1 to {MOST_CHANNELS} channels");
            return Err(file.error(raw.channel.span(), cause));
        }
        let line_end = match &raw.line_end {
            None => "\n",
            Some(end) if ["\n", "\r", "\r\n"].contains(&end.get_ref().as_str()) => end.get_ref(),
            Some(end) => {
                return Err(file.error(end.span(), r#"`line_end` must be "\n", "\r" or "\r\n""#));
            }
        };
        let time = |text: &Option<Text>, key, most| {
            let seconds =
                text.as_ref().map(|text| file.quantity(text, key, Unit::Second, 0.0..=most));
            seconds.unwrap_or(Ok(0.0)).map(Duration::from_secs_f64)
        };
        let mut reader = CommandReader {
            file: &file,
            table: &raw.commands,
            kind,
            channels: channels.len(),
            known: Vec::new(),
        };
        Ok(Self {
            name: file.one_line(&raw.name, "name")?,
            sha256: None,
            identity: identity.iter().map(|name| name.trim().to_owned()).collect(),
            kind,
            line_end: line_end.to_owned(),
            pause: time(&raw.pause, "pause", LONGEST_PAUSE)?,
            settling: time(&raw.settling, "settling", LONGEST_WAIT)?,
            refresh: time(&raw.refresh, "refresh", LONGEST_WAIT)?,
            check_first: raw
                .check_first
                .as_ref()
                .map(|text| file.one_line(text, "check_first"))
                .transpose()?,
            measures_when_off: raw.measures_when_off || kind == Kind::Meter,
            commands: reader.commands()?,
            channels: channels
                .iter()
                .map(|raw| channel(&file, raw, kind))
                .collect::<Result<_, _>>()?,
        })
    }
}

fn channel(
    file: &TomlFile<'_>,
    table: &Spanned<RawChannel>,
    kind: Kind,
) -> Result<ModelChannel, InputError> {
    let raw = table.get_ref();
    let needs = |key| file.error(table.span(), format!("this table needs the key `{key}`"));
    let number = |text: &Option<Text>, key, unit, range, is_needed: bool| match text {
        Some(text) => file.quantity(text, key, unit, range),
        None if is_needed => Err(needs(key)),
        None => Ok(0.0),
    };
    let accuracy = |raw: &RawAccuracy, unit| {
        let of_value = file.quantity(&raw.of_value, "of_value", Unit::Percent, 0.0..=20.0)? / 100.0;
        // No reading is exact, and a verdict must never be told that one is.
        Ok(Accuracy { of_value, floor: file.quantity(&raw.floor, "floor", unit, 1e-12..=5.0)? })
    };
    let (is_output, holds_voltage) =
        (kind != Kind::Meter, ![Kind::Meter, Kind::Load].contains(&kind));
    let most_amps = number(&raw.amps, "amps", Unit::Ampere, 1e-6..=1e3, is_output)?;
    if let Some(bit) = raw.on_bit.as_ref().filter(|bit| *bit.get_ref() >= u32::BITS) {
        return Err(file.error(bit.span(), "`on_bit` must be from 0 to 31"));
    }
    Ok(ModelChannel {
        volts: number(&raw.least_volts, "least_volts", Unit::Volt, -2e3..=0.0, false)?
            ..=file.quantity(&raw.volts, "volts", Unit::Volt, 1e-3..=2e3)?,
        amps: number(&raw.least_amps, "least_amps", Unit::Ampere, 0.0..=most_amps, false)?
            ..=most_amps,
        voltage_step: number(
            &raw.voltage_step,
            "voltage_step",
            Unit::Volt,
            0.0..=0.1,
            holds_voltage,
        )?,
        current_step: number(
            &raw.current_step,
            "current_step",
            Unit::Ampere,
            0.0..=0.1,
            is_output,
        )?,
        on_bit: raw.on_bit.as_ref().map(|bit| *bit.get_ref()),
        voltage_reading: accuracy(&raw.voltage_reading, Unit::Volt)?,
        current_reading: match &raw.current_reading {
            Some(raw) => accuracy(raw, Unit::Ampere)?,
            None if is_output => return Err(needs("current_reading")),
            None => Accuracy::default(),
        },
    })
}

struct CommandReader<'a> {
    file: &'a TomlFile<'a>,
    table: &'a Spanned<BTreeMap<String, Spanned<Value>>>,
    kind: Kind,
    channels: usize,
    /// The keys that have been asked for.
    known: Vec<&'static str>,
}

impl CommandReader<'_> {
    fn commands(&mut self) -> Result<Commands, InputError> {
        let [channel, volts, amps] = PLACEHOLDERS;
        let (of_channel, of_volts, of_amps) = (&[channel], &[channel, volts], &[channel, amps]);
        let commands = Commands {
            begin: self.lines("begin", &[])?,
            begin_serial: self.lines("begin_serial", &[])?,
            prepare: self.lines("prepare", of_channel)?,
            voltage_trip: self.lines("voltage_trip", of_volts)?,
            current_trip: self.lines("current_trip", of_amps)?,
            let_go: self.lines("let_go", of_volts)?,
            set_voltage: self.lines("set_voltage", of_volts)?,
            set_current: self.lines("set_current", of_amps)?,
            on: self.lines("on", of_channel)?,
            off: self.lines("off", of_channel)?,
            voltage: self.query("voltage", of_channel)?,
            current: self.query("current", of_channel)?,
            is_on: self.query("is_on", &[])?,
            measure_voltage: self.query("measure_voltage", of_channel)?,
            measure_current: self.query("measure_current", of_channel)?,
            error: self.query("error", &[])?,
        };
        let table = self.table.get_ref();
        if let Some((key, value)) =
            table.iter().find(|(key, _)| !self.known.contains(&key.as_str()))
        {
            let cause = format!("unknown key `{key}`; {}", suggestion(key, &self.known));
            return Err(self.file.error(value.span(), cause));
        }
        let needed = [
            "measure_voltage",
            "measure_current",
            "on",
            "off",
            "is_on",
            "set_current",
            "current",
            "set_voltage",
            "voltage",
        ];
        let count = match self.kind {
            Kind::Meter => 1,
            Kind::Load => needed.len() - 2,
            _ => needed.len(),
        };
        match needed[..count].iter().find(|key| !table.contains_key(**key)) {
            Some(key) => {
                let cause = format!("{} needs the command `{key}`", self.kind.described());
                Err(self.file.error(self.table.span(), cause))
            }
            None => Ok(commands),
        }
    }

    /// `numbers` are the placeholders that it must have, though one channel need not be named.
    fn lines(&mut self, key: &'static str, numbers: &[&str]) -> Result<Lines, InputError> {
        self.known.push(key);
        let Some(value) = self.table.get_ref().get(key) else { return Ok(Lines::default()) };
        self.checked(key, value.get_ref(), value.span(), numbers, false)
    }

    fn query(&mut self, key: &'static str, numbers: &[&str]) -> Result<Query, InputError> {
        self.known.push(key);
        let Some(value) = self.table.get_ref().get(key) else { return Ok(Query::default()) };
        let Value::Table(table) = value.get_ref() else {
            let lines = self.checked(key, value.get_ref(), value.span(), numbers, true)?;
            return Ok(Query { lines, field: 0 });
        };
        match (table.get("ask"), table.get("field").and_then(Value::as_integer), table.len()) {
            (Some(ask), Some(field @ 1..=32), 2) => Ok(Query {
                lines: self.checked(key, ask, value.span(), numbers, true)?,
                field: field as usize - 1,
            }),
            _ => {
                let cause = format!("`{key}` should be like {{ ask = \"READ?\", field = 2 }}");
                Err(self.file.error(value.span(), cause))
            }
        }
    }

    fn checked(
        &self,
        key: &str,
        value: &Value,
        span: Range<usize>,
        numbers: &[&str],
        is_query: bool,
    ) -> Result<Lines, InputError> {
        let error = |cause: String| self.file.error(span.clone(), format!("`{key}` {cause}"));
        let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        let is_sound = |line: &&str| {
            (1..=LONGEST_LINE).contains(&line.len())
                && line.bytes().all(|b| (b' '..=b'~').contains(&b))
        };
        let lines: Option<Vec<_>> =
            values.iter().map(|value| value.as_str().map(str::trim).filter(is_sound)).collect();
        let Some(lines) = lines.filter(|lines| {
            (usize::from(!numbers.is_empty() || is_query)..=MOST_LINES).contains(&lines.len())
        }) else {
            return Err(error(format!(
                "must be a line of plain text up to {LONGEST_LINE} characters, or a list of up to {MOST_LINES}"
            )));
        };
        for (index, line) in lines.iter().enumerate() {
            // A reply that nobody reads would be taken for the next one.
            let is_answered = is_query && index + 1 == lines.len();
            if line.matches('?').count() != usize::from(is_answered) {
                let rule = if is_query {
                    "must have one `?`, in its last line"
                } else {
                    "is not answered, so it cannot have a `?`"
                };
                return Err(error(rule.into()));
            }
            let allowed = numbers.iter().chain(is_query.then_some(&PLACEHOLDERS[0]));
            if allowed
                .fold(line.to_string(), |rest, name| rest.replace(name, ""))
                .contains(['{', '}'])
            {
                let allowed =
                    if numbers.is_empty() { "none".into() } else { numbers.join(" and ") };
                return Err(error(format!("has an unknown name in braces; it can have {allowed}")));
            }
        }
        let is_needed = |name: &&&str| **name != PLACEHOLDERS[0] || self.channels > 1;
        match numbers
            .iter()
            .filter(is_needed)
            .find(|name| !lines.iter().any(|line| line.contains(*name)))
        {
            Some(name) => Err(error(format!("must have {name} in it"))),
            None => Ok(Lines(lines.into_iter().map(str::to_owned).collect())),
        }
    }
}

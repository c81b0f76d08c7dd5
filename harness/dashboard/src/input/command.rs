//! The commands, and which of them ask first.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use batt_core::input::suggestion;
use batt_core::units::{Quantity, Unit, volts};
use batt_oresat::bench::Thermistor;
use batt_oresat::telemetry::parse_node;
use batt_runner::run::Case;

use super::values;
use super::values::Parsed;
use crate::live::Action;

/// Each command's name, its arguments and what it does.
pub const COMMANDS: [(&str, &str, &str); 21] = [
    ("cell", "1.2 4.15 [over 30s] [only]", "set or ramp; its sibling offsets it"),
    ("temp", "1|1.2|all -10C [over 2min]", "or open, short, 4.7k"),
    ("source", "300mA|off", "feed the bus"),
    ("load", "300mA|off", "load the bus"),
    ("vbusp", "100mA|off", "load the card behind its breaker"),
    ("power", "", "power the card up from the safe state"),
    ("opd", "on|off", "switch the card"),
    ("breaker", "", "reset the breaker"),
    ("reset", "", "reset the MCU"),
    ("flash", "IMAGE", "flash, verify and boot"),
    ("sdo", "4000:01 [u16 500]", "read, or write u8..i32, hex or text"),
    ("history", "", "read the flash history"),
    ("test", "NAME", "run a test of the suite"),
    ("safe", "", "switch every output off"),
    ("speed", "10", "of the twin or a replay"),
    ("seek", "1:30:00|+5min|-10s|50%", "in a replay"),
    ("node", "4", "show another card"),
    ("filter", "[WORDS]", "CAN frames with them; !WORD without"),
    ("note", "TEXT", "write in the recording"),
    ("snapshot", "", "save the present state"),
    ("ack", "", "clear the alarms that have ended"),
];

/// Past these a real cell is harmed, so the dashboard asks even though these are emulated.
const SOUND_CELL: std::ops::RangeInclusive<f64> = 2.4..=4.2;
/// Amperes: a moderate current for one pack, and the most that never trips the breaker.
const GENTLE_BUS: f64 = 0.6;
const GENTLE_VBUSP: f64 = 0.1;
pub const FASTEST: f64 = 1000.0;

pub enum Seek {
    To(f64),
    By(f64),
    Part(f64),
}

pub enum Order {
    /// With what could go wrong, if it is to be confirmed.
    Act(Action, Option<&'static str>),
    Safe,
    Speed(f64),
    Seek(Seek),
    Node(u8),
    Filter(String),
    Note(String),
    Snapshot,
    Acknowledge,
    Help,
    Quit,
}

/// The value's words, which may have a space before their unit, and the length of the ramp.
fn ramped(words: &[&str]) -> Parsed<(String, Duration)> {
    let (value, length) = words.split_at(
        words.iter().position(|word| word.eq_ignore_ascii_case("over")).unwrap_or(words.len()),
    );
    Ok((
        value.join(" "),
        if length.is_empty() { Duration::ZERO } else { values::ramp(&length[1..].concat())? },
    ))
}

fn cell(which: &str, words: &[&str]) -> Parsed<Order> {
    let (only, words): (Vec<&str>, Vec<&str>) =
        words.iter().partition(|word| word.eq_ignore_ascii_case("only"));
    let (cells, (value, over)) = (values::cells(which)?, ramped(&words)?);
    let voltage = values::within(Unit::Volt, &value, 4.5)?;
    let risk = (!SOUND_CELL.contains(&voltage)).then_some("No real cell should be at that voltage");
    Ok(Order::Act(
        Action::Cells { cells, voltage: volts(voltage), level: only.is_empty(), over },
        risk,
    ))
}

fn temperature(which: &str, words: &[&str]) -> Parsed<Order> {
    let (cells, (value, over)) = (values::cells(which)?, ramped(words)?);
    let state = values::thermistor(&value)?;
    let may_heat = match state {
        Thermistor::At(degrees) => degrees.value() < 0.0,
        _ if !over.is_zero() => return Err("only a temperature can be ramped".into()),
        Thermistor::Resistance(resistance) => resistance.value() > 33_000.0,
        Thermistor::Open => true,
        Thermistor::Short => false,
    };
    Ok(Order::Act(
        Action::Thermistors(cells, state, over),
        may_heat.then_some("The card may turn its heaters on"),
    ))
}

fn test(wanted: &str, cases: &[Arc<Case>]) -> Parsed<Order> {
    let wanted = wanted.to_lowercase();
    let matching: Vec<_> = cases.iter().filter(|case| case.name().contains(&wanted)).collect();
    match (matching.iter().find(|case| case.name() == wanted), &matching[..]) {
        (Some(case), _) | (None, [case]) => Ok(Order::Act(
            Action::Test((*case).clone()),
            Some("It takes over every output, and ends with the card off"),
        )),
        (None, []) => Err(format!("no test's name contains `{wanted}`; view 7 lists them")),
        (None, several) => {
            Err(format!("{} tests' names contain `{wanted}`; Tab lists them", several.len()))
        }
    }
}

pub fn expand_home(path: &str) -> PathBuf {
    let path = path.trim_matches(['"', '\'']);
    path.strip_prefix("~/")
        .zip(std::env::home_dir())
        .map_or_else(|| path.into(), |(rest, home)| home.join(rest))
}

pub fn parse(line: &str, cases: &[Arc<Case>]) -> Parsed<Order> {
    let (name, rest) = line.trim().split_once(char::is_whitespace).unwrap_or((line.trim(), ""));
    let (name, rest) = (name.to_lowercase(), rest.trim());
    // A minus sign that was pasted from a document.
    let numeric = rest.replace('\u{2212}', "-");
    let words: Vec<_> = numeric.split_whitespace().collect();
    let act = |action, risk| Ok(Order::Act(action, risk));
    match (name.as_str(), &words[..]) {
        ("cell", [which, value @ ..]) if !value.is_empty() => cell(which, value),
        ("temp", [which, value @ ..]) if !value.is_empty() => temperature(which, value),
        ("source" | "load", [_, ..]) => {
            let current = values::current(&numeric, 2.5)?;
            let action = if name == "source" && current.value() > 0.0 {
                Action::Source(current)
            } else {
                Action::Load(current)
            };
            act(
                action,
                (current.value() > GENTLE_BUS)
                    .then_some("That is a heavy current for one pack alone"),
            )
        }
        ("vbusp", [_, ..]) => {
            let current = values::current(&numeric, 0.8)?;
            act(
                Action::Vbusp(current),
                (current.value() > GENTLE_VBUSP).then_some("That may trip the breaker"),
            )
        }
        ("power", []) => act(Action::PowerUp, None),
        ("opd", [word]) if word.eq_ignore_ascii_case("on") => act(Action::Opd(true), None),
        ("opd", [word]) if word.eq_ignore_ascii_case("off") => {
            act(Action::Opd(false), Some("The card loses the charge counted since it last saved"))
        }
        ("breaker", []) => {
            act(Action::ResetBreaker, Some("Whatever tripped it may still be there"))
        }
        ("reset", []) => {
            act(Action::ResetCard, Some("The card loses the charge counted since it last saved"))
        }
        ("flash", [_, ..]) => {
            act(Action::Flash(expand_home(rest)), Some("It replaces the card's firmware"))
        }
        ("sdo", [object]) => {
            values::object(object).and_then(|(index, sub)| act(Action::Sdo(index, sub, None), None))
        }
        ("sdo", [object, kind, value @ ..]) if !value.is_empty() => {
            let ((index, sub), data) =
                (values::object(object)?, values::sdo_data(kind, &value.join(" "))?);
            act(Action::Sdo(index, sub, Some(data)), Some("It writes to the card's dictionary"))
        }
        ("history", []) => act(Action::ReadHistory, None),
        ("test", [wanted]) => test(wanted, cases),
        ("safe", _) => Ok(Order::Safe),
        ("speed", [factor]) => {
            let factor = Some(Unit::Count.parse(factor.trim_matches(['x', 'X', '×']))?)
                .filter(|factor| (0.1..=FASTEST).contains(factor));
            factor.map(Order::Speed).ok_or_else(|| format!("a speed is from 0.1 to {FASTEST}"))
        }
        ("seek", [_, ..]) => Ok(Order::Seek(match words.concat() {
            part if part.ends_with('%') => Seek::Part(Unit::Percent.parse(&part)? / 100.0),
            step if step.starts_with(['+', '-']) => Seek::By(values::seconds(&step)?),
            place => Seek::To(values::seconds(&place)?),
        })),
        ("node", [node]) => parse_node(node).map(Order::Node),
        ("filter", _) => Ok(Order::Filter(rest.to_lowercase())),
        ("note", [_, ..]) => Ok(Order::Note(rest.into())),
        ("snapshot", []) => Ok(Order::Snapshot),
        ("ack", []) => Ok(Order::Acknowledge),
        ("help" | "?", _) => Ok(Order::Help),
        ("quit" | "q" | "exit", []) => Ok(Order::Quit),
        _ => Err(match COMMANDS.iter().find(|(known, ..)| *known == name) {
            Some((name, arguments, _)) => format!("write: {name} {arguments}"),
            None => format!(
                "there is no command `{name}`; {}",
                suggestion(&name, &COMMANDS.map(|(name, ..)| name))
            ),
        }),
    }
}

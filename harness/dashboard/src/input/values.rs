//! Reading the words of a command.

use std::time::Duration;

use batt_core::units::{Amps, Unit, amps, celsius, ohms};
use batt_oresat::bench::Thermistor;
use batt_oresat::card::Cell;

pub type Parsed<T> = Result<T, String>;

const LONGEST_RAMP: f64 = 86_400.0;

/// `1.2` is pack 1's upper cell, `1` both of that pack's, and `all` all four.
pub fn cells(word: &str) -> Parsed<Vec<Cell>> {
    let digits = word
        .to_lowercase()
        .replace("pack", "")
        .replace("cell", "")
        .replace(['p', 'c', '.', '_', '/'], "");
    let range = match digits.as_str() {
        "all" => 0..4,
        "1" => 0..2,
        "2" => 2..4,
        "11" => 0..1,
        "12" => 1..2,
        "21" => 2..3,
        "22" => 3..4,
        _ => {
            return Err(format!(
                "`{word}` is not a cell: write 1.2 for pack 1's upper cell, 1 for both of its cells, or all"
            ));
        }
    };
    Ok(Cell::ALL[range].to_vec())
}

/// A bare number far too large was surely meant in thousandths, but a guess could burn a cell.
pub fn within(unit: Unit, text: &str, most: f64) -> Parsed<f64> {
    let value = unit.parse(text)?;
    let symbol = unit.symbol();
    let hint = if value > 20.0 && text.parse::<f64>().is_ok() {
        format!("; for m{symbol}, write {text}m{symbol}")
    } else {
        String::new()
    };
    Some(value)
        .filter(|value| (0.0..=most).contains(value))
        .ok_or_else(|| format!("{value} {symbol} is not from 0 to {most} {symbol}{hint}"))
}

pub fn current(text: &str, most: f64) -> Parsed<Amps> {
    if text.eq_ignore_ascii_case("off") {
        Ok(amps(0.0))
    } else {
        within(Unit::Ampere, text, most).map(amps)
    }
}

pub fn thermistor(text: &str) -> Parsed<Thermistor> {
    match (text.to_lowercase().as_str(), Unit::Celsius.parse(text)) {
        ("open", _) => Ok(Thermistor::Open),
        ("short", _) => Ok(Thermistor::Short),
        (_, Ok(degrees)) if (-40.0..=85.0).contains(&degrees) => {
            Ok(Thermistor::At(celsius(degrees)))
        }
        (_, Ok(degrees)) => Err(format!("{degrees} °C is not from -40 to 85 °C")),
        (_, Err(why)) => {
            Unit::Ohm.parse(text).map(|value| Thermistor::Resistance(ohms(value))).map_err(|_| why)
        }
    }
}

/// Seconds, from `90`, `1.5min`, `2h` or `1:30:00`.
pub fn seconds(text: &str) -> Parsed<f64> {
    let text = text.to_lowercase();
    if text.contains(':') {
        let parts = text
            .trim_start_matches(['+', '-'])
            .split(':')
            .map(str::parse::<u16>)
            .collect::<Result<Vec<_>, _>>();
        let parts = parts
            .ok()
            .filter(|parts| parts.len() <= 3)
            .ok_or_else(|| format!("`{text}` is not a time"))?;
        let total = parts.into_iter().fold(0.0, |total, part| total * 60.0 + f64::from(part));
        return Ok(if text.starts_with('-') { -total } else { total });
    }
    match (text.strip_suffix('h'), text.strip_suffix('m')) {
        (Some(hours), _) => Ok(Unit::Count.parse(hours)? * 3600.0),
        (_, Some(minutes)) => Ok(Unit::Count.parse(minutes)? * 60.0),
        _ => Unit::Second.parse(&text),
    }
}

pub fn ramp(text: &str) -> Parsed<Duration> {
    let length = Some(seconds(text)?).filter(|length| (0.0..=LONGEST_RAMP).contains(length));
    length.map(Duration::from_secs_f64).ok_or_else(|| "a ramp takes from 0 s to 24 h".into())
}

/// `4000:01`, `0x4000.1` or `1008`, in hexadecimal as an EDS has them.
pub fn object(word: &str) -> Parsed<(u16, u8)> {
    let text = word.to_lowercase().replace("0x", "").replace("sub", ":");
    let (index, sub) = text.split_once([':', '.']).unwrap_or((&text, "0"));
    let parsed = u16::from_str_radix(index, 16).ok().zip(u8::from_str_radix(sub, 16).ok());
    parsed.ok_or_else(|| {
        format!(
            "`{word}` is not an object: write its index and sub-index in hexadecimal, as 4000:01"
        )
    })
}

/// The width must be named, since the card takes a write of the wrong one as an error or as another number.
pub fn sdo_data(kind: &str, text: &str) -> Parsed<Vec<u8>> {
    let (signed, length) = match kind.to_lowercase().as_str() {
        "text" => return Ok(text.into()),
        "hex" => {
            let digits: Option<Vec<_>> = text
                .chars()
                .filter(|digit| *digit != ' ')
                .map(|digit| digit.to_digit(16))
                .collect();
            let digits = digits
                .filter(|digits| digits.len() % 2 == 0)
                .ok_or_else(|| format!("`{text}` is not pairs of hexadecimal digits"))?;
            return Ok(digits.chunks(2).map(|pair| (pair[0] * 16 + pair[1]) as u8).collect());
        }
        name @ ("u8" | "i8") => (name == "i8", 1),
        name @ ("u16" | "i16") => (name == "i16", 2),
        name @ ("u32" | "i32") => (name == "i32", 4),
        _ => {
            return Err(format!(
                "`{kind}` is not a type: choose from u8, u16, u32, i8, i16, i32, hex, text"
            ));
        }
    };
    let number = text
        .to_lowercase()
        .strip_prefix("0x")
        .map_or_else(|| text.parse(), |hex| i64::from_str_radix(hex, 16));
    let range =
        if signed { -(1 << (8 * length - 1))..1 << (8 * length - 1) } else { 0..1 << (8 * length) };
    let number = number
        .ok()
        .filter(|number| range.contains(number))
        .ok_or_else(|| format!("`{text}` does not fit in {kind}"))?;
    Ok(number.to_le_bytes()[..length].to_vec())
}

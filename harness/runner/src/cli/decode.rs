//! `batt-hil decode`.

use std::io::{self, Write};

use batt_can::logs::{Item, LogReader, Logged, Time};
use batt_core::printable;
use batt_oresat::telemetry::{Dictionary, Object, Value};

use super::args::{DecodeArgs, ValueFormat};
use super::exit::Exit;

const BUFFER: usize = 64 * 1024;
const INCOMPLETE: &str =
    "INCOMPLETE: part of the log could not be decoded, so values may be missing";

/// Rows are put together from pieces made beforehand, since there may be tens of millions.
struct Rows {
    format: ValueFormat,
    /// For each object, what stands between the node and the value, and what follows the value.
    pieces: Vec<(String, String)>,
    /// The start of the last row, which a frame's other values share.
    start: (Option<(Option<Time>, u8)>, Vec<u8>),
    text: Vec<u8>,
}

/// A spreadsheet would run a cell that starts like a formula.
fn csv_cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    let text = format!("{guard}{}", printable(text));
    if text.contains([',', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

impl Rows {
    fn new(format: ValueFormat, dictionary: &Dictionary) -> Self {
        let json = |text: &str| serde_json::Value::from(printable(text));
        let pieces = |Object { name, unit, .. }: &Object| match format {
            ValueFormat::Csv => (format!(",{},", csv_cell(name)), format!(",{}\n", csv_cell(unit))),
            ValueFormat::Jsonl => (
                format!(",\"signal\":{},\"value\":", json(name)),
                format!(",\"unit\":{}}}\n", json(unit)),
            ),
        };
        let heading =
            if format == ValueFormat::Csv { "time_s,node,signal,value,unit\n" } else { "" };
        Self {
            format,
            pieces: dictionary.objects().iter().map(pieces).collect(),
            start: Default::default(),
            text: heading.into(),
        }
    }

    fn add(&mut self, value: Value) {
        let mut number = itoa::Buffer::new();
        let (key, start) = &mut self.start;
        if key.replace((value.time, value.node)) != *key {
            let [opening, untimed, between] = match self.format {
                ValueFormat::Csv => ["", "", ","],
                ValueFormat::Jsonl => ["{\"time_s\":", "null", ",\"node\":"],
            };
            start.clear();
            start.extend(opening.as_bytes());
            match value.time {
                Some(Time(micros @ 1_000_000..)) => {
                    let digits = number.format(micros).as_bytes();
                    let (whole, fraction) = digits.split_at(digits.len() - 6);
                    [whole, b".", fraction].into_iter().for_each(|part| start.extend(part));
                }
                Some(time) => start.extend(time.to_string().as_bytes()),
                None => start.extend(untimed.as_bytes()),
            }
            start.extend(between.as_bytes());
            start.extend(number.format(value.node).as_bytes());
        }
        let (before, after) = &self.pieces[value.object];
        for part in
            [start, before.as_bytes(), number.format(value.value).as_bytes(), after.as_bytes()]
        {
            self.text.extend_from_slice(part);
        }
    }

    /// Returns false if the reader has gone, as `head` does.
    fn write_out(&mut self) -> anyhow::Result<bool> {
        let written = io::stdout().write_all(&self.text);
        self.text.clear();
        match written {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
            Err(error) => anyhow::bail!("cannot write the values: {error}"),
            Ok(()) => Ok(true),
        }
    }
}

pub fn decode(args: &DecodeArgs) -> anyhow::Result<Exit> {
    let (mut decoder, log) = (args.source.decoder()?, &args.source.log);
    let (mut reader, mut rows) =
        (LogReader::open(log)?, Rows::new(args.format, decoder.dictionary()));
    // A pipe may be a live bus, whose values are wanted as they come.
    let is_live = !std::fs::metadata(if log.as_os_str() == "-" {
        "/dev/stdin".as_ref()
    } else {
        log.as_path()
    })
    .is_ok_and(|file| file.is_file());
    let mut written = std::time::Instant::now();
    while let Some(Logged { time, item }) = reader.read()? {
        match item {
            Item::Frame(bus, frame) => decoder.push(time, bus, frame, &mut |value| rows.add(value)),
            Item::Source { node: Some(node), .. } => decoder.trust(node),
            _ => {}
        }
        if rows.text.len() >= BUFFER || is_live && written.elapsed().as_millis() >= 100 {
            written = std::time::Instant::now();
            if !rows.write_out()? {
                return Ok(Exit::Passed);
            }
        }
    }
    rows.write_out()?;
    let cards: Vec<_> =
        decoder.cards().keys().map(|node| format!("; battery card at node {node}")).collect();
    let warning = decoder.is_incomplete(reader.tally()).then(|| INCOMPLETE.to_owned());
    for line in [format!("{}{}", reader.tally(), cards.concat())]
        .into_iter()
        .chain(decoder.remarks())
        .chain(warning)
    {
        _ = writeln!(io::stderr(), "{}", printable(&line));
    }
    Ok(Exit::Passed)
}

//! `batt-hil decode`.

use std::io::{self, Write};

use batt_can::logs::{Item, LogReader, Logged, Time};
use batt_core::printable;
use batt_oresat::telemetry::{Dictionary, Object, OrderedLog, Value};

use super::args::{DecodeArgs, ValueFormat};
use super::exit::Exit;

const BUFFER: usize = 64 * 1024;
const INCOMPLETE: &str =
    "INCOMPLETE: part of the log could not be decoded, so values may be missing";

/// Text that is added to the rows many times.
#[derive(Default)]
struct Piece {
    /// With zeros after it, up to [`Piece::SHORT`] bytes.
    padded: Vec<u8>,
    length: usize,
}

impl Piece {
    const SHORT: usize = 48;

    fn set(&mut self, parts: &[&[u8]]) {
        self.padded.clear();
        parts.iter().for_each(|part| self.padded.extend_from_slice(part));
        self.length = self.padded.len();
        self.padded.extend_from_slice(&[0; Self::SHORT]);
    }

    /// A copy of a fixed size takes a few instructions, where one of any size takes a call.
    #[inline]
    fn add_to(&self, text: &mut Vec<u8>) {
        let end = text.len() + self.length;
        match self.padded.first_chunk::<{ Self::SHORT }>() {
            Some(short) if self.length <= Self::SHORT => text.extend_from_slice(short),
            _ => text.extend_from_slice(&self.padded),
        }
        text.truncate(end);
    }
}

impl From<String> for Piece {
    fn from(text: String) -> Self {
        let mut piece = Self::default();
        piece.set(&[text.as_bytes()]);
        piece
    }
}

/// Rows are put together from pieces made beforehand, since there may be tens of millions.
struct Rows {
    format: ValueFormat,
    /// For each object, what stands between the node and the value, and what follows the value.
    pieces: Vec<[Piece; 2]>,
    /// The start of the last row, which a frame's other values share.
    start: (Option<(Option<Time>, u8)>, Piece),
    text: Vec<u8>,
}

/// A spreadsheet would run a cell that starts like a formula. Where commas are decimal points it splits
/// rows at semicolons, and quotes in the middle of its own cell do not stop that.
fn csv_cell(text: &str) -> String {
    let guarded = |part: &str| {
        let is_formula = part.trim_start_matches([' ', '"']).starts_with(['=', '+', '-', '@']);
        format!("{}{part}", if is_formula { "'" } else { "" })
    };
    let text = printable(text).split(';').map(guarded).collect::<Vec<_>>().join(";");
    if text.contains([',', ';', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

impl Rows {
    fn new(format: ValueFormat, dictionary: &Dictionary) -> Self {
        let json = |text: &str| serde_json::Value::from(printable(text));
        let pieces = |Object { name, unit, .. }: &Object| match format {
            ValueFormat::Csv => [format!(",{},", csv_cell(name)), format!(",{}\n", csv_cell(unit))],
            ValueFormat::Jsonl => [
                format!(",\"signal\":{},\"value\":", json(name)),
                format!(",\"unit\":{}}}\n", json(unit)),
            ],
        };
        let heading =
            if format == ValueFormat::Csv { "time_s,node,signal,value,unit\n" } else { "" };
        Self {
            format,
            pieces: dictionary
                .objects()
                .iter()
                .map(pieces)
                .map(|both| both.map(Piece::from))
                .collect(),
            start: Default::default(),
            text: heading.into(),
        }
    }

    fn start_frame(&mut self, time: Option<Time>, node: u8) {
        let [opening, untimed, between] = match self.format {
            ValueFormat::Csv => ["", "", ","],
            ValueFormat::Jsonl => ["{\"time_s\":", "null", ",\"node\":"],
        }
        .map(str::as_bytes);
        let (mut digits, mut node_digits) = (itoa::Buffer::new(), itoa::Buffer::new());
        let (start, node) = (&mut self.start.1, node_digits.format(node).as_bytes());
        match time {
            Some(Time(micros @ 1_000_000..)) => {
                let digits = digits.format(micros).as_bytes();
                let (whole, fraction) = digits.split_at(digits.len() - 6);
                start.set(&[opening, whole, b".", fraction, between, node]);
            }
            Some(time) => start.set(&[opening, time.to_string().as_bytes(), between, node]),
            None => start.set(&[opening, untimed, between, node]),
        }
    }

    #[inline]
    fn add(&mut self, value: Value) {
        if self.start.0.replace((value.time, value.node)) != self.start.0 {
            self.start_frame(value.time, value.node);
        }
        let [before, after] = &self.pieces[value.object];
        self.start.1.add_to(&mut self.text);
        before.add_to(&mut self.text);
        self.text.extend_from_slice(itoa::Buffer::new().format(value.value).as_bytes());
        after.add_to(&mut self.text);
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
    let mut reader = OrderedLog::new(LogReader::open(log)?, decoder.dictionary().clone());
    let mut rows = Rows::new(args.format, decoder.dictionary());
    // A pipe may be a live bus or radio, whose values are wanted as they come.
    let is_live = !std::fs::metadata(if log.as_os_str() == "-" {
        "/dev/stdin".as_ref()
    } else {
        log.as_path()
    })
    .is_ok_and(|file| file.is_file());
    if is_live {
        reader = reader.unsorted();
    }
    let mut written = std::time::Instant::now();
    while let Some(Logged { time, item }) = reader.read()? {
        // The next beacon may be an orbit away.
        let is_due = matches!(item, Item::Radio(_));
        match item {
            Item::Radio(frame) => decoder.push_radio(time, &frame, &mut |value| rows.add(value)),
            Item::Frame(bus, frame) => decoder.push(time, bus, frame, &mut |value| rows.add(value)),
            Item::Source { node: Some(node), .. } => decoder.trust(node),
            _ => {}
        }
        if rows.text.len() >= BUFFER || is_live && (is_due || written.elapsed().as_millis() >= 100)
        {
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
        .chain(reader.remark())
        .chain(warning)
    {
        _ = writeln!(io::stderr(), "{}", printable(&line));
    }
    Ok(Exit::Passed)
}

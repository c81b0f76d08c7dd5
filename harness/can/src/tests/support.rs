use std::io::{Cursor, Write};

use batt_core::InputError;

use crate::logs::{LogReader, Logged, Tally};

pub fn read(bytes: impl Into<Vec<u8>>) -> Result<(Vec<Logged>, Tally), InputError> {
    let (mut reader, mut all) =
        (LogReader::new("log", Box::new(Cursor::new(bytes.into())))?, Vec::new());
    while let Some(logged) = reader.read()? {
        all.push(logged);
    }
    Ok((all, reader.tally().clone()))
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A text as editors and other systems save it, in its own letter case.
pub fn saved(text: &str) -> Vec<Vec<u8>> {
    let wide: Vec<u8> =
        format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms = [
        text.into(),
        text.trim_end().into(),
        format!("\u{FEFF}{text}"),
        text.replace('\n', "\r\n\r\n"),
        text.replace('\n', "\r"),
    ];
    forms
        .map(String::into_bytes)
        .into_iter()
        .chain([gzip(text.as_bytes()), gzip(&wide), wide])
        .collect()
}

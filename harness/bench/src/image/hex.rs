//! Intel HEX.

use batt_core::InputError;
use batt_core::input::decode_text;

use super::Segment;

use ihex::Record;

/// `None` if the file is not Intel HEX, by either its name or its contents.
pub fn segments(origin: &str, bytes: &[u8]) -> Option<Result<Vec<Segment>, InputError>> {
    let named =
        [".hex", ".ihex", ".ihx"].iter().any(|ending| origin.to_lowercase().ends_with(ending));
    let is_hex = looks_like(bytes);
    let not_text = |error| {
        let cause = "is named as Intel HEX, and is not text: if it is a raw image, name it .bin";
        if is_hex { error } else { InputError::new(origin, cause) }
    };
    (named || is_hex).then(|| parse(origin, &decode_text(origin, bytes).map_err(not_text)?))
}

/// Whether the first character, in any encoding, is the colon that starts a record. No vector table
/// starts with one, because a stack pointer is a multiple of four.
fn looks_like(bytes: &[u8]) -> bool {
    let significant = bytes.iter().filter(|byte| !b"\xEF\xBB\xBF\xFE\xFF\0 \t\r\n".contains(byte));
    let start: Vec<_> = significant.take(9).collect();
    start.len() == 9 && *start[0] == b':' && start[1..].iter().all(|byte| byte.is_ascii_hexdigit())
}

fn parse(origin: &str, text: &str) -> Result<Vec<Segment>, InputError> {
    let mut segments = Vec::<Segment>::new();
    let (mut base, mut ended) = (0, false);
    for (number, line) in
        (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
    {
        let error = |cause: String| InputError::new(origin, cause).at_line(number);
        if ended {
            return Err(error("there is more after the end-of-file record".into()));
        }
        if !line.is_ascii() {
            return Err(error("is not an Intel HEX record".into()));
        }
        match Record::from_record_string(line)
            .map_err(|cause| error(format!("bad or truncated Intel HEX record: {cause}")))?
        {
            Record::Data { offset, value } => {
                let address = base + u32::from(offset);
                match segments.last_mut() {
                    Some(last) if last.end() == u64::from(address) => last.data.extend(value),
                    _ if value.is_empty() => {}
                    _ => segments.push(Segment { address, data: value }),
                }
            }
            Record::ExtendedLinearAddress(upper) => base = u32::from(upper) << 16,
            Record::ExtendedSegmentAddress(paragraph) => base = u32::from(paragraph) << 4,
            Record::EndOfFile => ended = true,
            Record::StartLinearAddress(_) | Record::StartSegmentAddress { .. } => {}
        }
    }
    if !ended {
        return Err(InputError::new(origin, "is truncated: it has no end-of-file record")
            .at_line(text.lines().count().max(1)));
    }
    Ok(segments)
}

/// A segment that begins on a page, as the text of an Intel HEX file.
pub fn text(segment: &Segment) -> std::io::Result<String> {
    const ROW: usize = 32;
    let mut records = Vec::new();
    for (address, row) in (segment.address..).step_by(ROW).zip(segment.data.chunks(ROW)) {
        if records.is_empty() || address & 0xFFFF == 0 {
            records.push(Record::ExtendedLinearAddress((address >> 16) as u16));
        }
        records.push(Record::Data { offset: address as u16, value: row.to_vec() });
    }
    records.push(Record::EndOfFile);
    ihex::create_object_file_representation(&records).map_err(std::io::Error::other)
}

//! Files as people save them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::InputError;

/// Reads a whole file, and refuses one of more than `limit_mib` without reading the rest.
pub fn read_file(path: &Path, limit_mib: u64) -> Result<Vec<u8>, InputError> {
    let error = |cause: String| InputError::new(path.display(), cause);
    let limit = limit_mib << 20;
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|cause| error(format!("cannot be read: {cause}")))?;
    if bytes.len() as u64 > limit {
        return Err(error(format!("is too large: the limit is {limit_mib} MiB")));
    }
    Ok(bytes)
}

/// Reads a text file, however it was saved. See [`read_file`] and [`decode_text`].
pub fn read_text(path: &Path, limit_mib: u64) -> Result<String, InputError> {
    decode_text(&path.display().to_string(), &read_file(path, limit_mib)?)
}

/// Decodes UTF-8, or UTF-16 of either byte order, with or without a mark. Line ends become `\n`.
pub fn decode_text(origin: &str, bytes: &[u8]) -> Result<String, InputError> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let text =
            char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
        text.ok()
            .filter(|_| odd.is_empty())
            .ok_or_else(|| InputError::new(origin, "is damaged UTF-16: save it as UTF-8"))
    };
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(InputError::new(origin, "is UTF-32: save it as UTF-8"));
        }
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from_utf8(bytes.to_vec()).map_err(|error| {
            let (before, rest) = bytes.split_at(error.utf8_error().valid_up_to());
            let cause = format!(
                "byte {:#04x} is not UTF-8, and its code page is unknown: save the file as UTF-8",
                rest[0]
            );
            InputError::new(origin, cause)
                .at_line(1 + before.iter().filter(|&&byte| byte == b'\n').count())
        })?,
    };
    // DOS ended a text file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

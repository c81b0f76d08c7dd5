//! Naming the formats that are not read, with the way to convert each.

use super::fields::words;

const SAVVYCAN: &str = "load it in SavvyCAN, and save it as a GVRET log (CSV)";
const UNPACK: &str = "unpack it, and give the log that is inside";
const DEMODULATE: &str =
    "get its frames with `gr_satellites SATELLITE --wavfile FILE --kiss_out frames.kiss`";
const SAVE_KISS: &str = "have the receiver save KISS, as `gr_satellites --kiss_out` does";
const DICTIONARY: &str = "if it is a dictionary, give it with --od, beside a log";
const MDF: &str = "convert it with python-can: `can_logconvert in.mf4 out.log`";

/// A file's first bytes, what it then is, and what to do.
const STARTS: [(&[u8], &str, &str); 14] = [
    (b"MDF     ", "an ASAM MDF file", MDF),
    (b"UnFinMF ", "an ASAM MDF file", MDF),
    (
        b"SQLite format 3",
        "an SQLite database",
        "if python-can wrote it, run `can_logconvert in.db out.log`",
    ),
    (b"PK\x03\x04", "a zip archive or a spreadsheet", "unpack it, or save the sheet as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook", "save the sheet as CSV"),
    (b"7z\xBC\xAF", "a 7-Zip archive", UNPACK),
    (b"Rar!\x1A", "a RAR archive", UNPACK),
    (b"\xFD7zXZ", "compressed with xz", "unpack it with `xz -dk`"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd", "unpack it with `zstd -d`"),
    (b"\x04\x22\x4D\x18", "compressed with lz4", "unpack it with `lz4 -d`"),
    (b"BZh", "compressed with bzip2", "unpack it with `bzip2 -dk`"),
    (b"OggS", "a sound recording", DEMODULATE),
    (b"RIFF", "a sound recording", DEMODULATE),
    (b"\x7FELF", "a program", "give a log of what the card sent"),
];

/// Words from near the top of a text file, in lower case, what it then is, and what to do.
const PHRASES: [(&str, &str, &str); 17] = [
    ("***busmaster", "a BUSMASTER log", SAVVYCAN),
    ("ascii trace ixxat", "an IXXAT trace", SAVVYCAN),
    ("microchip technology", "a Microchip CAN Bus Analyzer log", SAVVYCAN),
    ("canopen magic", "a CANopen Magic log", SAVVYCAN),
    ("canhacker", "a CANHacker trace", SAVVYCAN),
    ("@ text @", "a CARBUS Analyzer trace", SAVVYCAN),
    ("# logger type:", "a CLX000 log", SAVVYCAN),
    ("chn identifier flg", "a Kvaser text log", SAVVYCAN),
    ("vehicle spy", "a Vehicle Spy log", SAVVYCAN),
    ("time,addr,bus,data", "a Cabana log", SAVVYCAN),
    (" cxx ", "a CRTD log", SAVVYCAN),
    ("\"no.\",\"time\"", "Wireshark's list of packets", "save the capture itself, as pcapng"),
    ("time_s,node,signal", "a table of decoded values", "give the log that it was made from"),
    ("pdu_length", "a hex dump from GNU Radio", SAVE_KISS),
    ("pdu length", "a hex dump from GNU Radio", SAVE_KISS),
    ("[fileinfo]", "an EDS or a DCF", DICTIONARY),
    ("<?xml", "XML", DICTIONARY),
];

fn advice(name: &str, remedy: &str) -> String {
    format!("is {name}, which is not read as a log: {remedy}")
}

pub(in crate::logs) fn by_start(start: &[u8]) -> Option<String> {
    let known = STARTS.iter().find(|(mark, ..)| start.starts_with(mark));
    known.map(|(_, name, remedy)| advice(name, remedy))
}

/// For a line that comes before any frame. It counts only if no frame follows.
pub(in crate::logs) fn by_line(line: &[u8], is_first: bool) -> Option<String> {
    let text = String::from_utf8_lossy(&line[..line.len().min(300)]).to_lowercase();
    let word = |place| words(text.as_bytes()).nth(place).unwrap_or_default();
    let is_offset = matches!(word(0), b"000:" | b"0000:" | b"0000" | b"00000000:" | b"00000000");
    let (name, remedy) = match line {
        _ if let Some((_, name, remedy)) = PHRASES.iter().find(|(key, ..)| text.contains(key)) => {
            (*name, *remedy)
        }
        [b'['] | [b'[', b'{', ..] | [b'{'] | [b'{', b'"', ..] if is_first => (
            "JSON",
            "if it is from SatNOGS, convert it with `jq -r '(.results? // .)[] | .timestamp + \"|\" + .frame'`",
        ),
        _ if line.get(257..262) == Some(b"ustar") => ("a tar archive", UNPACK),
        _ if is_offset && matches!(word(1).len(), 2 | 4) => ("a hex dump", SAVE_KISS),
        _ if word(0) == b"timestamp:" && text.contains(" id: ") => {
            ("python-can's screen output", "record with `can_logger -f bus.log`")
        }
        _ => return None,
    };
    Some(advice(name, remedy))
}

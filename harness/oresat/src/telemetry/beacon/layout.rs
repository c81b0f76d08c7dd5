//! Where a beacon has its values, and telling beacons from other radio frames.

use batt_can::ax25::{SHORTEST_HEADER, header_length};
use batt_can::logs::Time;

/// How every beacon of OreSat's starts.
const MARK: &[u8; 3] = b"{{z";
/// The mark is looked for this far into a frame, which is past any AX.25 header.
const MARK_WITHIN: usize = 80;
const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
const CRC_BYTES: usize = 4;
/// A receiver may keep AX.25's own checksum, a flag or a line's end after the frame.
const MOST_TRAILING: usize = 4;

/// An integer in the payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Number {
    pub at: usize,
    /// From 1 to 4.
    pub bytes: usize,
    pub signed: bool,
    pub big_endian: bool,
}

/// One value of one pack.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    /// The card's node id on the satellite's bus.
    pub node: u8,
    pub pack: usize,
    /// Its sub-index in the pack's record.
    pub sub: u8,
    pub(super) number: Number,
}

/// The satellite ids that a layout is for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Ids {
    Only(&'static [i64]),
    /// The user chose the layout, so it is for any that its file does not give to another mission.
    AnyBut(Vec<i64>),
}

/// One mission's beacon.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(super) mission: String,
    /// Of the payload, without the AX.25 header before it or the CRC after it.
    pub(super) length: usize,
    pub(super) id: Option<Number>,
    pub(super) ids: Ids,
    /// The flight computer's seconds since 1970, its seconds since it started, and its count of starts.
    pub(super) clock: Option<Number>,
    pub(super) uptime: Option<Number>,
    pub(super) starts: Option<Number>,
    /// By card and pack, and then in the order of the card's TPDOs.
    pub(super) fields: Vec<Field>,
}

/// A payload that has passed its CRC.
#[derive(Clone, Copy, Debug)]
pub struct Beacon<'a> {
    pub(super) layout: &'a Layout,
    pub(super) payload: &'a [u8],
}

/// What a radio frame turned out to be.
#[derive(Clone, Copy, Debug)]
pub enum Heard<'a> {
    Beacon(Beacon<'a>),
    /// A beacon of a mission that the user's XTCE names, and is not for.
    OtherMission,
    /// A sound beacon that no layout is for, with its payload's length and its satellite's id.
    Unknown(usize, u8),
    /// A beacon that fails its CRC.
    Damaged {
        /// It has no layout's length, and may be the start of one.
        is_short: bool,
    },
    /// Another station's frame, or noise.
    Other,
}

impl Beacon<'_> {
    fn read(&self, Number { at, bytes, signed, big_endian }: Number) -> i64 {
        let (digits, unused) = (self.payload[at..at + bytes].iter(), 64 - 8 * bytes);
        let add = |value: i64, byte: &u8| value << 8 | i64::from(*byte);
        let value = if big_endian { digits.fold(0, add) } else { digits.rev().fold(0, add) };
        if signed { value << unused >> unused } else { value }
    }

    pub fn values(&self) -> impl Iterator<Item = (Field, i64)> {
        self.layout.fields.iter().map(|field| (*field, self.read(field.number)))
    }

    pub(super) fn id(&self) -> Option<i64> {
        self.layout.id.map(|id| self.read(id))
    }

    /// The time by the satellite's own clock.
    pub fn clock(&self) -> Option<Time> {
        self.layout.clock.map(|clock| Time(self.read(clock) * 1_000_000))
    }

    /// The seconds since the flight computer started.
    pub fn uptime(&self) -> Option<i64> {
        self.layout.uptime.map(|uptime| self.read(uptime))
    }

    /// How often the flight computer has started.
    pub fn starts(&self) -> Option<i64> {
        self.layout.starts.map(|starts| self.read(starts))
    }
}

/// The payload, if the body starts with one of this length and its CRC.
fn checked(body: &[u8], length: usize) -> Option<&[u8]> {
    let (payload, rest) = body.split_at_checked(length)?;
    let (crc, trailing) = rest.split_first_chunk::<CRC_BYTES>()?;
    (trailing.len() <= MOST_TRAILING && CRC.checksum(payload) == u32::from_le_bytes(*crc))
        .then_some(payload)
}

/// The CRC covers only the payload, so a beacon whose header is damaged or missing is still good.
pub fn identify<'a>(layouts: &'a [Layout], frame: &'a [u8]) -> Heard<'a> {
    let header = header_length(frame);
    let mark = frame.windows(MARK.len()).take(MARK_WITHIN).position(|bytes| bytes == MARK);
    let body = frame.get(mark.or(header).unwrap_or(SHORTEST_HEADER)..).unwrap_or_default();
    let after_header = frame.get(header.unwrap_or_default()..).unwrap_or_default();
    for layout in layouts {
        let payload = checked(body, layout.length).or_else(|| checked(after_header, layout.length));
        let Some(beacon) = payload.map(|payload| Beacon { layout, payload }) else { continue };
        match (&layout.ids, beacon.id()) {
            (Ids::Only(ids), Some(id)) if !ids.contains(&id) => {}
            (Ids::AnyBut(others), Some(id)) if others.contains(&id) => return Heard::OtherMission,
            _ => return Heard::Beacon(beacon),
        }
    }
    let fits = |layout: &Layout| body.len() == layout.length + CRC_BYTES;
    let is_marked = body.iter().zip(MARK).filter(|(byte, mark)| byte == mark).count() >= 2;
    let is_chosen = |layout: &Layout| matches!(layout.ids, Ids::AnyBut(_)) && fits(layout);
    let lengths = (0..=MOST_TRAILING).filter_map(|more| body.len().checked_sub(CRC_BYTES + more));
    let mut payloads = lengths.filter_map(|length| checked(body, length));
    if !is_marked && !layouts.iter().any(is_chosen) {
        Heard::Other
    } else if let Some(payload @ &[_, _, _, id, ..]) = payloads.next() {
        Heard::Unknown(payload.len(), id)
    } else {
        let is_longer = |layout: &Layout| layout.length + CRC_BYTES > body.len();
        Heard::Damaged { is_short: layouts.iter().any(is_longer) && !layouts.iter().any(fits) }
    }
}

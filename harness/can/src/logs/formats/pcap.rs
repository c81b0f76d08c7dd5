//! Wireshark's and tcpdump's captures: pcap and pcapng.

use std::io::{self, BufRead, Read};

use super::entry::{Binary, Entry};
use super::pcap_links::{Packet, packet};
use crate::Frame;
use crate::logs::Time;

const MICROSECONDS: u32 = 0xA1B2_C3D4;
const NANOSECONDS: u32 = 0xA1B2_3C4D;
/// pcapng's kinds of block.
const SECTION: u32 = 0x0A0D_0D0A;
const INTERFACE: u32 = 1;
const OLD_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const PACKET: u32 = 6;
const BYTE_ORDER: u32 = 0x1A2B_3C4D;
/// Wireshark's own limit for a block.
const LARGEST: u64 = 16 << 20;
const MOST_INTERFACES: usize = 4096;

#[derive(Clone, Copy)]
struct Interface {
    link: u32,
    ticks_a_second: i128,
    /// Seconds to add to each stamp.
    offset: i64,
}

/// Where a packet is in the record that was just read.
struct Captured {
    interface: usize,
    ticks: Option<u64>,
    start: usize,
    length: usize,
}

pub(in crate::logs) struct Pcap<R> {
    source: R,
    has_blocks: bool,
    is_big: bool,
    interfaces: Vec<Interface>,
    record: Vec<u8>,
    packets: u64,
    /// How many of the packets were of other networks.
    others: u64,
    /// A frame that the computer sent, which Linux may then show a second time, as received.
    sent: Option<Frame>,
}

fn damaged() -> io::Error {
    io::Error::other("a packet's header is damaged")
}

impl Pcap<()> {
    pub fn starts(bytes: &[u8]) -> bool {
        let has = |at: usize, mark: u32| {
            let word = bytes.get(at..at + 4);
            word == Some(&mark.to_le_bytes()) || word == Some(&mark.to_be_bytes())
        };
        has(0, MICROSECONDS) || has(0, NANOSECONDS) || has(0, SECTION) && has(8, BYTE_ORDER)
    }
}

impl<R: BufRead> Pcap<R> {
    pub fn open(mut source: R) -> io::Result<Self> {
        let first = source.fill_buf()?.first().copied();
        let (has_blocks, is_big) = (first == Some(0x0A), first == Some(0xA1));
        let (interfaces, record, packets, others, sent) = Default::default();
        let mut pcap =
            Self { source, has_blocks, is_big, interfaces, record, packets, others, sent };
        if !has_blocks {
            pcap.load(24)?;
            let is_fine = pcap.number(0, 4)? == u64::from(NANOSECONDS);
            // The upper half of the link's type says whether packets end with a checksum.
            let link = pcap.number(20, 4)? as u32 & 0xFFFF;
            let ticks_a_second = if is_fine { 1_000_000_000 } else { 1_000_000 };
            pcap.interfaces.push(Interface { link, ticks_a_second, offset: 0 });
        }
        Ok(pcap)
    }

    /// Reads on until the record has this many bytes.
    fn load(&mut self, length: u64) -> io::Result<()> {
        let missing = length.checked_sub(self.record.len() as u64).filter(|_| length <= LARGEST);
        self.source.by_ref().take(missing.ok_or_else(damaged)?).read_to_end(&mut self.record)?;
        if (self.record.len() as u64) < length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(())
    }

    /// A number in the record, in the file's byte order.
    fn number(&self, at: usize, size: usize) -> io::Result<u64> {
        let bytes = self.record.get(at..at + size).ok_or_else(damaged)?.iter();
        let add = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        Ok(if self.is_big { bytes.fold(0, add) } else { bytes.rev().fold(0, add) })
    }

    fn plain_record(&mut self) -> io::Result<Captured> {
        self.load(16)?;
        let (length, rate) = (self.number(8, 4)?, self.interfaces[0].ticks_a_second as u64);
        let fraction = self.number(4, 4)?;
        // Nothing else shows that a damaged length has put the reading out of step.
        if fraction > rate || length == 0 || length > self.number(12, 4)? {
            return Err(damaged());
        }
        self.load(16 + length)?;
        let ticks = Some(self.number(0, 4)? * rate + fraction);
        Ok(Captured { interface: 0, ticks, start: 16, length: length as usize })
    }

    /// `None` for a block that is no packet.
    fn block(&mut self) -> io::Result<Option<Captured>> {
        self.load(12)?;
        let kind = self.number(0, 4)? as u32;
        if kind == SECTION {
            self.is_big = self.record[8..12] == BYTE_ORDER.to_be_bytes();
            self.interfaces.clear();
        }
        let size = self.number(4, 4)?;
        self.load(size)?;
        if self.number(size as usize - 4, 4)? != size {
            return Err(damaged());
        }
        Ok(match kind {
            INTERFACE if self.interfaces.len() == MOST_INTERFACES => {
                return Err(io::Error::other(format!("it has over {MOST_INTERFACES} interfaces")));
            }
            INTERFACE => {
                self.interfaces.push(self.interface()?);
                None
            }
            PACKET | OLD_PACKET => Some(Captured {
                interface: self.number(8, if kind == PACKET { 4 } else { 2 })? as usize,
                ticks: Some(self.number(12, 4)? << 32 | self.number(16, 4)?),
                start: 28,
                length: self.number(20, 4)? as usize,
            }),
            SIMPLE_PACKET => {
                let length = self.number(8, 4)? as usize;
                Some(Captured { interface: 0, ticks: None, start: 12, length })
            }
            _ => None,
        })
    }

    fn interface(&self) -> io::Result<Interface> {
        const RESOLUTION: u64 = 9;
        const OFFSET: u64 = 14;
        let link = self.number(8, 2)? as u32;
        let (mut interface, mut at) =
            (Interface { link, ticks_a_second: 1_000_000, offset: 0 }, 16);
        while at + 8 <= self.record.len() {
            match self.number(at, 2)? {
                RESOLUTION => {
                    let power = self.number(at + 4, 1)? as u32;
                    let base: i128 = if power < 0x80 { 10 } else { 2 };
                    interface.ticks_a_second =
                        base.checked_pow(power & 0x7F).ok_or_else(damaged)?;
                }
                OFFSET => interface.offset = self.number(at + 4, 8)? as i64,
                _ => {}
            }
            at += 4 + (self.number(at + 2, 2)? as usize).next_multiple_of(4);
        }
        Ok(interface)
    }

    /// The time and the contents, unless the packet is damaged.
    fn contents(&self, captured: &Captured) -> Option<(Option<Time>, Packet<'_>)> {
        let Interface { link, ticks_a_second, offset } =
            *self.interfaces.get(captured.interface)?;
        let micros =
            |ticks| i128::from(ticks) * 1_000_000 / ticks_a_second + i128::from(offset) * 1_000_000;
        let time =
            captured.ticks.map(|ticks| micros(ticks).try_into().map(Time)).transpose().ok()?;
        let bytes = self.record.get(captured.start..captured.start + captured.length)?;
        Some((time, packet(link, bytes, self.is_big)?))
    }
}

impl<R: BufRead + Send> Binary for Pcap<R> {
    fn read(&mut self) -> io::Result<Option<Entry>> {
        while !self.source.fill_buf()?.is_empty() {
            self.record.clear();
            let captured = if self.has_blocks { self.block()? } else { Some(self.plain_record()?) };
            let Some(captured) = captured else { continue };
            self.packets += 1;
            match self.contents(&captured) {
                Some((time, Packet::Can { frame, interface, is_outgoing })) => {
                    let before = std::mem::replace(&mut self.sent, is_outgoing.then_some(frame));
                    if is_outgoing || before != Some(frame) {
                        let bus = (captured.interface as u64) << 32 | u64::from(interface);
                        return Ok(Some(Entry::Frame(time, bus, frame)));
                    }
                }
                Some((time, Packet::Radio(bytes))) => {
                    return Ok(Some(Entry::Radio { time, bytes: bytes.to_vec(), is_open: false }));
                }
                Some((_, Packet::Other)) => self.others += 1,
                None => {
                    let place = format!("packet {}, which is damaged or cut short", self.packets);
                    return Ok(Some(Entry::Unreadable(place)));
                }
            }
        }
        Ok(None)
    }

    fn refusal(&self) -> Option<String> {
        (self.others > 0 && self.others == self.packets).then(|| {
            format!(
                "is a capture of some other network: none of its {} packets is CAN or AX.25. Capture on the CAN interface itself, such as can0",
                self.packets
            )
        })
    }
}

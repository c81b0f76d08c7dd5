//! pcap and pcapng.

use proptest::prelude::*;

use super::seeded::seeded;
use super::support::{gzip, read};
use crate::Frame;
use crate::logs::{Item, Logged, Time};

const SECONDS: u32 = 1_651_396_356;
const MICROS: u32 = 250_000;

#[derive(Clone, Copy, Debug)]
struct Form {
    has_blocks: bool,
    is_big: bool,
    is_fine: bool,
    link: u32,
}

const PLAIN: Form = Form { has_blocks: false, is_big: false, is_fine: false, link: 227 };

impl Form {
    fn words(self, words: &[u32]) -> Vec<u8> {
        words
            .iter()
            .copied()
            .flat_map(if self.is_big { u32::to_be_bytes } else { u32::to_le_bytes })
            .collect()
    }

    /// Two 16-bit numbers as one word.
    fn halves(self, first: u32, second: u32) -> u32 {
        if self.is_big { first << 16 | second } else { second << 16 | first }
    }

    fn block(self, kind: u32, words: &[u32], bytes: &[u8]) -> Vec<u8> {
        let mut body = [&self.words(words), bytes].concat();
        body.resize(body.len().next_multiple_of(4), 0);
        let size = body.len() as u32 + 12;
        [self.words(&[kind, size]), body, self.words(&[size])].concat()
    }

    /// `direction` is Linux's: 1 for a frame received, and 4 for one sent.
    fn packet(self, id: u32, data: &[u8], direction: u8) -> Vec<u8> {
        let header = match self.link {
            113 => {
                [&[0, direction, 1, 0x18][..], &[0; 10], &[0, 0x0C], &self.words(&[id])].concat()
            }
            276 => {
                [&[0, 0x0C, 0, 0, 0, 0, 0, 3, 1, 0x18, direction][..], &[0; 9], &self.words(&[id])]
                    .concat()
            }
            _ => id.to_be_bytes().into(),
        };
        [
            &header[..],
            &[data.len() as u8, 0, 0, 0],
            data,
            &vec![0; 8usize.saturating_sub(data.len())],
        ]
        .concat()
    }

    fn file(self, packets: &[Vec<u8>]) -> Vec<u8> {
        let scale = if self.is_fine { 1000 } else { 1 };
        let ticks = (u64::from(SECONDS) * 1_000_000 + u64::from(MICROS)) * u64::from(scale);
        let mut file = if self.has_blocks {
            let interface = [self.halves(self.link, 0), 0, self.halves(9, 1)];
            let section = self.block(0x0A0D_0D0A, &[0x1A2B_3C4D, self.halves(1, 0), !0, !0], &[]);
            [
                section,
                self.block(1, &interface, &[if self.is_fine { 9 } else { 6 }]),
                self.block(4, &[0], &[]),
            ]
            .concat()
        } else {
            let mark = if self.is_fine { 0xA1B2_3C4D } else { 0xA1B2_C3D4 };
            self.words(&[mark, self.halves(2, 4), 0, 0, 65535, self.link])
        };
        for packet in packets {
            let length = packet.len() as u32;
            file.extend(match self.has_blocks {
                true => {
                    self.block(6, &[0, (ticks >> 32) as u32, ticks as u32, length, length], packet)
                }
                false => {
                    [&self.words(&[SECONDS, MICROS * scale, length, length])[..], packet].concat()
                }
            });
        }
        file
    }
}

fn forms() -> impl Strategy<Value = Form> {
    (any::<[bool; 3]>(), prop::sample::select(&[227, 113, 276][..])).prop_map(
        |([has_blocks, is_big, is_fine], link)| Form { has_blocks, is_big, is_fine, link },
    )
}

#[test]
fn each_kind_of_packet_is_counted_and_a_capture_cut_off_is_good_up_to_there() {
    let kinds =
        [(0x184, 8), (0x4000_0184, 0), (0x2000_0004, 8), (0x184, 64), (0x9999, 1), (0x704, 1)];
    let file = PLAIN.file(&kinds.map(|(id, length)| PLAIN.packet(id, &vec![5; length], 1)));
    assert_eq!(
        read(&file[..file.len() - 1]).unwrap().1.to_string(),
        "1 data frames, 1 error, 1 remote, 1 FD, 2 unreadable (the first is packet 5, which is damaged or cut short)"
    );
}

#[test]
fn the_echo_of_a_frame_sent_is_left_out() {
    let form = Form { link: 113, ..PLAIN };
    let file = form.file(&[4, 1, 1, 4].map(|direction| form.packet(0x704, &[5], direction)));
    assert_eq!(read(file).unwrap().1.data, 3);
}

#[test]
fn radio_frames_are_read_and_another_network_is_named() {
    let item = |link, packet: &[u8]| {
        read(Form { link, ..PLAIN }.file(&[packet.into()])).map(|(mut all, _)| all.remove(0).item)
    };
    assert_eq!(
        [item(3, b"frame"), item(202, b"\0frame")],
        [(); 2].map(|()| Ok(Item::Radio(b"frame".into())))
    );
    assert!(
        item(1, b"Ethernet")
            .unwrap_err()
            .to_string()
            .contains("none of its 1 packets is CAN or AX.25")
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_frame_reads_back_from_any_form(form in forms(), id in 0..1u32 << 29, extended: bool, data in prop::collection::vec(any::<u8>(), 0..=8)) {
        let id = if extended { id } else { id & 0x7FF };
        let file = form.file(&[form.packet(id | u32::from(extended) << 31, &data, 1)]);
        let time = Some(Time(i64::from(SECONDS) * 1_000_000 + i64::from(MICROS)));
        for bytes in [gzip(&file), file] {
            prop_assert_eq!(read(bytes).unwrap().0, [Logged { time, item: Item::Frame(0, Frame::new(id, &data).flagged(extended, false)) }]);
        }
    }

    #[test]
    fn damage_gives_no_more_frames_than_there_were(form in forms(), edits in prop::collection::vec(any::<(usize, u8)>(), 1..4)) {
        let mut file = form.file(&[1, 2, 3].map(|byte| form.packet(0x704, &[byte], 1)));
        let length = file.len();
        edits.iter().for_each(|&(at, byte)| file[at % length] = byte);
        prop_assert!(read(file).map_or(0, |(all, _)| all.len()) <= 3);
    }
}

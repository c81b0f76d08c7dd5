//! Beacons to values: the missions, the CRC, order and repeats, and XTCE files.

use std::io::Cursor;

use batt_can::logs::{Item, LogReader, Logged};
use proptest::prelude::*;

use super::beacon::{PACK, Pack, frame, line};
use super::seeded::seeded;
use super::telemetry::opened;
use crate::telemetry::{Decoder, Dictionary, OrderedLog, Sorter};

#[derive(Debug, PartialEq)]
struct Decoded {
    /// The second, the node, the name and the value.
    rows: Vec<(i64, u8, String, i64)>,
    remarks: String,
    is_incomplete: bool,
}

impl Decoded {
    fn of(&self, name: &str) -> Vec<(i64, i64)> {
        self.rows.iter().filter(|row| row.2 == name).map(|row| (row.0, row.3)).collect()
    }
}

fn decode_by(dictionary: Dictionary, log: impl Into<Vec<u8>>) -> Decoded {
    let (mut decoder, mut values) = (Decoder::new(dictionary.into(), None), Vec::new());
    let reader = LogReader::new("log", Box::new(Cursor::new(log.into()))).unwrap();
    let mut log = OrderedLog::new(reader, decoder.dictionary().clone());
    while let Some(Logged { time, item: Item::Radio(frame) }) = log.read().unwrap() {
        decoder.push_radio(time, &frame, &mut |value| values.push(value));
    }
    let rows = values.iter().map(|value| {
        let name = decoder.dictionary().objects()[value.object].name.clone();
        (value.time.unwrap().0 / 1_000_000 - 1_750_000_000, value.node, name, value.value)
    });
    let (remarks, is_incomplete) =
        (decoder.remarks().join("\n"), decoder.is_incomplete(log.tally()));
    Decoded { rows: rows.collect(), remarks, is_incomplete }
}

fn decode(log: impl Into<Vec<u8>>) -> Decoded {
    decode_by(Dictionary::default(), log)
}

/// Its capacity is its second.
fn beacon(id: u8, second: u32) -> Vec<u8> {
    frame(id, second, [PACK, Pack { capacity: second as i16, ..PACK }])
}

/// The later missions' beacon as far as pack 1's third value, in a container that extends another.
const XTCE: &str = r#"<?xml version="1.0"?>
<x:SpaceSystem name="oresat1" xmlns:x="http://www.omg.org/spec/XTCE/20180204"><x:TelemetryMetaData>
<x:BinaryParameterType name="header"><x:BinaryDataEncoding><x:SizeInBits><x:FixedValue>128</x:FixedValue></x:SizeInBits></x:BinaryDataEncoding></x:BinaryParameterType>
<x:StringParameterType name="mark"><x:StringDataEncoding><x:SizeInBits><x:Fixed><x:FixedValue>24</x:FixedValue></x:Fixed></x:SizeInBits></x:StringDataEncoding></x:StringParameterType>
<x:EnumeratedParameterType name="id"><x:IntegerDataEncoding/><x:Enumeration value="2" label="oresat0_5"/><x:Enumeration value="3" label="oresat1"/></x:EnumeratedParameterType>
<x:IntegerParameterType name="mV"><x:UnitSet><x:Unit>mV</x:Unit></x:UnitSet><x:IntegerDataEncoding byteOrder="leastSignificantByteFirst" sizeInBits="16"/></x:IntegerParameterType>
<x:IntegerParameterType name="big"><x:IntegerDataEncoding encoding="twosComplement" sizeInBits="16"/></x:IntegerParameterType>
<x:IntegerParameterType name="word"><x:IntegerDataEncoding sizeInBits="32"/></x:IntegerParameterType>
<x:Parameter name="ax25_header" parameterTypeRef="header"/><x:Parameter name="start" parameterTypeRef="mark"/>
<x:Parameter name="c3_satellite_id" parameterTypeRef="id"/><x:Parameter name="crc32" parameterTypeRef="word"/>
<x:Parameter name="battery_1_pack_1_vbatt" parameterTypeRef="mV"/><x:Parameter name="battery_2_pack_2_current" parameterTypeRef="/oresat1/big"/>
<x:SequenceContainer name="Top"><x:EntryList><x:ParameterRefEntry parameterRef="ax25_header"/>
<x:ParameterRefEntry parameterRef="start"/><x:ParameterRefEntry parameterRef="c3_satellite_id"/></x:EntryList></x:SequenceContainer>
<x:SequenceContainer name="Beacon"><x:BaseContainer containerRef="Top"/><x:EntryList>
<x:ParameterRefEntry parameterRef="battery_1_pack_1_vbatt"><x:LocationInContainerInBits><x:FixedValue>360</x:FixedValue></x:LocationInContainerInBits></x:ParameterRefEntry>
<x:ParameterRefEntry parameterRef="battery_2_pack_2_current"/>
<x:ParameterRefEntry parameterRef="crc32"><x:LocationInContainerInBits referenceLocation="containerStart"><x:FixedValue>1856</x:FixedValue></x:LocationInContainerInBits></x:ParameterRefEntry>
</x:EntryList></x:SequenceContainer></x:TelemetryMetaData></x:SpaceSystem>
"#;

#[test]
fn each_mission_gives_the_same_values() {
    let expected = [
        7410, 3710, 3700, 3700, 3700, 3710, 3700, -20, -20, -20, -20, -5, -5, -5, -5, 2600, 1500,
        57, 0,
    ];
    for (id, mission) in [(0, "OreSat0"), (1, "OreSat0"), (2, "OreSat0.5"), (3, "OreSat1")] {
        let decoded = decode(line(9, &beacon(id, 9)));
        assert_eq!(decoded.rows[..19].iter().map(|row| row.3).collect::<Vec<_>>(), expected);
        assert_eq!(
            (decoded.rows.len(), decoded.of("pack_2.reported_capacity")),
            (38, vec![(9, 9)])
        );
        assert_eq!(
            (decoded.remarks, decoded.is_incomplete),
            (format!("1 beacons of {mission}"), false)
        );
    }
}

#[test]
fn a_beacon_is_found_whatever_a_receiver_left_around_it() {
    let whole = beacon(3, 9);
    let repeater = [&whole[..13], b"\x60\xAE\x92\x88\x8A\x62\x40\x63", &whole[14..]].concat();
    let (kiss, checksum) =
        ([b"\xC0\0", &whole[..], b"\xC0"].concat(), [&whole[..], b"\x12\x34"].concat());
    for frame in [&whole[16..], &repeater, &kiss, &checksum, &[b"\xFF", &whole[1..]].concat()] {
        assert_eq!(decode(line(9, frame)), decode(line(9, &whole)));
    }
}

#[test]
fn frames_that_give_no_values_are_told_apart() {
    let other_station = [&beacon(3, 0)[..16], b"=4530.00N/12240.00W-hello"].concat();
    for (frame, remark, is_incomplete) in [
        (other_station, "passed over 1 frames that are not OreSat beacons", false),
        (beacon(3, 30)[..200].to_vec(), "1 of the beacons failed their CRC", true),
        (beacon(2, 30), "from a second satellite, OreSat0.5: choose one", true),
        (beacon(4, 30), "not known (satellite id 4, with a payload of 216 bytes)", true),
    ] {
        let decoded = decode(line(0, &beacon(3, 0)) + &line(30, &frame));
        assert!(decoded.remarks.contains(remark), "{}", decoded.remarks);
        assert_eq!((decoded.rows.len(), decoded.is_incomplete), (38, is_incomplete));
    }
}

#[test]
fn raw_frames_are_timed_by_the_satellite_and_a_last_one_cut_off_is_no_loss() {
    let decoded = decode([&beacon(2, 60)[..], &beacon(2, 30), &beacon(2, 90)[..100]].concat());
    assert_eq!(
        (decoded.of("pack_2.reported_capacity"), decoded.is_incomplete),
        (vec![(30, 30), (60, 60)], false)
    );
}

#[test]
fn an_xtce_gives_a_new_missions_layout_and_chooses_among_satellites() {
    let wide: Vec<u8> = format!("\u{FEFF}{}", XTCE.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for (file, id) in [(XTCE.as_bytes(), 3), (&wide, 4)] {
        let decoded =
            decode_by(opened(file).unwrap(), line(0, &beacon(2, 0)) + &line(9, &beacon(id, 9)));
        // 3700 with its bytes swapped.
        assert_eq!(
            decoded.rows,
            [(9, 4, "pack_1.vbatt".into(), 7410), (9, 8, "pack_2.current".into(), 0x740E)]
        );
        assert!(!decoded.is_incomplete && decoded.remarks.contains("1 beacons of other missions"));
    }
}

#[test]
fn an_xtce_that_could_be_misread_is_refused_at_its_line() {
    let calibrated = r#""16"><x:DefaultCalibrator/></x:IntegerDataEncoding>"#;
    for (right, wrong, cause) in [
        (">mV<", ">V<", ":15: `battery_1_pack_1_vbatt` is in V, and the card sends it in mV"),
        (
            ">360<",
            ">361<",
            ":15: `battery_1_pack_1_vbatt` must be an integer of 1 to 4 whole bytes",
        ),
        (r#""16"/>"#, calibrated, "with no calibration"),
        (r#"Ref="start""#, r#"Ref="begin""#, ":13: there is no parameter `begin`"),
        (r#"name="Top">"#, r#"name="Top"><x:BaseContainer containerRef="Top"/>"#, "nested 16 deep"),
        ("battery_", "solar_", "has no container with a battery's values"),
        ("</x:SpaceSystem>", "", "is not well-formed XML"),
        ("<x:TelemetryMetaData>", &"<a>".repeat(99), ":2: is past the limits"),
    ] {
        let error = opened(XTCE.replace(right, wrong)).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    /// A second station may stamp its copy later, by hours if its clock is in local time.
    #[test]
    fn order_and_repeats_change_nothing(copies in prop::collection::vec((0..20u32, 0..8000u32), 0..20), order in Just((0..40).collect::<Vec<usize>>()).prop_shuffle()) {
        let lines: Vec<_> = (0..20).map(|step| (step, 0)).chain(copies).map(|(step, late)| line(30 * step + late, &beacon(3, 30 * step))).collect();
        let shuffled: String = order.iter().filter_map(|&place| lines.get(place).cloned()).collect();
        prop_assert_eq!(decode(shuffled).of("pack_2.reported_capacity"), (0..20).map(|step| (30 * step, 30 * step)).collect::<Vec<_>>());
    }

    #[test]
    fn a_changed_bit_gives_no_values_and_is_a_loss(bit in 16 * 8..236 * 8usize) {
        let mut frame = beacon(3, 0);
        frame[bit / 8] ^= 1 << (bit % 8);
        let decoded = decode(line(0, &frame));
        prop_assert!(decoded.rows.is_empty() && decoded.is_incomplete);
    }

    #[test]
    fn any_xtce_that_is_accepted_reads_within_the_payload(at in 0..XTCE.len(), patch in "[0-9<>/\"-]{1,3}") {
        let text = format!("{}{patch}{}", &XTCE[..at], &XTCE[(at + patch.len()).min(XTCE.len())..]);
        if let Ok(dictionary) = opened(text) {
            prop_assert!(decode_by(dictionary, line(0, &beacon(3, 0))).rows.len() <= 2);
        }
    }

    #[test]
    fn frames_that_overflow_memory_are_sorted_all_the_same(mut frames: Vec<([i64; 4], Vec<u8>)>, memory in 1..2000usize) {
        let mut sorter = Sorter::new(memory);
        frames.iter().for_each(|frame| sorter.push(frame.clone()).unwrap());
        let mut sorted = sorter.finish().unwrap();
        frames.sort();
        prop_assert_eq!(std::iter::from_fn(|| sorted.take().unwrap()).collect::<Vec<_>>(), frames);
    }
}

//! Finding cards on a bus, and reading dictionaries.

use std::sync::Arc;

use batt_can::Frame;
use batt_can::logs::Time;

use super::seeded::seeded;
use crate::telemetry::{Decoder, Dictionary, Measure, Sampler, Value};

use proptest::prelude::*;

const EDS: &str = "[1800sub1]\nDefaultValue=$NODEID+0x180\n[1A00sub0]\nDefaultValue=2\n[1A00sub1]\nDefaultValue=0x40000810\n\
    [1A00sub2]\nDefaultValue=0x40000110\n[4000]\nParameterName=pack_1\nSubNumber=3\n[4000sub1]\nParameterName=vbatt\nDataType=0x0006\n\
    [4000sub8]\nParameterName=current\nDataType=3\nUnit=mA\n";

fn words(id: u32, values: &[i16]) -> Frame {
    Frame::new(id, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
}

/// Pack 1's five TPDOs.
fn burst(node: u32, cell: i16) -> Vec<Frame> {
    let pack = if cell == 0 { 7200 } else { 2 * cell };
    let temperatures = Frame::new(0x480 + node, &[0xF6; 4]);
    vec![
        words(0x180 + node, &[pack, cell, cell, cell]),
        words(0x280 + node, &[cell; 3]),
        words(0x380 + node, &[-120; 4]),
        temperatures,
        words(0x181 + node, &[2600, 1300, 50]),
    ]
}

fn decode(dictionary: Dictionary, only: Option<u8>, frames: &[Frame]) -> (Vec<Value>, Decoder) {
    let (mut decoder, mut values) = (Decoder::new(Arc::new(dictionary), only), Vec::new());
    frames
        .iter()
        .for_each(|&frame| decoder.push(Some(Time(0)), 0, frame, &mut |value| values.push(value)));
    (values, decoder)
}

fn named(only: Option<u8>, frames: &[Frame], name: &str) -> Vec<(u8, i64)> {
    let (values, decoder) = decode(Dictionary::default(), only, frames);
    let wanted = |value: &&Value| decoder.dictionary().objects()[value.object].name == name;
    values.iter().filter(wanted).map(|value| (value.node, value.value)).collect()
}

#[test]
fn two_cards_are_told_apart_and_their_borrowed_ids_make_no_third() {
    let frames = [burst(4, 3700), burst(8, 3900), burst(4, 3710)].concat();
    assert_eq!(named(None, &frames, "pack_1.vcell_1"), [(4, 3700), (8, 3900), (4, 3710)]);
    assert_eq!(named(Some(8), &frames, "pack_1.vcell_1"), [(8, 3900)]);
    assert_eq!(decode(Dictionary::default(), None, &frames).1.cards().len(), 2);
}

#[test]
fn the_frames_length_tells_the_width_of_the_temperatures() {
    let frames =
        [burst(4, 3700), vec![words(0x484, &[-300, 0, 0, 0]), words(0x484, &[7])]].concat();
    assert_eq!(named(None, &frames, "pack_1.temperature"), [(4, -10), (4, -300)]);
    assert!(
        decode(Dictionary::default(), None, &frames).1.remarks()[0]
            .contains("1 of the cards' frames were short")
    );
}

#[test]
fn a_live_neighbours_frames_are_not_taken_for_the_cards() {
    let frames = [burst(4, 3700), vec![Frame::new(0x705, &[5]), words(0x185, &[1, 2, 3])]].concat();
    assert_eq!(named(None, &frames, "pack_1.full_capacity"), [(4, 2600)]);
}

#[test]
fn another_device_gives_no_values_even_when_it_is_named() {
    let frames =
        [Frame::new(0x70F, &[5]), words(0x18F, &[7400, 1, 2, 3]), words(0x28F, &[1, 2, 3, 4])];
    for only in [None, Some(15)] {
        let (values, decoder) = decode(Dictionary::default(), only, &frames);
        assert_eq!(values, []);
        assert!(decoder.remarks().concat().contains("its frame 28F has 8 bytes"));
    }
}

#[test]
fn boot_defaults_are_not_readings_and_a_failing_cell_is() {
    let (values, decoder) = decode(
        Dictionary::default(),
        Some(4),
        &[burst(4, 0), burst(4, 900), burst(4, 3700)].concat(),
    );
    let (mut sampler, mut cells) = (Sampler::default(), Vec::new());
    values.into_iter().for_each(|value| {
        sampler
            .push(value, decoder.dictionary(), &mut |sample| cells.push(sample.get(Measure::Cell1)))
    });
    sampler.flush(None, &mut |sample| cells.push(sample.get(Measure::Cell1)));
    assert_eq!(cells, [None, Some(900.0), Some(3700.0)]);
}

#[test]
fn a_dictionarys_own_mapping_is_used() {
    let dcf = format!(
        "{}[DeviceComissioning]\nNodeID=9\n",
        EDS.replace("$NODEID+0x180", "0\nParameterValue=0x189")
    );
    for text in [EDS, &dcf, &EDS.to_uppercase().replace('\n', "\r\n\r\n")] {
        let (values, _) = decode(
            Dictionary::parse("od", text).unwrap(),
            None,
            &[Frame::new(0x704, &[5]), words(0x184, &[-5, 7400])],
        );
        assert_eq!(
            values.iter().map(|value| (value.object, value.value)).collect::<Vec<_>>(),
            [(1, -5), (0, 7400)]
        );
    }
}

#[test]
fn a_bad_dictionary_is_refused_at_its_line() {
    let mistakes = [
        ("0x40000810", "0x40000910", "od:6", "4000sub9"),
        ("=2\n", "=two\n", "od:4", "not a number"),
        ("=2\n", "=3\n", "od:2", "1a00sub3"),
        ("[4000]", "4000", "od:9", "neither"),
    ];
    for (right, wrong, place, cause) in mistakes {
        let error = Dictionary::parse("od", &EDS.replace(right, wrong)).unwrap_err().to_string();
        assert!(error.starts_with(place) && error.contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_dictionary_that_is_accepted_decodes_within_its_widths(at in 0..EDS.len(), patch in "[0-9A-Fx+=\\[\\]\n]{1,3}", data: [u8; 8], length in 0..=8usize) {
        let text = format!("{}{patch}{}", &EDS[..at], &EDS[(at + patch.len()).min(EDS.len())..]);
        if let Ok(dictionary) = Dictionary::parse("od", &text) {
            let (values, decoder) = decode(dictionary, Some(4), &[Frame::new(0x184, &data[..length])]);
            prop_assert!(values.iter().all(|value| value.value.abs() < 1 << decoder.dictionary().objects()[value.object].bits));
        }
    }

    #[test]
    fn random_traffic_is_never_a_battery(frames in prop::collection::vec((0..0x800u32, prop::collection::vec(any::<u8>(), 0..=8)), 0..2000)) {
        let frames: Vec<_> = frames.iter().map(|(id, data)| Frame::new(*id, data)).collect();
        prop_assert_eq!(decode(Dictionary::default(), None, &frames).0, []);
    }
}

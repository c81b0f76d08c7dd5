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

/// The built-in mapping, written as OreSat's dictionaries of 2021 to 2023 have it: packs of one name at
/// 0x6000, four CAN ids used over again, and unused entries counted.
fn old_dictionary() -> String {
    let mut text = String::from("[FileInfo]\nDescription=20 °C\n");
    for object in Dictionary::default().objects() {
        let (index, name) = (object.index + 0x2000, object.name[7..].replace('_', " "));
        let kind = 2 + object.bits / 16 + if object.signed { 0 } else { 3 };
        text += &format!("[{index:X}]\nParameterName=Battery\nSubNumber=23\n");
        text += &format!("[{index:X}sub{:X}]\nParameterName={name}\nDataType={kind}\n", object.sub);
    }
    let entries = [
        "0110 0210 0310 0410",
        "0510 0610 0710",
        "0810 0910 0A10 0B10",
        "1208 1308 1408 1508",
        "0C10 0D10 1108 1608",
    ];
    for tpdo in 0..10 {
        text += &format!(
            "[180{tpdo}sub1]\nDefaultValue=0x40000{}80+$NODEID\n[1A0{tpdo}sub0]\nDefaultValue=0x08\n",
            1 + tpdo % 4
        );
        let used = entries[tpdo % 5].split(' ').map(|entry| format!("0x600{}{entry}", tpdo / 5));
        for (sub, entry) in (1..=8).zip(used.chain(std::iter::repeat("0x0".into()))) {
            text += &format!("[1A0{tpdo}sub{sub}]\nDefaultValue={entry}\n");
        }
    }
    text
}

pub(super) fn opened(bytes: impl AsRef<[u8]>) -> Result<Dictionary, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Dictionary::open(file.path()).map_err(|error| error.to_string())
}

#[test]
fn an_old_dictionary_saved_on_windows_gives_the_same_samples() {
    let latin: Vec<u8> = old_dictionary().chars().map(|character| character as u8).collect();
    let frames = [burst(4, 3700), vec![words(0x286, &[2600, 900, 35])]].concat();
    let [old, built_in] = [opened(latin).unwrap(), Dictionary::default()].map(|dictionary| {
        let (values, decoder) = decode(dictionary, None, &frames);
        let objects = values.iter().map(|value| &decoder.dictionary().objects()[value.object]);
        let (rows, names): (Vec<_>, Vec<_>) = objects
            .zip(&values)
            .map(|(object, value)| {
                ((object.pack(), object.sub, object.unit.clone(), value.value), object.name.clone())
            })
            .unzip();
        (rows, names)
    });
    assert_eq!((old.0.len(), &old.0), (23, &built_in.0));
    assert_eq!([&old.1[0], &old.1[22]], ["Battery.vbatt", "Battery 6001.status"]);
}

#[test]
fn another_kind_of_record_at_6000_is_not_taken_for_a_pack() {
    let signed = old_dictionary().replace("vcell 2\nDataType=6", "current\nDataType=3");
    assert!(!opened(signed).unwrap().has_packs());
}

#[test]
fn the_wrong_dictionary_is_named_as_the_cause() {
    let mut frames = burst(4, 3700);
    frames[3] = words(0x484, &[20; 4]);
    let remarks = decode(opened(old_dictionary()).unwrap(), None, &frames).1.remarks().join("\n");
    assert!(
        remarks.contains("its frame 484 has 8 bytes, where the dictionary has 4; check --od"),
        "{remarks}"
    );
}

#[test]
fn an_overlong_name_and_other_kinds_of_file_are_refused() {
    let long = EDS.replace("pack_1", &"n".repeat(256));
    for (text, cause) in [
        (&long[..], ":10: this is longer than the limit of 255"),
        (&EDS.replace("mA", &"n".repeat(256)), "longer than the limit"),
        ("VERSION \"\"\nBO_ 388 volts: 8 card\n", "is a DBC file"),
        ("<ISO15745ProfileContainer/>", "export it as an EDS"),
    ] {
        let error = opened(text).unwrap_err();
        assert!(error.contains(cause), "{error}");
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

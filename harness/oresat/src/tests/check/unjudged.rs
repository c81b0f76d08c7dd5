//! What could not be judged is never passed.

use std::io::Write;

use batt_can::Frame;
use batt_core::Verdict;
use batt_core::record::{RunRecord, TestRecord};

use super::checked;

const JUNE_2025: f64 = 1_750_000_000.0;
const ON_TIME: [&str; 4] =
    ["heater_chatter", "gaps", "capacity_jumps::pack1", "stuck_sensor::pack1"];

/// Frames, each with its seconds from the start.
type Log = Vec<(f64, Frame)>;
/// The millivolts of pack 1's cells at a time.
type Gauge = fn(u32) -> u16;

/// A card's ten TPDOs at each of the times.
fn card(node: u32, times: impl IntoIterator<Item = u32>, cell: Gauge) -> Log {
    let mut log = Log::new();
    for time in times {
        let pack = |cell: u16| {
            let voltages = vec![cell.saturating_mul(2), cell, cell, cell];
            [voltages, vec![cell; 3], vec![0; 4], vec![0x1414; 2], vec![2600, 1500, 57]]
        };
        for (number, words) in (0..).zip([pack(cell(time)), pack(3700)].concat()) {
            let data: Vec<_> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
            let frame = Frame::new(batt_can::canopen::tpdo_function(number) + node, &data);
            log.push((f64::from(time) + f64::from(number) / 1000.0, frame));
        }
    }
    log
}

fn every_ten(until: u32) -> impl Iterator<Item = u32> {
    (0..until).step_by(10)
}

fn healthy(until: u32) -> Log {
    card(4, every_ten(until), |_| 3700)
}

/// 590 s of silence, between two quarters of an hour.
fn with_gap() -> Log {
    card(4, every_ten(900).chain(every_ten(900).map(|time| time + 1480)), |_| 3700)
}

fn stamped(log: &[(f64, Frame)], mut stamp: impl FnMut(f64) -> Option<f64>) -> String {
    let line = |(time, frame): &(f64, Frame)| match stamp(*time) {
        Some(stamp) => format!("({stamp:.6}) can0 {frame}\n"),
        None => format!("can0 {frame}\n"),
    };
    log.iter().map(line).collect()
}

fn candump(log: &[(f64, Frame)]) -> String {
    stamped(log, |time| Some(JUNE_2025 + time))
}

fn test<'a>(record: &'a RunRecord, name: &str) -> &'a TestRecord {
    record.tests.iter().find(|test| test.name == format!("log::{name}")).expect(name)
}

/// Each test that failed or was inconclusive.
fn missed(record: &RunRecord) -> String {
    let missed = record.tests.iter().filter(|test| test.verdict > Verdict::Pass);
    missed
        .map(|test| format!("{} {}", test.verdict, &test.name[5..]))
        .collect::<Vec<_>>()
        .join(", ")
}

#[track_caller]
fn assert_incomplete(record: &RunRecord, cause: &str) {
    let test = test(record, "complete");
    assert_eq!(test.verdict, Verdict::Inconclusive, "{cause}");
    assert!(test.reason.as_ref().unwrap().contains(cause), "{:?}", test.reason);
}

#[test]
fn impossible_readings_count_wherever_they_are() {
    let gauges: [(Gauge, f64); 3] = [
        (|time| if time < 30 { 0xFFFF } else { 3700 }, 3.0),
        (|time| if time < 30 { 3700 } else { 0xFFFF }, 3.0),
        (|_| 0xFFFF, 6.0),
    ];
    for (gauge, samples) in gauges {
        for node in [None, Some(4)] {
            let record = checked(candump(&card(4, every_ten(60), gauge)), node);
            assert_eq!(missed(&record), "fail implausible_sensor::pack1");
            assert_eq!(test(&record, "implausible_sensor::pack1").measurements[0].value, samples);
        }
    }
}

#[test]
fn any_voltage_that_the_gauge_cannot_give_is_a_finding() {
    for voltages in ["FFFF740E740E740E", "E81CFFFF740E740E"] {
        let log = format!(
            "(1.0) can0 184#{voltages}\n(1.0) can0 384#0000000000000000\n(1.0) can0 484#14141414\n"
        );
        assert_eq!(
            test(&checked(log, Some(4)), "implausible_sensor::pack1").verdict,
            Verdict::Fail
        );
    }
}

#[test]
fn a_reset_before_the_card_is_recognised_counts() {
    let mut log = healthy(20);
    log.insert(2, (0.001, Frame::new(0x704, &[0])));
    assert_eq!(missed(&checked(candump(&log), None)), "fail resets");
}

#[test]
fn frames_that_waited_too_long_for_their_card_to_be_recognised_are_counted() {
    let mut log: Log = (0..3000).map(|time| (f64::from(time), healthy(10)[0].1)).collect();
    log.extend(card(4, [3000], |_| 3700));
    assert_incomplete(
        &checked(candump(&log), None),
        "957 of the cards' frames came too long before",
    );
}

#[test]
fn a_healthy_card_does_not_hide_another() {
    let beside = |other: Log| checked(candump(&[healthy(10), other].concat()), None);
    let failed = card(8, [0], |_| 0xFFFF);
    assert_eq!(missed(&beside(failed.clone())), "fail implausible_sensor::pack1");
    assert_incomplete(&beside(failed[..5].to_vec()), "node 8 may be a battery card");
    let two_buses = candump(&healthy(20)) + &candump(&healthy(20)).replace("can0", "can1");
    assert_incomplete(&checked(two_buses, None), "20 of the cards' frames were on a second bus");
}

#[test]
fn a_pack_that_never_reports_is_not_passed() {
    assert_incomplete(&checked(candump(&healthy(10)[..5]), None), "pack 2 gave no reading");
}

#[test]
fn one_or_two_kinds_of_frame_make_no_card() {
    for kinds in 1..=3 {
        let log = format!("(0.0) can0 704#05\n{}", candump(&healthy(10)[..kinds]));
        for node in [None, Some(4)] {
            assert_eq!(checked(&log, node).tests.is_empty(), kinds < 3);
        }
    }
}

#[test]
fn rules_on_time_are_skipped_when_the_stamps_are_unusable() {
    let (log, mut before) = (with_gap(), 0.0);
    let reversed: Log = log.iter().rev().copied().collect();
    let forms = [
        (stamped(&log, |time| Some(time - std::mem::replace(&mut before, time))), "start again"),
        (stamped(&log, |_| Some(0.0)), "stand still"),
        (stamped(&log, |_| Some(JUNE_2025)), "stand still"),
        (stamped(&log, |time| Some(JUNE_2025 + time.min(800.0))), "stand still"),
        (stamped(&log, |time| Some(time % 1.0)), "stand still"),
        (stamped(&log, |time| Some(time * 1.0003 % 1.0)), "stand still"),
        (stamped(&log, |time| Some(time % 65.536)), "start again"),
        (stamped(&log, |time| Some(time % 1480.0)), "start again"),
        (stamped(&log, |time| Some(JUNE_2025 + time % 60.0)), "go backwards"),
        (candump(&reversed), "go backwards"),
        (stamped(&log, |time| (time < 900.0).then_some(time)), "900 of the card's frames have no"),
        (stamped(&log, |time| Some(if time < 900.0 { time } else { JUNE_2025 + time })), "a date"),
    ];
    for (text, cause) in forms {
        let record = checked(text, None);
        for rule in ON_TIME.map(|rule| test(&record, rule)) {
            assert_eq!(rule.verdict, Verdict::Skipped, "{} when they {cause}", rule.name);
            assert!(rule.reason.as_ref().unwrap().contains(cause), "{cause}: {:?}", rule.reason);
        }
        assert_eq!(missed(&record), "inconclusive complete");
        assert_incomplete(&record, cause);
    }
    let record = checked(stamped(&log, |_| None), None);
    assert_eq!(ON_TIME.map(|rule| test(&record, rule).verdict), [Verdict::Skipped; 4]);
    assert_eq!(missed(&record), "");
}

#[test]
fn honest_stamps_are_used_though_they_are_not_perfect() {
    for (log, findings) in [(healthy(1800), ""), (with_gap(), "fail gaps")] {
        let mut swapped = log.clone();
        swapped.chunks_mut(2).for_each(<[_]>::reverse);
        let set_back =
            |by| stamped(&log, |time| Some(JUNE_2025 + time - if time < 300.0 { 0.0 } else { by }));
        let whole_seconds = stamped(&log, |time| Some(time.floor()));
        for text in [candump(&swapped), set_back(3.0), set_back(3600.0), whole_seconds] {
            let record = checked(text, None);
            assert_eq!(missed(&record), findings);
            assert!(ON_TIME.iter().all(|rule| test(&record, rule).verdict != Verdict::Skipped));
        }
    }
}

#[test]
fn a_clock_step_hides_no_finding_after_it() {
    let mut log = healthy(600);
    log.insert(0, (0.0, Frame::new(0x704, &[5])));
    let set_back = |log: &Log| {
        stamped(log, |time| Some(JUNE_2025 + time - if time < 300.0 { 0.0 } else { 3600.0 }))
    };
    let mut jump = log.clone();
    jump.insert(6, (0.004, Frame::new(0x704, &[0])));
    jump.push((600.0, Frame::new(0x185, &[0x28, 0x0A, 0, 1, 57, 0])));
    assert_eq!(missed(&checked(set_back(&jump), None)), "fail resets, fail capacity_jumps::pack1");
    log.truncate(101);
    log.extend([290.0, 300.0].map(|time| (time, Frame::new(0x701, &[5]))));
    assert_eq!(missed(&checked(set_back(&log), None)), "fail gaps");
}

#[test]
fn a_temperature_that_was_never_sent_is_not_found_free_of_sticking() {
    let mut log = healthy(900);
    log.retain(|(_, frame)| frame.data().len() != 4);
    let record = checked(candump(&log), None);
    let measured = &test(&record, "stuck_sensor::pack1").measurements;
    assert_eq!(measured.iter().map(|m| &m.name).collect::<Vec<_>>(), ["pack1.readings_frozen"]);
}

#[test]
fn whatever_loses_a_frame_makes_the_check_incomplete() {
    let text = candump(&healthy(9000));
    let packed = gzip(text.as_bytes());
    let mut corrupt = packed.clone();
    corrupt[packed.len() - 6] ^= 1;
    let with = |line: &str| format!("{}{line}\n", candump(&healthy(20))).into_bytes();
    let cases = [
        (packed[..packed.len() / 2].to_vec(), "it is cut off"),
        (corrupt, "checksum"),
        (with("(1750000010.5) can0 184#E81C7?"), "line 21"),
        (with("(1750000010.5) can0 184#E81C"), "wrong length"),
        (with("(1750000010.5) can0 184##0E81C740E740E740E"), "CAN FD"),
        (with("(1750000010.5) can0 705#05\n(1750000010.6) can0 185#00"), "two nodes share"),
    ];
    for (bytes, cause) in cases {
        assert_incomplete(&checked(bytes, None), cause);
    }
}

#[test]
fn a_last_line_that_a_killed_logger_cut_off_is_ordinary() {
    let text = candump(&healthy(30)[..21]);
    for cut in 0..45 {
        let record = checked(&text[..text.len() - cut], None);
        assert_eq!(test(&record, "complete").verdict, Verdict::Pass, "less {cut} bytes");
    }
}

/// A BLF whose objects straddle its containers, and where each container starts.
fn blf(log: &Log, is_packed: bool) -> (Vec<u8>, Vec<usize>) {
    let object = |header: u32, kind: u32, rest: &[u8]| {
        let fields = [0x1_0000 | header, 16 + rest.len() as u32, kind].map(u32::to_le_bytes);
        [b"LOBJ", &fields.concat()[..], rest].concat()
    };
    let message = |(time, frame): &(f64, Frame)| {
        let mut rest = [2, (time * 1e9) as u64].map(u64::to_le_bytes).concat();
        rest.extend([1, 0, 0, frame.data().len() as u8]);
        rest.extend(frame.cob_id().unwrap().to_le_bytes().iter().chain(frame.data()));
        rest.resize(32, 0);
        object(32, 1, &rest)
    };
    let (mut file, mut starts) = ([&b"LOGG\x90"[..], &[0; 139]].concat(), Vec::new());
    file[32..36].copy_from_slice(&(log.len() as u32).to_le_bytes());
    for plain in log.iter().flat_map(message).collect::<Vec<_>>().chunks(1000) {
        let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
        encoder.write_all(plain).unwrap();
        let (method, body) =
            if is_packed { (2, encoder.finish().unwrap()) } else { (0, plain.into()) };
        let fields = [method, plain.len() as u64].map(u64::to_le_bytes).concat();
        starts.push(file.len());
        file.extend(object(16, 10, &[fields, body].concat()));
        file.resize(file.len().next_multiple_of(4), 0);
    }
    (file, starts)
}

#[test]
fn a_blf_is_read_on_from_the_container_after_a_damaged_one() {
    let log = card(4, every_ten(100), |time| if time == 80 { 4300 } else { 3700 });
    for is_packed in [true, false] {
        let (whole, starts) = blf(&log, is_packed);
        assert_eq!(missed(&checked(&whole, None)), "fail cell_voltage::pack1");
        // Nothing shows damage to the data of a container that is not packed.
        let end = if is_packed { starts[2] } else { starts[1] + 32 };
        for at in starts[1]..end {
            let mut damaged = whole.clone();
            damaged[at] ^= 0x55;
            let record = checked(damaged, None);
            assert_eq!(test(&record, "cell_voltage::pack1").verdict, Verdict::Fail, "byte {at}");
            let is_whole = record.log.as_ref().unwrap().remarks[1].starts_with("100 data frames");
            assert!(is_whole || test(&record, "complete").verdict == Verdict::Inconclusive, "{at}");
        }
    }
}

#[test]
fn a_blf_that_is_cut_off_is_incomplete() {
    // The sixth container ends with a whole object.
    let (whole, starts) = blf(&healthy(200), true);
    for end in starts[6] - 20..starts[6] + 40 {
        assert_incomplete(&checked(&whole[..end], None), "cut off");
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

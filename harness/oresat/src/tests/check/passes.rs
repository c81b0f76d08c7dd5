//! Each rule finds its fault within a pass, and none concludes anything between two.

use batt_core::Verdict;
use batt_core::record::RunRecord;

use super::checked;
use crate::tests::beacon::{PACK, Pack, frame, line};

/// How to spoil the packs, by the pass and the beacon in it.
type Spoil = fn(u32, u32, &mut [Pack; 2]);

/// Three passes, an orbit apart. Each beacon is with its second.
fn beacons(length: u32, period: u32, spoil: Spoil) -> Vec<(u32, Vec<u8>)> {
    let beacon = |(pass, step)| {
        let (second, mut packs) = (5600 * pass + period * step, [PACK; 2]);
        spoil(pass, step, &mut packs);
        (second, frame(3, second, packs))
    };
    (0..3).flat_map(|pass| (0..length).map(move |step| (pass, step))).map(beacon).collect()
}

fn judged(length: u32, period: u32, spoil: Spoil) -> RunRecord {
    let beacons = beacons(length, period, spoil);
    checked(
        beacons.iter().rev().map(|(second, frame)| line(*second, frame)).collect::<String>(),
        None,
    )
}

fn with(record: &RunRecord, wanted: fn(Verdict) -> bool) -> String {
    let tests = record.tests.iter().filter(|test| wanted(test.verdict));
    tests.map(|test| test.name.trim_start_matches("log::")).collect::<Vec<_>>().join(" ")
}

fn findings(length: u32, period: u32, spoil: Spoil) -> String {
    with(&judged(length, period, spoil), |verdict| verdict > Verdict::Pass)
}

#[test]
fn gaps_are_no_finding_and_what_a_pass_is_too_short_for_is_skipped() {
    let record = judged(12, 31, |_, _, _| {});
    assert_eq!(with(&record, |verdict| verdict > Verdict::Pass), "");
    assert_eq!(
        with(&record, |verdict| verdict == Verdict::Skipped),
        "charging_temperature::pack1 charging_temperature::pack2 stuck_sensor::pack1 stuck_sensor::pack2 heater_chatter gaps"
    );
    assert!(record.log.unwrap().remarks.concat().contains("3 passes"));
}

#[test]
fn a_fault_within_a_pass_is_found_and_the_same_across_a_gap_is_not() {
    let cases: [(Spoil, Spoil, &str); 3] = [
        (
            |pass, step, packs| packs[0].capacity += if (pass, step) > (1, 5) { 40 } else { 0 },
            // More than the rated current could move in an orbit.
            |pass, _, packs| packs[0].capacity = if pass > 0 { 2500 } else { 100 },
            "capacity_jumps::pack1",
        ),
        (
            |_, step, packs| packs[1].cells[1] += if step / 2 == 2 { 80 } else { 0 },
            |_, step, packs| packs[1].cells[1] += if step % 11 == 0 { 80 } else { 0 },
            "imbalance::pack2",
        ),
        (
            |_, step, packs| packs[0].cells = if step == 5 { [0; 2] } else { PACK.cells },
            |_, step, packs| packs[0].cells = if step == 0 { [0; 2] } else { PACK.cells },
            "resets",
        ),
    ];
    for (within, across, found) in cases {
        assert_eq!([findings(12, 31, within), findings(12, 31, across)], [found, ""]);
    }
}

#[test]
fn time_held_is_not_added_up_over_passes() {
    let stuck: Spoil = |pass, step, packs| {
        packs[0].temperature += (step / 4) as i8;
        // Only the first pass is long enough to judge by, and there both move.
        packs[1].temperature += if pass == 0 { (step / 4) as i8 } else { 0 };
    };
    assert_eq!(findings(24, 31, stuck), "stuck_sensor::pack2");
    let short = beacons(24, 31, stuck)
        .into_iter()
        .filter(|(second, _)| *second < 5600 || second % 5600 < 550);
    let record =
        checked(short.map(|(second, frame)| line(second, &frame)).collect::<String>(), None);
    assert!(with(&record, |verdict| verdict == Verdict::Pass).contains("stuck_sensor::pack2"));
}

#[test]
fn chatter_needs_quick_beacons() {
    let chatter: Spoil = |_, step, packs| packs[0].heater = step % 2 == 1;
    assert_eq!([findings(12, 5, chatter), findings(12, 30, chatter)], ["heater_chatter", ""]);
}

#[test]
fn raw_frames_are_judged_as_stamped_ones_are() {
    let jump: Spoil =
        |pass, step, packs| packs[0].capacity += 40 * i16::from(step > 5) + 500 * pass as i16;
    let raw = checked(
        beacons(12, 31, jump).into_iter().flat_map(|(_, frame)| frame).collect::<Vec<_>>(),
        None,
    );
    for (raw, stamped) in raw.tests.iter().zip(judged(12, 31, jump).tests) {
        assert_eq!((&raw.measurements, &raw.plots), (&stamped.measurements, &stamped.plots));
    }
    assert_eq!(with(&raw, |verdict| verdict > Verdict::Pass), "capacity_jumps::pack1");
    assert!(raw.log.unwrap().remarks.concat().contains("36 beacons have no time stamp"));
}

#[test]
fn lone_beacons_are_plotted_though_no_rule_can_compare_them() {
    let record = judged(1, 30, |_, _, _| {});
    assert!(with(&record, |verdict| verdict == Verdict::Skipped).contains("resets capacity_jumps"));
    let plots = record
        .tests
        .iter()
        .filter(|test| test.name.ends_with("pack1"))
        .flat_map(|test| &test.plots);
    let last: Vec<_> = plots.map(|plot| (plot.title.as_str(), plot.traces[0].points[2])).collect();
    let expected = [
        ("Cell voltages", 3.7),
        ("Temperature", -5.0),
        ("The difference between the cells", 0.01),
        ("Capacity", 1500.0),
        ("Current into the pack", -0.02),
    ];
    assert_eq!(last, expected.map(|(title, value)| (title, (11_200.0, value))));
}

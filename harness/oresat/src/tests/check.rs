//! Each rule for logs finds its own fault in a healthy hour, and nothing else.

mod passes;
mod unjudged;

use std::fmt::Write;

use batt_can::Frame;
use batt_core::record::RunRecord;
use batt_core::{InputError, Limits, Verdict};

use crate::telemetry::Decoder;

const LIMITS: &str = include_str!("../../../../hil-tests/log-limits.toml");

fn checked_by(limits: &str, log: &[u8], node: Option<u8>) -> Result<RunRecord, InputError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, log).unwrap();
    let limits = Limits::parse("limits", limits).unwrap();
    crate::check::check_log(file.path(), Decoder::new(Default::default(), node), limits, "")
}

fn checked(log: impl AsRef<[u8]>, node: Option<u8>) -> RunRecord {
    checked_by(LIMITS, log.as_ref(), node).unwrap()
}

/// In the card's units.
#[derive(Clone, Copy)]
struct Pack {
    cells: [i16; 2],
    current: i16,
    temperature: i8,
    capacity: i16,
    heater: bool,
    is_heard: bool,
}

/// The tests that fail, when `spoil` has had its way with both packs at each of 360 samples.
fn findings(spoil: fn(i16, &mut [Pack; 2])) -> String {
    let mut log = String::new();
    for step in 0..360 {
        let temperature = 10 + (step / 40) as i8;
        let mut packs = [Pack {
            cells: [3700 + step / 4; 2],
            current: 360,
            temperature,
            capacity: 1000 + step,
            heater: false,
            is_heard: true,
        }; 2];
        spoil(step, &mut packs);
        for (
            number,
            Pack { cells: [lower, upper], current, temperature, capacity, heater, is_heard },
        ) in (0..).step_by(5).zip(packs)
        {
            let (total, degrees) = (
                if lower == 0 { 7200 } else { lower + upper },
                i16::from_le_bytes([temperature as u8; 2]),
            );
            let tpdos: [&[i16]; 5] = [
                &[total, lower, lower, lower],
                &[lower, upper, lower],
                &[current; 4],
                &[degrees; 2],
                &[2600, capacity, 50 + 256 * i16::from(heater)],
            ];
            for (number, words) in (number..).zip(tpdos).filter(|_| is_heard) {
                let data: Vec<_> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
                writeln!(
                    log,
                    "({}.0) can0 {}",
                    i32::from(step) * 10,
                    Frame::new(batt_can::canopen::tpdo_function(number) + 4, &data)
                )
                .unwrap();
            }
        }
        writeln!(log, "({}.5) can0 704#05", i32::from(step) * 10).unwrap();
    }
    let record = checked(log, None);
    assert_eq!(record.tests.len(), 19);
    for requirement in Limits::parse("limits", LIMITS).unwrap().requirements() {
        for (name, limit) in &requirement.limits {
            let mut measured = record.tests.iter().flat_map(|test| &test.measurements);
            let wanted = (&requirement.id, limit.unit, limit.max);
            assert!(measured.any(|m| (&m.requirement, m.unit, m.max) == wanted), "{name}");
        }
    }
    let missed = record
        .tests
        .iter()
        .filter(|test| test.verdict != Verdict::Pass)
        .inspect(|test| assert_eq!(test.verdict, Verdict::Fail, "{}", test.name));
    missed.map(|test| test.name.trim_start_matches("log::")).collect::<Vec<_>>().join(" ")
}

fn when(condition: bool, change: impl FnOnce()) {
    if condition {
        change();
    }
}

#[test]
fn a_healthy_hour_has_no_findings() {
    assert_eq!(findings(|_, _| {}), "");
    // Boot defaults before the first reading, one lost period, and a step in the load between two cells' readings.
    assert_eq!(
        findings(|step, packs| when(step < 3, || packs
            .iter_mut()
            .for_each(|pack| pack.cells = [0; 2]))),
        ""
    );
    assert_eq!(findings(|step, packs| packs[0].is_heard = step != 100), "");
    assert_eq!(findings(|step, packs| when(step == 100, || packs[0].cells[0] += 80)), "");
}

#[test]
fn the_figures_come_from_the_limits_file() {
    let log = b"(1.0) can0 184#E81C740E740E740E\n(1.0) can0 384#1800180018001800\n(1.0) can0 484#F6F6F6F6\n";
    let cold_at_24_milliamps = |limits: &str| {
        let tests = checked_by(limits, log, Some(4)).map_err(|error| error.to_string())?.tests;
        Ok(tests.iter().find(|test| test.requirements == ["LOG-3"]).unwrap().verdict)
    };
    assert_eq!(cold_at_24_milliamps(LIMITS), Ok(Verdict::Skipped));
    assert_eq!(cold_at_24_milliamps(&LIMITS.replace("25 mA", "24 mA")), Ok(Verdict::Fail));
    assert_eq!(
        cold_at_24_milliamps(&LIMITS.replace("figure.charging", "figure.other")),
        Err("the limits for logs: LOG-3.charging is missing".to_owned())
    );
}

#[test]
fn limits() {
    assert_eq!(
        findings(|step, packs| when(step == 9, || packs[0].cells = [4150; 2])),
        "cell_voltage::pack1"
    );
    assert_eq!(
        findings(|step, packs| when(step == 9, || packs[1].cells = [2700; 2])),
        "cell_voltage::pack2"
    );
    assert_eq!(findings(|_, packs| packs[1].cells[1] += 60), "imbalance::pack2");
    assert_eq!(findings(|_, packs| packs[0].temperature -= 11), "charging_temperature::pack1");
    let overheat = |step, packs: &mut [Pack; 2]| {
        when(step == 9, || {
            [packs[0], packs[1]] =
                [61, 59].map(|temperature| Pack { temperature, current: 0, ..packs[0] })
        })
    };
    assert_eq!(findings(overheat), "temperature::pack1");
}

#[test]
fn sensors() {
    assert_eq!(findings(|_, packs| packs[1].temperature = 12), "stuck_sensor::pack2");
    assert_eq!(
        findings(|_, packs| (packs[0].cells, packs[0].capacity) = ([3700; 2], 1000)),
        "stuck_sensor::pack1"
    );
    assert_eq!(
        findings(|step, packs| when(step == 9, || packs[0].cells[1] = -5)),
        "implausible_sensor::pack1"
    );
    assert_eq!(findings(|_, packs| packs[0].temperature += 20), "temperature_agreement");
}

#[test]
fn events() {
    assert_eq!(findings(|step, packs| packs[0].heater = step % 2 == 1), "heater_chatter");
    assert_eq!(findings(|step, packs| packs[0].heater = step / 30 % 2 == 1), "");
    assert_eq!(findings(|step, packs| packs[1].is_heard = step / 50 != 2), "gaps");
    assert_eq!(findings(|step, packs| packs[0].is_heard = step < 350), "gaps");
    assert_eq!(
        findings(|step, packs| when(step == 100, || packs
            .iter_mut()
            .for_each(|pack| pack.cells = [0; 2]))),
        "resets"
    );
    assert_eq!(
        findings(|step, packs| when(step > 100, || packs[1].capacity -= 40)),
        "capacity_jumps::pack2"
    );
}

//! `batt-hil correlate`, and `--set @FILE`.

use std::collections::BTreeMap;
use std::fs;

use crate::support::{Ran, batt_hil, with_files};

/// Each key, a value for it, and how nearly that must be read back.
const GIVEN: [(&str, f64, f64); 25] = [
    ("pack1.false_extremes", 1.0, 0.0),
    ("pack2.false_extremes", 3.0, 0.0),
    ("pack1.die_temperature", 21.5, 0.1),
    ("pack2.die_temperature", 31.0, 0.1),
    ("pack1.task_period", 0.349_5, 0.001),
    ("pack2.task_period", 0.353_5, 0.001),
    ("mcu.die_temperature", 27.0, 5.5),
    ("gauge.hibernate_threshold", 8.0, 0.0),
    ("gauge.hibernate_after", 4.3, 0.25),
    ("gauge.hibernate_slowdown", 16.0, 0.0),
    ("gauge.wake_time", 15.0, 2.9),
    ("gauge.temperature_turns", 3.0, 0.0),
    ("gauge.temperature_source", 1.0, 0.0),
    ("gauge.open_error", 7.0, 0.1),
    ("gauge.short_error", -4.0, 0.1),
    ("gauge.average_start_error", 2.2, 0.1),
    ("gauge.start_time", 0.5, 0.005),
    ("gauge.unlearned_time", 20_000.0, 1_000.0),
    ("gauge.smoothing_time", 3_000.0, 50.0),
    ("gauge.unavailable", 7.5, 0.05),
    ("gauge.balance_below", 0.18, 0.003),
    ("gauge.nv_error_settable", 0.0, 0.0),
    ("gauge.write_protection", 0.0, 0.0),
    ("packs.backfeed", 1.0, 0.0),
    ("vbusp.leakage", 12e-6, 0.5e-6),
];

fn text(ran: &Ran, file: &str) -> String {
    fs::read_to_string(ran.folder.path().join(file)).expect(&ran.stdout)
}

fn values(ran: &Ran, file: &str) -> BTreeMap<String, f64> {
    let value = |line: &str| {
        let (key, value) = line.split('#').next()?.split_once('=')?;
        let number = value.trim_end_matches(|c: char| !c.is_ascii_digit());
        Some((key.to_owned(), number.parse().unwrap()))
    };
    text(ran, file).lines().filter_map(value).collect()
}

fn row<'a>(ran: &'a Ran, key: &str) -> &'a str {
    ran.stdout.lines().find(|line| line.starts_with(key)).expect(&ran.stdout)
}

#[test]
fn values_are_read_back_and_a_second_twin_takes_them_from_the_file() {
    let settings = GIVEN.map(|(key, value, _)| format!("--set {key}={value}")).join(" ");
    // Our board's bleed would hide the leakage.
    let ran = batt_hil(&format!("correlate --out first.txt {settings} --set fixture.generic=1"));
    assert_eq!(ran.code, 0, "{}{}", ran.stdout, ran.stderr);
    assert!(row(&ran, "gauge.start_time").contains("450 ms to 710 ms"));
    insta::with_settings!({ filters => [(r"-?\d+\.\d+|\d+ ± \d+", "N"), (" {2,}", "  ")] }, { insta::assert_snapshot!(ran.stdout) });
    let heading: String = text(&ran, "first.txt").lines().take(2).collect();
    assert!(heading.starts_with("# Read from the twin by batt-hil correlate, 20"), "{heading}");
    assert!(heading.contains("# SIMULATED"), "{heading}");

    let ran =
        ran.then("correlate --seed 2 --set @first.txt --set fixture.generic=1 --out second.txt");
    let [first, second] = ["first.txt", "second.txt"].map(|file| values(&ran, file));
    assert_eq!((first.len(), second.len()), (GIVEN.len(), GIVEN.len()));
    for (key, value, within) in GIVEN {
        let (first, second, within) = (first[key], second[key], within * 1.000_001);
        assert!((first - value).abs() <= within, "{key} was {value}, and read {first}");
        assert!((second - first).abs() <= within, "{key} was {first}, and read {second}");
    }
}

#[test]
fn each_kind_of_rig_reads_what_it_can_and_names_what_it_lacks() {
    let settings = GIVEN.map(|(key, value, _)| format!("--set {key}={value}")).join(" ");
    for (equipment, keys, lacking) in [
        ("probe", 20, "needs emulated cells and thermistors"),
        ("starter", 20, "needs emulated cells and thermistors"),
        ("instruments", 22, "needs a voltmeter on VBUSP"),
    ] {
        let ran = batt_hil(&format!("correlate --equipment {equipment} --out card.txt {settings}"));
        let read = values(&ran, "card.txt");
        assert_eq!((ran.code, read.len()), (0, keys), "{}", ran.stdout);
        assert!(ran.stdout.contains(lacking), "{}", ran.stdout);
        for (key, value, within) in GIVEN {
            // A USB bridge takes longer over each transfer than the fixture does.
            let is_near = |read: &f64| (read - value).abs() <= 2.0 * within;
            assert!(read.get(key).is_none_or(is_near), "{key} on {equipment}: {}", read[key]);
        }
    }
}

#[test]
fn a_value_that_the_twin_never_draws_is_marked() {
    let outside = [
        ("gauge.start_time", "1.2s"),
        ("gauge.hibernate_threshold", "5"),
        ("gauge.hibernate_slowdown", "8"),
        ("gauge.nv_error_settable", "1"),
        ("gauge.write_protection", "2"),
        ("gauge.unlearned_time", "1e9"),
        ("gauge.balance_below", "1A"),
    ];
    let settings = outside.map(|(key, value)| format!("--set {key}={value}")).join(" ");
    let ran = batt_hil(&format!("correlate --out card.txt {settings} --set gauge.wake_time=22.4s"));
    assert_eq!(ran.code, 1);
    for (key, _) in outside {
        assert!(row(&ran, key).ends_with("OUTSIDE"), "{}", ran.stdout);
    }
    assert!(row(&ran, "gauge.unlearned_time").contains("or more"));
    assert!(row(&ran, "Read ").ends_with("Outside the twin's range: 7."), "{}", ran.stdout);
    let read = values(&ran, "card.txt");
    assert_eq!((read["gauge.hibernate_slowdown"], read["gauge.write_protection"]), (8.0, 2.0));
}

#[test]
fn the_file_gets_a_name_of_its_own_and_a_flag_overrides_it() {
    let ran = batt_hil("correlate --set gauge.hibernate_threshold=0");
    assert!(row(&ran, "gauge.wake_time").ends_with("not read"));
    let setting = row(&ran, "To give").rsplit(' ').next().unwrap().to_owned();
    assert!(setting.starts_with("@correlation-twin-"), "{setting}");
    let ran = ran.then(&format!("run trip_normal --set gauge.start_time=1s --set {setting}"));
    let overrides = ran.record().bench.overrides;
    assert_eq!((overrides["gauge.start_time"], overrides["gauge.hibernate_threshold"]), (1.0, 0.0));
    assert!(!overrides.contains_key("gauge.wake_time"));
}

#[test]
fn a_bad_file_gets_a_clear_message_and_none_is_written_over() {
    let large = vec![b'#'; (1 << 20) + 1];
    let files: [(&str, &[u8]); 6] = [
        ("card.txt", b"gauge.wake_time=3s\n"),
        ("typo.txt", b"# Ours\r\n\r\ngauge.wake_tme=3s\r\n"),
        ("unit.txt", b"gauge.wake_time=3V\n"),
        ("twice.txt", b"gauge.wake_time=3s\nGAUGE.WAKE_TIME=4s\n"),
        ("empty.txt", b"# Nothing\n"),
        ("large.txt", &large),
    ];
    let transcript = [
        "correlate --out card.txt",
        "correlate --out missing/card.txt",
        "run --set @",
        "run --set @missing.txt",
        "run --set @typo.txt",
        "run --set @unit.txt",
        "run --set @twice.txt",
        "run --set @empty.txt",
        "run --set @large.txt",
    ]
    .map(|arguments| {
        let ran = with_files(&files, arguments);
        assert_eq!((ran.code, text(&ran, "card.txt").as_bytes()), (2, files[0].1), "{arguments}");
        format!("$ batt-hil {arguments}\n{}", ran.stderr)
    });
    insta::assert_snapshot!(transcript.join("\n"));
}

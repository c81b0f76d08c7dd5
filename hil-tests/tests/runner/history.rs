//! `batt-hil history`.

use batt_harness::prelude::*;

use crate::support::{batt_hil, with_files};

fn page() -> History {
    let entry = |minute| Entry::new([milliamp_hours(2600.0), milliamp_hours(987.5)], 3, minute);
    History::blank()
        .with(entry(5))
        .with_corrupt(entry(10))
        .with(entry(15))
        .with_unfinished(entry(20), 2)
}

#[test]
fn every_form_of_dump_gives_the_same_table() {
    let page = page();
    let table = with_files(&[("page.bin", page.bytes())], "history page.bin").stdout;
    insta::assert_snapshot!(table);

    let flash = [&vec![0; 0x3F000], page.bytes(), &[0xFF; 0x800]].concat();
    let record = |bytes: Vec<u8>| {
        let sum = bytes.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
        format!(
            ":{}{sum:02X}\r\n",
            bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>()
        )
    };
    let data = (0xF000u16..).step_by(16).zip(page.bytes().chunks(16));
    let data = data
        .map(|(offset, chunk)| record([&[16], &offset.to_be_bytes()[..], &[0], chunk].concat()));
    let hex =
        format!("{}{}:00000001FF\r\n", record(vec![2, 0, 0, 4, 8, 3]), data.collect::<String>());
    for dump in [&flash[..], &flash[0x3F000..], hex.as_bytes()] {
        assert_eq!(with_files(&[("dump", dump)], "history dump").stdout, table);
    }
}

#[test]
fn a_dump_of_another_size_is_refused_and_not_guessed_at() {
    let ran = with_files(&[("page.bin", &page().bytes()[..2000])], "history page.bin");
    assert!(ran.code == 2 && ran.stderr.contains("page.bin: has 2000 bytes"), "{}", ran.stderr);
}

#[test]
fn a_cards_page_is_read_and_saved_but_never_over_a_file() {
    let ran = batt_hil("history --save page.bin");
    assert!(
        ran.code == 0
            && ran.stdout.contains("0 of 146 slots used")
            && ran.stdout.contains("SIMULATED")
    );
    let ran = ran.then("history page.bin");
    assert_eq!(ran.stdout, "0 of 146 slots used, 0 with a bad CRC.\n");
    assert_eq!(ran.then("history --save page.bin").code, 2);
}

/// From a page that OreSat's Zephyr firmware restored.
const ZEPHYR_PAGE: [u8; 26] = [
    0xAA, 0xBA, 0x00, 0xF0, 0x01, 0xFF, 0x00, 0x00, 0x0E, 0xFF, 0xDF, 0x0F, 0xA0, 0x0F, 0xB8, 0x0B,
    0x54, 0x0B, 0x03, 0x00, 0xB7, 0x02, 0xE7, 0xFB, 0xF2, 0xFF,
];

#[test]
fn a_ring_is_laid_out_as_zephyr_does() {
    let [reported, mixed] = [[2000.0, 1450.0], [2031.5, 1500.0]].map(|c| c.map(milliamp_hours));
    let ring = History::blank_ring(4).with(Entry::new(reported, 3, 695).with_mixed(mixed));
    assert_eq!(ring.bytes(), [&ZEPHYR_PAGE[..], &[0xFF; 8192 - 26]].concat());
}

#[test]
fn every_form_of_a_zephyr_dump_is_read_from_its_oldest_entry() {
    let entry = |minute| Entry::new([milliamp_hours(2600.0), milliamp_hours(987.5)], 3, minute);
    let ring =
        (0..114).fold(History::blank_ring(4).beginning_at(3, 0xFFFF), |r, m| r.with(entry(m)));
    // A reader skips the 30 bytes that this length claims, and so does the next store.
    let ring = ring.with_torn(entry(0), 0x10).with(entry(200));
    let flash = [&vec![0; 0x3A000], ring.bytes(), &[0xFF; 0x4000]].concat();
    for dump in [&flash[..], &flash[0x3A000..], ring.bytes()] {
        let table = with_files(&[("dump", dump)], "history dump").stdout;
        let lines: Vec<Vec<_>> =
            table.lines().map(|line| line.split_whitespace().collect()).collect();
        let slots_and_minutes = [1, 113, 114, 116].map(|line| (lines[line][0], lines[line][2]));
        assert_eq!(slots_and_minutes, [("340", "0"), ("452", "112"), ("1", "113"), ("3", "200")]);
        assert!(
            table.ends_with("ok, newest\n116 of 339 slots used, 1 with a bad CRC.\n"),
            "{table}"
        );
    }
    let spoiled =
        with_files(&[("dump", ring.clone().half_erased().bytes())], "history dump").stdout;
    assert!(spoiled.contains("Page 4 has a bad header") && spoiled.contains("114 with a bad CRC"));

    let part = with_files(&[("dump", &ring.bytes()[..2048])], "history dump");
    assert!(
        part.code == 2 && part.stderr.contains("only part of a Zephyr history"),
        "{}",
        part.stdout
    );
    let both = [&flash[..0x3F000], page().bytes(), &[0xFF; 0x800]].concat();
    let ran = with_files(&[("dump", &both)], "history dump");
    assert!(ran.code == 2 && ran.stderr.contains("a history of each firmware"));
    assert!(ran.then("history dump --profile chibios").stdout.contains("4 of 146 slots"));
}

#[test]
fn a_cards_ring_is_read_and_saved() {
    let ran = batt_hil("history --profile zephyr-stm32 --save ring.bin");
    assert!(ran.stdout.contains("0 of 339 slots used"), "{}", ran.stdout);
    assert_eq!(ran.then("history ring.bin").stdout, "0 of 339 slots used, 0 with a bad CRC.\n");
}

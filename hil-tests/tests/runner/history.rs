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

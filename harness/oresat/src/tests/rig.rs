use std::path::Path;

use batt_bench::lock::CardLock;
use batt_bench::rig::Rig;

use super::seeded::seeded;

use proptest::prelude::*;

const EXAMPLE: &str = include_str!("../../../../ci/rig/rig.example.toml");

fn parse(text: &str) -> Result<Rig, String> {
    Rig::parse("rig.toml", text, Path::new("/lab"), crate::card::profiles())
        .map_err(|error| error.to_string())
}

fn line_of(text: &str, needle: &str) -> usize {
    1 + text[..text.rfind(needle).unwrap()].matches('\n').count()
}

#[test]
fn the_example_describes_one_card_of_each_kind() {
    let cards = parse(EXAMPLE).unwrap().cards;
    let summary: Vec<_> = cards
        .iter()
        .map(|card| (card.profile.name.as_str(), card.live_cells, card.node_id))
        .collect();
    assert_eq!(summary, [("chibios", false, 4), ("chibios", true, 8)]);
    assert_eq!(cards[0].mounting.calibration.as_ref().unwrap().corrections.len(), 2);
}

#[test]
fn each_mistake_is_refused_at_its_line_with_a_way_to_mend_it() {
    for (from, to, cause) in [
        ("format_version = 1", "format_version = 2", "this batt-hil reads version 1"),
        ("node_id = 4", "nodeid = 4", "did you mean `node_id`?"),
        ("node_id = 4", "Node_ID = 4", "did you mean `node_id`?"),
        ("node_id = 4", "node_id = 128", "from 1 to 127"),
        ("node_id = 4", "node_id = \"four\"", "expected i64"),
        ("node_id = 8", "node_id = 6", "TPDOs collide"),
        ("cells = \"live\"", "cells = \"life\"", "did you mean `live`?"),
        ("profile = \"chibios\"", "profile = \"chibi\"", "did you mean `chibios`?"),
        ("chip = \"STM32F091CCTx\"", "chip = \"STM32F091\"", "did you mean `STM32F091CCTx`?"),
        ("chip = \"STM32F091CCTx\"", "chip = \"stm32f091cbt6\"", "only 128 KiB of flash"),
        ("probe_khz = 4000", "probe_khz = 4000000", "from 100 to 50000"),
        ("serial = \"BAT-002\"", "serial = \"bat-001\"", "already has this serial"),
        ("serial = \"BAT-002\"", "serial = \"../x\"", "letters, digits"),
        ("can = \"can0\"", "can = \"\"", "must be one line"),
        ("due = 2027-06-30", "due = \"06/07/2027\"", "written like 2027-06-30"),
        ("\"cell1.v\"", "\"cel1.v\"", "did you mean `cell1.v`?"),
        ("offset = -0.0004", "offset = -0.4", "in volts or amperes"),
        ("gain = 1.0002", "gain = nan", "a gain within"),
    ] {
        let at = EXAMPLE
            .find(&format!("\n{from}"))
            .map_or_else(|| EXAMPLE.find(from).unwrap(), |at| at + 1);
        let text = [&EXAMPLE[..at], to, &EXAMPLE[at + from.len()..]].concat();
        let (error, line) = (parse(&text).unwrap_err(), 1 + text[..at].matches('\n').count());
        assert!(
            error.starts_with(&format!("rig.toml:{line}: ")) && error.contains(cause),
            "{to}: {error}"
        );
    }
}

#[test]
fn whether_cells_are_live_is_never_assumed() {
    let text = EXAMPLE.replace("\ncells = \"live\"", "");
    assert_eq!(
        parse(&text).unwrap_err(),
        format!("rig.toml:{}: this table needs the key `cells`", line_of(&text, "[[card]]"))
    );
}

#[test]
fn a_rig_has_one_to_four_cards() {
    let card = &EXAMPLE[EXAMPLE.rfind("[[card]]").unwrap()..];
    assert!(parse("format_version = 1").unwrap_err().contains("no [[card]]"));
    assert!(
        parse(&format!("{EXAMPLE}{}", card.repeat(3))).unwrap_err().contains("at most 4 cards")
    );
}

#[test]
fn a_lock_names_its_holder_and_is_free_once_dropped() {
    let state = tempfile::tempdir().unwrap();
    let acquire =
        |serial| CardLock::try_acquire(&state.path().join("new"), serial, "a test").unwrap();
    let held = acquire("BAT-1").unwrap();
    assert!(
        acquire("bat-1")
            .unwrap_err()
            .contains(&format!("process {}, running a test", std::process::id()))
    );
    assert!(acquire("BAT-2").is_ok());
    drop(held);
    assert!(acquire("BAT-1").is_ok());
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn an_edited_file_is_read_or_refused_in_one_line(at: prop::sample::Index, cut in 0..20usize, insert in r#"[\[\]{}"'=.#\n a-z0-9é\x00]{0,6}"#) {
        let chars: Vec<char> = EXAMPLE.chars().collect();
        let at = at.index(chars.len());
        let text: String = chars[..at].iter().copied().chain(insert.chars()).chain(chars.iter().copied().skip(at + cut)).collect();
        match parse(&text) {
            Ok(rig) => prop_assert!(rig.cards.iter().all(|card| card.live_cells == (card.serial != "BAT-001") || !text.contains("BAT-001\""))),
            Err(error) => prop_assert!(error.starts_with("rig.toml") && !error.contains('\n')),
        }
    }
}

use std::sync::Arc;

use batt_core::units::Quantity;
use proptest::prelude::*;

use crate::input::{Order, complete, parse};
use crate::live::Action;

use proptest::test_runner::RngSeed;

/// What a line would do, with a `?` if it asks first.
fn meaning(line: &str) -> String {
    let (action, asks) = match parse(line, &[]) {
        Ok(Order::Act(action, risk)) => (action, if risk.is_some() { "?" } else { "" }),
        Ok(_) => return "no act".into(),
        Err(why) => return why,
    };
    match action {
        Action::Cells { cells, voltage, level, over } => {
            format!("{} from {} to {voltage} {level} {over:?}{asks}", cells.len(), cells[0])
        }
        Action::Thermistors(cells, state, over) => {
            format!("{} {state:?} {over:?}{asks}", cells.len())
        }
        Action::Source(current) => format!("source {current}{asks}"),
        Action::Load(current) => format!("load {current}{asks}"),
        Action::Sdo(index, sub, data) => format!("{index:x} {sub:x} {data:?}{asks}"),
        _ => format!("other{asks}"),
    }
}

#[test]
fn it_takes_what_people_type() {
    for line in
        ["cell 1.2 4.15", "cell 1.2 4150mV", " CELL p1c2  4.15 v ", "cell pack1.cell2 4150 mv"]
    {
        assert_eq!(meaning(line), "1 from pack 1 cell 2 to 4.15 V true 0ns");
    }
    let lines = [
        "cell 2 4.3 over 1.5min only",
        "cell all 4150",
        "cell 1.1 4,15",
        "cell 3 4",
        "cell 1",
        "cell 1 4 over -1s",
        "temp 1 -10C",
        "temp all \u{2212}10 °C over 1:00",
        "temp 2.1 40",
        "temp 1 open",
        "temp 1 4.7k",
        "temp 1 short over 5s",
        "temp 1 -300",
        "source 300mA",
        "source off",
        "load 1",
        "load 300",
        "sdo 0x4000:0a",
        "sdo 1017 u16 500",
        "sdo 1017 i8 -128",
        "sdo 1017 u8 256",
        "sdo 1017 500",
        "flash a b.elf",
        "reset",
        "opd off",
        "opd on",
        "cel 1 4",
        "speed 0",
    ];
    insta::assert_snapshot!(lines.map(|line| format!("{line:36}{}\n", meaning(line))).concat());
}

#[test]
fn tab_completes() {
    let cases: Vec<_> = hil_tests::ORESAT.cases().into_iter().map(Arc::new).collect();
    for (typed, completed, choices) in [
        ("ce", "cell ", 1),
        ("s", "s", 6),
        ("temp 1 o", "temp 1 open ", 1),
        ("test overch", "test s8209::overcharge::pack", 4),
    ] {
        let (line, found) = complete(typed, &cases);
        assert_eq!((line.as_str(), found.len()), (completed, choices));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 3000, ..Default::default() })]

    #[test]
    fn no_line_asks_for_an_output_past_its_limit(line in "(cell|temp|source|load|sdo|seek|speed)( (1.2|all|over|u8|hex|[-+]?[0-9]{1,4}(\\.[0-9]|e[0-9]{1,3})?(mV|mA|h|C)?|\\PC{1,3})){0,4}") {
        complete(&line, &[]);
        match parse(&line, &[]) {
            Ok(Order::Act(Action::Cells { voltage, .. }, _)) => prop_assert!((0.0..=4.5).contains(&voltage.value())),
            Ok(Order::Act(Action::Source(current) | Action::Load(current), _)) => prop_assert!((0.0..=2.5).contains(&current.value())),
            _ => {}
        }
    }
}

//! The suite on a card with its own cells, at any charge.

use std::path::Path;

use batt_core::Verdict;
use batt_runner::run::{Options, Run};

/// Each pack's charge, in percent.
const CHARGES: [[u8; 2]; 4] = [[10, 10], [40, 60], [100, 100], [100, 10]];

/// The names and verdicts of the tests that these filters choose, less those that are skipped.
fn verdicts(filters: &[&str], charges: [u8; 2], fault: Option<&str>) -> Vec<(String, Verdict)> {
    let mut options = Options::default();
    (options.live_cells, options.seed) = (true, Some(charges[0].into()));
    options.faults.extend(fault.map(str::to_owned));
    for (pack, charge) in (1..).zip(charges) {
        options
            .settings
            .extend([1, 2].map(|cell| format!("pack{pack}.cell{cell}.charge={charge}%")));
    }
    let run = Run::plan(&options, hil_tests::ORESAT.limits().unwrap(), Path::new(""), "").unwrap();
    let claim = run.claim(&run.targets()[0], "a test", &|_| {}).unwrap();
    let mut cases = hil_tests::ORESAT.cases();
    cases.retain(|case| filters.iter().any(|filter| case.name().starts_with(filter)));
    let tests = cases.iter().map(|case| claim.run_unrecorded(case));
    let ran = tests.filter(|test| test.verdict != Verdict::Skipped);
    ran.map(|test| (test.name, test.verdict)).collect()
}

#[test]
fn sound_firmware_passes_at_any_charge() {
    for charges in CHARGES {
        let filters = ["recovery::", "gauge::configuration", "gauge::one_value_wrong"];
        let ran = verdicts(&filters, charges, None);
        let all_pass = ran.iter().all(|(_, verdict)| *verdict == Verdict::Pass);
        assert!(all_pass && ran.len() == 26, "{charges:?}: {ran:?}");
    }
}

#[test]
fn no_other_test_fails_a_sound_card_on_the_fixture() {
    let filters = ["s8209::", "moarpwr::", "heater::", "telemetry::", "gauge::"];
    let mut ran = verdicts(&filters, [40, 60], None);
    assert!(ran.len() >= 5, "{ran:?}");
    ran.retain(|(_, verdict)| *verdict != Verdict::Pass);
    assert_eq!(ran, []);
}

#[test]
fn a_wrong_restore_fails_at_any_charge() {
    for (fault, test) in [
        ("crc-compared-whole", "recovery::restore"),
        ("restore-swapped", "recovery::restore"),
        ("mixcap-not-restored", "recovery::restore"),
        ("restore-stops-at-bad-entry", "recovery::good_after_bad"),
        ("restore-uncapped", "recovery::capped"),
    ] {
        for charges in CHARGES {
            let ran = verdicts(&[test], charges, Some(fault));
            assert_eq!(ran, [(test.to_owned(), Verdict::Fail)], "{fault} at {charges:?}");
        }
    }
}

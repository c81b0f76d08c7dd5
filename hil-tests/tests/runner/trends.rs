//! `batt-hil trend`.

use std::fs;

use crate::support::{Ran, batt_hil};

fn run(ran: Ran, out: &str, twin: &str) -> Ran {
    let ran = ran.then(&format!("run overcharge::pack1_cell2 --out {out} {twin}"));
    assert!(ran.code < 2, "{}", ran.stderr);
    ran
}

#[test]
fn a_sound_lot_has_no_mark_and_a_drifting_card_and_an_odd_one_do() {
    let mut ran = batt_hil("list");
    for seed in 2..7 {
        ran = run(ran, &format!("lot/{seed}"), &format!("--seed {seed}"));
    }
    ran = ran.then("trend lot");
    assert!(ran.stdout.starts_with("3 measurements in 5 runs of 5 cards"), "{}", ran.stdout);
    assert!(ran.stdout.contains("No card is the odd one out.") && ran.stdout.contains("SIMULATED"));
    assert!(ran.stdout.contains("Drift cannot be judged"));

    for vcu in [4.085, 4.09, 4.095, 4.1, 4.105] {
        ran = run(ran, "lot/1", &format!("--set pack1.cell2.vcu={vcu}"));
    }
    ran = run(ran, "lot/7", "--seed 7 --set pack1.cell2.vcu=4.137");
    ran = ran.then("trend lot -o t.html --csv t.csv");
    let title = "pack1.cell2.vcu in s8209::overcharge::pack1_cell2";
    let lines: Vec<_> = ran.stdout.lines().collect();
    assert!(lines[0].starts_with(&format!("DRIFT {title}: twin 1 rose from 4.08")), "{lines:?}");
    assert!(lines[1].starts_with(&format!("ODD {title}: twin 7 ")), "{lines:?}");
    assert!(lines[2].starts_with("3 measurements in 11 runs") && ran.code == 0, "{lines:?}");
    let [page, table] =
        ["t.html", "t.csv"].map(|name| fs::read_to_string(ran.folder.path().join(name)).unwrap());
    assert!(
        page.contains("<polyline class=\"marked\"") && page.contains("Pack 1 cell 2 cut its pack")
    );
    assert_eq!(table.lines().count(), 1 + 3 * 11);
    assert_eq!([",DRIFT\n", ",ODD\n"].map(|mark| table.matches(mark).count()), [5, 1]);

    for (arguments, why) in [
        ("trend lot --csv lot/1/earlier/2/run.json", "part of what is being reported"),
        ("trend lot -o t.pdf", "print the HTML"),
        ("trend lot nowhere", "nowhere: cannot be read"),
        ("trend t.csv", "is not a run's folder"),
    ] {
        ran = ran.then(arguments);
        assert!(ran.code == 2 && ran.stderr.contains(why), "{}", ran.stderr);
    }
}

//! `batt-hil learn`, with instruments that are awkward or are meddled with.

use crate::instruments::{Meddling, Mock};
use crate::support::{Ran, batt_hil};

const BY_HAND: &str = "Switch it off by hand";

/// `channel` ends the supply's address. The card resets after a minute, which ends a run that
/// notices nothing.
fn learn(supply: &Mock, channel: &str, load: &Mock) -> Ran {
    let (supply, load) = (supply.on_loopback(), load.on_loopback());
    batt_hil(&format!(
        "learn --supply {supply}{channel} --load {load}#1 --fault resets-after-a-minute"
    ))
}

fn assert_danger(ran: &Ran, seen: &str) {
    let told = ran.stdout.lines().any(|line| line.contains("DANGER") && line.contains(seen));
    assert!(ran.code == 3 && told, "{seen}: {}", ran.stdout);
}

#[test]
fn a_supply_that_is_changed_in_a_charge_is_switched_off() {
    let cases: [(Meddling, &str); 5] = [
        (|state| state.set("VOLT", "12"), "was given `VOLT 8.200`, and has +1.2E1"),
        (|state| state.set("CURR", "3"), "was given `CURR 2.000`, and has +3E0"),
        (|state| state.set("OUTP", "OFF"), "should be on, and says `0`"),
        (|state| state.selected = 3, "has channel 3 selected"),
        (|state| (state.hang_ups, state.selected) = (1, 3), "is lost at"),
    ];
    for (meddle, seen) in cases {
        let supply = Mock::meddled("OUTP?", 8, meddle);
        let ran = learn(&supply, "", &Mock::default());
        assert_danger(&ran, seen);
        assert_eq!((supply.count("OUTP ON"), supply.is_on()), (1, false), "{seen}");
        assert_eq!(supply.setting(3, "OUTP"), None, "{seen}");
        assert!(!ran.stdout.contains(BY_HAND), "{seen}");
    }
}

#[test]
fn a_load_that_is_changed_stops_the_charge() {
    let cases: [(Meddling, &str); 2] = [
        (|state| state.set("INP", "ON"), "should be off, and says `1`"),
        (|state| state.set("FUNC", "RES"), "was given `FUNC CURR`, and has RES"),
    ];
    for (meddle, seen) in cases {
        let (supply, load) = (Mock::default(), Mock::meddled("INP?", 8, meddle));
        assert_danger(&learn(&supply, "", &load), seen);
        assert_eq!((supply.count("OUTP ON"), supply.is_on(), load.is_on()), (1, false, false));
    }
}

#[test]
fn no_command_strays_when_the_selection_changes_between_two_lines() {
    for command in ["INST:NSEL?", "INST:NSEL 2"] {
        for times in 4..24 {
            let supply = Mock::meddled(command, times, |state| state.selected = 1);
            supply.0.lock().unwrap().set("OUTP", "ON");
            let ran = learn(&supply, "#2", &Mock::default());
            assert!(ran.stdout.contains("DANGER"), "{command} {times}: {}", ran.stdout);
            let state = supply.0.lock().unwrap();
            assert_eq!(state.channels[0], [("OUTP", "ON".into())].into(), "{command} {times}");
            assert_eq!(state.channels[1]["OUTP"], "OFF", "{command} {times}");
        }
    }
}

#[test]
fn a_command_that_may_have_strayed_is_named() {
    let supply = Mock::meddled("INST:NSEL 1", 6, |state| state.selected = 2);
    supply.0.lock().unwrap().joins = false;
    assert_danger(&learn(&supply, "", &Mock::default()), "may have gone to that channel");
    assert_eq!(supply.setting(1, "OUTP").as_deref(), Some("OFF"));
}

#[test]
fn a_supply_that_cannot_be_seen_to_be_off_is_left_to_the_operator() {
    let cases: [Meddling; 2] = [
        |state| state.hang_ups = usize::MAX,
        |state| (state.hang_ups, state.identity) = (1, "Mock,Model 2,0,1.0"),
    ];
    for meddle in cases {
        assert_danger(&learn(&Mock::meddled("OUTP?", 8, meddle), "", &Mock::default()), BY_HAND);
    }
}

#[test]
fn a_supply_that_cannot_be_trusted_never_comes_on() {
    let cases: [(Meddling, &str, &str); 5] = [
        (|state| state.stuck_volts = Some("12.0"), "", "was given `VOLT 8.200`, and has 12.0"),
        (|state| state.hang_ups = usize::MAX, "", "is lost at `*IDN?`"),
        (|_| {}, "#4", "has no channel 4"),
        (|state| state.channels.truncate(1), "#2", "has no channel 2"),
        (|state| state.set("OUTP", "ON"), "", "may feed something else"),
    ];
    for (change, channel, seen) in cases {
        let (supply, load) = (Mock::with(change), Mock::with(|state| state.set("INP", "ON")));
        let ran = learn(&supply, channel, &load);
        assert!(ran.code == 3 && ran.stdout.contains(seen), "{seen}: {}", ran.stdout);
        assert_eq!((supply.count("OUTP ON"), supply.is_on(), load.is_on()), (0, false, false));
        assert!(channel.is_empty() || supply.count("OUTP OFF") == 0);
        assert!(!ran.stdout.contains(BY_HAND), "{seen}");
    }
}

#[test]
fn a_plain_supply_and_a_load_that_cannot_tell_its_mode_are_used() {
    let supply = Mock::with(|state| state.channels.truncate(1));
    let ran = learn(&supply, "", &Mock::with(|state| state.unknown = "FUNC?"));
    assert!(ran.code == 1 && ran.stdout.contains("a reset"), "{}", ran.stdout);
    assert!(ran.stdout.contains("does not tell its mode"));
    assert_eq!((supply.count("OUTP ON"), supply.is_on()), (1, false));
}

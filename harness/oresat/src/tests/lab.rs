//! The controller of a lab's equipment, with instruments that are meddled with or that fail.

use std::collections::HashMap;
use std::time::Duration;

use batt_bench::lab::{Controller, Links, Said};
use batt_bench::twin::Kit;
use batt_protocol::{I2cBus, Refusal, Signal, Switch, encode};

use crate::bench::fit_lab;

const IDENTITIES: [&str; 5] = ["NGL202", "NGM202", "DP832", "DL3021", "34461A"];

/// Instruments that only remember their settings, and a list of all that they were sent.
#[derive(Default)]
struct Mock {
    now: Duration,
    settings: HashMap<(usize, String), String>,
    replies: HashMap<usize, String>,
    sent: Vec<String>,
    dead_instrument: Option<usize>,
    bridge_is_lost: bool,
    host_is_lost_at: Option<Duration>,
    /// What every channel reads.
    volts: f64,
}

impl Links for Mock {
    fn now(&self) -> Duration {
        self.now
    }

    fn pause(&mut self, time: Duration) {
        self.now += time;
    }

    fn host_is_lost(&self) -> bool {
        self.host_is_lost_at.is_some_and(|time| self.now >= time)
    }

    fn connect(&mut self, _: usize, _: Duration) -> Result<(), String> {
        Ok(())
    }

    fn send(&mut self, instrument: usize, line: &str) -> Result<(), String> {
        // The DP832 names its channel last.
        let line = line.trim().replace(" CH1,", " ").replace("? CH1", "?");
        self.sent.push(format!("{:.3} {} {line}", self.now.as_secs_f64(), IDENTITIES[instrument]));
        let reply = match line.strip_suffix('?') {
            _ if self.dead_instrument == Some(instrument) => return Ok(()),
            Some("*IDN") => IDENTITIES[instrument].to_owned(),
            Some(name) if name.ends_with("READ") => format!("{},0", self.volts),
            Some(name) => {
                self.settings.get(&(instrument, name.into())).map_or("0".into(), String::clone)
            }
            None => {
                let (name, value) = line.rsplit_once(' ').unwrap_or((&line, ""));
                self.settings.insert((instrument, name.into()), value.into());
                return Ok(());
            }
        };
        self.replies.insert(instrument, reply);
        Ok(())
    }

    fn receive(&mut self, instrument: usize, patience: Duration) -> Result<Option<String>, String> {
        let reply = self.replies.remove(&instrument);
        self.now += if reply.is_some() { Duration::from_millis(5) } else { patience };
        Ok(reply)
    }

    fn transfer(
        &mut self,
        _: I2cBus,
        _: u8,
        write: &[u8],
        read: usize,
    ) -> Result<Result<Vec<u8>, Refusal>, String> {
        self.sent.push(format!("{:.3} OPD {write:?}", self.now.as_secs_f64()));
        if self.bridge_is_lost { Err("unplugged".into()) } else { Ok(Ok(vec![0; read])) }
    }

    fn set_switch(&mut self, _: Switch, _: bool) -> Result<(), String> {
        if self.bridge_is_lost { Err("unplugged".into()) } else { Ok(()) }
    }

    fn input(&mut self, _: Signal) -> Result<bool, String> {
        Ok(false)
    }

    fn read_console(&mut self) -> Result<Vec<u8>, String> {
        Ok(Vec::new())
    }

    fn write_console(&mut self, _: &[u8]) -> Result<(), String> {
        Ok(())
    }
}

struct Session(Controller<Mock>, u16);

impl Session {
    fn open() -> Self {
        let mut lab =
            Kit::Instruments.for_card(false, "/x").mounting().unwrap().lab().unwrap().clone();
        fit_lab(&mut lab, false);
        let mut session = Self(Controller::new(lab, Mock::default()), 0);
        assert!(session.ask("hello 1").contains("batt-hil-fixture"));
        session
    }

    /// With the cells on, the card on and a load on the bus.
    fn loaded() -> Self {
        let mut session = Self::open();
        for command in ["cells 3.85 3.85 3.85 3.85", "i2c opd 18 0108 0", "load bus 0.05"] {
            let answer = session.ask(command);
            assert!(answer.contains(" ok") || answer.contains(" bytes"), "{command}: {answer}");
        }
        session.mock().sent.clear();
        session
    }

    fn mock(&mut self) -> &mut Mock {
        self.0.links_mut()
    }

    /// All that it says, but for its log.
    fn ask(&mut self, command: &str) -> String {
        self.1 += 1;
        self.0.receive(encode(&format!(">{} {command}", self.1)).unwrap().as_bytes());
        let text = |said| match said {
            Said::Line(text) | Said::Problem(text) | Said::Danger(text) => Some(text),
            Said::Remark(_) => None,
        };
        self.0.take_said().into_iter().filter_map(text).collect::<Vec<_>>().join("\n")
    }

    /// The place of the first line that ends so, and when it was sent.
    fn first(&mut self, ending: &str) -> (usize, f64) {
        let sent = &self.mock().sent;
        let place = sent.iter().position(|line| line.ends_with(ending));
        let place = place.unwrap_or_else(|| panic!("no `{ending}` in {sent:#?}"));
        (place, sent[place].split(' ').next().unwrap().parse().unwrap())
    }

    fn assert_order(&mut self, endings: &[&str]) {
        let places: Vec<_> = endings.iter().map(|ending| self.first(ending).0).collect();
        assert!(places.is_sorted(), "{endings:?} in {:#?}", self.mock().sent);
    }
}

#[test]
fn trips_are_armed_before_anything_is_switched_on() {
    let mut session = Session::open();
    for armed in ["NGM202 INST:NSEL 2;:VOLT:PROT:LEV 5.1", "OVP:VAL 9.2", "CURR:VON 4.6"] {
        session.first(armed);
    }
    let is_on = |line: &String| {
        line.ends_with("OUTP 1") || line.ends_with("OUTP ON") || line.ends_with("INP:STAT 1")
    };
    assert!(!session.mock().sent.iter().any(is_on));
}

#[test]
fn the_load_and_the_card_go_off_before_any_cell() {
    let mut session = Session::loaded();
    assert!(session.ask("safe").contains(" ok"));
    session.assert_order(&["INP:STAT 0", "OPD [1, 0]", "INP:STAT?", "NGM202 INST:NSEL 2;:OUTP 0"]);
    assert!(!session.mock().sent.iter().any(|line| line.ends_with("VOLT 0")));
}

#[test]
fn under_a_card_that_cannot_be_switched_off_the_last_pack_is_brought_to_zero_first() {
    let mut session = Session::loaded();
    session.mock().bridge_is_lost = true;
    assert!(session.ask("safe").contains("DANGER: the device may still be on"));
    session.assert_order(&[
        "NGM202 INST:NSEL 1;:OUTP?",
        "NGL202 INST:NSEL 1;:VOLT 0",
        "NGL202 INST:NSEL 1;:VOLT?",
        "NGL202 INST:NSEL 2;:OUTP 0",
    ]);
}

#[test]
fn a_lost_bridge_is_noticed_while_no_test_uses_it() {
    let mut session = Session::loaded();
    session.mock().now += Duration::from_secs(2);
    assert!(session.ask("ping").contains(" ok"));
    session.mock().bridge_is_lost = true;
    session.mock().now += Duration::from_secs(2);
    assert!(session.ask("ping").contains("DANGER: the device may still be on"));
    session.assert_order(&["INP:STAT 0", "NGL202 INST:NSEL 2;:OUTP 0"]);
}

#[test]
fn a_dead_instrument_holds_no_other_up_and_is_named() {
    for (dead, name) in IDENTITIES.iter().enumerate().take(4) {
        let mut session = Session::loaded();
        let mock = session.mock();
        // The runner is lost while the controller waits for that instrument.
        let lost = mock.now + Duration::from_millis(400);
        (mock.dead_instrument, mock.host_is_lost_at) = (Some(dead), Some(lost));
        let said = session.ask("identify");
        let dangers: Vec<_> = said.lines().filter(|line| line.starts_with("DANGER")).collect();
        assert!(!dangers.is_empty() && dangers.iter().all(|line| line.contains(name)), "{said}");
        let (_, last) = session.first("NGL202 INST:NSEL 1;:OUTP 0");
        assert!(last - lost.as_secs_f64() < 0.35, "{name}: {last} s");
        assert!(session.ask("load bus 0.1").contains("no-session"));
    }
}

#[test]
fn a_changed_setting_voids_the_test_even_if_the_next_command_would_hide_it() {
    for (name, value, command, seen) in [
        (
            "INST:NSEL 2;:VOLT",
            "4.4",
            "cells 3.85 3.9 3.85 3.85",
            "(channel 2, cell2) was given 3.85 V, and has 4.4 V",
        ),
        ("INST:NSEL 1;:CURR", "2", "limit 1 0.5", "was given 100 mA, and has 2 A"),
        ("INST:NSEL 1;:OUTP", "0", "cells off off 3.85 3.85", "see if its protection has tripped"),
        ("INST:NSEL 2;:OUTP", "0", "identify", "see if its protection has tripped"),
    ] {
        let mut session = Session::loaded();
        session.mock().settings.insert((0, name.into()), value.into());
        let said = session.ask(command);
        assert!(said.contains(seen) && !said.contains(" ok"), "{command}: {said}");
        session.first("INP:STAT 0");
    }
}

#[test]
fn cells_that_move_together_keep_the_packs_within_200_mv() {
    let mut session = Session::loaded();
    assert!(session.ask("cells 4.45 2.95 3.7 3.7").contains(" ok"));
    let mut cells = [3.85_f64; 4];
    for line in session.mock().sent.iter().filter(|line| line.contains(":VOLT ")) {
        let cell = 2 * usize::from(line.contains("NGM")) + usize::from(line.contains("NSEL 2"));
        cells[cell] = line.rsplit(' ').next().unwrap().parse().unwrap();
        assert!((cells[0] + cells[1] - cells[2] - cells[3]).abs() <= 0.2001, "{cells:?}");
    }
    assert_eq!(cells, [4.45, 2.95, 3.7, 3.7]);
}

#[test]
fn a_real_cell_is_found_at_10_ma_and_never_driven() {
    let mut session = Session::open();
    session.mock().volts = 3.7;
    assert!(session.ask("cells 3.85 3.85 3.85 3.85").contains("refused live-cell"));
    session.assert_order(&["NSEL 1;:CURR 0.01", "NSEL 1;:OUTP 1"]);
    assert!(!session.mock().sent.iter().any(|line| line.ends_with("VOLT 3.85")));
    assert_eq!(session.mock().settings[&(0, "INST:NSEL 1;:OUTP".into())], "0");
}

#[test]
fn an_nv_write_is_refused_here_too() {
    let mut session = Session::loaded();
    assert!(session.ask("i2c gauge1 36 6004e9 0").contains("refused irreversible"));
    assert_eq!(session.mock().sent, Vec::<String>::new());
}

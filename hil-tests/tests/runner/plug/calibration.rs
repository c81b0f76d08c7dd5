//! Calibration in virtual time, against the twin's truth.

use std::time::Duration;

use async_trait::async_trait;
use batt_bench::calibrate::{Failure, Reference, calibrate, parse_volts};
use batt_bench::event_loop::runtime;
use batt_bench::generic::corrected;
use batt_bench::plug::{Plug, is_near};
use batt_bench::twin::PlugCables;
use batt_core::{BenchError, Stop};
use batt_protocol::{Channel, board};
use proptest::prelude::*;

use super::twin;

#[path = "../../../../harness/testing/seeded.rs"]
mod seeded;

/// Changes a reading, given how many came before it.
type Slip = fn(usize, f64) -> f64;

/// Someone slow, who reads a meter that is as far out as the budget allows, to 10 µV.
struct Person {
    twin: PlugCables,
    cell: usize,
    readings: usize,
    slip: Slip,
    is_attended: bool,
    told: Vec<String>,
}

#[async_trait(?Send)]
impl Reference for Person {
    fn tell(&mut self, text: &str) {
        self.told.push(text.into());
    }

    async fn attach(&mut self, plug: &mut Plug, cell: usize, _: &str) -> Result<(), Failure> {
        self.cell = cell;
        Ok(plug.wait(Duration::from_secs(5)).await?)
    }

    async fn read(&mut self, _: &mut Plug, _: &str) -> Result<Result<f64, String>, Failure> {
        let shown = self.twin.cell_volts()[self.cell] * (1.0 + 50e-6);
        self.readings += 1;
        Ok(parse_volts(&format!("{:.5}", (self.slip)(self.readings - 1, shown))))
    }

    async fn refuse(&mut self, _: &mut Plug, why: &str) -> Result<(), Failure> {
        self.tell(why);
        self.is_attended.then_some(()).ok_or(Stop::from(BenchError::Wiring(why.into())).into())
    }

    fn is_attended(&self) -> bool {
        self.is_attended
    }
}

type Corrections = Vec<(Channel, f64, f64)>;

fn calibrated(
    twin: &PlugCables,
    is_attended: bool,
    slip: Slip,
) -> (Result<Corrections, String>, Vec<String>) {
    let mut person =
        Person { twin: twin.clone(), cell: 0, readings: 0, slip, is_attended, told: Vec::new() };
    let steps = async |plug: &mut Plug| calibrate(plug, &mut person, true).await;
    let outcome =
        runtime().unwrap().block_on(Plug::new(Box::new(twin.clone())).in_session("twin", steps));
    assert!(twin.with_twin(|twin| twin.is_safe()));
    (outcome.map_err(|failure| format!("{failure:?}")), person.told)
}

/// How many of 40 single readings over the whole range are outside the budget.
pub fn misses(twin: &PlugCables, corrections: &[(Channel, f64, f64)]) -> usize {
    let sweep = async |plug: &mut Plug| {
        let mut misses = 0;
        for pack in 0..2 {
            for step in 0..10 {
                plug.pack(pack, [1.8 + 0.3 * f64::from(step); 2]).await?;
                let (read, truth) = (plug.read(Channel::CELLS).await?, twin.cell_volts());
                for cell in [2 * pack, 2 * pack + 1] {
                    let value = corrected(corrections, Channel::CELLS[cell], read[cell]);
                    misses += usize::from(!is_near(value, truth[cell], board::CELL_VOLTS_ERROR));
                }
            }
            plug.drain().await?;
        }
        Ok::<_, Stop>(misses)
    };
    runtime()
        .unwrap()
        .block_on(Plug::new(Box::new(twin.clone())).in_session("twin", sweep))
        .unwrap()
}

#[test]
fn readings_are_outside_the_budget_before_and_inside_it_after() {
    for seed in 1..=10 {
        let twin = twin(seed, &[]);
        let corrections = calibrated(&twin, false, |_, volts| volts).0.unwrap();
        assert!(misses(&twin, &[]) > 0, "seed {seed}");
        assert_eq!(misses(&twin, &corrections), 0, "seed {seed}");
    }
}

#[test]
fn a_slip_is_refused_with_its_cause_and_can_be_put_right() {
    let slips: [(Slip, &str); 6] = [
        (|n, volts| if n == 0 { -volts } else { volts }, "put the plus lead on TP2"),
        (|n, volts| if n == 3 { volts + 2.9 } else { volts }, "on TP3 and TP2"),
        (|n, volts| if n == 1 { volts * 1e3 } else { volts }, "write `mV`"),
        (|n, volts| if n == 1 { volts + 9e-4 } else { volts }, "from the meter at 3.3 V"),
        (|n, volts| if n == 8 { volts - 5e-4 } else { volts }, "from the meter at 3.3 V"),
        // A straight line, but not one that a sound channel needs.
        (|n, volts| if n < 3 { volts + (volts - 3.3) * 8e-3 } else { volts }, "would need a gain"),
    ];
    for (slip, words) in slips {
        let twin = twin(1, &[]);
        let refusal = calibrated(&twin, false, slip).0.unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
        let (corrections, told) = calibrated(&twin, true, slip);
        assert!(told.iter().any(|line| line.contains(words)), "{told:#?}");
        assert_eq!(misses(&twin, &corrections.unwrap()), 0, "{words}");
    }
}

#[test]
fn a_faulty_fixture_gets_no_calibration() {
    for (faults, words) in [
        (&["no-plug"][..], "nothing was driven"),
        (&["cells.unplugged"], "cells' cable"),
        (&["cell3.wrong-gain"], "cell3 is set to 2.5 V"),
        (&["cell4.sense-minus-open"], "sense wires of cell3 and cell4"),
        (&["cell4.sense-minus-open", "no-wire-check"], "too far"),
    ] {
        let refusal = calibrated(&twin(1, faults), false, |_, volts| volts).0.unwrap_err();
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn a_reading_is_taken_as_people_type_it_or_refused_with_the_reason() {
    for typed in [
        "2.50012",
        " 2,50012 ",
        "2.50012V",
        "2.50012 v",
        "2500.12 mV",
        "2500,12mv",
        "+2.50012E+00",
        "2.500 12 VDC",
        "2.50012 V DC",
        "2.500\u{202F}12\u{A0}V",
        "250.012e-2",
    ] {
        assert!(parse_volts(typed).is_ok_and(|volts| (volts - 2.50012).abs() < 1e-9), "{typed}");
    }
    assert_eq!(parse_volts("\u{2212}2.5000"), Ok(-2.5));
    for (typed, words) in [
        ("2.5", "too few digits"),
        ("2,500", "too few digits"),
        ("2500 mV", "too few digits"),
        ("2.5e0", "too few digits"),
        ("2,500.12 mV", "more than one"),
        ("2.50012 3.30011", "more than one"),
        ("2 50012", "not a reading"),
        ("2.5OO12", "not a reading"),
        ("2.50012 A", "not a reading"),
        ("nan", "not a reading"),
        ("1e999", "not a reading"),
    ] {
        assert!(
            parse_volts(typed).is_err_and(|why| why.contains(words)),
            "{typed}: {:?}",
            parse_volts(typed)
        );
    }
}

proptest! {
    #![proptest_config(seeded::seeded(500))]

    #[test]
    fn any_text_gives_a_finite_reading_or_a_refusal(typed in "[-+0-9.,eE mVdcµ\u{2212}\u{A0}]{0,12}") {
        prop_assert!(parse_volts(&typed).map_or(true, f64::is_finite));
    }
}

//! A bench that lacks a capability, and one that has it from other equipment.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use batt_bench::capability::{Accuracy, Capability, Offer, Provider};
use batt_bench::device::{Terminal, Wiring};
use batt_core::BenchError;
use batt_protocol::{Answer, Channel, Command, Micro};
use tempfile::tempdir;

use super::support::TestCables;
use crate::prelude::*;

/// A load of up to 200 mA, and a coarse meter on the bus.
#[derive(Clone, Default)]
struct Instrument {
    commands: Arc<Mutex<Vec<String>>>,
    is_stuck: bool,
}

impl Provider for Instrument {
    fn name(&self) -> String {
        "the bench load".into()
    }

    fn offers(&self) -> Vec<Offer> {
        let channels = vec![(Channel::Bus, Accuracy { of_value: 0.01, floor: 0.03 })];
        vec![
            Offer { range: Some(0.0..=0.2), ..Offer::of(Capability::Load) },
            Offer { channels, ..Offer::of(Capability::Measuring) },
        ]
    }

    fn carry_out(&mut self, command: &Command) -> Result<Answer, BenchError> {
        self.commands.lock().unwrap().push(command.to_string());
        Ok(match command {
            Command::Read(channels) => {
                Answer::Values(channels.iter().map(|_| Micro::milli(7_000)).collect())
            }
            _ => Answer::Done,
        })
    }

    fn make_safe(&mut self) -> bool {
        self.commands.lock().unwrap().push("off".into());
        !self.is_stuck
    }
}

#[tokio::test]
async fn a_missing_capability_skips_the_test_and_sends_nothing() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.bench(state.path(), |chosen| chosen.without = vec![Capability::Source]);
    bench.prepare().await.unwrap();
    cables.sent.borrow_mut().clear();
    let Err(Stop::Skipped(why)) = bench.charge_at(milliamps(100.0)).await else { panic!() };
    assert_eq!(why, "this bench cannot feed current into the bus");
    assert!(!cables.sent.borrow().iter().any(|line| line.contains("source 8")));
    bench.discharge_at(milliamps(100.0)).await.unwrap();
}

#[tokio::test]
async fn other_equipment_takes_over_with_its_own_range_and_uncertainty() {
    let (cables, state, instrument) =
        (TestCables::new(&[]), tempdir().unwrap(), Instrument::default());
    let mut bench = cables.prepared(state.path()).await;
    assert!(bench.bus_voltage().await.unwrap().uncertainty < millivolts(15.0));
    bench.generic.add_provider(instrument.clone());
    cables.sent.borrow_mut().clear();

    let bus = bench.bus_voltage().await.unwrap();
    assert_eq!(bus.value, volts(7.0));
    assert!((bus.uncertainty.value() - 0.1).abs() < 1e-9, "{bus}");
    bench.discharge_at(milliamps(150.0)).await.unwrap();
    let Err(Stop::Skipped(why)) = bench.discharge_at(milliamps(300.0)).await else { panic!() };
    assert!(why.ends_with("this bench's range is 0 to 0.2"), "{why}");
    assert!(!cables.sent.borrow().iter().any(|line| line.contains("load")));

    bench.close(Ok(())).await.unwrap();
    let commands = instrument.commands.lock().unwrap();
    assert!(commands.contains(&"load bus 0.15".to_owned()), "{commands:?}");
    assert_eq!(commands.last().unwrap(), "off");
}

#[tokio::test]
async fn equipment_that_cannot_be_switched_off_turns_a_pass_into_an_error() {
    let state = tempdir().unwrap();
    let mut bench = TestCables::new(&[]).prepared(state.path()).await;
    bench.generic.add_provider(Instrument { is_stuck: true, ..Instrument::default() });
    let ending = bench.close(Ok(())).await.unwrap_err().to_string();
    assert!(ending.starts_with("DANGER: the bench load may still be on"), "{ending}");
}

/// The card's twin stands in for another device. It is switched on first, since no terminal can do that.
#[tokio::test]
async fn a_device_with_terminals_can_be_flashed_and_heard_on_can() {
    const BOARD: (&str, &[Terminal]) = ("board", &[Terminal::signal("power", "vbusp")]);
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    let setup = &mut bench.generic.setup;
    (setup.wiring, setup.power) = (Some(Wiring::of_twin(BOARD).unwrap()), None);
    let other = crate::card::reference_image(crate::card::chibios(), &["tpdos-slow"]).unwrap();
    setup.mcu.as_mut().unwrap().firmware = Arc::new(other);

    let before = bench.mark().await.unwrap();
    assert!(bench.flash_firmware().await.unwrap());
    bench.await_boot(before).await.unwrap();
    assert!(!bench.flash_firmware().await.unwrap());
    bench.wait(Duration::from_secs(3)).await.unwrap();
    assert!(bench.sdo_read(0x1017, 0).await.unwrap().is_ok());
}

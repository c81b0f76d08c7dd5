//! The gauges of a card with live cells leave as they came.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use batt_bench::capability::Capability;
use batt_twin::Config;
use serde_json::{Value, json};

use super::support::TestCables;
use crate::bench::Custody;
use crate::card::{chibios, reference_image};
use crate::prelude::*;

use tempfile::{TempDir, tempdir};

const REP_CAP: u16 = 0x005;
const MIX_CAP: u16 = 0x00F;
/// Cycles, FullCapNom, LearnCfg, FullCapRep and a shadow register, with values that a restart or a
/// reset loses.
const LEARNED: [(u16, u16); 5] =
    [(0x017, 44), (0x023, 6100), (0x028, 0x2672), (0x035, 5000), (0x1C4, 0x1234)];
/// Far from the 50 % that the cells hold.
const OWN_COUNTS: [f64; 2] = [700.0, 800.0];

struct Rig {
    cables: TestCables,
    state: TempDir,
}

fn page(counts: [f64; 2]) -> History {
    History::blank().with(Entry::new(counts.map(milliamp_hours), 1, 5))
}

impl Rig {
    /// A card with no firmware to touch its gauges, which have learned and counted.
    async fn new() -> Self {
        let mut config = Config::new(1);
        config.live_cells = true;
        let rig = Self { cables: TestCables::with(&config), state: tempdir().unwrap() };
        let mut bench = rig.halted().await;
        for pack in Pack::ALL {
            let steps = 2 * OWN_COUNTS[pack.index()] as u16;
            let counts = [(MIX_CAP, steps + 400), (REP_CAP, steps), (0, 0)];
            for (register, value) in LEARNED.into_iter().chain(counts) {
                bench.write_gauge(pack, register, value).await.unwrap();
            }
        }
        bench.power_off().await.unwrap();
        rig
    }

    /// A bench whose image, the reference firmware, is only a tool.
    fn bench(&self) -> Bench {
        let mut bench = self.cables.bench(self.state.path(), |setup| setup.live_cells = true);
        bench.custody = Custody::new(Some("C1".into()), true);
        bench
    }

    async fn powered(&self) -> Bench {
        let mut bench = self.bench();
        bench.generic.connect().await.unwrap();
        bench.power_up().await.unwrap();
        bench
    }

    async fn halted(&self) -> Bench {
        let mut bench = self.powered().await;
        bench.hold_in_reset().await.unwrap();
        bench.wait(Duration::from_secs(1)).await.unwrap();
        bench
    }

    /// A test that has done its worst to the gauges.
    async fn disturbed(&self) -> Bench {
        let mut bench = self.bench();
        bench.prepare().await.unwrap();
        bench.halt_for_gauges().await.unwrap();
        bench.reset_gauge(Pack::ALL[0]).await.unwrap();
        bench.restart_gauges().await.unwrap();
        bench.write_gauge(Pack::ALL[1], 0x1C4, 1).await.unwrap();
        bench.plant_history(&page([100.0; 2])).await.unwrap();
        bench.power_cycle().await.unwrap();
        bench.await_telemetry().await.unwrap();
        bench
    }

    /// What any command does first. Returns its notes.
    async fn next_command(&self) -> String {
        let mut bench = self.powered().await;
        bench.receive_card().await.unwrap();
        bench.close(Ok(())).await.unwrap();
        bench.generic.notes.join("\n")
    }

    async fn counts(&self) -> [f64; 2] {
        let (mut bench, mut counts) = (self.halted().await, [0.0; 2]);
        for pack in Pack::ALL {
            counts[pack.index()] = f64::from(bench.read_gauge(pack, REP_CAP).await.unwrap()) / 2.0;
        }
        counts
    }

    async fn assert_as_it_came(&self) {
        let mut bench = self.halted().await;
        for pack in Pack::ALL {
            let steps = 2 * OWN_COUNTS[pack.index()] as u16;
            for (register, value) in [(MIX_CAP, steps + 400), (REP_CAP, steps)] {
                let held = bench.read_gauge(pack, register).await.unwrap();
                assert!(held.abs_diff(value) <= 4, "{pack} {register:#x}: {held}");
            }
            for (register, value) in LEARNED {
                assert_eq!(bench.read_gauge(pack, register).await.unwrap(), value, "{register:#x}");
            }
            assert_eq!(bench.nv_writes_left(pack).await.unwrap(), 7);
        }
        assert_eq!(self.file(), None);
    }

    fn file(&self) -> Option<PathBuf> {
        let mut paths = fs::read_dir(self.state.path()).unwrap().map(|entry| entry.unwrap().path());
        paths.find(|path| path.to_string_lossy().ends_with(".gauges.json"))
    }

    fn edit_first_copy(&self, edit: impl FnOnce(&mut Value)) {
        let path = self.file().unwrap();
        let mut copies: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        edit(&mut copies[0]);
        fs::write(path, copies.to_string()).unwrap();
    }
}

#[tokio::test]
async fn however_a_test_ends_the_gauges_are_as_they_came_after_the_next_command() {
    for ending in [None, Some(Ok(())), Some(Err(Stop::fail("a", "b"))), Some(Err(Stop::Aborted(2)))]
    {
        let rig = Rig::new().await;
        let mut bench = rig.disturbed().await;
        if let Some(outcome) = ending {
            _ = bench.close(outcome).await;
        }
        drop(bench);
        assert!(rig.next_command().await.contains("put the gauges back, with pack 1 at 70"));
        rig.assert_as_it_came().await;
    }
}

#[tokio::test]
async fn the_copy_outlasts_each_boot_of_a_run_and_goes_at_the_check_out() {
    let rig = Rig::new().await;
    let first_seen = rig.powered().await.receive_card().await.unwrap();
    for _ in 0..2 {
        let mut bench = rig.bench();
        bench.custody.first_seen = Some(first_seen.clone());
        bench.prepare().await.unwrap();
        bench.await_telemetry().await.unwrap();
        bench.close(Ok(())).await.unwrap();
        assert!(bench.generic.notes.join("\n").contains("put the gauges back"));
    }
    let mut bench = rig.powered().await;
    bench.check_out(true).await.unwrap();
    bench.close(Ok(())).await.unwrap();
    drop(bench);
    rig.assert_as_it_came().await;
}

#[tokio::test]
async fn the_charge_that_passed_meanwhile_is_counted() {
    let rig = Rig::new().await;
    let mut bench = rig.disturbed().await;
    bench.discharge_at(milliamps(600.0)).await.unwrap();
    for time in [10, 240] {
        bench.wait(Duration::from_secs(time)).await.unwrap();
        bench.halt_for_gauges().await.unwrap();
        bench.resume().await.unwrap();
    }
    bench.close(Ok(())).await.unwrap();
    drop(bench);
    rig.next_command().await;
    let drawn = OWN_COUNTS.iter().sum::<f64>() - rig.counts().await.iter().sum::<f64>();
    assert!((39.0..46.0).contains(&drawn), "{drawn}");
}

#[tokio::test]
async fn a_stale_count_gives_way_to_the_estimate_and_another_gauge_is_left_alone() {
    for (key, value, note, count) in [
        ("time", json!("2020-01-01T00:00:00Z"), "over a day old", 1200.0..2000.0),
        ("cell_voltage", json!(46_000), "cells have moved by", 1200.0..2000.0),
        ("id", json!("another"), "is not the one that was saved", 90.0..110.0),
        ("nv_writes_left", json!(3), "has had its NV written", 90.0..110.0),
    ] {
        let rig = Rig::new().await;
        let mut bench = rig.powered().await;
        bench.receive_card().await.unwrap();
        bench.borrow_gauges().await.unwrap();
        bench.write_gauge(Pack::ALL[0], REP_CAP, 200).await.unwrap();
        drop(bench);
        rig.edit_first_copy(|copy| copy[key] = value);
        let notes = rig.next_command().await;
        let [first, second] = rig.counts().await;
        assert!(notes.contains(note) && count.contains(&first), "{key}: {first}, {notes}");
        assert!((second - OWN_COUNTS[1]).abs() < 3.0 && rig.file().is_none(), "{key}: {second}");
    }
}

#[tokio::test]
async fn a_silent_gauge_keeps_its_copy_waiting_and_a_damaged_copy_is_refused() {
    let rig = Rig::new().await;
    drop(rig.disturbed().await);
    let mut bench = rig.powered().await;
    bench.hold_gauge_bus(Pack::ALL[0], true).await.unwrap();
    bench.receive_card().await.unwrap();
    assert!(bench.generic.notes.join("\n").contains("so the copy waits"));
    drop(bench);

    let whole = fs::read(rig.file().unwrap()).unwrap();
    rig.edit_first_copy(|copy| copy["registers"] = json!({ "96": 0xE904 }));
    let error = rig.powered().await.receive_card().await.unwrap_err().to_string();
    assert!(error.contains("count of charge is damaged"), "{error}");

    fs::write(rig.file().unwrap(), whole).unwrap();
    rig.next_command().await;
    rig.assert_as_it_came().await;
}

/// Such firmware restarts the gauges before a probe can stop it.
#[tokio::test]
async fn a_cards_own_firmware_restores_its_count_first_and_stores_none_that_was_made_up() {
    let rig = Rig::new().await;
    let (image, own) = (reference_image(chibios(), &[]).unwrap(), page([2000.0, 2100.0]));
    rig.cables.inside.with(|twin| {
        twin.mcu().preload(chibios().application, &image.segments[0].data);
        twin.mcu().preload(chibios().data.start, own.bytes());
    });
    let mut bench = rig.powered().await;
    bench.wait(Duration::from_millis(300)).await.unwrap();
    bench.custody.image_is_a_tool = false;
    bench.prepare().await.unwrap();
    bench.await_telemetry().await.unwrap();
    bench.halt_for_gauges().await.unwrap();
    bench.write_gauge(Pack::ALL[0], REP_CAP, 200).await.unwrap();
    bench.resume().await.unwrap();
    bench.skip_clock(Duration::from_secs(300)).await.unwrap();
    bench.wait(Duration::from_secs(3)).await.unwrap();
    assert_eq!(bench.read_history().await.unwrap().used(), 2);
    bench.close(Ok(())).await.unwrap();
    let notes = bench.generic.notes.join("\n");
    assert!(notes.contains("pack 1 at 199") || notes.contains("pack 1 at 2000"), "{notes}");
    drop(bench);
    assert_eq!(rig.halted().await.copy_history().await.unwrap(), own);
    assert_eq!(rig.file(), None);
}

/// As in `learn`, and on the dashboard.
#[tokio::test]
async fn outside_a_test_what_the_gauges_come_to_hold_is_kept() {
    let rig = Rig::new().await;
    drop(rig.disturbed().await);
    let mut bench = rig.powered().await;
    bench.install().await.unwrap();
    bench.halt_for_gauges().await.unwrap();
    bench.write_gauge(Pack::ALL[0], 0x1C4, 7).await.unwrap();
    assert!(bench.restart_gauges().await.is_err());
    bench.close(Ok(())).await.unwrap();
    drop(bench);
    rig.next_command().await;
    assert_eq!(rig.halted().await.read_gauge(Pack::ALL[0], 0x1C4).await.unwrap(), 7);
}

#[tokio::test]
async fn with_no_tap_to_save_the_gauges_no_history_is_planted() {
    let rig = Rig::new().await;
    let mut bench = rig.cables.bench(rig.state.path(), |setup| {
        (setup.live_cells, setup.without) = (true, vec![Capability::GaugeTap]);
    });
    bench.prepare().await.unwrap();
    assert!(matches!(bench.plant_history(&page([1.0; 2])).await, Err(Stop::Skipped(_))));
}

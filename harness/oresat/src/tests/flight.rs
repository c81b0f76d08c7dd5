//! The bench spares flight hardware, whatever a test has declared.

use super::support::TestCables;
use crate::bench::Inhibit;
use crate::card::registers::{N_LEARN_CFG, REP_CAP};
use crate::doctor::{Findings, Health, examine_bench};
use crate::prelude::*;

#[track_caller]
fn assert_spared<T>(outcome: Outcome<T>) {
    let stop = outcome.map(drop).unwrap_err();
    assert!(matches!(&stop, Stop::Skipped(why) if why.contains("flight hardware")), "{stop}");
}

#[tokio::test]
async fn nothing_that_wears_or_risks_a_flight_card_is_done() {
    let state = tempfile::tempdir().unwrap();
    let mut bench = TestCables::new(&[]).prepared(state.path()).await;
    bench.card.flight = true;
    let (before, interval) = (bench.generic.judge.handling, Duration::from_secs(300));
    assert_spared(bench.override_breaker().await);
    assert_spared(bench.cut_power_in_store(CutPoint::InErase, interval).await);
    assert_spared(bench.cut_power_after_write(0, interval).await);
    assert_spared(bench.plant_history(&History::blank()).await);
    assert_spared(bench.skip_clock(interval).await);
    assert_spared(bench.skip_clock_to_wrap(interval).await);
    assert_spared(bench.write_gauge(Pack::ALL[0], N_LEARN_CFG, 0).await);
    assert_spared(bench.type_on_console("y").await);
    bench.custody.serial = Some("F1".into());
    assert_spared(bench.install().await);
    assert_eq!(bench.generic.judge.handling, before);
    // With no cells in it, it can still be loaded.
    bench.discharge_at(milliamps(100.0)).await.unwrap();
}

#[tokio::test]
async fn a_flight_cards_cells_are_charged_and_loaded_only_under_guard() {
    let state = tempfile::tempdir().unwrap();
    let mut bench = TestCables::new(&[]).bench(state.path(), |setup| setup.live_cells = true);
    bench.card.flight = true;
    bench.generic.connect().await.unwrap();
    let current = milliamps(300.0);
    assert_spared(bench.charge_to(volts(8.2), current).await);
    assert_spared(bench.discharge_at(current).await);
    assert_spared(bench.load_vbusp(current).await);
    assert_spared(bench.inhibit(Inhibit::Cells, true).await);
    assert_spared(bench.drive(ControlPin::Heater1, true).await);
    assert_spared(bench.write_gauge(Pack::ALL[0], REP_CAP, 0).await);
    assert_spared(bench.restart_gauges().await);
    bench.discharge_at(amps(0.0)).await.unwrap();
    bench.custody.is_guarded = true;
    bench.charge_to(volts(8.2), current).await.unwrap();
}

#[tokio::test]
async fn doctor_finds_no_problem_with_a_flight_card_and_never_overrides_its_breaker() {
    let (state, cables, mut all) = (tempfile::tempdir().unwrap(), TestCables::new(&[]), Vec::new());
    cables.prepared(state.path()).await.close(Ok(())).await.unwrap();
    let mut bench = cables.bench(state.path(), |_| {});
    bench.card.flight = true;
    let mut findings = Findings { report: &mut |finding| all.push(finding) };
    examine_bench(&mut bench, &mut findings).await.unwrap();
    assert!(all.len() > 20 && all.iter().all(|each| each.health == Health::Sound), "{all:#?}");
    assert_eq!(bench.generic.judge.handling.breaker_overrides, 0);
}

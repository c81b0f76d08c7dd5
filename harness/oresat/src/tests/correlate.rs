//! Reading the twin's assumptions on lesser benches, and leaving the card as it came.

use batt_bench::capability::Capability;
use batt_twin::{Config, Key};
use tempfile::tempdir;

use super::support::TestCables;
use crate::correlate::{Correlation, Standing, correlate};
use crate::prelude::*;

fn unread(found: &Correlation) -> Vec<String> {
    let unread = found.findings.iter().filter(|finding| finding.standing() == Standing::NotRead);
    unread.map(|finding| finding.key.to_string()).collect()
}

fn assert_true_values_are_within(found: &Correlation, config: &Config) {
    for finding in &found.findings {
        let (key, truth) = (finding.key, config.true_value(finding.key));
        if let Ok(value) = finding.value {
            assert!((value.low..=value.high).contains(&truth), "{key} is {truth}, not {value:?}");
        }
    }
}

fn set(config: &mut Config, name: &str, value: f64) {
    config.set(Key::all(None).find(|key| key.to_string() == name).unwrap(), value).unwrap();
}

#[tokio::test]
async fn what_a_seed_draws_is_within_what_is_read() {
    for seed in 2..5 {
        let (config, state) = (Config::new(seed), tempdir().unwrap());
        let mut bench = TestCables::with(&config).bench(state.path(), |_| {});
        let found = correlate(&mut bench, &|_| {}).await.unwrap();
        assert_true_values_are_within(&found, &config);
        assert_eq!(found.count(Standing::Outside), 0);
        // Our board's bleed always hides one, the leakage.
        assert!(unread(&found).len() <= 6, "{:?}", unread(&found));
    }
}

#[tokio::test]
async fn a_bench_with_no_gauge_tap_reads_the_rest_and_says_what_it_lacks() {
    let state = tempdir().unwrap();
    let mut bench = TestCables::generic()
        .bench(state.path(), |chosen| chosen.without = vec![Capability::GaugeTap]);
    let found = correlate(&mut bench, &|_| {}).await.unwrap();
    for finding in &found.findings {
        match (finding.key.to_string().as_str(), &finding.value) {
            ("mcu.die_temperature" | "vbusp.leakage", value) => {
                assert!(value.is_ok(), "{finding:?}")
            }
            ("fets.on_voltage", value) => assert!(value.is_err()),
            (key, value) => assert!(value.as_ref().is_err_and(|why| why.contains(" tap")), "{key}"),
        }
    }
}

/// Status, Cycles, FullCapNom, LearnCfg, CommStat and HibCfg, then the shadow.
fn settings() -> impl Iterator<Item = u16> {
    [0x000, 0x017, 0x023, 0x028, 0x061, 0x0BA].into_iter().chain(0x180..0x1E0)
}

/// Each gauge's settings and NV writes left, and its MixCap and RepCap. The core must be halted.
async fn gauges(bench: &mut Bench) -> (Vec<u16>, Vec<u16>) {
    let (mut words, mut counts) = (Vec::new(), Vec::new());
    for pack in Pack::ALL {
        for register in settings() {
            words.push(bench.read_gauge(pack, register).await.unwrap());
        }
        words.push(bench.nv_writes_left(pack).await.unwrap() as u16);
        for register in [0x00F, 0x005] {
            counts.push(bench.read_gauge(pack, register).await.unwrap());
        }
    }
    (words, counts)
}

/// Switches the card on with its firmware kept off the gauges.
async fn look(bench: &mut Bench) {
    bench.generic.connect().await.unwrap();
    bench.power_up().await.unwrap();
    bench.hold_in_reset().await.unwrap();
}

#[tokio::test]
async fn a_card_with_live_cells_leaves_as_it_came() {
    let (mut config, state) = (Config::new(1), tempdir().unwrap());
    config.live_cells = true;
    for (name, value) in [
        ("gauge.hibernate_threshold", 7.0),
        ("gauge.nv_error_settable", 1.0),
        ("gauge.temperature_source", 2.0),
    ] {
        set(&mut config, name, value);
    }
    let cables = TestCables::with(&config);
    let open = || cables.bench(state.path(), |chosen| chosen.live_cells = true);
    let flash = || cables.inside.with(|twin| twin.mcu().flash().to_vec());

    // A card whose firmware has run for long enough to store a history.
    let mut bench = open();
    bench.generic.connect().await.unwrap();
    bench.power_up().await.unwrap();
    bench.install().await.unwrap();
    bench.wait(Duration::from_secs(320)).await.unwrap();
    bench.halt_for_gauges().await.unwrap();
    assert!(bench.copy_history().await.unwrap().newest().is_some());
    let (flash_before, (words_before, counts_before)) = (flash(), gauges(&mut bench).await);
    bench.power_off().await.unwrap();
    bench.close(Ok(())).await.unwrap();
    drop(bench);

    let mut bench = open();
    bench.generic.connect().await.unwrap();
    let began = bench.mark().await.unwrap();
    let outcome = correlate(&mut bench, &|_| {}).await;
    let heated = bench.edges(began, Signal::Heater).await.unwrap();
    let found = bench.close(outcome).await.unwrap();
    drop(bench);
    assert_true_values_are_within(&found, &config);
    // The last is hidden by our board's bleed, and the rest need emulated cells.
    let out_of_reach = [
        "gauge.open_error",
        "gauge.short_error",
        "gauge.balance_below",
        "fets.on_voltage",
        "packs.backfeed",
        "vbusp.leakage",
    ];
    assert_eq!(unread(&found), out_of_reach);

    let mut bench = open();
    look(&mut bench).await;
    let (words, counts) = gauges(&mut bench).await;
    assert!(heated.is_empty() && flash() == flash_before);
    assert_eq!(words, words_before);
    // The card has drawn up to 25 mA meanwhile, and a step is 0.5 mAh.
    let drawn = (25.0 * found.bench_time.as_secs_f64() / 3600.0 * 2.0).ceil() as u16;
    for (count, before) in counts.into_iter().zip(counts_before) {
        assert!(count.abs_diff(before) <= drawn, "{before} became {count}");
    }
}

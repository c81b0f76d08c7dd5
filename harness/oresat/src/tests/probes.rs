//! Real probes are slow, are sometimes busy, and cannot always read a sleeping core.

use std::time::Duration;

use batt_bench::probe;
use batt_twin::{Config, Key};
use probe_rs::{MemoryInterface, Session};
use tempfile::tempdir;

use super::support::TestCables;

const FREEZE_BITS: u64 = 0x4001_5808;

fn twin_with(name: &str) -> TestCables {
    let mut config = Config::new(1);
    config.set(Key::all(None).find(|key| key.to_string() == name).unwrap(), 1.0).unwrap();
    TestCables::with(&config)
}

#[tokio::test]
async fn a_halt_stops_tim2_even_if_the_firmware_did_not_ask_for_that() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    let clear = |session: &mut Session| Ok(session.core(0)?.write_word_32(FREEZE_BITS, 0)?);
    bench.generic.with_probe("clearing the freeze bits", clear).await.unwrap();
    bench.generic.detach().await.unwrap();
    bench.halt().await.unwrap();
    let before = bench.generic.with_probe("reading TIM2", probe::stm32::clock).await.unwrap();
    bench.wait(Duration::from_millis(100)).await.unwrap();
    let after = bench.generic.with_probe("reading TIM2", probe::stm32::clock).await.unwrap();
    assert_eq!(after.unwrap(), before.unwrap());
}

#[tokio::test]
async fn a_probe_that_is_busy_for_a_moment_is_opened_again() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    cables.busy_probes.replace(3);
    assert!(bench.halt().await.unwrap_err().to_string().contains("A1 is busy"));
    cables.busy_probes.replace(2);
    bench.halt().await.unwrap();
}

#[tokio::test]
async fn a_core_that_reads_as_zeros_while_asleep_still_gives_its_history() {
    let (cables, state) = (twin_with("mcu.zeros_asleep"), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    let read = |session: &mut _| probe::read(session, 0x0803_F000, 64);
    assert_eq!(bench.generic.with_probe("reading flash", read).await.unwrap(), [0; 64]);
    assert_eq!(bench.read_history().await.unwrap(), bench.blank_history().unwrap());
    let began = bench.mark().await.unwrap();
    assert!(bench.longest_silence(began).await.is_ok(), "the core was let go");
}

#[tokio::test]
async fn a_rig_file_can_speed_a_slow_probe_up() {
    let state = tempdir().unwrap();
    let time_to_read = async |khz| {
        let mut bench = twin_with("probe.slow").bench(state.path(), |setup| setup.probe_khz = khz);
        bench.prepare().await.unwrap();
        bench.halt().await.unwrap();
        let began = bench.now();
        bench.read_history().await.unwrap();
        bench.now() - began
    };
    // 512 words take 46 clocks each.
    let saved = time_to_read(None).await - time_to_read(Some(4000)).await;
    assert!((17..=19).contains(&saved.as_millis()), "{saved:?}");
}

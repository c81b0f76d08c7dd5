//! Reaching the gauges through the probe and the MCU's own I2C controllers.

use batt_core::Stop;
use batt_protocol::I2cBus;
use probe_rs::{MemoryInterface, Session};
use tempfile::{TempDir, tempdir};

use super::support::TestCables;
use crate::card::registers::COMMAND;
use crate::prelude::*;

/// A shadow register that the firmware leaves alone.
const SPARE: u16 = 0x1C4;
const COPY_NV_BLOCK: u16 = 0xE904;

async fn booted(cables: &TestCables) -> (Bench, TempDir) {
    let state = tempdir().unwrap();
    let mut bench = cables.bench(state.path(), |chosen| chosen.tap_by_probe = true);
    bench.prepare().await.unwrap();
    (bench, state)
}

/// The clocks' enables, the modes, types and functions of ports A and B, and both controllers' settings.
async fn settings(bench: &mut Bench) -> Vec<u32> {
    let read = |session: &mut Session| {
        let mut registers = vec![0x4002_1014, 0x4002_101C];
        for port in [0x4800_0000, 0x4800_0400] {
            registers.extend([0x00, 0x04, 0x20, 0x24].map(|offset| port + offset));
        }
        for controller in [0x4000_5400, 0x4000_5800] {
            registers.extend([0x00, 0x04, 0x10, 0x18].map(|offset| controller + offset));
        }
        let mut core = session.core(0)?;
        registers.into_iter().map(|register| Ok(core.read_word_32(register)?)).collect()
    };
    bench.generic.with_probe("reading registers", read).await.unwrap()
}

#[tokio::test]
async fn each_pack_has_its_own_gauge_and_the_fixture_reads_the_same() {
    let cables = TestCables::new(&[]);
    let (mut bench, _state) = booted(&cables).await;
    bench.halt_for_gauges().await.unwrap();
    for (pack, value) in Pack::ALL.into_iter().zip([0x1234, 0xABCD]) {
        bench.write_gauge(pack, SPARE, value).await.unwrap();
    }
    assert!(!cables.sent.borrow().iter().any(|line| line.contains("i2c gauge")));
    for (pack, value) in Pack::ALL.into_iter().zip([0x1234_u16, 0xABCD]) {
        assert_eq!(bench.read_gauge(pack, SPARE).await.unwrap(), value);
        let bus = [I2cBus::Gauge1, I2cBus::Gauge2][pack.index()];
        let (_, by_wire) = bench.i2c(bus, 0x0B, &[SPARE as u8], 2).await.unwrap();
        assert_eq!(by_wire.unwrap(), value.to_le_bytes());
    }
    assert!(cables.sent.borrow().iter().any(|line| line.contains("i2c gauge")));
}

#[tokio::test]
async fn the_mcu_is_left_as_its_firmware_had_it_or_as_a_reset_left_it() {
    let (mut bench, _state) = booted(&TestCables::new(&[])).await;
    for is_in_reset in [false, true] {
        bench.await_telemetry().await.unwrap();
        match is_in_reset {
            true => bench.hold_in_reset().await.unwrap(),
            false => bench.halt_for_gauges().await.unwrap(),
        }
        let before = settings(&mut bench).await;
        for pack in Pack::ALL {
            bench.write_gauge(pack, SPARE, 7).await.unwrap();
            assert_eq!(bench.read_gauge(pack, SPARE).await.unwrap(), 7);
        }
        assert_eq!(settings(&mut bench).await, before, "in reset: {is_in_reset}");
        let resumed = bench.resume().await.unwrap();
        if is_in_reset {
            bench.await_boot(resumed).await.unwrap();
        }
    }
    bench.await_telemetry().await.unwrap();
}

#[tokio::test]
async fn an_nv_write_and_a_running_core_are_refused() {
    let (mut bench, _state) = booted(&TestCables::new(&[])).await;
    let stop = bench.read_gauge(Pack::ALL[0], SPARE).await.unwrap_err();
    assert!(matches!(&stop, Stop::Bench(_)) && stop.to_string().contains("halted"), "{stop}");

    bench.halt_for_gauges().await.unwrap();
    let stop = bench.write_gauge(Pack::ALL[0], COMMAND, COPY_NV_BLOCK).await.unwrap_err();
    assert!(matches!(stop, Stop::Bench(_)), "{stop}");
    assert_eq!(bench.nv_writes_left(Pack::ALL[0]).await.unwrap(), 7);
}

#[tokio::test]
async fn a_broken_gauge_fails_the_card_and_the_other_still_answers() {
    for (fault, seen) in [("gauge-absent", "no acknowledgement"), ("gauge-bus-stuck", "held low")] {
        let (mut bench, _state) = booted(&TestCables::new(&[fault])).await;
        bench.hold_in_reset().await.unwrap();
        let stop = bench.read_gauge(Pack::ALL[1], SPARE).await.unwrap_err();
        assert!(stop.to_string().contains(seen) && !matches!(stop, Stop::Bench(_)), "{stop}");
        assert_eq!(bench.nv_writes_left(Pack::ALL[0]).await.unwrap(), 7);
    }
}

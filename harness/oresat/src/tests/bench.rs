//! The bench's own behaviour, on the twin and the reference firmware.

use std::sync::Arc;
use std::time::Duration;

use batt_bench::image::{Image, ImageKind};
use batt_can::canopen::{Nmt, NodeState, SdoAbort};

use super::support::TestCables;
use crate::bench::Inhibit;
use crate::card::chibios;
use crate::prelude::*;

use tempfile::tempdir;

const SECOND: Duration = Duration::from_secs(1);
const PACK: Pack = Pack::ALL[0];

fn page(capacity: f64) -> History {
    History::blank().with(Entry::new([milliamp_hours(capacity); 2], 1, 5))
}

#[tokio::test]
async fn flashing_skips_an_image_that_is_there_and_keeps_the_data_page() {
    let (cables, state, stored) = (TestCables::new(&[]), tempdir().unwrap(), page(100.0));
    cables.inside.with(|twin| twin.mcu().preload(chibios().data.start, stored.bytes()));
    let mut bench = cables.prepared(state.path()).await;
    assert!(!bench.install().await.unwrap());
    drop(bench);

    // Padded so that flashing takes far longer than the fixture's watchdog allows a silent host.
    let mut bytes = crate::card::reference_image(chibios(), &[]).unwrap().segments.remove(0).data;
    bytes.resize(0x3F000, 0x5A);
    let large = Image::parse("large.bin", &bytes, chibios(), ImageKind::Application).unwrap();
    let mut bench = cables.bench(state.path(), |setup| setup.firmware = Arc::new(large));
    let began = bench.now();
    bench.prepare().await.unwrap();
    assert!(bench.now() - began > 10 * SECOND);
    assert_eq!(bench.read_history().await.unwrap(), stored);
}

#[tokio::test]
async fn sdo_works_in_every_form_against_the_firmware() {
    let state = tempdir().unwrap();
    let mut bench = TestCables::new(&[]).prepared(state.path()).await;
    assert_eq!(bench.sdo_read(0x3002, 1).await.unwrap(), Ok(b"BATTERY_V3".to_vec()));
    assert_eq!(bench.sdo_write(0x1017, 0, &[100, 0]).await.unwrap(), Ok(()));
    assert_eq!(bench.sdo_read(0x1017, 0).await.unwrap(), Ok(vec![100, 0]));
    assert_eq!(bench.sdo_write(0x1017, 0, &[1; 20]).await.unwrap(), Err(SdoAbort(0x0607_0010)));
    assert_eq!(bench.sdo_write(0x4000, 1, &[0, 0]).await.unwrap(), Err(SdoAbort(0x0601_0002)));
    assert_eq!(bench.sdo_read(0x5000, 0).await.unwrap(), Err(SdoAbort(0x0602_0000)));
    assert_eq!(bench.sdo_read(0x4000, 0x17).await.unwrap(), Err(SdoAbort(0x0609_0011)));
}

#[tokio::test]
async fn nmt_heartbeats_tpdos_and_emergencies_are_seen() {
    let state = tempdir().unwrap();
    let mut bench = TestCables::new(&[]).prepared(state.path()).await;
    let stopped = bench.nmt(Nmt::Stop).await.unwrap();
    bench.wait(12 * SECOND).await.unwrap();
    assert_eq!(bench.heartbeats(stopped).unwrap().last().unwrap().state, NodeState::Stopped);
    assert_eq!(bench.tpdos(stopped).unwrap(), []);

    let started = bench.nmt(Nmt::Start).await.unwrap();
    bench.wait(11 * SECOND).await.unwrap();
    let tpdos = bench.tpdos(started).unwrap();
    let shapes: Vec<_> = tpdos.iter().map(|tpdo| (tpdo.number, tpdo.data.len())).collect();
    assert_eq!(shapes, (0..10).zip([8, 6, 8, 4, 6].into_iter().cycle()).collect::<Vec<_>>());
    assert!(u16::from_le_bytes([tpdos[5].data[0], tpdos[5].data[1]]).abs_diff(7700) < 25);

    for (held, code) in [(true, 0x5000), (false, 0)] {
        let changed = bench.hold_gauge_bus(PACK.other(), held).await.unwrap();
        bench.wait(2 * SECOND).await.unwrap();
        let seen: Vec<_> =
            bench.emergencies(changed).unwrap().iter().map(|e| (e.code, e.detail[0])).collect();
        assert_eq!(seen, [(code, 2)]);
    }
    for command in [Nmt::ResetNode, Nmt::ResetCommunication] {
        let reset = bench.nmt(command).await.unwrap();
        assert!(bench.await_boot(reset).await.unwrap().value < seconds(0.1));
    }
}

#[tokio::test]
async fn nothing_is_sent_to_a_card_with_no_power() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    bench.inhibit(Inhibit::Bus, true).await.unwrap();
    bench.mark().await.unwrap();
    let stop = bench.sdo_read(0x1017, 0).await.unwrap_err();
    assert_eq!(
        stop.to_string(),
        "expected an SDO reply for 0x1017:00, saw nothing, and found VBUSP down"
    );
    assert!(cables.sent.borrow().iter().all(|sent| !sent.contains('#')));
}

#[tokio::test]
async fn the_host_refuses_what_the_fixture_would_before_sending_it() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    cables.sent.borrow_mut().clear();
    let refusals = [
        bench.set_cells(Cells::all(volts(4.6))).await.map(drop),
        bench.set_cells(Cells::all(volts(f64::NAN))).await.map(drop),
        bench.set_thermistor(PACK.lower(), Thermistor::At(celsius(-300.0))).await.map(drop),
        bench.load_vbusp(amps(0.9)).await.map(drop),
        bench.write_gauge(PACK, 0x060, 0xE904).await,
    ];
    assert!(refusals.iter().all(|refusal| matches!(refusal, Err(Stop::Bench(_)))), "{refusals:?}");
    assert_eq!(*cables.sent.borrow(), [""; 0]);
}

#[tokio::test]
async fn live_cells_get_no_voltage_no_planted_history_and_no_breaker_override() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.bench(state.path(), |setup| setup.live_cells = true);
    bench.generic.connect().await.unwrap();
    cables.sent.borrow_mut().clear();
    let refusals = [
        bench.set_cells(Cells::all(volts(3.8))).await.map(drop),
        bench.pulse_cells(Cells::all(volts(3.8)), SECOND).await.map(drop),
        bench.charge_at(amps(0.1)).await.map(drop),
        bench.plant_history(&page(1.0)).await,
    ];
    assert!(
        refusals
            .into_iter()
            .all(|refusal| refusal.unwrap_err().to_string().ends_with("refused on live cells"))
    );
    _ = bench.override_breaker().await;
    assert!(matches!(&cables.sent.borrow()[..], [only] if only.contains("i2c opd 18 0100")));
}

#[tokio::test]
async fn calibration_corrects_a_reading() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.bench(state.path(), |setup| {
        setup.corrections = vec![(batt_protocol::Channel::Cell1, 1.002, 0.03)]
    });
    bench.prepare().await.unwrap();
    // The cell is trimmed until the corrected reading is right, so the true voltage ends up low.
    let reading = bench.cell_voltage(PACK.lower()).await.unwrap();
    assert!((reading.value - Bench::NOMINAL).value().abs() < 0.001);
    bench.await_telemetry().await.unwrap();
    let seen_by_card = bench.reported(PACK, reported::CELL1_VOLTAGE).await.unwrap();
    assert!((seen_by_card.value() - 3.812).abs() < 0.012, "{seen_by_card}");
}

#[tokio::test]
async fn attaching_under_reset_is_retried_and_the_retry_recorded() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.bench(state.path(), |setup| setup.attach_under_reset = true);
    bench.prepare().await.unwrap();
    assert!(
        matches!(&bench.generic.notes[..], [note] if note.starts_with("attach attempt 1 failed")),
        "{:?}",
        bench.generic.notes
    );
}

#[test]
fn a_test_that_panics_leaves_the_outputs_safe_and_is_an_error() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let mut bench = runtime.block_on(cables.prepared(state.path()));
    let outcome = bench.run_and_close::<()>(&runtime, async |bench| {
        bench.charge_at(amps(0.5)).await?;
        panic!("oops");
    });
    assert_eq!(outcome.unwrap_err().to_string(), "the test is wrong: it panicked: oops");
    assert!(cables.inside.with(|twin| twin.is_safe()));
}

#[tokio::test]
async fn a_clock_that_is_not_running_is_not_said_to_be_at_its_wrap() {
    let (cables, state) = (TestCables::new(&[]), tempdir().unwrap());
    let mut bench = cables.prepared(state.path()).await;
    assert!(bench.skip_clock_to_wrap(60 * SECOND).await.unwrap());
    bench.hold_in_reset().await.unwrap();
    assert!(!bench.skip_clock_to_wrap(60 * SECOND).await.unwrap());
}

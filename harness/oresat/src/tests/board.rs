//! The fixture board's firmware, on the emulated MCU and models of its parts, under the host's driver.

use std::time::Duration;

use batt_bench::image::{Image, ImageKind};
use batt_mcu::Size;
use batt_twin::{Config, Miswiring};
use tempfile::tempdir;

use super::support::TestCables;
use crate::bench::{Bench, Inhibit};
use crate::prelude::*;

const SECOND: Duration = Duration::from_secs(1);
const PACK: Pack = Pack::ALL[0];

/// `ci/test` points this at the image that it has just built.
pub fn board() -> TestCables {
    let committed = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/firmware/fixture.elf");
    let image = std::env::var_os("FIXTURE_IMAGE").unwrap_or(committed.into());
    let segments = Image::open(image.as_ref(), crate::card::chibios(), ImageKind::Application)
        .unwrap()
        .segments;
    let mut config = Config::new(1);
    config.fixture_firmware =
        Some(segments.into_iter().map(|part| (part.address, part.data)).collect());
    TestCables::with(&config)
}

/// With something on every kind of output.
async fn busy(cables: &TestCables) -> Bench {
    let mut bench = cables.bench(tempdir().unwrap().path(), |_| {});
    bench.generic.connect().await.unwrap();
    assert!(cables.inside.with(|twin| twin.is_safe()));
    bench.power_up().await.unwrap();
    bench.charge_at(amps(0.2)).await.unwrap();
    bench.load_vbusp(amps(0.1)).await.unwrap();
    bench.set_thermistor(PACK.lower(), Thermistor::Open).await.unwrap();
    bench.hold_gauge_bus(PACK, true).await.unwrap();
    assert!(!cables.inside.with(|twin| twin.is_safe()));
    bench
}

/// Lets time pass with no host at all, and says whether the outputs are then safe.
fn is_safe_after(cables: &TestCables, time: Duration) -> bool {
    cables.inside.with(|twin| {
        twin.run_until(twin.now() + time);
        twin.is_safe()
    })
}

#[track_caller]
fn assert_near<Q: Quantity>(reading: Reading<Q>, expected: Q, within: Q) {
    assert!(
        (reading.value - expected).value().abs() <= within.value(),
        "{reading} is not {expected} ± {within}"
    );
}

#[tokio::test]
async fn it_gives_its_chips_id_and_says_that_it_is_a_board() {
    let cables = board();
    let mut bench = cables
        .bench(tempdir().unwrap().path(), |setup| setup.fixture_serial = Some("other".into()));
    let id = cables.inside.with(|twin| {
        let mcu = twin.board_mcu().unwrap();
        (0..12)
            .map(|byte| format!("{:02x}", mcu.debug_read(0x1FFF_F7AC + byte, Size::Byte).unwrap()))
            .collect::<String>()
    });
    cables.edit_lines(|line| Some(line).filter(|line| !line.contains("simulated")));
    assert!(bench.generic.connect().await.unwrap_err().to_string().contains(&format!("is {id},")));
}

#[tokio::test]
async fn each_cell_source_load_and_reading_does_what_it_is_asked() {
    let mut bench = board().prepared(tempdir().unwrap().path()).await;
    let cells =
        Cells::all(volts(3.6)).tilted(Cell::ALL[0], volts(3.3)).tilted(Cell::ALL[2], volts(4.0));
    bench.set_cells(cells).await.unwrap();
    for cell in Cell::ALL {
        assert_near(bench.cell_voltage(cell).await.unwrap(), cells[cell], millivolts(2.0));
    }
    assert_near(bench.bus_voltage().await.unwrap(), volts(7.18), millivolts(10.0));
    let idle = bench.supply_current().await.unwrap().value;

    bench.limit_cells(amps(1.25)).await.unwrap();
    bench.load_vbusp(milliamps(150.0)).await.unwrap();
    assert_near(bench.supply_current().await.unwrap(), idle + milliamps(150.0), milliamps(3.0));
    assert_near(bench.vbusp_voltage().await.unwrap(), volts(7.14), millivolts(15.0));
    bench.load_vbusp(amps(0.0)).await.unwrap();
    bench.charge_at(milliamps(500.0)).await.unwrap();
    assert_near(bench.supply_current().await.unwrap(), idle - milliamps(500.0), milliamps(7.0));

    bench.discharge_at(milliamps(600.0)).await.unwrap();
    assert_near(bench.bus_current().await.unwrap(), milliamps(-600.0), milliamps(10.0));
    for pack in Pack::ALL {
        let (current, before) =
            (bench.pack_current(pack).await.unwrap(), bench.pack_charge(pack).await.unwrap());
        bench.wait(3_600 * SECOND / 1_000).await.unwrap();
        let moved = bench.pack_charge(pack).await.unwrap() - before;
        assert_near(moved, milliamp_hours(current.value.value()), milliamp_hours(0.01));
    }
    bench.discharge_at(amps(0.0)).await.unwrap();
    bench.set_cells(Cells::all(volts(3.6)).with_pack(PACK, volts(3.8))).await.unwrap();
    // A limit is only roughly its setting, but each channel's error stays the same.
    let mut currents = Vec::new();
    for limit in [400.0, 300.0] {
        bench.limit_cells(milliamps(limit)).await.unwrap();
        currents.push(bench.pack_current(PACK).await.unwrap());
    }
    assert_near(currents[0], milliamps(-400.0), milliamps(125.0));
    assert_near(currents[1] - currents[0], milliamps(100.0), milliamps(12.0));
}

#[tokio::test]
async fn each_thermistor_reaches_its_gauge_in_every_range() {
    let mut bench = board().prepared(tempdir().unwrap().path()).await;
    bench.await_telemetry().await.unwrap();
    bench.halt_for_gauges().await.unwrap();
    // Each with what the gauge reads, and how far its law may be from that.
    let at = |degrees| (Thermistor::At(celsius(degrees)), degrees, 3.5);
    let mut states = [
        at(-20.0),
        (Thermistor::Open, -41.0, 10.5),
        at(-10.0),
        (Thermistor::Short, 108.0, 10.5),
        at(25.0),
        at(60.0),
        (Thermistor::At(celsius(-35.0)), -35.0, 10.5),
    ];
    for _ in 0..states.len() {
        states.rotate_left(1);
        for (cell, (state, ..)) in Cell::ALL.into_iter().zip(states) {
            bench.set_thermistor(cell, state).await.unwrap();
        }
        bench.restart_gauges().await.unwrap();
        for (cell, (_, degrees, error)) in Cell::ALL.into_iter().zip(states) {
            let raw = bench
                .read_gauge(cell.pack(), if cell.is_lower() { 0x134 } else { 0x13B })
                .await
                .unwrap();
            assert!(
                (f64::from(raw) / 10.0 - 273.15 - degrees).abs() < error,
                "{cell} at {degrees}: {raw}"
            );
        }
    }
}

#[tokio::test]
async fn the_tap_the_holds_the_inhibits_and_the_console_work() {
    let cables = board();
    let (heard, state) =
        (std::rc::Rc::new(std::cell::RefCell::new(String::new())), tempdir().unwrap());
    let listener = heard.clone();
    cables.edit_lines(move |line| Some(line).inspect(|line| listener.borrow_mut().push_str(line)));
    let mut bench = cables.prepared(state.path()).await;
    assert!(heard.borrow().contains("console \"batt-hil_reference_firmware"));

    bench.hold_in_reset().await.unwrap();
    cables.inside.with(|twin| {
        // USART2 of the card, receiving at 115200 from its 8 MHz clock.
        let writes = [
            (0x4002_1014, 1 << 17),
            (0x4002_101C, 1 << 17),
            (0x4800_0020, 0x1000),
            (0x4800_0000, 0x2800_0080),
        ];
        let writes = writes.into_iter().chain([(0x4000_440C, 69), (0x4000_4400, 5)]);
        writes.for_each(|(address, value)| {
            twin.mcu().debug_write(address, Size::Word, value).unwrap()
        });
    });
    bench.type_on_console("y").await.unwrap();
    bench.wait(SECOND / 100).await.unwrap();
    assert_eq!(
        cables.inside.with(|twin| twin.mcu().debug_read(0x4000_4424, Size::Word)),
        Ok(b'y'.into())
    );

    for pack in Pack::ALL {
        bench.hold_gauge_bus(pack, true).await.unwrap();
        assert!(bench.read_gauge(pack, 0x021).await.unwrap_err().to_string().contains("held low"));
        assert_eq!(bench.read_gauge(pack.other(), 0x021).await.unwrap(), 5);
        bench.hold_gauge_bus(pack, false).await.unwrap();
    }
    for inhibit in [Inhibit::Bus, Inhibit::Cells] {
        for pressed in [true, false] {
            bench.inhibit(inhibit, pressed).await.unwrap();
            bench.expect_level(Signal::Vbusp, !pressed, SECOND).await.unwrap();
        }
    }
}

#[tokio::test]
async fn a_current_that_sits_on_a_threshold_does_not_chatter() {
    let mut bench = board().prepared(tempdir().unwrap().path()).await;
    let began = bench.mark().await.unwrap();
    for step in (0..400).chain((0..400).rev()) {
        bench.load_vbusp(milliamps(0.2 * f64::from(step))).await.unwrap();
    }
    let edges = bench.edges(began, PACK.discharging()).await.unwrap().len();
    assert!((1..=6).contains(&edges), "{edges}");
}

#[tokio::test]
async fn its_watchdog_makes_it_safe_when_the_host_falls_silent() {
    let cables = board();
    let mut bench = busy(&cables).await;
    assert!(!is_safe_after(&cables, SECOND * 7 / 10) && is_safe_after(&cables, SECOND / 10));
    assert!(bench.mark().await.unwrap_err().to_string().contains("heard nothing from this host"));
}

#[tokio::test]
async fn a_hang_of_its_own_firmware_ends_in_a_reset_and_a_safe_bench() {
    let cables = board();
    let mut bench = busy(&cables).await;
    cables
        .inside
        .with(|twin| twin.board_mcu().unwrap().debug_write(0xE000_EDF0, Size::Word, 0xA05F_0003))
        .unwrap();
    assert!(is_safe_after(&cables, SECOND / 4));
    assert!(bench.mark().await.unwrap_err().to_string().contains("rebooted"));
}

#[tokio::test]
async fn a_part_that_loses_its_supply_gives_no_reading_and_ends_the_session() {
    for comes_back in [false, true] {
        let cables = board();
        let mut bench = busy(&cables).await;
        cables.inside.with(|twin| [false, comes_back].map(|on| twin.set_board_branch_power(2, on)));
        assert!(matches!(bench.pack_current(PACK.other()).await, Err(Stop::Bench(_))));
        assert!(is_safe_after(&cables, SECOND / 10));
        drop(bench);
        cables.inside.with(|twin| twin.set_board_branch_power(2, true));
        busy(&cables).await;
    }
}

#[tokio::test]
async fn a_branch_that_is_stuck_does_not_keep_the_others_from_answering() {
    let cables = board();
    let mut bench = busy(&cables).await;
    cables.inside.with(|twin| twin.set_board_branch_stuck(7, true));
    let cold = Thermistor::At(celsius(0.0));
    assert!(bench.set_thermistor(Cell::ALL[3], cold).await.is_err());
    assert!(is_safe_after(&cables, SECOND / 10));
    drop(bench);
    // A session needs every branch but the thermistors'.
    busy(&cables).await;
}

#[tokio::test]
async fn an_open_sense_wire_is_found_before_any_cell_is_at_its_setting() {
    for channel in 0..4 {
        let cables = board();
        let mut bench = cables.bench(tempdir().unwrap().path(), |_| {});
        bench.generic.connect().await.unwrap();
        let request = batt_protocol::encode(&">900 cells 4.5 4.5 4.5 4.5").unwrap();
        let highest = cables.inside.with(|twin| {
            twin.miswire(channel, Some(Miswiring::OpenSense));
            twin.send_serial(request.as_bytes());
            let each_millisecond = (0..150).map(|_| {
                twin.run_until(twin.now() + SECOND / 1_000);
                twin.cell_volts().as_flattened().iter().copied().fold(0.0, f64::max)
            });
            each_millisecond.fold(0.0, f64::max)
        });
        assert!((0.5..1.5).contains(&highest), "{highest} V");
        assert!(is_safe_after(&cables, Duration::ZERO));
        assert!(bench.mark().await.unwrap_err().to_string().contains("own parts"));
    }
}

#[tokio::test]
async fn a_sense_wire_that_comes_off_gives_no_reading_and_a_reversed_cell_is_not_driven() {
    for cables in [board(), TestCables::new(&[])] {
        let mut bench = busy(&cables).await;
        cables.inside.with(|twin| twin.miswire(1, Some(Miswiring::OpenSense)));
        assert!(matches!(bench.cell_voltage(Cell::ALL[1]).await, Err(Stop::Bench(_))));
        drop(bench);

        cables.inside.with(|twin| twin.miswire(1, Some(Miswiring::ReversedCell)));
        assert!(is_safe_after(&cables, SECOND / 10));
        let mut bench = cables.bench(tempdir().unwrap().path(), |_| {});
        bench.generic.connect().await.unwrap();
        let refusal = bench.set_cells(Cells::all(Bench::NOMINAL)).await.unwrap_err().to_string();
        assert!(refusal.contains("real cells may be fitted"), "{refusal}");
    }
}

#[tokio::test]
async fn a_pack_goes_off_from_the_top() {
    let cables = board();
    let _bench = busy(&cables).await;
    let request = batt_protocol::encode(&">900 safe").unwrap();
    cables.inside.with(|twin| {
        twin.send_serial(request.as_bytes());
        let mut only_lower = 0;
        for _ in 0..50 {
            twin.run_until(twin.now() + SECOND / 1_000);
            let [lower, upper] = twin.cell_volts()[0];
            only_lower += u32::from(lower > 3.0 && upper < 0.1);
        }
        assert!(twin.is_safe() && only_lower >= 5, "{only_lower} ms");
    });
}

/// One pack that charges the other holds a channel in its limit. A load on one pack collapses it, and
/// its protector then hides that.
#[tokio::test]
async fn a_channel_in_its_limit_gives_neither_a_failure_nor_a_pass() {
    for (collapses, uses_firmware) in [(false, false), (false, true), (true, false), (true, true)] {
        let cables = if uses_firmware { board() } else { TestCables::new(&[]) };
        let state = tempdir().unwrap();
        let mut bench = cables.bench(state.path(), |_| {});
        bench.generic.judges_a_test = true;
        bench.prepare().await.unwrap();
        let level = Cells::all(Bench::NOMINAL);
        if collapses {
            bench.remove_cells(PACK, level).await.unwrap();
            bench.discharge_at(amps(0.95)).await.unwrap();
        } else {
            bench.set_cells(level.with_pack(PACK, volts(3.5))).await.unwrap();
        }
        bench.wait(SECOND / 20).await.unwrap();
        for value in [1.5, 9.0] {
            let judged = bench.check("x", Reading::exact(volts(value)), "R-1.volts");
            assert!(matches!(judged, Err(Stop::Inconclusive(_))), "{collapses} {uses_firmware}");
        }
        let closed = bench.close::<()>(Err(Stop::fail("a heartbeat", "none"))).await;
        assert!(matches!(closed, Err(Stop::Inconclusive(_))), "{closed:?}");
        assert_eq!(bench.generic.judge.conclude(closed, &[]).0, batt_core::Verdict::Inconclusive);
    }
}

//! The two launch inhibits, which keep the satellite dead inside its deployer.

use batt_harness::Inhibit;
use batt_harness::Need::{EmulatedCells, Inhibits, Load, Source};
use batt_harness::prelude::*;

use super::outage::settle;

pub(crate) fn cases() -> Vec<Case> {
    let needs = &[EmulatedCells, Source, Load, Inhibits];
    vec![
        Case::new("inhibit::bus", &["INH-1"], needs, async |bench| {
            press(bench, Inhibit::Bus).await
        }),
        Case::new("inhibit::cells", &["INH-1"], needs, async |bench| {
            press(bench, Inhibit::Cells).await
        }),
    ]
}

async fn check_packs(bench: &mut Bench, name: &str, sign: f64, limit: &str) -> Outcome {
    settle(bench).await?;
    for pack in Pack::ALL {
        let current = bench.pack_current(pack).await? * sign;
        bench.check(pack.key(name), current, limit)?;
    }
    Ok(())
}

/// A load lets go of a low bus, and leaves its capacitors to the card's own resistors.
async fn drained_bus(bench: &mut Bench) -> Outcome<Reading<Volts>> {
    let empty: Volts = bench.limit_max("INH-1.bus")?;
    let deadline = bench.now() + bench.figure_time("INH-1.drain")?;
    loop {
        let bus = bench.bus_voltage().await?;
        if bus.value + bus.uncertainty <= empty || bench.now() >= deadline {
            return Ok(bus);
        }
        settle(bench).await?;
    }
}

/// Each inhibit must be enough alone. It is pressed once under load, and once under charge.
async fn press(bench: &mut Bench, inhibit: Inhibit) -> Outcome {
    let current = bench.figure("PROT-1.current")?;
    bench.step("Pressed the inhibit with a load on the bus");
    bench.discharge_at(current).await?;
    bench.inhibit(inhibit, true).await?;
    check_packs(bench, "discharge_when_pressed", -1.0, "INH-1.cut").await?;
    let bus = drained_bus(bench).await?;
    bench.check("bus.voltage_when_pressed", bus, "INH-1.bus")?;

    bench.step("Released the inhibit, as at deployment");
    let released = bench.inhibit(inhibit, false).await?;
    let boot = bench.await_boot(released).await?;
    bench.check("boot.after_release", boot, "INH-1.boot")?;
    check_packs(bench, "discharge_when_released", -1.0, "INH-1.flowing").await?;

    bench.step("Pressed the inhibit with a charger on the bus");
    bench.charge_to(volts(8.2), current).await?;
    bench.inhibit(inhibit, true).await?;
    check_packs(bench, "charge_when_pressed", 1.0, "INH-1.cut").await?;

    bench.step("Released the inhibit with a charger on the bus");
    bench.inhibit(inhibit, false).await?;
    check_packs(bench, "charge_when_released", 1.0, "INH-1.flowing").await
}

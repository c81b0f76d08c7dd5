//! The S-8209A cutoffs. Each is confirmed by current, never by the card's STAT bits.

use batt_harness::Need::{Edges, EmulatedCells, Load, Pins, Source};
use batt_harness::prelude::*;

use super::flow::Flow;
use super::outage::settle;
use crate::levels::reaches;

pub(crate) fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    cases.extend(Case::each_cell(
        "s8209::overcharge",
        &["PROT-1"],
        &[EmulatedCells, Source],
        overcharge,
    ));
    cases.extend(Case::each_cell(
        "s8209::overdischarge",
        &["PROT-2"],
        &[EmulatedCells, Load],
        overdischarge,
    ));
    cases.extend(Case::each_cell(
        "s8209::delay",
        &["PROT-3"],
        &[EmulatedCells, Source, Load, Edges],
        delay,
    ));
    cases.extend(Case::each_pack(
        "s8209::independence",
        &["PROT-4"],
        &[EmulatedCells, Source, Load, Edges],
        independence,
    ));
    cases.extend(Case::each_pack(
        "s8209::mcu_control",
        &["PROT-5"],
        &[EmulatedCells, Pins, Source, Load, Edges],
        mcu_control,
    ));
    cases.extend(Case::each_cell(
        "s8209::failing_cell",
        &["PROT-6"],
        &[EmulatedCells, Pins, Source, Load],
        failing_cell,
    ));
    cases
}

/// A cell above VCU stops its pack from charging, until it falls below VCL.
async fn overcharge(bench: &mut Bench, cell: Cell) -> Outcome {
    thresholds(bench, cell, Flow::Charge, ["vcu", "vcl"], "PROT-1").await
}

/// A cell below VDL stops its pack from discharging, until it rises above VDU.
async fn overdischarge(bench: &mut Bench, cell: Cell) -> Outcome {
    thresholds(bench, cell, Flow::Discharge, ["vdl", "vdu"], "PROT-2").await
}

async fn thresholds(
    bench: &mut Bench,
    cell: Cell,
    flow: Flow,
    [detect, release]: [&str; 2],
    requirement: &str,
) -> Outcome {
    let (pack, direction) = (cell.pack(), flow.name());
    let mut cutoff = flow.cutoff(bench, pack)?;
    let set_cell = async |bench: &mut Bench, voltage| flow.set_cell(bench, cell, voltage).await;
    let limit = |name| format!("{requirement}.{name}");
    flow.establish(bench, pack, flow.level()).await?;
    if flow == Flow::Discharge {
        // Only a protector that is already known to be late is followed down to where the FETs fade.
        set_cell(bench, cutoff.to).await?;
        if !reaches(bench, cutoff.signal, false, cutoff.patience).await? {
            cutoff.to = volts(2.15);
        }
    }

    let Search { from, to, .. } = cutoff;
    bench.step(format!("Moved {cell} from {from} towards {to} under {direction}"));
    if !cutoff.check_threshold(bench, set_cell, cell.key(detect), &limit("detect")).await? {
        return Ok(());
    }

    bench.step(format!("Held {cell} at {to} under {direction}"));
    set_cell(bench, to).await?;
    bench.expect_level(cutoff.signal, false, cutoff.patience).await?;
    settle(bench).await?;
    let leak = bench.pack_current(pack).await?;
    bench.check(cell.key(&format!("{direction}_when_cut")), leak, &limit("cut"))?;

    bench.step(format!("Brought {cell} back from {to} with its {direction} cut"));
    cutoff
        .reversed()
        .check_threshold(bench, set_cell, cell.key(release), &limit("release"))
        .await
        .map(drop)
}

/// A cutoff and its release each wait for the delay, and a glitch does not get through.
async fn delay(bench: &mut Bench, cell: Cell) -> Outcome {
    let limit = if cell.is_lower() { "PROT-3.lower" } else { "PROT-3.upper" };
    // Each IC of the chain filters on its own, so even for a lower cell it is one delay that counts.
    let glitch = bench.limit_min::<Seconds>("PROT-3.upper")?
        * bench.figure::<Percent>("PROT-3.glitch")?.fraction();
    for flow in Flow::BOTH {
        let (cutoff, direction) = (flow.cutoff(bench, cell.pack())?, flow.name());
        let set_cell = async |bench: &mut Bench, voltage| flow.set_cell(bench, cell, voltage).await;
        let key = |name| cell.key(&format!("{direction}_{name}"));

        bench.step(format!("Pulsed {cell} to {} for {glitch} under {direction}", cutoff.to));
        flow.establish(bench, cell.pack(), flow.level().tilted(cell, cutoff.from)).await?;
        let pulsed = bench.pulse_cells(flow.with_cell_at(cell, cutoff.to), glitch.into()).await?;
        flow.settled_current(bench, cell.pack()).await?;
        cutoff.check_trips(bench, pulsed, key("glitch_trips"), "PROT-3.glitch_trips").await?;

        bench.step(format!("Stepped {cell} to {} under {direction}", cutoff.to));
        if cutoff.check_delay(bench, set_cell, key("cut_delay"), limit).await? {
            bench.step(format!("Stepped {cell} back to {} with its {direction} cut", cutoff.from));
            cutoff.reversed().check_delay(bench, set_cell, key("release_delay"), limit).await?;
        }
    }
    Ok(())
}

/// Drives current each way at these voltages, and checks it against the limit given for that way.
async fn check_flows(
    bench: &mut Bench,
    pack: Pack,
    cells: Cells,
    name: &str,
    limits: [(Flow, &str); 2],
) -> Outcome {
    for (flow, limit) in limits {
        bench.set_cells(flow.favouring(pack, cells)).await?;
        flow.start(bench).await?;
        let current = flow.settled_current(bench, pack).await?;
        bench.check(format!("{name}.{}", flow.name()), current, limit)?;
    }
    Ok(())
}

/// Each cutoff leaves the other direction working, both can act at once, and the bus stays up.
async fn independence(bench: &mut Bench, pack: Pack) -> Outcome {
    let began = bench.mark().await?;
    for (flow, state) in [(Flow::Charge, "overcharged"), (Flow::Discharge, "overdischarged")] {
        bench.step(format!("Tried both directions with {} {state}", pack.upper()));
        let cells = flow.level().tilted(pack.upper(), flow.beyond());
        let limits = [(flow, "PROT-4.cut"), (flow.opposite(), "PROT-4.flowing")];
        check_flows(bench, pack, cells, &pack.key(state), limits).await?;
    }

    bench.step(format!(
        "Tried both directions with one cell of {pack} overcharged and one overdischarged"
    ));
    let (high, low) = (Flow::Charge.beyond(), Flow::Discharge.beyond());
    let cells = Cells::all((high + low) / 2.0).tilted(pack.lower(), high);
    check_flows(bench, pack, cells, &pack.key("both"), Flow::BOTH.map(|flow| (flow, "PROT-4.cut")))
        .await?;

    bench.step(format!("Loaded the bus with {pack} cut off"));
    let bus = bench.bus_voltage().await?;
    bench.check("bus.voltage", bus, "PROT-4.bus")?;

    bench.step(format!("Brought both of {pack}'s cells back"));
    let limits = Flow::BOTH.map(|flow| (flow, "PROT-4.flowing"));
    check_flows(bench, pack, Cells::all(volts(3.5)), &pack.key("recovered"), limits).await?;
    let dropouts = bench.edges(began, Signal::Vbusp).await?.len();
    bench.check("vbusp.dropouts", Reading::count(dropouts), "PROT-4.dropouts")?;
    Ok(())
}

/// The MCU's disable lines stop the current, and nothing that it does to them undoes a cutoff.
async fn mcu_control(bench: &mut Bench, pack: Pack) -> Outcome {
    bench.step("Took over the MCU's pins");
    bench.hold_in_reset().await?;
    for flow in Flow::BOTH {
        let (pin, direction) = (flow.disable_pin(pack), flow.name());
        flow.establish(bench, pack, flow.level()).await?;
        for (high, state, limit) in
            [(true, "disabled", "PROT-5.cut"), (false, "enabled", "PROT-5.flowing")]
        {
            bench.step(format!("Had the MCU set {pack}'s {direction} {state}"));
            bench.drive(pin, high).await?;
            let current = flow.settled_current(bench, pack).await?;
            bench.check(pack.key(&format!("{direction}_{state}")), current, limit)?;
        }

        // The lower cell's IC is the one that the MCU is wired to.
        bench.step(format!(
            "Toggled the MCU's {direction} disable with {} at {}",
            pack.lower(),
            flow.beyond()
        ));
        bench.set_cells(flow.with_cell_at(pack.lower(), flow.beyond())).await?;
        bench.expect_level(flow.signal(pack), false, bench.figure_time("PROT-3.patience")?).await?;
        let cut = bench.mark().await?;
        for high in [true, false] {
            bench.drive(pin, high).await?;
            flow.settled_current(bench, pack).await?;
        }
        let overrides = bench.edges(cut, flow.signal(pack)).await?.len();
        bench.check(
            pack.key(&format!("{direction}_overrides")),
            Reading::count(overrides),
            "PROT-5.overrides",
        )?;
    }
    Ok(())
}

/// A cell that is shorting internally cuts discharge, and can still be charged.
async fn failing_cell(bench: &mut Bench, cell: Cell) -> Outcome {
    // A cell this low barely turns its pack's FETs on, so the other pack would take all the charge.
    bench.hold_in_reset().await?;
    bench.drive(ControlPin::ChargeDisable(cell.pack().other()), true).await?;
    // Near each end of the range. Below 1.5 V the S-8209A is undefined.
    for (voltage, name) in [(volts(2.40), "at_2v40"), (volts(1.55), "at_1v55")] {
        bench.step(format!("Tried both directions with {cell} at {voltage}"));
        let level = Cells::all((voltage + volts(3.95)) / 2.0);
        Flow::Discharge.establish(bench, cell.pack(), Flow::Discharge.level()).await?;
        let limits = [(Flow::Discharge, "PROT-6.cut"), (Flow::Charge, "PROT-6.flowing")];
        check_flows(bench, cell.pack(), level.tilted(cell, voltage), &cell.key(name), limits)
            .await?;
    }

    bench.step(format!("Brought {cell} back to health"));
    let limits = Flow::BOTH.map(|flow| (flow, "PROT-6.flowing"));
    check_flows(bench, cell.pack(), Cells::all(volts(3.5)), &cell.key("recovered"), limits).await
}

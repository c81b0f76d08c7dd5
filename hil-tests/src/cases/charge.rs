//! Giving the gauges a state of charge, by restarting them at the cell voltage that they take for it.

use batt_harness::prelude::*;

use super::registers::{AV_CAP, FULL_CAP_REP, MIX_CAP, REP_CAP, read_capacity, write_capacity};

/// A voltage on every cell, and the mean of what the two gauges make of it.
#[derive(Clone, Copy)]
pub(super) struct Estimate {
    voltage: Volts,
    charge: Percent,
}

impl Estimate {
    /// The voltage for another charge, going from here on the slope between two known points.
    fn towards(self, wanted: Percent, [a, b]: [Self; 2]) -> Volts {
        let span = (a.charge - b.charge).value().abs().max(1.0);
        let per_percent = volts((a.voltage - b.voltage).value().abs()) / span;
        self.voltage + per_percent * (wanted - self.charge).value()
    }
}

/// A gauge has several states of charge, and firmware may go by any. This makes those of RepCap and
/// AvCap the same as the voltage estimate.
async fn make_agree(bench: &mut Bench, pack: Pack, estimate: Percent) -> Outcome {
    let wanted = read_capacity(bench, pack, FULL_CAP_REP).await? * estimate.fraction();
    let mixed = read_capacity(bench, pack, MIX_CAP).await?;
    let unavailable = mixed - read_capacity(bench, pack, AV_CAP).await?;
    write_capacity(bench, pack, MIX_CAP, wanted + unavailable).await?;
    write_capacity(bench, pack, REP_CAP, wanted).await
}

async fn restart(bench: &mut Bench, cells: Cells) -> Outcome<[Percent; 2]> {
    bench.set_cells(cells).await?;
    let estimates = bench.restart_gauges().await?.map(|(_, charge)| charge);
    for pack in Pack::ALL {
        make_agree(bench, pack, estimates[pack.index()]).await?;
    }
    // A gauge works its states of charge out again at its next task.
    bench.wait(bench.figure_time("GAU-1.task")?).await.map(|()| estimates)
}

async fn estimate_at(bench: &mut Bench, voltage: Volts) -> Outcome<Estimate> {
    let [first, second] = restart(bench, Cells::all(voltage)).await?;
    Ok(Estimate { voltage, charge: (first + second) / 2.0 })
}

/// Finds a voltage that the gauges take for about this charge. The core must be halted.
pub(super) async fn voltage_for(bench: &mut Bench, charge: Percent) -> Outcome<Estimate> {
    let (mut low, mut high) = (volts(3.4), volts(4.0));
    let (mut estimate, mut before) = (estimate_at(bench, (low + high) / 2.0).await?, None);
    for _ in 0..6 {
        if (estimate.charge - charge).value().abs() < 1.5 {
            break;
        }
        *if estimate.charge < charge { &mut low } else { &mut high } = estimate.voltage;
        // Each try holds the rig for a restart, so the last two point the way where they can.
        let pointed = before.map(|before| estimate.towards(charge, [estimate, before]));
        let next = pointed.filter(|next| low < *next && *next < high);
        before = Some(estimate);
        estimate = estimate_at(bench, next.unwrap_or((low + high) / 2.0)).await?;
    }
    Ok(estimate)
}

fn require_near(bench: &Bench, whose: &str, estimate: Percent, wanted: Percent) -> Outcome {
    if (estimate - wanted).value().abs() > bench.figure::<Percent>("HEAT-2.tolerance")?.value() {
        return Err(Stop::Inconclusive(format!(
            "{whose} is {estimate}, and could not be brought to {wanted}"
        )));
    }
    Ok(())
}

/// Brings the gauges' mean close to a charge between two known points, and returns what it then is.
/// The core must be halted.
pub(super) async fn bring_to(
    bench: &mut Bench,
    wanted: Percent,
    [high, low]: [Estimate; 2],
) -> Outcome<Reading<Percent>> {
    let drift = bench.figure::<Percent>("HEAT-2.drift")?;
    let mut estimate = low;
    for _ in 0..5 {
        let voltage = estimate.towards(wanted, [high, low]);
        estimate = estimate_at(bench, volts(voltage.value().clamp(3.4, 4.0))).await?;
        if (estimate.charge - wanted).value().abs() <= drift.value() {
            break;
        }
    }
    require_near(bench, "the gauges' mean estimate", estimate.charge, wanted)?;
    Ok(Reading::new(estimate.charge, drift))
}

/// Makes `pack` hold the first charge and the other pack the second, which must be lower. A gauge
/// goes by its lowest cell, so the packs' totals can stay level. The core must be halted, and is
/// resumed.
pub(super) async fn set_charges(
    bench: &mut Bench,
    pack: Pack,
    wanted: [Percent; 2],
) -> Outcome<Mark> {
    let high = voltage_for(bench, wanted[0]).await?.voltage;
    let low = voltage_for(bench, wanted[1]).await?.voltage;
    let estimates = restart(bench, Cells::all(high).tilted(pack.other().upper(), low)).await?;
    for (pack, wanted) in [pack, pack.other()].into_iter().zip(wanted) {
        require_near(
            bench,
            &format!("the estimate of {pack}'s gauge"),
            estimates[pack.index()],
            wanted,
        )?;
    }
    bench.resume().await
}

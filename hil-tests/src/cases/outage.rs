//! Silencing a gauge, and giving it back.

use batt_harness::Inhibit;
use batt_harness::prelude::*;

/// Enough for the card, its heaters and a load, at a voltage that charges neither pack.
const STAND_IN: (Volts, Amps) = (volts(7.65), amps(0.7));

/// The two ways in which a gauge fails to answer.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outage {
    /// It has no supply, and does not acknowledge.
    Unpowered,
    /// Its clock line is held low, and a transfer never ends.
    BusHeld,
}

impl Outage {
    pub fn name(self) -> &'static str {
        if self == Self::Unpowered { "unpowered" } else { "held" }
    }

    /// The outage lasts through any reset or power cycle of the card. Returns a moment just before it.
    pub async fn begin(self, bench: &mut Bench, pack: Pack) -> Outcome<Mark> {
        if self == Self::BusHeld {
            return bench.hold_gauge_bus(pack, true).await;
        }
        let removed = bench.remove_cells(pack, Cells::all(Bench::NOMINAL)).await?;
        settle(bench).await?;
        if bench.cell_voltage(pack.lower()).await?.value < volts(1.0) {
            return Ok(removed);
        }
        bench.note(format!("the other pack kept {pack} powered with no cells, so both gauges were unpowered by the cell inhibit"));
        unpower_both_gauges(bench).await
    }

    pub async fn end(self, bench: &mut Bench, pack: Pack) -> Outcome<Mark> {
        if self == Self::BusHeld {
            return bench.hold_gauge_bus(pack, false).await;
        }
        // The fixture connects a cell only to terminals that have run down.
        settle(bench).await?;
        let back = bench.set_cells(Cells::all(Bench::NOMINAL)).await?;
        bench.inhibit(Inhibit::Cells, false).await?;
        settle(bench).await?;
        bench.discharge_at(amps(0.0)).await.map(|_| back)
    }
}

/// The card goes on from the fixture's source.
pub(super) async fn unpower_both_gauges(bench: &mut Bench) -> Outcome<Mark> {
    bench.charge_to(STAND_IN.0, STAND_IN.1).await?;
    bench.inhibit(Inhibit::Cells, true).await
}

/// Gives the protectors time to act.
pub(super) async fn settle(bench: &mut Bench) -> Outcome {
    let longest_delay = bench.limit_max::<Seconds>("PROT-3.lower")?;
    bench.wait((longest_delay * 2.0).into()).await
}

//! Passing current through one pack while its cells are moved about.

use batt_harness::prelude::*;

use super::outage::settle;

/// How far each cell of the other pack is set back, so that the pack under test gets its share.
const HANDICAP: Volts = millivolts(10.0);
/// The highest limit of any bench. Our board has its own highest in place of this. Elsewhere one pack
/// must be able to carry every load alone.
pub(super) const FULL_CELL_LIMIT: Amps = milliamps(1250.0);
/// What a case that sets that limit needs.
pub(super) const STRONG_CELLS: Need = Need::CellHeadroom;
/// Enough for the test current, the card and its heaters.
const CELL_LIMIT: Amps = milliamps(800.0);

/// A pack's two cells together, as the fixture measures them.
pub(super) async fn pack_voltage(bench: &mut Bench, pack: Pack) -> Outcome<Reading<Volts>> {
    Ok(bench.cell_voltage(pack.lower()).await? + bench.cell_voltage(pack.upper()).await?)
}

/// A direction of current, and the cell voltages at which it should and should not be cut.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flow {
    Charge,
    Discharge,
}

impl Flow {
    pub const BOTH: [Self; 2] = [Self::Charge, Self::Discharge];

    pub fn name(self) -> &'static str {
        if self == Self::Charge { "charge" } else { "discharge" }
    }

    pub fn opposite(self) -> Self {
        if self == Self::Charge { Self::Discharge } else { Self::Charge }
    }

    pub fn signal(self, pack: Pack) -> Signal {
        if self == Self::Charge { pack.charging() } else { pack.discharging() }
    }

    pub fn disable_pin(self, pack: Pack) -> ControlPin {
        if self == Self::Charge {
            ControlPin::ChargeDisable(pack)
        } else {
            ControlPin::DischargeDisable(pack)
        }
    }

    /// Well on the allowed side of the release level.
    pub fn clear(self) -> Volts {
        volts(if self == Self::Charge { 3.55 } else { 3.15 })
    }

    /// Past the detection level. A cell much lower would barely turn its pack's FETs on, and they would
    /// stop the current before the protector did.
    pub fn beyond(self) -> Volts {
        volts(if self == Self::Charge { 4.45 } else { 2.41 })
    }

    /// Both packs level, at a total that lets one cell go from `clear` to `beyond` while its sibling
    /// makes up the difference and stays clear of its own thresholds.
    pub fn level(self) -> Cells {
        Cells::all(volts(if self == Self::Charge { 3.70 } else { 3.05 }))
    }

    pub async fn start(self, bench: &mut Bench) -> Outcome<Mark> {
        let current = bench.figure("PROT-1.current")?;
        bench.limit_cells(CELL_LIMIT).await?;
        match self {
            Self::Charge => bench.charge_at(current).await,
            Self::Discharge => bench.discharge_at(current).await,
        }
    }

    /// `cells`, with the other pack made a little less eager to carry this current than `pack`.
    pub fn favouring(self, pack: Pack, cells: Cells) -> Cells {
        let shift = if self == Self::Charge { HANDICAP } else { -HANDICAP };
        let [lower, upper] = [pack.other().lower(), pack.other().upper()];
        cells.with(lower, cells[lower] + shift).with(upper, cells[upper] + shift)
    }

    /// The cells with one at `voltage`, and both packs still level.
    pub fn with_cell_at(self, cell: Cell, voltage: Volts) -> Cells {
        self.favouring(cell.pack(), self.level().tilted(cell, voltage))
    }

    /// The comparator that cuts this current off in a pack.
    pub fn cutoff(self, bench: &Bench, pack: Pack) -> Outcome<Search<Volts>> {
        Ok(Search {
            signal: self.signal(pack),
            on: false,
            from: self.clear(),
            to: self.beyond(),
            resolution: millivolts(0.5),
            patience: bench.figure_time("PROT-3.patience")?,
        })
    }

    /// Moves one cell, and measures it.
    pub async fn set_cell(
        self,
        bench: &mut Bench,
        cell: Cell,
        voltage: Volts,
    ) -> Outcome<(Mark, Reading<Volts>)> {
        let moved = bench.set_cells(self.with_cell_at(cell, voltage)).await?;
        Ok((moved, bench.cell_voltage(cell).await?))
    }

    /// Starts this current through a pack at these voltages, and waits for it to flow.
    pub async fn establish(self, bench: &mut Bench, pack: Pack, cells: Cells) -> Outcome {
        bench.set_cells(self.favouring(pack, cells)).await?;
        self.start(bench).await?;
        bench.expect_level(self.signal(pack), true, bench.figure_time("PROT-3.patience")?).await
    }

    /// Gives the protection time to act, then measures the pack's current, positive in this direction.
    pub async fn settled_current(self, bench: &mut Bench, pack: Pack) -> Outcome<Reading<Amps>> {
        settle(bench).await?;
        let current = bench.pack_current(pack).await?;
        Ok(if self == Self::Charge { current } else { -current })
    }
}

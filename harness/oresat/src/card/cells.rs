//! Packs and cells.

use std::fmt;
use std::ops::Index;

use batt_core::units::Volts;

use batt_protocol::Signal;

/// One of the card's two packs.
///
/// ```
/// # mod batt_harness { pub use batt_oresat::prelude; }
/// use batt_harness::prelude::*;
///
/// let [first, second] = Pack::ALL;
/// assert_eq!((first.other(), second.index()), (second, 1));
/// assert_eq!(second.upper().to_string(), "pack 2 cell 2");
/// assert_eq!(first.key("heat_on"), "pack1.heat_on");
/// assert_eq!(first.charging(), Signal::Pack1Charging);
/// assert_eq!(second.discharging(), Signal::Pack2Discharging);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pack(usize);

/// One of the card's four cells, and the thermistor on it.
///
/// ```
/// # mod batt_harness { pub use batt_oresat::prelude; }
/// use batt_harness::prelude::*;
///
/// let cell = Cell::ALL[2];
/// assert!(cell.is_lower());
/// assert_eq!((cell.index(), cell.pack().lower()), (2, cell));
/// assert_eq!(cell.sibling().key("vcu"), "pack2.cell2.vcu");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell(usize);

impl Pack {
    /// Pack 1 and pack 2.
    pub const ALL: [Self; 2] = [Self(0), Self(1)];

    /// 0 for pack 1, 1 for pack 2.
    pub fn index(self) -> usize {
        self.0
    }

    /// The pack beside this one.
    pub fn other(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// Cell 1, whose thermistor is Temp1.
    pub fn lower(self) -> Cell {
        Cell(2 * self.0)
    }

    /// Cell 2, whose thermistor is Temp2.
    pub fn upper(self) -> Cell {
        Cell(2 * self.0 + 1)
    }

    /// A measurement's name, such as `pack1.heat_on`.
    pub fn key(self, quantity: &str) -> String {
        format!("pack{}.{quantity}", self.0 + 1)
    }

    /// On while current flows into the pack.
    pub fn charging(self) -> Signal {
        [Signal::Pack1Charging, Signal::Pack2Charging][self.0]
    }

    /// On while current flows out of the pack.
    pub fn discharging(self) -> Signal {
        [Signal::Pack1Discharging, Signal::Pack2Discharging][self.0]
    }
}

impl Cell {
    /// In the order of the fixture's channels.
    pub const ALL: [Self; 4] = [Self(0), Self(1), Self(2), Self(3)];

    /// Its place in [`ALL`](Self::ALL).
    pub fn index(self) -> usize {
        self.0
    }

    /// The pack that the cell is in.
    pub fn pack(self) -> Pack {
        Pack(self.0 / 2)
    }

    /// The other cell of that pack.
    pub fn sibling(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// Whether this is cell 1 of its pack.
    pub fn is_lower(self) -> bool {
        self == self.pack().lower()
    }

    /// A measurement's name, such as `pack1.cell2.vcu`.
    pub fn key(self, quantity: &str) -> String {
        self.pack().key(&format!("cell{}.{quantity}", self.0 % 2 + 1))
    }
}

impl fmt::Display for Pack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "pack {}", self.0 + 1)
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} cell {}", self.pack(), self.0 % 2 + 1)
    }
}

/// A voltage for every cell.
///
/// The packs are joined through nothing but ideal diodes, so a higher one charges a lower one as
/// hard as it can. Keep their totals within 40 mV, which [`Cells::tilted`] does.
///
/// ```
/// # mod batt_harness { pub use batt_oresat::prelude; }
/// use batt_harness::prelude::*;
///
/// let (level, cell) = (Cells::all(volts(3.75)), Cell::ALL[0]);
/// let tilted = level.tilted(cell, volts(4.0));
/// assert_eq!(tilted, level.with(cell, volts(4.0)).with(cell.sibling(), volts(3.5)));
/// assert_eq!(level.with_pack(cell.pack(), volts(3.74))[cell.sibling()], volts(3.74));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cells([Volts; 4]);

impl Cells {
    /// Every cell at the same voltage.
    pub fn all(voltage: Volts) -> Self {
        Self([voltage; 4])
    }

    /// With one cell changed.
    pub fn with(mut self, cell: Cell, voltage: Volts) -> Self {
        self.0[cell.0] = voltage;
        self
    }

    /// With both cells of a pack changed.
    pub fn with_pack(self, pack: Pack, voltage: Volts) -> Self {
        self.with(pack.lower(), voltage).with(pack.upper(), voltage)
    }

    /// With one cell changed and its sibling moved the other way, so that the pack's total stays.
    pub fn tilted(self, cell: Cell, voltage: Volts) -> Self {
        self.with(cell.sibling(), self[cell] + self[cell.sibling()] - voltage).with(cell, voltage)
    }
}

impl Index<Cell> for Cells {
    type Output = Volts;

    fn index(&self, cell: Cell) -> &Volts {
        &self.0[cell.0]
    }
}

//! What loads the cell channels, and the current limit that it needs.

use batt_core::units::{Amps, Quantity, amps, milliamps};

use batt_protocol::{CELLS, CellVoltages, Command, Load, Micro, Switch, limits};

/// What a device takes from the cell channels for itself.
#[derive(Clone, Copy, Debug)]
pub struct OwnDraw {
    /// The most, in any state.
    pub current: Amps,
    /// Who takes it, for a message.
    pub whose: &'static str,
    /// Whether it takes nothing until its power switch has a supply.
    pub needs_opd: bool,
}

/// Allowed for the circuits of a device with terminals.
pub const DEVICE_DRAW: OwnDraw =
    OwnDraw { current: milliamps(100.0), whose: "the device", needs_opd: false };
/// A load may draw a little more than its setting, and a channel may limit a little under its own.
pub(super) const MARGIN: f64 = 1.05;

/// The fixture's settings that decide whether a cell channel is overloaded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Loading {
    pub cells: CellVoltages,
    cell_limits: [Micro; CELLS],
    /// Whether a test has chosen the limits, so that they must not be raised for it.
    pub limit_is_fixed: bool,
    bus_load: Micro,
    pub vbusp_load: Micro,
    pub opd_powered: bool,
}

/// The fixture's safe state.
impl Default for Loading {
    fn default() -> Self {
        Self {
            cells: CellVoltages::default(),
            cell_limits: [limits::DEFAULT_CELL_AMPS; CELLS],
            limit_is_fixed: false,
            bus_load: Micro(0),
            vbusp_load: Micro(0),
            opd_powered: false,
        }
    }
}

impl Loading {
    /// The settings once the fixture has carried out a command.
    pub fn after(mut self, command: &Command) -> Self {
        match *command {
            Command::Hello(_) | Command::Safe => self = Self::default(),
            Command::Cells(cells) => self.cells = cells,
            Command::CellLimit(number, limit) => {
                let channel = usize::from(number).wrapping_sub(1);
                self.cell_limits.get_mut(channel).into_iter().for_each(|old| *old = limit);
            }
            Command::Load(Load::Bus, current) => self.bus_load = current,
            Command::Load(_, current) => self.vbusp_load = current,
            Command::Switch(Switch::OpdPower, on) => self.opd_powered = on,
            _ => {}
        }
        self
    }

    /// What to assume while it is not known which of the two the fixture has.
    pub fn worse_of(self, other: Self) -> Self {
        Self {
            cells: CellVoltages(std::array::from_fn(|i| self.cells.0[i].or(other.cells.0[i]))),
            cell_limits: std::array::from_fn(|i| self.cell_limits[i].min(other.cell_limits[i])),
            limit_is_fixed: self.limit_is_fixed,
            bus_load: self.bus_load.max(other.bus_load),
            vbusp_load: self.vbusp_load.max(other.vbusp_load),
            opd_powered: self.opd_powered || other.opd_powered,
        }
    }

    pub fn load(&self) -> Amps {
        amps(self.bus_load.units() + self.vbusp_load.units())
    }

    /// The lowest limit of any channel that is connected. With live cells, none is.
    pub fn weakest_limit(&self) -> Option<Amps> {
        let connected = self.cells.0.iter().zip(self.cell_limits);
        let limits = connected.filter_map(|(voltage, limit)| voltage.and(Some(limit)));
        limits.min().map(|limit| amps(limit.units()))
    }
}

/// The limit that channels need in order to give a current, rounded up to a milliampere.
pub(super) fn limit_for(current: Amps) -> Amps {
    milliamps((current.value() * MARGIN * 1e3).ceil())
}

/// The limit that the channels of a device other than the card need, with these loads.
pub(super) fn device_limit_for(loads: Amps) -> Amps {
    limit_for(loads + DEVICE_DRAW.current)
}

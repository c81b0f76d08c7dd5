//! Keeping every load within what the cell channels can give.
//!
//! The two channels of a pack never reach their current limits together. In an overload the
//! stronger one and the load pull the weaker one below zero, which the card's protectors and gauge
//! do not survive. A protector can cut either pack off at any moment, so each channel must be able
//! to carry the whole load alone.

use batt_core::units::{Amps, Quantity, amps, milliamps};
use batt_core::{BenchError, Outcome};

use super::{GenericBench, OwnDraw, micro};

use batt_protocol::{CELLS, CellVoltages, Command, Load, Micro, Switch, limits};

/// Allowed for the circuits of a device with terminals.
pub const DEVICE_DRAW: OwnDraw =
    OwnDraw { current: milliamps(100.0), whose: "the device", needs_opd: false };
/// A load may draw a little more than its setting, and a channel may limit a little under its own.
const MARGIN: f64 = 1.05;

/// The fixture's settings that decide whether a cell channel is overloaded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Loading {
    pub cells: CellVoltages,
    cell_limits: [Micro; CELLS],
    /// Whether a test has chosen the limits, so that they must not be raised for it.
    pub limit_is_fixed: bool,
    bus_load: Micro,
    vbusp_load: Micro,
    opd_powered: bool,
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

    fn load(&self) -> Amps {
        amps(self.bus_load.units() + self.vbusp_load.units())
    }

    /// The lowest limit of any channel that is connected. With live cells, none is.
    fn weakest_limit(&self) -> Option<Amps> {
        let connected = self.cells.0.iter().zip(self.cell_limits);
        let limits = connected.filter_map(|(voltage, limit)| voltage.and(Some(limit)));
        limits.min().map(|limit| amps(limit.units()))
    }
}

/// The limit that channels need in order to give a current, rounded up to a milliampere.
fn limit_for(current: Amps) -> Amps {
    milliamps((current.value() * MARGIN * 1e3).ceil())
}

/// The limit that the channels of a device other than the card need, with these loads.
pub(super) fn device_limit_for(loads: Amps) -> Amps {
    limit_for(loads + DEVICE_DRAW.current)
}

impl GenericBench {
    fn own_draw(&self, loading: &Loading) -> Amps {
        let OwnDraw { current, needs_opd, .. } = self.setup.own_draw;
        if needs_opd && !loading.opd_powered { amps(0.0) } else { current }
    }

    fn needed_limit(&self, loading: &Loading) -> Amps {
        limit_for(loading.load() + self.own_draw(loading))
    }

    /// How far the weakest channel is from carrying the load. Zero if it can.
    fn shortfall(&self, loading: &Loading) -> f64 {
        let short = |limit| (self.needed_limit(loading) - limit).value().max(0.0);
        loading.weakest_limit().map_or(0.0, short)
    }

    /// Refuses a command that would overload a cell channel. One that eases the load always passes.
    pub(super) fn refuse_overload(&self, command: &Command) -> Outcome {
        let next = self.loading.after(command);
        if self.shortfall(&next) <= self.shortfall(&self.loading) {
            return Ok(());
        }
        let (needed, own) = (self.needed_limit(&next), self.own_draw(&next));
        let highest = amps(limits::CELL_AMPS.end().units());
        let remedy = if needed <= highest {
            format!("Lower the load, or first set `limit_cells` to {needed} or more")
        } else {
            let most = milliamps(((highest / MARGIN - own).value() * 1e3).floor());
            format!("Keep the loads together to {most} or less")
        };
        let whose = self.setup.own_draw.whose;
        Err(BenchError::Test(format!(
            "{} of load could reverse a cell. {remedy}: one pack's cell channels, limited to {}, \
             must carry it alone, with {own} for {whose}",
            next.load(),
            next.weakest_limit().unwrap_or_default(),
        ))
        .into())
    }

    /// Raises the cell channels' limit as far as a load will need. It is left alone if it is enough
    /// already, if the test has fixed it, or if no limit would be enough.
    pub async fn make_room_for(&mut self, load: Load, current: Amps) -> Outcome {
        let next = self.loading.after(&Command::Load(load, micro(current)?));
        let needed = self.needed_limit(&next);
        let may_raise = !next.limit_is_fixed && self.setup.wiring.is_none();
        if may_raise && self.shortfall(&next) > 0.0 && limits::CELL_AMPS.contains(&micro(needed)?) {
            self.send_cell_limit(needed).await?;
        }
        Ok(())
    }
}

//! Keeping every load within what the cell channels can give.
//!
//! The two channels of a pack never reach their current limits together. In an overload the
//! stronger one and the load pull the weaker one below zero, which the card's protectors and gauge
//! do not survive. A protector can cut either pack off at any moment, so each channel must be able
//! to carry the whole load alone. Our own board prevents that reversal, and so has no such rule.

use batt_core::units::{Amps, Quantity, amps, milliamps};
use batt_core::{BenchError, Outcome};

use super::loading::{Loading, MARGIN, limit_for};
use super::{GenericBench, OwnDraw, micro};

use batt_protocol::{Command, Load, Micro, board, limits};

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
        if self.setup.offers.has_guarded_cells()
            || self.shortfall(&next) <= self.shortfall(&self.loading)
        {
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
        if self.setup.offers.has_guarded_cells() {
            self.check_command(&Command::Load(load, micro(current)?))?;
            let highest = amps(board::MOST_CELL_LIMIT);
            if may_raise
                && current > amps(0.0)
                && next.weakest_limit().is_some_and(|limit| limit < highest)
            {
                self.send_cell_limit(highest).await?;
            }
        } else if may_raise
            && self.shortfall(&next) > 0.0
            && limits::CELL_AMPS.contains(&micro(needed)?)
        {
            self.send_cell_limit(needed).await?;
        }
        Ok(())
    }

    /// Takes the load off the device's switched rail, if there is one on it.
    pub async fn unload_switched_rail(&mut self) -> Outcome {
        if self.loading.vbusp_load != Micro(0) {
            self.command(Command::Load(Load::Vbusp, Micro(0))).await?;
        }
        Ok(())
    }
}

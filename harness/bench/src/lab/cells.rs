//! Instruments as cells. They cannot all move at one instant, as the fixture's channels do.

use super::outputs::{Aspect, Output, Outputs};
use super::scpi::Trouble;
use super::{Links, Wire};

use batt_protocol::{CELLS, CellVoltages, Micro, Refusal, limits};

/// Packs are in parallel, so one that moves ahead of the other drives current into it. At its limit a
/// channel gives way, by as much as the packs differ. So cells that move together do it in such steps.
const STEP_VOLTS: f64 = 0.1;
/// Harmless to a real cell, which would be shorted through this limit for one reading.
const TRIAL_AMPS: f64 = 0.01;

impl<L: Links> Outputs<L> {
    /// Whether something else is driving an output that is off, as a real cell would.
    pub fn is_live(&mut self, index: usize) -> Trouble<bool> {
        let Output { place, amps, .. } = self.all[index];
        if self.scpi.lab.instruments[place.0].model.measures_when_off {
            return Ok(self.measure_voltage(place)?.abs() > limits::LIVE_CELL_VOLTS.units());
        }
        self.drive(index, Some(0.0), Some(TRIAL_AMPS))?;
        let volts = self.measure_voltage(place)?;
        self.switch(&[index], false)?;
        amps.map_or(Ok(()), |amps| self.set_current(index, amps))?;
        Ok(volts.abs() > limits::LIVE_CELL_VOLTS.units())
    }

    pub fn set_cells(&mut self, cells: CellVoltages) -> Trouble<Result<(), Refusal>> {
        let (mut leaving, mut moving, mut joining) = (Vec::new(), Vec::new(), Vec::new());
        for (cell, volts) in cells.0.map(|volts| volts.map(Micro::units)).into_iter().enumerate() {
            match (self.find(Wire::Cell(cell)), volts) {
                (None, None) => {}
                (None, Some(_)) => return Ok(Err(Refusal::NotFitted)),
                (Some(index), None) => leaving.push(index),
                (Some(index), Some(volts)) if self.all[index].on => moving.push((index, volts)),
                (Some(index), Some(volts)) => joining.push((index, volts)),
            }
        }
        // With another pack on, its voltage can reach these terminals, and they were tried when it came on.
        for &(index, _) in joining.iter().filter(|_| moving.is_empty()) {
            if self.is_live(index)? {
                return Ok(Err(Refusal::LiveCell));
            }
        }
        self.switch(&leaving, false)?;
        self.move_together(moving)?;
        joining.iter().try_for_each(|&(index, volts)| self.set_voltage(index, volts))?;
        let joining: Vec<_> = joining.into_iter().map(|(index, _)| index).collect();
        self.switch(&joining, true)?;
        let cells: Vec<_> = (0..CELLS).filter_map(|cell| self.find(Wire::Cell(cell))).collect();
        cells.into_iter().try_for_each(|index| self.settle(index)).map(Ok)
    }

    fn move_together(&mut self, targets: Vec<(usize, f64)>) -> Trouble {
        let journey = |(index, to): (usize, f64)| {
            Some((index, self.all[index].volts.filter(|from| *from != to)?, to))
        };
        let journeys: Vec<_> = targets.into_iter().filter_map(journey).collect();
        let farthest = journeys.iter().map(|(_, from, to)| (to - from).abs()).fold(0.0, f64::max);
        let steps =
            if journeys.len() > 1 { (farthest / STEP_VOLTS).ceil().max(1.0) as u32 } else { 1 };
        journeys
            .iter()
            .try_for_each(|&(index, ..)| self.check_before_change(index, Aspect::Voltage))?;
        for left in (0..steps).rev() {
            for &(index, from, to) in &journeys {
                self.send_voltage(index, to + (from - to) * f64::from(left) / f64::from(steps))?;
            }
            journeys.iter().try_for_each(|&(index, ..)| self.check(index, Aspect::Voltage))?;
        }
        Ok(())
    }
}

//! The fixture's readings, from whichever instrument can make each.

use super::outputs::{Output, Outputs};
use super::scpi::{Place, Trouble};
use super::{Links, Wire};
use crate::instrument::{Model, Query};

use batt_protocol::Channel;

impl<L: Links> Outputs<L> {
    pub fn measure_voltage(&mut self, place: Place) -> Trouble<f64> {
        self.await_fresh(place)?;
        self.scpi.ask(place, |commands| &commands.measure_voltage, Query::number_in)
    }

    /// Some instruments give their last reading, which may be from before a change.
    fn await_fresh(&mut self, (instrument, _): Place) -> Trouble {
        let Model { settling, refresh, .. } = self.scpi.lab.instruments[instrument].model;
        let changed = self.all.iter().map(|output| output.changed).max().unwrap_or_default();
        if refresh.is_zero() { Ok(()) } else { self.scpi.wait_until(changed + settling + refresh) }
    }

    /// Whether this wire's instrument gives a true voltage now.
    fn can_measure(&self, instrument: usize, wire: Wire) -> bool {
        self.scpi.lab.instruments[instrument].model.measures_when_off
            || self.find(wire).is_some_and(|index| self.all[index].on)
    }

    /// `None` if nothing can read it now.
    pub fn read(&mut self, channel: Channel) -> Trouble<Option<f64>> {
        if let Some((instrument, wire, connection)) = self.scpi.lab.voltmeter(channel) {
            let place = (instrument, connection.channel);
            return self
                .can_measure(instrument, wire)
                .then(|| self.measure_voltage(place))
                .transpose();
        }
        let mut sum = None;
        for index in 0..self.all.len() {
            let Output { wire, place, on, .. } = self.all[index];
            let Some((_, sign)) = wire.current_channel().filter(|(of, _)| *of == channel) else {
                continue;
            };
            let sum = sum.get_or_insert(0.0);
            // An output that is off is open, so no current flows in it.
            if on {
                self.await_fresh(place)?;
                *sum += sign
                    * self.scpi.ask(
                        place,
                        |commands| &commands.measure_current,
                        Query::number_in,
                    )?;
            }
        }
        Ok(sum)
    }
}

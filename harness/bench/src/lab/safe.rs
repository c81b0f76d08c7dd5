//! Switching everything off: quickly, in an order that reverses no cell, and whatever has failed.

use std::time::Duration;

use super::outputs::{Aspect, Outputs};
use super::scpi::PATIENCE;
use super::{Links, Wire};
use crate::capability::may_be_on;

use batt_protocol::{I2cBus, Switch};

/// How long one stage waits for an instrument, since one that is dead must not hold the others up.
const HURRY: Duration = Duration::from_millis(100);
/// For each question afterwards. The operator must not wait long to hear that something may be on.
const CONFIRMING: Duration = Duration::from_secs(1);
/// The first try may find the connection dead, and the second may meet a hand on the front panel.
const TRIES: usize = 3;

impl<L: Links> Outputs<L> {
    /// Returns what the operator must be told. `device_may_be_on` is false if it is known to be off.
    pub fn make_safe(&mut self, device_may_be_on: bool) -> Vec<String> {
        (self.scpi.heeds_host, self.scpi.patience) = (false, HURRY);
        let mut dangers = Vec::new();
        let of = |this: &Self, wanted: fn(Wire) -> bool| -> Vec<usize> {
            (0..this.all.len()).rev().filter(|&index| wanted(this.all[index].wire)).collect()
        };
        let were_on = self.send_off(&of(self, |wire| matches!(wire, Wire::Load(_))));
        self.send_off(&of(self, |wire| wire == Wire::Source));
        let is_device_off = self.switch_device_off(device_may_be_on, &mut dangers);
        let is_unloaded = self.await_off(&were_on) && is_device_off;

        self.send_off(&of(self, |wire| matches!(wire, Wire::Aux(_))));
        let [first, second] =
            [|w| matches!(w, Wire::Cell(0 | 1)), |w| matches!(w, Wire::Cell(2..))]
                .map(|wanted| of(self, wanted));
        let were_on = self.send_off(&second);
        // If one cell of the last pack opened under load, the other would reverse it. So both go to
        // 0 V first, once there is no other pack to charge them.
        if !is_unloaded && self.await_off(&were_on) {
            let on: Vec<_> = first.iter().copied().filter(|&index| self.all[index].on).collect();
            on.iter().for_each(|&index| _ = self.send_voltage(index, 0.0));
            on.iter().for_each(|&index| _ = self.check(index, Aspect::Voltage));
        }
        self.send_off(&first);

        self.scpi.patience = CONFIRMING;
        dangers.extend(self.confirm_off());
        self.scpi.patience = PATIENCE;
        // The settings are given anew, since nothing is known of them once a session has ended.
        self.all.iter_mut().for_each(|output| (output.volts, output.amps) = (None, None));
        dangers
    }

    /// Takes over from a guardian that has died, and that had met these instruments. Nothing is known of
    /// the outputs, and there is no time to ask.
    pub fn take_over(&mut self) {
        self.scpi.patience = HURRY;
        (0..self.scpi.lab.instruments.len())
            .for_each(|instrument| _ = self.scpi.connect(instrument));
        self.all.iter_mut().for_each(|output| output.on = matches!(output.wire, Wire::Load(_)));
        self.make_safe(true);
    }

    /// Returns those that were on.
    fn send_off(&mut self, indexes: &[usize]) -> Vec<usize> {
        let (were_on, others): (Vec<_>, Vec<_>) =
            indexes.iter().partition(|&&index| self.all[index].on);
        were_on.iter().chain(&others).for_each(|&index| _ = self.send_switch(index, false));
        were_on
    }

    fn await_off(&mut self, indexes: &[usize]) -> bool {
        indexes.iter().all(|&index| self.check(index, Aspect::Switch).is_ok())
    }

    /// Returns whether it is known to be off. Every line is released too.
    fn switch_device_off(&mut self, is_in_doubt: bool, dangers: &mut Vec<String>) -> bool {
        let (lab, links) = (&self.scpi.lab, &mut self.scpi.links);
        let mut is_off = !is_in_doubt;
        if let Some(((address, bytes), _)) = lab.off_write.as_ref().zip(lab.bus(I2cBus::Opd)) {
            is_off |= matches!(links.transfer(I2cBus::Opd, *address, bytes, 0), Ok(Ok(_)));
        }
        for &(switch, _) in &lab.switches {
            match links.set_switch(switch, false) {
                Ok(()) => is_off |= switch == Switch::OpdPower,
                Err(cause) => dangers.push(format!("{} ({cause})", may_be_on_line(switch))),
            }
        }
        if !is_off && lab.off_write.is_some() && lab.bus(I2cBus::Opd).is_some() {
            dangers.push(format!("{} (its I2C bridge did not reach it)", may_be_on("the device")));
        }
        is_off
    }

    /// Asks each output, over a new connection if need be. Those that can be reached come first.
    fn confirm_off(&mut self) -> Vec<String> {
        let mut left: Vec<_> = (0..self.all.len()).map(|index| (index, String::new())).collect();
        // Loads before cells, in case these are the first commands to get through.
        left.sort_by_key(|(index, _)| matches!(self.all[*index].wire, Wire::Cell(_)));
        for attempt in 0..TRIES {
            let mut reopened = Vec::new();
            left.retain_mut(|(index, problem)| {
                let instrument = self.all[*index].place.0;
                let mut confirm = || {
                    if attempt > 0 && !reopened.contains(&instrument) {
                        reopened.push(instrument);
                        self.scpi.open(instrument)?;
                    }
                    if attempt > 0 {
                        self.send_switch(*index, false)?;
                    }
                    self.check(*index, Aspect::Switch)
                };
                let outcome = confirm();
                if let (Err(why), true) = (&outcome, problem.is_empty() || attempt == 1) {
                    why.clone_into(problem);
                }
                outcome.is_err()
            });
        }
        let danger = |(index, problem): (usize, String)| {
            let ((instrument, channel), wire) = (self.all[index].place, self.all[index].wire);
            let name = self.scpi.about(instrument, format_args!("(channel {channel}, {wire})"));
            format!("{}. What was seen: {problem}", may_be_on(&name))
        };
        left.into_iter().map(danger).collect()
    }
}

fn may_be_on_line(switch: Switch) -> String {
    may_be_on(&format!("the `{switch}` line"))
}

//! Both loads, as a sound pack sees them, and their letting go of a failing bus.

use batt_bench::plug::is_near;
use batt_core::Outcome;
use batt_protocol::{Channel, Load, board};

use super::checker::{Checker, Pack, milliamps};
use super::current::{SETTING, WORKING_AMPS};

const LIGHT_AMPS: f64 = 0.1;
/// The pack's voltages at which a load must draw, and must not. The first allows for the plug's drop.
const DRAWING_VOLTS: f64 = board::LET_GO_VOLTS + 0.8;
const FAILING_VOLTS: f64 = board::LET_GO_VOLTS - 0.4;
/// The plug's own draw changes a little with its voltage.
const NOTHING_AMPS: f64 = 0.003;
/// The plug's resistor, and two readings from each of two monitors.
const DROP: board::Error = (0.02, 4.0 * board::OTHER_VOLTS_ERROR.1);

impl Checker<'_, '_> {
    pub(super) async fn check_loads(&mut self, pack: Pack, has_monitors: bool) -> Outcome {
        for (load, first, dac) in [(Load::Bus, 510, "U501"), (Load::Vbusp, 530, "U502")] {
            // What the pack gives, and what is across the plug's resistor to VBUSP.
            let mut read = [(0.0, 0.0); 5];
            let steps = [
                (7.4, 0.0),
                (7.4, WORKING_AMPS),
                (DRAWING_VOLTS, LIGHT_AMPS),
                (FAILING_VOLTS, LIGHT_AMPS),
                (DRAWING_VOLTS, LIGHT_AMPS),
            ];
            for (read, (volts, amps)) in read.iter_mut().zip(steps) {
                self.plug.load(load, amps).await?;
                self.plug.pack(pack.index, [volts / 2.0; 2]).await?;
                let [amps, bus, vbusp] =
                    self.plug.read([pack.current, Channel::Bus, Channel::Vbusp]).await?;
                *read = (-amps, bus - vbusp);
            }
            self.plug.load(load, 0.0).await?;
            let [_, working, light, failing, resumed] = read.map(|(amps, _)| amps - read[0].0);

            let subject = format!("{load} load");
            let [a, b, c, d] = [LIGHT_AMPS, WORKING_AMPS, light, working].map(milliamps);
            let wire =
                if load == Load::Vbusp { "VBUSP_LOAD in the signals' cable, F501, " } else { "" };
            let fix = format!("look at {wire}{dac}, U503, Q{first} and R{}", first + 3);
            let draws =
                is_near(working, WORKING_AMPS, SETTING) && is_near(light, LIGHT_AMPS, SETTING);
            if !self.findings.judge(
                &subject,
                draws,
                format!("set to {a} and {b}, it draws {c} and {d}"),
                &fix,
            ) {
                self.findings
                    .unchecked(format!("{subject} letting go"), "it needs the load to draw");
                continue;
            }

            let [a, b] = [failing, resumed].map(milliamps);
            let seen = format!(
                "it draws {a} at {FAILING_VOLTS:.1} V, and {b} again at {DRAWING_VOLTS:.1} V"
            );
            let lets_go = failing.abs() < NOTHING_AMPS && is_near(resumed, LIGHT_AMPS, SETTING);
            let fix = format!(
                "an overload could reverse a card's cell. Look at U504, Q{} and Q{}",
                first + 1,
                first + 2
            );
            self.findings.judge(format!("{subject} letting go"), lets_go, seen, &fix);

            if !has_monitors {
                self.findings.unchecked(format!("{subject} wiring"), "it needs both monitors");
                continue;
            }
            let drop = read[1].1 - read[0].1;
            let due = if load == Load::Vbusp { working * board::PLUG_VBUSP_OHMS } else { 0.0 };
            let seen = format!("VBUSP falls {drop:.2} V under the bus, and should fall {due:.2} V");
            let fix = "look for VBUS_SENSE and VBUSP_SENSE crossed in the signals' cable";
            self.findings.judge(format!("{subject} wiring"), is_near(drop, due, DROP), seen, fix);
        }
        Ok(())
    }
}

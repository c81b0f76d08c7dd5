//! One pack's wiring, voltages and guard, with no current drawn.

use batt_bench::plug::{Plug, is_near};
use batt_core::{BenchError, Outcome};
use batt_protocol::{Channel, Refusal, board};

use super::checker::{Checker, Pack};

/// The low one is still well above the guard's.
const LOW: f64 = 2.0;
const HIGH: f64 = board::MOST_CELL_VOLTS;
/// A reading against its setting: four 0.1 % resistors and two more for the reading, and the
/// amplifier's and the DAC's offsets.
const FOLLOWING: board::Error = (0.006, 0.012);
/// A step of a cell's reading against the bus's. Before calibration a cell may be 0.3 % out.
const STEP: board::Error = (0.003 + board::OTHER_VOLTS_ERROR.0, 2.0 * board::OTHER_VOLTS_ERROR.1);
/// A channel that is off reads under this if a live one lies under it.
const REVERSED: f64 = -0.1;
/// The lower cell's setting that must work the guard, and what the upper may then give.
const GUARDED: (f64, f64) = (0.5, 0.15);

impl Checker<'_, '_> {
    /// Returns whether the pack is fit to carry current. It is then left on.
    pub(super) async fn check_cells(&mut self, pack: Pack, has_bus: bool) -> Outcome<bool> {
        if !self.check_wiring(pack).await? {
            self.findings.unchecked(format!("{} voltages", pack.name()), "they need sound wiring");
            return Ok(false);
        }
        let channels = [pack.cells[0], pack.cells[1], Channel::Bus];
        let low = self.plug.read(channels).await?;
        let (mut is_sound, mut steps) = (true, [(0.0, 0.0); 2]);
        for (which, step) in steps.iter_mut().enumerate() {
            let mut volts = [LOW; 2];
            volts[which] = HIGH;
            self.plug.pack(pack.index, volts).await?;
            let high = self.plug.read(channels).await?;
            *step = (high[which] - low[which], high[2] - low[2]);
            let bus_step = has_bus.then_some(step.1);
            is_sound &= self.judge_voltage(pack, which, [low[which], high[which]], bus_step);
            if which == 0 && !is_sound && low[0] < LOW * 0.9 {
                let why = "its guard holds it down while the cell under it is low";
                self.findings.unchecked(format!("{} voltage", pack.cell(1)), why);
                break;
            }
        }
        if is_sound && has_bus {
            for (which, step) in steps.into_iter().enumerate() {
                is_sound &= self.judge_sense(pack, which, step);
            }
        } else {
            let why = "it needs both voltages right, and the bus's monitor";
            self.findings.unchecked(format!("{} sense", pack.name()), why);
        }
        if is_sound {
            self.check_guard(pack).await?;
        } else {
            self.findings
                .unchecked(format!("{} guard", pack.cell(1)), "it needs both voltages right");
        }
        Ok(is_sound)
    }

    /// Whether the fixture connects these cells. If not, the session is begun again.
    async fn connects(&mut self, pack: Pack, which: usize) -> Outcome<bool> {
        let command = Plug::pack_command(pack.index, [Some(LOW), (which == 1).then_some(LOW)]);
        match self.plug.ask(command.clone()).await? {
            Ok(_) => return Ok(true),
            Err(Refusal::Hardware) => self.plug.begin().await?,
            Err(refusal) => {
                return Err(BenchError::Refused { command: command.to_string(), refusal }.into());
            }
        }
        let (cell, wire) = (pack.cell(which), pack.cell(which).to_uppercase());
        let fix = format!(
            "look for {wire}_SENSE_P or {wire}_SENSE_N open or crossed in the cells' cable, then at \
             its force wires, and at the channel's K1, F1, U8 and U9"
        );
        let seen = "the fixture's own check of its sense wires refuses to connect it";
        Ok(self.findings.judge(format!("{cell} sense"), false, seen, &fix))
    }

    /// The lower cell alone pulls the minus of the cell above it up, and so shows which that is. It
    /// leaves both on.
    async fn check_wiring(&mut self, pack: Pack) -> Outcome<bool> {
        self.plug.limit(pack.index, [board::MOST_CELL_LIMIT; 2]).await?;
        if !self.connects(pack, 0).await? {
            return Ok(false);
        }
        let others = Pack::BOTH[1 - pack.index].cells;
        let read = self.plug.read(others).await?;
        self.plug.drain().await?;
        let touched =
            others.into_iter().zip(read).find(|(_, volts)| !(REVERSED..LOW / 4.0).contains(volts));
        let seen = match touched {
            Some((other, volts)) => {
                format!("with only {} on, {other} reads {volts:.2} V", pack.cell(0))
            }
            None => format!("{} does not show on the other pack", pack.cell(0)),
        };
        let fix = "channels of the two packs are crossed in the cells' cable";
        Ok(self.findings.judge(format!("{} wiring", pack.name()), touched.is_none(), seen, fix)
            && self.connects(pack, 1).await?)
    }

    /// `bus_step` is how far the bus rose between the two readings, if its monitor is sound.
    fn judge_voltage(
        &mut self,
        pack: Pack,
        which: usize,
        read: [f64; 2],
        bus_step: Option<f64>,
    ) -> bool {
        let (cell, wire) = (pack.cell(which), pack.cell(which).to_uppercase());
        let follows = is_near(read[0], LOW, FOLLOWING) && is_near(read[1], HIGH, FOLLOWING);
        let fix = if bus_step.is_some_and(|step| is_near(step, HIGH - LOW, FOLLOWING)) {
            format!(
                "the bus does follow, so look at {wire}_SENSE_P, and the channel's U8 and R23 to R26"
            )
        } else if which == 1 && read.iter().all(|volts| volts.abs() < GUARDED.1) {
            format!(
                "its guard may be on, as it is if {} and {cell} are crossed in the cells' cable. \
                 Otherwise look at the channel's TP4 and TP5, and its Q2 and Q3",
                pack.cell(0)
            )
        } else {
            format!(
                "look at {wire}'s force wires, then at the channel's TP4 and TP5, its F1 and K1, \
                 and its R10 to R13"
            )
        };
        let seen =
            format!("set to {LOW} and {HIGH} V, it reads {:.3} and {:.3} V", read[0], read[1]);
        self.findings.judge(format!("{cell} voltage"), follows, seen, &fix)
    }

    /// A cell whose minus sense wire is open reads its setting, and gives more.
    fn judge_sense(&mut self, pack: Pack, which: usize, (step, bus_step): (f64, f64)) -> bool {
        let cell = pack.cell(which);
        let seen = format!("it rises by {step:.3} V, and the bus by {bus_step:.3} V");
        let fix = format!("look for {}_SENSE_N open in the cells' cable", cell.to_uppercase());
        self.findings.judge(format!("{cell} sense"), is_near(bus_step, step, STEP), seen, &fix)
    }

    async fn check_guard(&mut self, pack: Pack) -> Outcome {
        self.plug.pack(pack.index, [GUARDED.0, HIGH]).await?;
        let [_, guarded] = self.plug.read(pack.cells).await?;
        self.plug.pack(pack.index, [LOW, HIGH]).await?;
        let [_, freed] = self.plug.read(pack.cells).await?;
        let seen = format!(
            "it gives {guarded:.2} V with {} at {} V, and {freed:.2} V at {LOW} V",
            pack.cell(0),
            GUARDED.0
        );
        let is_sound = guarded.abs() < GUARDED.1 && is_near(freed, HIGH, FOLLOWING);
        let fix = "an overload could reverse a card's cell. Look at the channel's Q2, Q3 and R21, \
                   and that its J2 has BELOW connected and GUARD free";
        self.findings.judge(format!("{} guard", pack.cell(1)), is_sound, seen, fix);
        Ok(())
    }
}

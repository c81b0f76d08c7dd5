//! One pack's current both ways, its signals and its charge counter, and its cells' limits.

use std::time::Duration;

use batt_bench::plug::is_near;
use batt_core::Outcome;
use batt_protocol::{Channel, Load, board};

use super::checker::{Checker, Pack, milliamps};

/// How closely a load, or the source's limit, follows its setting.
pub(super) const SETTING: board::Error = (0.04, 0.01);
/// Well under what a cell must carry.
pub(super) const WORKING_AMPS: f64 = 0.3;
/// A little over a current signal's threshold.
const SIGNAL_AMPS: f64 = 0.045;
const CELL_VOLTS: f64 = 3.7;
/// What a cell's reading may move by under that current. Its force wires alone would drop far more.
const HOLDING_VOLTS: f64 = 0.015;
/// Each monitor is read twice, with and without the current.
const AGREEING: board::Error = (
    board::PACK_AMPS_ERROR.0 + board::BUS_AMPS_ERROR.0,
    2.0 * (board::PACK_AMPS_ERROR.1 + board::BUS_AMPS_ERROR.1),
);
const COUNTING: Duration = Duration::from_millis(700);
/// The count's budget and the current's, and 4 % for when the monitor last added to it.
const COUNTED: board::Error = (board::CHARGE_ERROR.0 + board::PACK_AMPS_ERROR.0 + 0.04, 0.0);
/// Even at its highest, this is under the lowest that the other cell's may be.
const LOW_LIMIT: f64 = 0.25;
const LIMIT: board::Error = (board::LIMIT_MIRROR_ERROR, board::LIMIT_ERROR_AMPS + 0.003);
/// More than any sound cell lets through.
const OVERLOAD_AMPS: f64 = 0.9;
/// A cell that has moved by this much is at its limit.
const YIELDED_VOLTS: f64 = 0.03;

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Gives,
    Takes,
}

impl Way {
    const BOTH: [Self; 2] = [Self::Gives, Self::Takes];

    /// Of the pack's current.
    fn sign(self) -> f64 {
        if self == Self::Takes { 1.0 } else { -1.0 }
    }
}

impl Checker<'_, '_> {
    /// Has the bus load draw this, or the source give it.
    async fn drive(&mut self, way: Way, amps: f64) -> Outcome {
        match way {
            Way::Gives => self.plug.load(Load::Bus, amps).await,
            Way::Takes => {
                self.plug.source((amps > 0.0).then_some((board::MOST_SOURCE_VOLTS, amps))).await
            }
        }
    }

    /// Returns whether the pack's monitor read the current that was set, giving and then taking.
    pub(super) async fn check_currents(&mut self, pack: Pack) -> Outcome<[bool; 2]> {
        self.plug.pack(pack.index, [CELL_VOLTS; 2]).await?;
        Ok([
            self.check_current(pack, Way::Gives).await?,
            self.check_current(pack, Way::Takes).await?,
        ])
    }

    async fn check_current(&mut self, pack: Pack, way: Way) -> Outcome<bool> {
        let (name, lower) = (pack.name(), pack.cell(0));
        let channels =
            [pack.current, Channel::BusCurrent, pack.cells[0], pack.cells[1], pack.charge];
        let idle = self.plug.read(channels).await?;
        let mut signals = vec![self.plug.signals().await?];
        self.drive(way, SIGNAL_AMPS).await?;
        self.plug.settle().await?;
        signals.push(self.plug.signals().await?);
        self.drive(way, WORKING_AMPS).await?;
        self.plug.settle().await?;
        let (began, first) = self.plug.timed(channels).await?;
        self.plug.wait(COUNTING).await?;
        let (ended, last) = self.plug.timed(channels).await?;
        self.drive(way, 0.0).await?;
        self.plug.settle().await?;
        signals.push(self.plug.signals().await?);

        // The plug's own few milliamperes are in the idle readings too.
        let [own, bus] = [0, 1].map(|index| (last[index] - idle[index]) * way.sign());
        let [is_own_right, is_bus_right] =
            [own, bus].map(|amps| is_near(amps, WORKING_AMPS, SETTING));
        let yielded =
            (0..2).find(|which| (last[2 + which] - idle[2 + which]).abs() > HOLDING_VOLTS);
        let agree = is_near(own, bus, AGREEING);
        let (word, signal, watcher, driver) = match way {
            Way::Gives => {
                ("discharge", pack.discharging, pack.cell(1), "the bus load: U501, Q510 and R513")
            }
            Way::Takes => {
                ("charge", pack.charging, pack.cell(0), "the source's limit: U402, U404 and R401")
            }
        };
        let fix = match (agree, is_own_right, is_bus_right, yielded) {
            (false, true, false, _) => "look at the bus's shunt R411, and at U601".to_owned(),
            (false, false, true, _) => format!("look at {lower}'s shunt R17, and at its U9"),
            (false, ..) => {
                format!("compare {lower}'s R17 and U9, and the bus's R411 and U601, with a meter")
            }
            (true, _, _, Some(which)) if bus < WORKING_AMPS * 1.1 => format!(
                "{} does not hold its voltage, so look at its force wires, and its F1 and R14",
                pack.cell(which)
            ),
            (true, ..) => format!("look at {driver}"),
        };
        let seen = format!(
            "set to {}, the pack reads {:.1} mA and the bus {:.1} mA",
            milliamps(WORKING_AMPS),
            own * 1e3,
            bus * 1e3
        );
        let is_sound = agree && is_bus_right && yielded.is_none();
        self.findings.judge(format!("{name} {word}"), is_sound, seen, &fix);

        let counter = format!("{name} {word} count");
        if !is_own_right {
            let why = format!("it needs the {word} to be right");
            self.findings.unchecked(format!("{signal} signal"), &why);
            self.findings.unchecked(counter, why);
            return Ok(false);
        }
        let steps = [0.0, SIGNAL_AMPS, 0.0].into_iter().zip(&signals);
        let step = |(amps, on): (f64, &Vec<_>)| {
            (format!("at {}", milliamps(amps)), amps > 0.0, on.contains(&signal))
        };
        let fix =
            format!("look at {watcher}'s ALERT line, from its U9 through its U4 to the Nucleo");
        self.judge_signal(signal, &steps.map(step).collect::<Vec<_>>(), &fix);

        let (counted, due) =
            (last[4] - first[4], (first[0] + last[0]) / 2.0 * (ended - began) / 3.6);
        let seen = format!("{:.1} µAh of {:.1} µAh", counted * 1e3, due * 1e3);
        let fix =
            format!("look at {}'s shunt R17 and its U9, which does the counting", pack.cell(1));
        self.findings.judge(counter, is_near(counted, due, COUNTED), seen, &fix);
        Ok(true)
    }

    /// Overloads the pack with each cell's limit low in turn, and then with both at their highest.
    /// Gives the current of each, and which cell gave way in the last.
    async fn overload(&mut self, pack: Pack, way: Way) -> Outcome<([f64; 3], Option<usize>)> {
        // The source holds the bus up against the load, so that the load never lets go and no cell
        // falls as far as its guard. Or it pushes, with too little voltage to take a cell to its rail.
        let (cell_volts, source) = match way {
            Way::Gives => (CELL_VOLTS, (6.0, board::MOST_BUS_AMPS)),
            Way::Takes => (3.0, (7.2, OVERLOAD_AMPS)),
        };
        let (channels, most) =
            ([pack.cells[0], pack.cells[1], pack.current], board::MOST_CELL_LIMIT);
        self.plug.pack(pack.index, [cell_volts; 2]).await?;
        let idle = self.plug.read(channels).await?;
        self.plug.source(Some(source)).await?;
        if way == Way::Gives {
            self.plug.load(Load::Bus, OVERLOAD_AMPS).await?;
        }
        let (mut amps, mut read) = ([0.0; 3], idle);
        for (amps, limits) in amps.iter_mut().zip([[LOW_LIMIT, most], [most, LOW_LIMIT], [most; 2]])
        {
            self.plug.limit(pack.index, limits).await?;
            read = self.plug.read(channels).await?;
            *amps = read[2] * way.sign();
        }
        self.plug.load(Load::Bus, 0.0).await?;
        self.plug.source(None).await?;
        let [lower, upper] = [0, 1].map(|which| (read[which] - idle[which]).abs());
        Ok((amps, (lower.max(upper) > YIELDED_VOLTS).then_some(usize::from(upper > lower))))
    }

    pub(super) async fn check_limits(&mut self, pack: Pack) -> Outcome {
        let found =
            [self.overload(pack, Way::Gives).await?, self.overload(pack, Way::Takes).await?];
        let parts = "R14, U6 and U7";
        for which in 0..2 {
            let [gives, takes] = found.map(|(amps, _)| amps[which]);
            let [set, given, taken] = [LOW_LIMIT, gives, takes].map(milliamps);
            let seen = format!("set to {set}, it gives {given} and takes {taken}");
            let is_sound = is_near(gives, LOW_LIMIT, LIMIT) && is_near(takes, LOW_LIMIT, LIMIT);
            let fix = format!("look at the channel's {parts}");
            self.findings.judge(format!("{} limit", pack.cell(which)), is_sound, seen, &fix);
        }
        for (way, ([.., amps], limiter)) in Way::BOTH.into_iter().zip(found) {
            let (word, verb) =
                if way == Way::Gives { ("discharge", "give") } else { ("charge", "take") };
            let rated = milliamps(board::RATED_CELL_AMPS);
            let (limited, fix) = match limiter.map(|which| pack.cell(which)) {
                Some(cell) => (
                    format!(", where {cell} limits"),
                    format!(
                        "it is rated for {rated}, so look at {cell}'s {parts}, and its 5 V on TP1"
                    ),
                ),
                None => (
                    String::new(),
                    format!(
                        "neither cell is at its limit, so the bus load or the source cannot reach {rated}"
                    ),
                ),
            };
            let seen = format!("both cells {verb} {}{limited}", milliamps(amps));
            let subject = format!("{} most {word}", pack.name());
            self.findings.judge(subject, amps >= board::RATED_CELL_AMPS, seen, &fix);
        }
        Ok(())
    }
}

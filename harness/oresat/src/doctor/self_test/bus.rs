//! The source, and the three monitors and two comparators that it reaches through the plug.

use batt_bench::plug::is_near;
use batt_core::Outcome;
use batt_protocol::{Channel, Signal, board};

use super::checker::Checker;

/// Up and down again, past each comparator's threshold and clear of its hysteresis.
const SETTINGS: [f64; 6] = [1.2, 2.8, 5.0, board::MOST_SOURCE_VOLTS, 2.8, 1.2];
const LIMIT_AMPS: f64 = 0.1;
/// The source's divider, and its DAC's gain and offset.
const FOLLOWING: board::Error = (0.01, 0.03);
/// The plug's divider gives a half. The comparator's own divider loads it by 2 %.
const HEATER_SHARE: f64 = 0.49;
/// As [`FOLLOWING`], with the plug's 1 % resistors.
const HEATER_FOLLOWING: board::Error = (0.025, 0.03);
/// Where the comparators on VBUSP and the heaters switch.
const THRESHOLD_VOLTS: f64 = 2.0;

/// What later steps may rely on.
pub(super) struct Bus {
    pub has_source: bool,
    pub is_measured: bool,
    pub is_vbusp_measured: bool,
}

/// Each monitor, its share of the bus, its tolerance, and where to look.
const MONITORS: [(Channel, f64, board::Error, &str); 3] = [
    (Channel::Bus, 1.0, FOLLOWING, "look at VBUS_SENSE in the signals' cable, and at U601"),
    (Channel::Vbusp, 1.0, FOLLOWING, "look at VBUSP_SENSE in the signals' cable, and at U602"),
    (
        Channel::Heater,
        HEATER_SHARE,
        HEATER_FOLLOWING,
        "look at HEATER_SENSE in the signals' cable, and at U603",
    ),
];

impl Checker<'_, '_> {
    /// It checks the console too, while VBUSP is up.
    pub(super) async fn check_bus(&mut self) -> Outcome<Bus> {
        let mut steps = Vec::new();
        for set in SETTINGS {
            self.plug.source(Some((set, LIMIT_AMPS))).await?;
            // The source cannot pull the bus down, so it falls slowly.
            self.plug.settle().await?;
            let read = self.plug.read(MONITORS.map(|(channel, ..)| channel)).await?;
            steps.push((set, read, self.plug.signals().await?));
            if set == board::MOST_SOURCE_VOLTS {
                self.check_console().await?;
            }
        }
        self.plug.drain().await?;

        // For each monitor, the setting that it is furthest from, if it is too far from any.
        let misses: [_; 3] = std::array::from_fn(|index| {
            let (_, share, tolerance, _) = MONITORS[index];
            let pairs = steps.iter().map(|(set, read, _)| (*set, read[index]));
            let wrong = pairs.filter(|(set, read)| !is_near(*read, set * share, tolerance));
            wrong.max_by(|a, b| a.0.total_cmp(&b.0))
        });
        let (top, at_top, _) = steps[3].clone();
        if let [Some((set, read)), Some(_), Some(_)] = misses {
            let seen =
                format!("set to {set} V, the bus reads {read:.3} V, and no monitor follows it");
            let fix = "look at TP401. If that is right, look at K401, F401, and the backplane and \
                       signals' cables. If not, look at the 9 V and 15 V rails, U401, U403 and Q401";
            self.findings.judge("source", false, seen, fix);
            self.findings.unchecked("monitors, comparators", "their checks need the source");
            return Ok(Bus { has_source: false, is_measured: false, is_vbusp_measured: false });
        }
        self.findings.judge(
            "source",
            true,
            format!("it follows from {} to {top} V", SETTINGS[0]),
            "",
        );
        for ((miss, read), (channel, share, _, fix)) in misses.iter().zip(at_top).zip(MONITORS) {
            let (set, read) = miss.unwrap_or((top, read));
            let seen = format!("it reads {read:.3} V of {:.2} V", set * share);
            self.findings.judge(format!("{channel} monitor"), miss.is_none(), seen, fix);
        }
        let mut is_sound = misses.map(|miss| miss.is_none());
        if is_sound[0] && is_sound[1] {
            // Each may be out by its budget, and VBUSP's bleed draws on the plug's resistor.
            let (gain, floor) = board::OTHER_VOLTS_ERROR;
            let drop = board::PLUG_VBUSP_OHMS / board::VBUSP_BLEED_OHMS;
            let agree = steps.iter().all(|(_, [bus, vbusp, _], _)| {
                is_near(*vbusp, bus * (1.0 - drop), (2.0 * gain, 2.0 * floor))
            });
            let worst =
                steps.iter().map(|(_, read, _)| (read[0] - read[1]).abs()).fold(0.0, f64::max);
            let seen = format!("bus.v and vbusp.v differ by up to {:.1} mV", worst * 1e3);
            let fix = "that is outside their budget, so compare U601 and U602 with a meter";
            is_sound = [self.findings.judge("monitors' agreement", agree, seen, fix); 3];
        }

        for (signal, share, wire) in
            [(Signal::Vbusp, 1.0, "VBUSP_SENSE"), (Signal::Heater, HEATER_SHARE, "HEATER_SENSE")]
        {
            let step = |(set, _, on): &(f64, _, Vec<Signal>)| {
                let volts = set * share;
                (format!("at {volts:.1} V"), volts > THRESHOLD_VOLTS, on.contains(&signal))
            };
            let fix = format!("look at {wire} in the signals' cable, and at U701");
            self.judge_signal(signal, &steps.iter().map(step).collect::<Vec<_>>(), &fix);
        }
        Ok(Bus { has_source: true, is_measured: is_sound[0], is_vbusp_measured: is_sound[1] })
    }
}

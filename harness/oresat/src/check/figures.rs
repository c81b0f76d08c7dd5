//! The numbers from the limits file that are needed while a log is read.

use std::ops::RangeInclusive;

use batt_core::Limits;
use batt_core::units::Unit;

/// In seconds and in the card's units: mV, mA, mAh, °C and %. The limits file says what each is for.
#[derive(Clone, Debug)]
pub(super) struct Figures {
    pub charging: f64,
    pub consecutive: f64,
    pub held: f64,
    pub other_moved: f64,
    pub other_away: f64,
    pub working: f64,
    pub cell: RangeInclusive<f64>,
    pub gauge_top: f64,
    pub cell_sum: f64,
    pub current: f64,
    pub temperature: RangeInclusive<f64>,
    pub charge: f64,
    pub chatter_window: f64,
    pub chatter_samples: f64,
    pub gap: f64,
    pub between_passes: f64,
    pub jump: f64,
    pub known_current: f64,
    pub rated_current: f64,
    pub restoring: f64,
    pub disorder: f64,
    pub repeats: f64,
    pub between_steps: f64,
    pub wrap: f64,
}

impl Figures {
    pub fn new(limits: &Limits) -> Result<Self, String> {
        use Unit::*;
        let convert = |path: &str, found: Option<(f64, Unit)>, unit: Unit| match found {
            Some((_, other)) if other != unit => {
                Err(format!("{path} is in {other:?}, not {unit:?}"))
            }
            // Rounded, so that a reading equal to the figure compares as equal.
            Some((value, Volt | Ampere)) => Ok((value * 1e6).round() / 1e3),
            Some((value, _)) => Ok(value),
            None => Err(format!("{path} is missing")),
        };
        let figure = |path, unit| {
            convert(path, limits.figure(path).map(|figure| (figure.value, figure.unit)), unit)
        };
        let most = |path, unit| {
            let found = limits.find(path).and_then(|(_, limit)| Some((limit.max?, limit.unit)));
            convert(path, found, unit)
        };
        Ok(Self {
            charging: figure("LOG-3.charging", Ampere)?,
            consecutive: figure("LOG-5.consecutive", Second)?,
            held: most("LOG-5.held", Second)?,
            other_moved: figure("LOG-5.other_moved", Celsius)?,
            other_away: figure("LOG-5.other_away", Celsius)?,
            working: figure("LOG-5.working", Ampere)?,
            cell: figure("LOG-6.lowest_cell", Volt)?..=figure("LOG-6.highest_cell", Volt)?,
            gauge_top: figure("LOG-6.gauge_top", Volt)?,
            cell_sum: figure("LOG-6.cell_sum", Volt)?,
            current: figure("LOG-6.current", Ampere)?,
            temperature: figure("LOG-6.coldest", Celsius)?..=figure("LOG-6.hottest", Celsius)?,
            charge: figure("LOG-6.charge", Percent)?,
            chatter_window: figure("LOG-7.window", Second)?,
            chatter_samples: figure("LOG-7.samples", Count)?,
            gap: most("LOG-8.gap", Second)?,
            // A limits file that was written before beacons were read has only the second.
            between_passes: figure("LOG-8.between_passes", Second)
                .or_else(|_| figure("LOG-10.known_current", Second))?,
            jump: most("LOG-10.jump", MilliampHour)?,
            known_current: figure("LOG-10.known_current", Second)?,
            rated_current: figure("LOG-10.rated_current", Ampere)?,
            restoring: figure("LOG-10.restoring", Second)?,
            disorder: figure("LOG-11.disorder", Second)?,
            repeats: figure("LOG-11.repeats", Count)?,
            between_steps: figure("LOG-11.between_steps", Second)?,
            wrap: figure("LOG-11.wrap", Percent)?,
        })
    }
}

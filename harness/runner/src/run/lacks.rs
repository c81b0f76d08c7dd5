//! Whether a target meets what a test needs, and if not, why.

use batt_bench::capability::{Capability, Offers};
use batt_bench::device::{Port, TerminalKind};
use batt_bench::generic::GenericBench;
use batt_core::units::{amps, milliamps};
use batt_protocol::limits;

use super::{Case, Need, Target};

impl Target {
    fn port(&self, name: &str) -> Option<(TerminalKind, Port)> {
        let found = self.terminals().iter().find(|(terminal, _)| terminal.name == name);
        found.map(|(terminal, port)| (terminal.kind, *port))
    }

    /// What a need asks of this bench, as it is wired.
    pub(super) fn capability_for(&self, need: Need) -> Option<Capability> {
        match need {
            Need::Terminal(name) => GenericBench::driver_of(self.port(name)?.1),
            _ => need.capability(),
        }
    }

    /// Why it does not meet a need, if it does not.
    pub fn lacks(&self, need: Need) -> Option<String> {
        self.lacks_among(&self.offers(), need)
    }

    fn lacks_among(&self, offers: &Offers, need: Need) -> Option<String> {
        if let Some(missing) = self.capability_for(need).filter(|&needed| !offers.has(needed)) {
            return Some(match need {
                _ if self.by_hand().contains(&missing) => {
                    "it needs an operator, so it runs only with `batt-hil run` in a terminal".into()
                }
                Need::Terminal(name) => format!("this bench cannot drive `{name}`"),
                _ => missing.lacking(),
            });
        }
        match (need, self.profile) {
            // A feigned cold would also heat real cells, with nothing left to tell of their temperature.
            (Need::Thermistors, _) if self.has_live_cells() => {
                Some("the card has its own cells, with its own thermistors on them".into())
            }
            (Need::Expendable, _) if self.is_flight_hardware() => {
                Some("it wears or risks the card, which is flight hardware".into())
            }
            (Need::Reads(channel), _) if offers.reading(channel).is_none() => {
                Some(GenericBench::cannot_measure(channel))
            }
            (Need::Sees(signal), _) if offers.sense(signal).is_none() => {
                Some(GenericBench::cannot_see(signal.name()))
            }
            (Need::CellMilliamps(least), _) => offers.lacks_cell_current(milliamps(least.into())),
            (Need::CellHeadroom, _) if !offers.has_guarded_cells() => {
                offers.lacks_cell_current(amps(limits::CELL_AMPS.end().units()))
            }
            (Need::Soak, _) if self.soak_days.is_none() => {
                Some("it takes days, so it runs only with --soak".into())
            }
            (Need::Terminal(name) | Need::Resolves(name, _), _) if self.port(name).is_none() => {
                Some(format!("its rig file gives `{name}` no channel"))
            }
            (Need::Resolves(name, millionths), _) => {
                let (TerminalKind::Input(unit), Port::Read(channel, _)) = self.port(name)? else {
                    return Some(format!("`{name}` is not an input"));
                };
                let most = f64::from(millionths) / 1e6;
                offers.reading(channel).is_none_or(|(_, accuracy)| accuracy.floor > most).then(
                    || {
                        let needed = unit.format_limits(None, Some(most));
                        format!("this bench cannot read `{name}` with an error of {needed}")
                    },
                )
            }
            (Need::Heating, None) => Some("this device has no firmware profile".into()),
            (Need::Heating, Some(profile)) if !profile.heats => {
                Some(format!("`{}` firmware does not run the heaters", profile.name))
            }
            (Need::History, Some(profile)) if profile.history.is_none() => {
                Some(format!("the history format of `{}` firmware is not known", profile.name))
            }
            (Need::Pins, Some(profile)) if !profile.chip.is_stm32() => {
                Some(format!("the harness cannot drive the {}'s pins", profile.chip.name))
            }
            _ => None,
        }
    }

    /// Why it cannot do a case, if it cannot.
    pub fn cannot_run(&self, case: &Case) -> Option<String> {
        let mut needed = case.needs.iter().filter_map(|&need| self.capability_for(need));
        let is_by_hand = needed.any(|needed| self.by_hand().contains(&needed));
        let offers = self.offers();
        // An operator is the reason only if one would be enough.
        let is_hands = |need: &&Need| {
            self.capability_for(**need).is_some_and(|it| self.by_hand().contains(&it))
        };
        let (hands, others): (Vec<Need>, Vec<Need>) = case.needs.iter().partition(is_hands);
        others.into_iter().chain(hands).find_map(|need| match need {
            Need::NoOperator if is_by_hand => {
                Some("it needs settings that are too quick or too fine to make by hand".into())
            }
            Need::Source | Need::Load | Need::VbuspLoad
                if self.is_flight_hardware() && self.has_live_cells() =>
            {
                Some("only `learn` and `accept` may charge or load a flight card's cells".into())
            }
            _ => self.lacks_among(&offers, need),
        })
    }
}

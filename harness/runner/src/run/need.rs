//! What a test may need of a bench, a firmware or a run.

use batt_bench::capability::{Capability, Offers};
use batt_bench::device::{Port, TerminalKind};
use batt_bench::generic::GenericBench;
use batt_core::units::{Quantity, milliamps};
use batt_protocol::{Channel, Command, Micro, Signal, Switch};

use super::{Case, Target};

/// Something that not every bench or firmware has. A case is skipped, with the reason, where one that it
/// needs is missing.
///
/// A case that uses something which it did not declare is skipped too, but only when it gets that far.
///
/// ```
/// # use batt_oresat::prelude::*;
/// # use batt_runner::run::{Case, Device, Need, Options, Target};
/// async fn drains(bench: &mut Bench) -> Outcome {
///     bench.wait(Duration::from_secs(86_400) * bench.soak_days()).await?;
///     let bus = bench.bus_voltage().await?;
///     bench.check("bus", bus, "SOAK-1.bus").map(drop)
/// }
///
/// // This case is skipped unless the run is given `--soak`.
/// let case = Case::new("soak::drains", &["SOAK-1"], &[Need::Soak, Need::Measuring], drains);
/// # let twin = Target::all(&Options::default()).unwrap().remove(0);
/// # assert!(twin.cannot_run(&case).unwrap().contains("--soak"));
///
/// // A lab's instruments can tell whether a pack is charging, but not just when that changed.
/// let needs = &[Need::EmulatedCells, Need::Sees(Signal::Pack1Charging), Need::CellMilliamps(1250)];
/// # let mut options = Options::default();
/// # options.equipment = Some("instruments".into());
/// # let lab = Target::all(&options).unwrap().remove(0);
/// # assert!(needs.iter().all(|&need| lab.lacks(need).is_none()));
/// # assert!(lab.lacks(Need::Edges).is_some());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// The bench stands in for the cells, and measures their voltages and currents.
    EmulatedCells,
    /// The firmware runs the heaters.
    Heating,
    /// The firmware keeps its history as a page of entries.
    History,
    /// The MCU's pins can be driven over SWD.
    Pins,
    /// The run was asked to take days, with `--soak`.
    Soak,
    /// The bench stands in for the thermistors.
    Thermistors,
    /// The bench can feed current into the bus.
    Source,
    /// The bench can draw current from the bus.
    Load,
    /// The bench can measure voltages, currents and charge.
    Measuring,
    /// The bench catches every edge of a signal, and times edges and pulses.
    Edges,
    /// The bench can switch the card on and off through its OPD.
    Opd,
    /// The bench can talk to the fuel gauges on their own buses.
    GaugeTap,
    /// The bench can talk to the device on CAN.
    Can,
    /// The bench can reach the MCU through a debug probe.
    Debug,
    /// The bench can draw current from VBUSP.
    VbuspLoad,
    /// The bench can hold a gauge's bus low.
    GaugeHold,
    /// The bench can press the inhibits.
    Inhibits,
    /// The bench can talk to the device on MIL-STD-1553B.
    Mil1553,
    /// The bench can measure this channel.
    Reads(Channel),
    /// The bench can tell this signal's level, though perhaps not its edges.
    Sees(Signal),
    /// The rig file gives this terminal a channel, and the bench has what it takes to drive it.
    Terminal(&'static str),
    /// Whatever stands in for the cells can give this many milliamperes. Live cells always can.
    CellMilliamps(u32),
    /// Near zero, the bench reads this terminal to within so many microvolts or microamperes.
    Resolves(&'static str, u32),
    /// Nothing that the case needs is set by hand, since that takes seconds and is not exact.
    NoOperator,
}

impl Need {
    /// What it asks of the bench, if anything.
    fn capability(self) -> Option<Capability> {
        Some(match self {
            Self::EmulatedCells => Capability::Cells,
            Self::Thermistors => Capability::Thermistors,
            Self::Source => Capability::Source,
            Self::Load => Capability::Load,
            Self::Measuring => Capability::Measuring,
            Self::Edges => Capability::Edges,
            Self::Opd => Capability::Opd,
            Self::GaugeTap => Capability::GaugeTap,
            Self::Can => Capability::Can,
            Self::Debug | Self::Pins | Self::History => Capability::Debug,
            Self::VbuspLoad => Capability::VbuspLoad,
            Self::GaugeHold => Capability::Switch(Switch::HoldGauge1),
            Self::Inhibits => Capability::Switch(Switch::InhibitCells),
            Self::Mil1553 => Capability::Mil1553,
            Self::Heating
            | Self::Soak
            | Self::Reads(_)
            | Self::Sees(_)
            | Self::Terminal(_)
            | Self::CellMilliamps(_)
            | Self::Resolves(..)
            | Self::NoOperator => return None,
        })
    }
}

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
            (Need::Reads(channel), _) if offers.reading(channel).is_none() => {
                Some(GenericBench::cannot_measure(channel))
            }
            (Need::Sees(signal), _) if offers.sense(signal).is_none() => {
                Some(GenericBench::cannot_see(signal.name()))
            }
            (Need::CellMilliamps(least), _) if offers.has(Capability::Cells) => {
                let least = milliamps(least.into());
                let command = Command::CellLimit(1, Micro::from_units(least.value()));
                let range = offers.serving(&command)?.1.range.as_ref()?;
                (*range.end() < least.value())
                    .then(|| format!("what stands in for this bench's cells cannot give {least}"))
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
        case.needs.iter().find_map(|&need| match need {
            Need::NoOperator if is_by_hand => {
                Some("it needs settings that are too quick or too fine to make by hand".into())
            }
            _ => self.lacks_among(&offers, need),
        })
    }
}

//! What a test may need of a bench, a firmware or a run.

use batt_bench::capability::Capability;

use super::Target;

/// Something that not every bench or firmware has. A case is skipped, with the reason, where one that it
/// needs is missing.
///
/// A case that uses something which it did not declare is skipped too, but only when it gets that far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// The bench stands in for the cells.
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
    /// The bench can draw current.
    Load,
    /// The bench can measure voltages, currents and charge.
    Measuring,
    /// The bench can see signals, and time their edges.
    Edges,
    /// The bench can switch the card on and off through its OPD.
    Opd,
    /// The bench can talk to the fuel gauges on their own buses.
    GaugeTap,
    /// The bench can talk to the device on CAN.
    Can,
    /// The bench can reach the MCU through a debug probe.
    Debug,
    /// The rig file gives this optional terminal a channel.
    Terminal(&'static str),
}

impl Need {
    /// What it asks of the bench, if anything.
    pub(super) fn capability(self) -> Option<Capability> {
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
            Self::Heating | Self::Soak | Self::Terminal(_) => return None,
        })
    }

    /// Why a target does not meet it, if it does not.
    pub(super) fn unmet(self, target: &Target) -> Option<String> {
        if let Some(missing) = self.capability().filter(|&needed| !target.offers().has(needed)) {
            return Some(missing.lacking());
        }
        match (self, target.profile) {
            (Self::Soak, _) if target.soak_days.is_none() => {
                Some("it takes days, so it runs only with --soak".into())
            }
            (Self::Terminal(name), _) if target.terminals().iter().all(|(t, _)| t.name != name) => {
                Some(format!("its rig file gives `{name}` no channel"))
            }
            (Self::Heating, None) => Some("this device has no firmware profile".into()),
            (Self::Heating, Some(profile)) if !profile.heats => {
                Some(format!("`{}` firmware does not run the heaters", profile.name))
            }
            (Self::History, Some(profile)) if profile.history.is_none() => {
                Some(format!("the history format of `{}` firmware is not known", profile.name))
            }
            (Self::Pins, Some(profile)) if !profile.chip.is_stm32() => {
                Some(format!("the harness cannot drive the {}'s pins", profile.chip.name))
            }
            _ => None,
        }
    }
}

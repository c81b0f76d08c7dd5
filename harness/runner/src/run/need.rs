//! What a test may need of a bench, a firmware or a run.

use batt_bench::capability::Capability;
use batt_protocol::{Channel, Signal, Switch};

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
///
/// // A case that plants a history, or overrides the breaker, is never run on flight hardware.
/// let needs = &[Need::Expendable, Need::History];
/// # assert!(needs.iter().all(|&need| twin.lacks(need).is_none()));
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
    /// Whatever stands in for the cells takes a limit of 1.25 A, or is our fixture board, which an
    /// overload cannot make harmful. Live cells always do.
    CellHeadroom,
    /// The card is not flight hardware, since the case wears or risks it.
    Expendable,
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
            | Self::CellHeadroom
            | Self::Resolves(..)
            | Self::NoOperator
            | Self::Expendable => return None,
        })
    }
}

//! What a calibrated fixture offers, with its worst-case errors. `docs/fixture.md` derives them.

use std::ops::RangeInclusive;

use batt_protocol::{AUX, Channel, Micro, Signal, Switch, limits};

use super::{Accuracy, Capability, Offer};

/// All that the fixture board can do. CAN and the probe have cables of their own.
pub fn fixture_offers() -> Vec<Offer> {
    let ranged = |capability, range: RangeInclusive<Micro>| Offer {
        range: Some(range.start().units()..=range.end().units()),
        ..Offer::of(capability)
    };
    let ohms =
        f64::from(*limits::THERMISTOR_OHMS.start())..=f64::from(*limits::THERMISTOR_OHMS.end());
    let channels = Channel::ALL.iter().map(|&channel| (channel, accuracy(channel))).collect();
    let mut offers = vec![
        ranged(Capability::Cells, limits::CELL_VOLTS),
        Offer { range: Some(ohms), ..Offer::of(Capability::Thermistors) },
        ranged(Capability::Source, limits::BUS_AMPS),
        ranged(Capability::Load, limits::BUS_AMPS),
        ranged(Capability::VbuspLoad, limits::VBUSP_AMPS),
        Offer { channels, ..Offer::of(Capability::Measuring) },
    ];
    let plain = {
        use Capability::*;
        [CellLimits, Edges, Opd, GaugeTap, Console, Mil1553]
    };
    let switches = Switch::ALL.iter().copied().map(Capability::Switch);
    let aux = (1..=AUX as u8).map(Capability::Aux);
    offers.extend(plain.into_iter().chain(switches).chain(aux).map(Offer::of));
    offers
}

/// In the channel's own unit.
fn accuracy(channel: Channel) -> Accuracy {
    let (of_value, floor) = match channel {
        Channel::Cell1 | Channel::Cell2 | Channel::Cell3 | Channel::Cell4 => (1.5e-4, 0.7e-3),
        Channel::Pack1Current | Channel::Pack2Current | Channel::BusCurrent => (3e-3, 0.5e-3),
        Channel::Pack1Charge | Channel::Pack2Charge => (1.3e-2, 0.1),
        _ if Channel::AUX_VOLTS.contains(&channel) => (1.5e-4, 0.7e-3),
        _ if Channel::AUX_AMPS.contains(&channel) => (3e-3, 5e-6),
        _ => (1e-3, 5e-3),
    };
    Accuracy { of_value, floor }
}

/// In seconds, between the true moment of a change and its time stamp.
pub(crate) fn edge_uncertainty(signal: Signal) -> f64 {
    match signal {
        Signal::Heater | Signal::Moarpwr | Signal::Fault | Signal::Vbusp => 25e-6,
        _ => 0.5e-3,
    }
}

/// In seconds, between a command's time stamp and its output having moved.
pub(crate) const OUTPUT_UNCERTAINTY: f64 = 0.5e-3;
/// The fractional error of the fixture's clock.
pub(crate) const CLOCK_UNCERTAINTY: f64 = 100e-6;

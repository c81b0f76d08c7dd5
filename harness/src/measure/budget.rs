//! The worst-case error of a calibrated fixture. `docs/fixture.md` derives these figures.

use batt_protocol::{Channel, Signal};

/// In the channel's own unit.
pub(crate) fn uncertainty(channel: Channel, value: f64) -> f64 {
    let (of_reading, floor) = match channel {
        Channel::Cell1 | Channel::Cell2 | Channel::Cell3 | Channel::Cell4 => (1.5e-4, 0.7e-3),
        Channel::Pack1Current | Channel::Pack2Current | Channel::BusCurrent => (3e-3, 0.5e-3),
        Channel::Pack1Charge | Channel::Pack2Charge => (1.3e-2, 0.1),
        _ if Channel::AUX_VOLTS.contains(&channel) => (1.5e-4, 0.7e-3),
        _ if Channel::AUX_AMPS.contains(&channel) => (3e-3, 5e-6),
        _ => (1e-3, 5e-3),
    };
    of_reading * value.abs() + floor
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

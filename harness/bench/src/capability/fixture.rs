//! What a calibrated fixture offers, with its worst-case errors. Our board's come from its circuit,
//! and `docs/protocol.md` states those that any other must meet.

use std::ops::RangeInclusive;

use batt_protocol::{AUX, Channel, FixtureKind, Micro, Signal, Switch, board, limits};

use super::{Accuracy, Capability, Offer, Offers};

impl Offers {
    /// Gives the fixture's offers the ranges and the errors of its kind, once that is known.
    pub fn fit_to(&mut self, kind: FixtureKind) {
        self.replace_fixture(kind, fixture_offers(kind));
    }
}

/// All that a fixture can do. CAN and the probe have cables of their own.
pub fn fixture_offers(kind: FixtureKind) -> Vec<Offer> {
    let is_board = kind == FixtureKind::Board;
    let ranged = |capability, generic: RangeInclusive<Micro>, of_board: f64| Offer {
        range: Some(
            generic.start().units()..=if is_board { of_board } else { generic.end().units() },
        ),
        ..Offer::of(capability)
    };
    let ohms = f64::from(*limits::THERMISTOR_OHMS.start())..=f64::from(kind.most_ohms());
    let accuracy = if is_board { board_accuracy } else { accuracy };
    let channels = Channel::ALL.iter().map(|&channel| (channel, accuracy(channel))).collect();
    let mut offers = vec![
        ranged(Capability::Cells, limits::CELL_VOLTS, board::MOST_CELL_VOLTS),
        ranged(Capability::CellLimits, limits::CELL_AMPS, board::MOST_CELL_LIMIT),
        Offer { range: Some(ohms), ..Offer::of(Capability::Thermistors) },
        ranged(Capability::Source, limits::BUS_AMPS, board::MOST_BUS_AMPS),
        ranged(Capability::Load, limits::BUS_AMPS, board::MOST_BUS_AMPS),
        ranged(Capability::VbuspLoad, limits::VBUSP_AMPS, board::MOST_VBUSP_AMPS),
        Offer { channels, ..Offer::of(Capability::Measuring) },
    ];
    let plain = {
        use Capability::*;
        [Edges, Opd, GaugeTap, Console, Mil1553]
    };
    let switches = Switch::ALL.iter().copied().map(Capability::Switch);
    let aux = (1..=AUX as u8).map(Capability::Aux);
    offers.extend(plain.into_iter().chain(switches).chain(aux).map(Offer::of));
    offers
}

fn board_accuracy(channel: Channel) -> Accuracy {
    let (of_value, floor) = match channel {
        Channel::Cell1 | Channel::Cell2 | Channel::Cell3 | Channel::Cell4 => {
            board::CELL_VOLTS_ERROR
        }
        Channel::Pack1Current | Channel::Pack2Current => board::PACK_AMPS_ERROR,
        Channel::BusCurrent => board::BUS_AMPS_ERROR,
        Channel::Pack1Charge | Channel::Pack2Charge => board::CHARGE_ERROR,
        _ => board::OTHER_VOLTS_ERROR,
    };
    Accuracy { of_value, floor }
}

/// Of any other fixture, in the channel's own unit.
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
pub(crate) fn output_uncertainty(kind: FixtureKind) -> f64 {
    if kind == FixtureKind::Board { board::OUTPUT_SECONDS } else { 0.5e-3 }
}

/// The fractional error of the fixture's clock.
pub(crate) const CLOCK_UNCERTAINTY: f64 = 100e-6;

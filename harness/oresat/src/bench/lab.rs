//! What a lab's equipment must know of the card.

use batt_bench::capability::{Capability, Offer, Sense};
use batt_bench::lab::{Lab, Wire};
use batt_core::units::Quantity;

use super::opd::{ADDRESS, INPUT, NOT_FAULT, ON, OUTPUT};
use super::stimulus::FULL_BUS;

use batt_protocol::{I2cBus, Signal, Switch};

/// A load that lets go here cannot pull one cell of a pack below zero while the other drives on.
const LET_GO_VOLTS: f64 = 4.6;

/// Has it switch the card off, and keep to what the cells can take.
pub fn fit_lab(lab: &mut Lab, live_cells: bool) {
    (lab.off_write, lab.let_go_volts) = (Some((ADDRESS, vec![OUTPUT, 0])), Some(LET_GO_VOLTS));
    let wires = lab.instruments.iter_mut().flat_map(|instrument| &mut instrument.wires);
    for (_, source) in wires.filter(|(wire, _)| live_cells && *wire == Wire::Source) {
        source.most_volts = FULL_BUS.value();
    }
}

/// What it can do for the card. With nothing to measure VBUSP, the OPD's own pins tell of power. With
/// no bridges on the gauges' buses, an STM32's own controllers reach them.
pub fn lab_offers(lab: &Lab, is_stm32: bool) -> Vec<Offer> {
    let opd = |mask, bits| Sense::Register {
        bus: I2cBus::Opd,
        address: ADDRESS,
        register: INPUT,
        mask,
        bits,
    };
    let told =
        [(Signal::Vbusp, opd(ON | NOT_FAULT, ON | NOT_FAULT)), (Signal::Fault, opd(NOT_FAULT, 0))];
    let mut offers = lab.offers(&told);
    // A line to an inhibit is only held released. Their tests need a load that drains the bus to nothing.
    let inhibits = [Switch::InhibitBus, Switch::InhibitCells].map(Capability::Switch);
    offers.retain(|offer| !inhibits.contains(&offer.capability));
    if is_stm32 && offers.iter().all(|offer| offer.capability != Capability::GaugeTap) {
        offers.extend([Capability::GaugeTap, Capability::TapByProbe].map(Offer::of));
    }
    offers
}

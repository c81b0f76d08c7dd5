//! What is never done to flight hardware. `docs/acceptance.md` lists it.
//!
//! Each method that wears or risks a card asks here first, so a test that has not declared its
//! needs is stopped too.

use batt_core::{Outcome, Stop};

use super::Bench;
use crate::card::is_reference;

impl Bench {
    /// Whether the rig file marks the card as flight hardware. A test that would wear or risk such a
    /// card is skipped.
    pub fn is_flight_hardware(&self) -> bool {
        self.card.flight
    }

    /// Skips whatever is being done, if the card is flight hardware.
    #[doc(hidden)]
    pub fn spare_flight_card(&self, what: &str) -> Outcome {
        if self.card.flight {
            return Err(Stop::Skipped(format!("{what} is refused on flight hardware")));
        }
        Ok(())
    }

    /// The same, but `learn` and `accept` may do it, since they watch the cells and count the NV writes.
    pub(super) fn spare_unless_guarded(&self, what: &str) -> Outcome {
        if self.custody.is_guarded { Ok(()) } else { self.spare_flight_card(what) }
    }

    /// The same, for what can harm only the card's own cells, or what its gauges know of them.
    pub(super) fn spare_flight_cells(&self, what: &str) -> Outcome {
        if !self.card.live_cells {
            return Ok(());
        }
        self.spare_unless_guarded(&format!("with its cells in, {what}"))
    }

    /// A run that was cut short would leave it on the card. The twin has no other image to lose.
    pub(super) fn refuse_reference_on_flight_card(&self) -> Outcome {
        if self.custody.serial.is_some() && is_reference(&self.generic.mcu()?.firmware) {
            return self.spare_flight_card("flashing the reference firmware");
        }
        Ok(())
    }
}

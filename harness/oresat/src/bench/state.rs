//! What the card's bench holds beyond the generic one.

use std::path::PathBuf;

use batt_bench::generic::{GenericBench, OwnDraw, PowerSense};
use batt_core::record::{Chips, Store};
use batt_core::units::{Volts, milliamps};

use super::gauge_copy::GaugeCopies;
use super::saved::Saved;

use batt_protocol::Signal;

/// The card has power while VBUSP is up, behind its breaker.
pub const CARD_POWER: PowerSense = PowerSense {
    on: (Signal::Vbusp, "VBUSP down"),
    tripped: (Signal::Fault, "the breaker tripped"),
};

/// The card's logic, and heaters 10 % under 24.5 Ω on cells at the fixture's 4.5 V. The heaters
/// always count, since the firmware under test may switch them on at any time.
pub const CARD_DRAW: OwnDraw =
    OwnDraw { current: milliamps(450.0), whose: "the card and its heaters", needs_opd: true };

/// What is known of a card beyond the generic set-up.
#[derive(Clone, Debug, Default)]
pub struct CardSetup {
    /// Whether real cells are fitted.
    pub live_cells: bool,
    /// Whether it is flight hardware.
    pub flight: bool,
    /// How many days a soak is to last.
    pub soak_days: u32,
    /// Where the card's own flash waits to be put back.
    pub backup_dir: PathBuf,
}

/// What the bench knows of the card in its care.
#[derive(Debug, Default)]
pub struct Custody {
    /// The card's serial, on a rig.
    pub serial: Option<String>,
    /// The serial under which a twin is checked in, if it was given one.
    pub twin_serial: Option<String>,
    /// Whether the image is only a tool, so that the card must get its own back.
    pub image_is_a_tool: bool,
    /// Where to check the card in, if its run has not done so yet.
    pub check_in_to: Option<Store>,
    /// The chips that this run first found under the card's serial.
    pub first_seen: Option<Chips>,
    /// Whether the image did not start after it was flashed.
    pub did_not_boot: bool,
    /// Whether `learn` or `accept` has the card, and so watches its cells.
    pub(crate) is_guarded: bool,
    pub(super) saved: Option<Saved>,
    /// Whether this bench saved the data pages, and has yet to put them back.
    pub(super) has_borrowed_data: bool,
    /// Whether the coming check-in is for a test, which borrows the gauges of live cells.
    pub(super) is_for_a_test: bool,
    /// Whether that test is one of a run, which ends with a check-out.
    pub(super) awaits_check_out: bool,
    /// The gauges that this bench has borrowed, and has yet to put back.
    pub(super) gauges: Option<GaugeCopies>,
    /// Whether it has put any back, so that the firmware must not run as the bench closes.
    pub(super) has_put_back_gauges: bool,
}

impl Custody {
    /// The twin has no image of its own to be given back.
    pub fn new(serial: Option<String>, image_is_a_tool: bool) -> Self {
        Self { image_is_a_tool: image_is_a_tool && serial.is_some(), serial, ..Self::default() }
    }

    /// Whether the bench has read the card's id.
    pub fn knows_the_card(&self) -> bool {
        self.saved.is_some()
    }
}

// Its documentation is `harness/guide/bench.md`, which `batt-harness` adds.
pub struct Bench {
    #[doc(hidden)]
    pub generic: GenericBench,
    #[doc(hidden)]
    pub custody: Custody,
    #[doc(hidden)]
    pub card: CardSetup,
    /// What each cell output was found to add to its setting.
    pub(super) cell_errors: [Volts; 4],
    /// The MAX7310's output register.
    pub(super) opd_outputs: u8,
    /// Which gauges' buses the fixture is holding low.
    pub(super) held_buses: [bool; 2],
}

#[doc(hidden)]
impl AsMut<GenericBench> for Bench {
    fn as_mut(&mut self) -> &mut GenericBench {
        &mut self.generic
    }
}

impl Bench {
    #[doc(hidden)]
    pub fn new(generic: GenericBench, card: CardSetup, custody: Custody) -> Self {
        Self {
            generic,
            custody,
            card,
            cell_errors: Default::default(),
            opd_outputs: 0,
            held_buses: [false; 2],
        }
    }

    /// How many days a soak is to last.
    pub fn soak_days(&self) -> u32 {
        self.card.soak_days
    }
}

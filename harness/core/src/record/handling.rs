//! What the harness did to a card that would not happen to it in flight.

use std::ops::AddAssign;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

macro_rules! handling {
    ($(#[doc = $doc:literal] $field:ident: $words:literal,)*) => {
        /// How many times the harness did each thing. One that it never did is left out.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
        #[serde(default)]
        pub struct Handling {
            $(
                #[doc = $doc]
                #[serde(skip_serializing_if = "is_zero")]
                pub $field: u32,
            )*
        }

        impl Handling {
            /// Each thing in words, and its count.
            pub fn counts(&self) -> Vec<(&'static str, u32)> {
                vec![$(($words, self.$field)),*]
            }
        }

        impl AddAssign for Handling {
            fn add_assign(&mut self, other: Self) {
                $(self.$field = self.$field.saturating_add(other.$field);)*
            }
        }
    };
}

handling! {
    /// Moved the firmware's clock on, over SWD.
    clock_moves: "moved the firmware's clock",
    /// Halted the core.
    halts: "halted the core",
    /// Reset the MCU, over SWD.
    resets: "reset the MCU",
    /// Drove one of the MCU's pins in the firmware's place.
    pins_driven: "drove an MCU pin",
    /// Replaced the history page with one of its own.
    pages_planted: "planted a history page",
    /// Switched the card off in the middle of a flash write or erase.
    power_cuts: "cut the power in a flash write",
    /// Held the breaker closed, so that it could not trip.
    breaker_overrides: "overrode the breaker",
    /// Wrote a gauge's register, or restarted the gauge.
    gauge_writes: "wrote to a gauge",
    /// Erased a page of flash that holds firmware.
    firmware_erases: "erased a firmware page",
    /// Erased a data page. The firmware's own erases are not counted.
    data_erases: "erased a data page",
}

fn is_zero(count: &u32) -> bool {
    *count == 0
}

impl Handling {
    /// Such as `halted the core (3 times), overrode the breaker`, or `None` if nothing was done.
    pub fn describe(&self) -> Option<String> {
        let done = self.counts().into_iter().filter_map(|(words, count)| match count {
            0 => None,
            1 => Some(words.to_owned()),
            _ => Some(format!("{words} ({count} times)")),
        });
        Some(done.collect::<Vec<_>>().join(", ")).filter(|text| !text.is_empty())
    }
}

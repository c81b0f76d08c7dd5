//! A card as it came to the rig, and as it left.

use jiff::Timestamp;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Handling;

/// One card's check-in and check-out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CardCheck {
    /// The card's serial, on a rig.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub card: Option<String>,
    /// Before the run flashed anything.
    pub before: CardState,
    /// The SHA-256 of the firmware pages with the image under test in them.
    pub tested_sha256: String,
    /// At the end. Absent if the run was cut short.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub after: Option<CardState>,
    /// What the harness did to the card while checking it out.
    #[serde(default)]
    pub handling: Handling,
}

/// What a card held at one moment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct CardState {
    /// When it was read.
    #[schemars(with = "String")]
    pub time: Timestamp,
    /// Its chips.
    #[serde(flatten)]
    pub chips: Chips,
    /// The SHA-256 of all flash but the data pages.
    pub firmware_sha256: String,
    /// The SHA-256 of the data pages, which hold the history.
    pub data_sha256: String,
}

/// What a card's MCU and gauges say of themselves.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Chips {
    /// The MCU's unique id, in hexadecimal, if the harness knows where that chip keeps it.
    pub mcu_id: Option<String>,
    /// Pack 1's gauge and pack 2's. One that did not answer is `null`.
    pub gauges: [Option<GaugeState>; 2],
}

/// One fuel gauge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct GaugeState {
    /// Its unique id, in hexadecimal.
    pub id: String,
    /// Of the seven in its life.
    pub nv_writes_left: usize,
    /// From 0 to 7.
    pub learn_stage: usize,
}

impl Chips {
    /// How these are not the chips that were seen before, if they are not. What could not be read
    /// on either occasion is no difference.
    pub fn difference_from(&self, before: &Self) -> Option<String> {
        let ids = |chips: &Self| {
            let [first, second] = chips.gauges.clone().map(|gauge| gauge.map(|gauge| gauge.id));
            [chips.mcu_id.clone(), first, second]
        };
        let names = ["MCU", "pack 1 gauge", "pack 2 gauge"];
        let mut pairs = names.into_iter().zip(ids(self).into_iter().zip(ids(before)));
        pairs.find_map(|(chip, (now, then))| {
            let (now, then) = now.zip(then).filter(|(now, then)| now != then)?;
            Some(format!("{chip} id {now}, against {then}"))
        })
    }

    /// How this is another card than the one seen earlier in the same run, if it is. The MCU's id
    /// decides where there is one: faulty firmware writes to the registers that hold a gauge's id, and
    /// it is not certain that a gauge refuses that.
    pub fn swapped_for(&self, before: &Self) -> Option<String> {
        self.difference_from(before)
            .filter(|_| self.mcu_id.is_none() || self.mcu_id != before.mcu_id)
    }
}

impl CardCheck {
    /// How many NV writes each gauge spent between check-in and check-out.
    pub fn nv_writes_spent(&self) -> [usize; 2] {
        let left = |state: &CardState, pack: usize| {
            state.chips.gauges[pack].as_ref().map(|gauge| gauge.nv_writes_left)
        };
        [0, 1].map(|pack| {
            let after = self.after.as_ref().and_then(|after| left(after, pack));
            left(&self.before, pack).zip(after).map_or(0, |(then, now)| then.saturating_sub(now))
        })
    }
}

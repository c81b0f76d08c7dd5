//! What is saved of a gauge on live cells, and whether it still holds.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use batt_core::record::GaugeState;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::card::registers::{FULL_CAP_NOM, LEARN_CFG, ROM_ID, STATUS, VOLTS_STEP};

/// The RAM that shadows a gauge's NV memory. A reset loads it from NV again.
const SHADOW: Range<u16> = 0x180..0x1E0;

/// The working registers that a restart loses, in the order in which they are put back.
pub(super) const WORKING: [u16; 16] = [
    0x01D, // Config
    0x0BD, // PackCfg
    0x012, // QRTable00
    0x022, // QRTable10
    0x032, // QRTable20
    0x042, // QRTable30
    0x038, // RComp0
    0x039, // TempCo
    0x045, // dQAcc
    0x046, // dPAcc
    0x010, // FullCap
    0x035, // FullCapRep
    0x017, // Cycles
    FULL_CAP_NOM,
    LEARN_CFG,
    STATUS,
];

/// A cell that has moved further than this has been charged, drained or changed. It is 3 to 7 % of a
/// full charge, at which the gauge's own estimate is as good as the copy.
const SAME_CELL_VOLTS: f64 = 0.030;
/// Over the card's 10 mΩ shunt.
const MILLIAMPS_PER_STEP: f64 = 0.15625;
const LONGEST_WAIT: SignedDuration = SignedDuration::from_hours(24);

/// The shadow registers that can be written.
pub(super) fn shadow() -> impl Iterator<Item = u16> {
    SHADOW.filter(|register| !ROM_ID.contains(register))
}

/// A pack's MixCap and RepCap.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Counts {
    pub mix_cap_mah: f64,
    pub rep_cap_mah: f64,
}

/// One gauge, as it waits on disk.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct GaugeCopy {
    pub id: String,
    pub nv_writes_left: usize,
    /// When the counts were last known to be right.
    pub time: Timestamp,
    /// The lower of the pack's cells then, in the gauge's steps.
    pub cell_voltage: u16,
    /// `None` once they have gone stale.
    pub counts: Option<Counts>,
    pub registers: BTreeMap<u16, u16>,
    /// The bench's time and the pack's current in mA, when that was last read.
    #[serde(skip)]
    pub last_current: Option<(Duration, f64)>,
}

impl GaugeCopy {
    /// Whether it has all that is put back, and counts that a gauge could hold.
    pub fn is_whole(&self) -> bool {
        let fits = |count: f64| (0.0..=f64::from(u16::MAX) / 2.0).contains(&count);
        shadow().chain(WORKING).all(|register| self.registers.contains_key(&register))
            && self.counts.is_none_or(|counts| fits(counts.mix_cap_mah) && fits(counts.rep_cap_mah))
    }

    /// Why nothing of this copy belongs in that gauge, if nothing does.
    pub fn misfit(&self, gauge: &GaugeState) -> Option<&'static str> {
        if gauge.id != self.id {
            Some("is not the one that was saved")
        } else if gauge.nv_writes_left != self.nv_writes_left {
            Some("has had its NV written since it was saved")
        } else {
            None
        }
    }

    /// Why the counts no longer hold for cells at this voltage, if they do not.
    pub fn staleness(&self, cell_voltage: u16) -> Option<String> {
        let moved = f64::from(cell_voltage.abs_diff(self.cell_voltage)) * VOLTS_STEP;
        if moved > SAME_CELL_VOLTS {
            Some(format!("its cells have moved by {:.0} mV since", moved * 1e3))
        } else if Timestamp::now().duration_since(self.time).abs() > LONGEST_WAIT {
            Some("it is over a day old".into())
        } else {
            None
        }
    }

    /// Moves the counts by the charge that has passed since the last reading of the gauge's Current.
    pub fn count_current(&mut self, now: Duration, current: u16) {
        let milliamps = f64::from(current as i16) * MILLIAMPS_PER_STEP;
        let last = self.last_current.replace((now, milliamps));
        if let Some(((then, before), counts)) = last.zip(self.counts.as_mut()) {
            let moved =
                (before + milliamps) / 2.0 * now.saturating_sub(then).as_secs_f64() / 3600.0;
            counts.mix_cap_mah = (counts.mix_cap_mah + moved).max(0.0);
            counts.rep_cap_mah = (counts.rep_cap_mah + moved).max(0.0);
        }
    }
}

/// Each pack's, if its gauge answered.
pub(super) type GaugeCopies = [Option<GaugeCopy>; 2];

//! From three pairs of readings to a correction.

use batt_protocol::board;

/// The settings, in volts. The first two give the correction, and the third checks it.
pub(super) const POINTS: [f64; 3] = [2.5, 4.1, 3.3];
/// The most that a sound channel reads wrongly before it is calibrated: about twice what its
/// reference, its divider and its converter allow.
pub(super) const PLAUSIBLE: board::Error = (5e-3, 5e-3);
/// A slip at either end shows in the middle at half its size. With this, none that is larger than the
/// budget's floor gets through.
const MOST_RESIDUAL: f64 = board::CELL_VOLTS_ERROR.1 / 2.0;

/// One point, in volts.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Pair {
    pub meter: f64,
    pub fixture: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub gain: f64,
    pub offset: f64,
    /// The corrected reading less the meter's, at the third point.
    pub residual: f64,
}

impl Fit {
    /// An error says why the correction cannot be used.
    pub fn of([low, high, middle]: [Pair; 3]) -> Result<Self, String> {
        let rounded = |value: f64| (value * 1e6).round() / 1e6 + 0.0;
        let gain = rounded((high.meter - low.meter) / (high.fixture - low.fixture));
        let offset = rounded(low.meter - gain * low.fixture);
        let residual = middle.fixture * gain + offset - middle.meter;
        if !((gain - 1.0).abs() <= PLAUSIBLE.0 && offset.abs() <= PLAUSIBLE.1) {
            return Err(format!(
                "it would need a gain of {gain:.6} and an offset of {:.2} mV, and a sound channel \
                 is within {} % and {} mV",
                offset * 1e3,
                PLAUSIBLE.0 * 1e2,
                PLAUSIBLE.1 * 1e3
            ));
        }
        if residual.abs() > MOST_RESIDUAL {
            return Err(format!(
                "once corrected, it is {:.2} mV from the meter at {} V, and the budget allows {} mV",
                residual.abs() * 1e3,
                POINTS[2],
                MOST_RESIDUAL * 1e3
            ));
        }
        Ok(Self { gain, offset, residual })
    }
}

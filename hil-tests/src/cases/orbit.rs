//! Two packs in a low orbit, as a model that the fixture plays to the card.
//!
//! It takes the charge and the heat that the fixture measured, and gives the next cell voltages and
//! temperatures. So it is the card's own switches and heaters that decide where the packs go.

use batt_harness::prelude::*;

pub(super) const ORBIT: Duration = Duration::from_secs(90 * 60);
const SUNLIGHT: Duration = Duration::from_secs(55 * 60);
pub(super) const CAPACITY: MilliampHours = milliamp_hours(2600.0);

/// Percent against open-circuit volts.
#[rustfmt::skip]
const OPEN_CIRCUIT: [(f64, f64); 12] = [
    (-3.0, 2.40), (0.0, 3.00), (5.0, 3.45), (10.0, 3.60), (20.0, 3.70), (40.0, 3.78),
    (50.0, 3.82), (60.0, 3.88), (70.0, 3.95), (80.0, 4.02), (90.0, 4.09), (100.0, 4.20),
];
/// A cell's resistance at 25 °C. It doubles for each 30 °C colder.
const CELL_OHMS: f64 = 0.06;
const POLARISATION_SECONDS: f64 = 90.0;
const PACK_JOULES_PER_KELVIN: f64 = 90.0;
const PACK_WATTS_PER_KELVIN: f64 = 0.06;
const HEATER_OHMS: f64 = 24.5;

pub(super) fn is_sunlit(time: Duration) -> bool {
    time.as_secs() % ORBIT.as_secs() < SUNLIGHT.as_secs()
}

#[derive(Clone, Copy)]
pub(super) struct PackModel {
    charge: Percent,
    polarisation: Volts,
    pub temperature: Celsius,
}

impl PackModel {
    pub const AT_START: Self =
        Self { charge: percent(70.0), polarisation: volts(0.0), temperature: celsius(10.0) };

    /// `moved` went into the pack over `step`, with `heaters` across the heaters that both packs share.
    pub fn advance(&mut self, step: Duration, moved: MilliampHours, heaters: Volts, sunlit: bool) {
        let seconds = step.as_secs_f64();
        let current = moved.value() * 3.6 / seconds;
        let ohms = CELL_OHMS * ((25.0 - self.temperature.value()) / 30.0).exp2();
        self.charge = self.charge + percent(100.0 * moved.value() / CAPACITY.value());
        let settled = 1.0 - (-seconds / POLARISATION_SECONDS).exp();
        self.polarisation =
            self.polarisation + (volts(current * ohms) - self.polarisation) * settled;

        // Unheated, a pack averages about -5 °C.
        let surroundings = celsius(if sunlit { 15.0 } else { -35.0 });
        let gained = heaters.value().powi(2) / HEATER_OHMS / 2.0 + 2.0 * current * current * ohms;
        let lost = (self.temperature - surroundings).value() * PACK_WATTS_PER_KELVIN;
        let warmed = self.temperature.value() + (gained - lost) * seconds / PACK_JOULES_PER_KELVIN;
        self.temperature = celsius(warmed);
    }

    pub fn cell_voltage(&self) -> Volts {
        let charge = self.charge.value();
        let above = OPEN_CIRCUIT.partition_point(|&(known, _)| known <= charge);
        let above = above.clamp(1, OPEN_CIRCUIT.len() - 1);
        let ((p0, v0), (p1, v1)) = (OPEN_CIRCUIT[above - 1], OPEN_CIRCUIT[above]);
        volts(v0 + (v1 - v0) * ((charge - p0) / (p1 - p0)).clamp(0.0, 1.0)) + self.polarisation
    }
}

//! The limits that the screen shows and alarms on.

use anyhow::Context;
use batt_core::Limits;

/// Volts and degrees Celsius. A threshold with a tolerance stands at the middle of it.
#[derive(Clone, Copy, Debug)]
pub struct Bands {
    pub overcharge: f64,
    pub charge_release: f64,
    pub overdischarge: f64,
    pub discharge_release: f64,
    pub heat_start: f64,
    pub heat_stop: f64,
    pub charging_temperature: [f64; 2],
    pub imbalance: f64,
}

impl Bands {
    pub fn new(suite: &Limits, logs: &Limits) -> anyhow::Result<Self> {
        let range = |path: &str| {
            let (_, limit) = suite
                .find(path)
                .or(logs.find(path))
                .with_context(|| format!("the limits file has no {path}"))?;
            anyhow::Ok([limit.min.unwrap_or(0.0), limit.max.unwrap_or(0.0)])
        };
        let middle = |path| range(path).map(|[min, max]| (min + max) / 2.0);
        Ok(Self {
            overcharge: middle("PROT-1.detect")?,
            charge_release: middle("PROT-1.release")?,
            overdischarge: middle("PROT-2.detect")?,
            discharge_release: middle("PROT-2.release")?,
            heat_start: middle("HEAT-1.start")?,
            heat_stop: middle("HEAT-1.stop")?,
            charging_temperature: range("LOG-3.temperature")?,
            imbalance: range("LOG-4.imbalance")?[1],
        })
    }
}

//! Reading from a card what the twin only assumes.

use batt_oresat::correlate::{Correlation, correlate};

use super::{Claim, JobResult};

impl Claim<'_> {
    /// `tell` hears of each step as it begins.
    pub(crate) fn correlate(&self, tell: &dyn Fn(&str)) -> JobResult<Correlation> {
        self.job(async |bench| {
            bench.spare_flight_card("experimenting on the gauges")?;
            correlate(bench, tell).await
        })
    }
}

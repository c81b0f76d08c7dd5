//! Keeping the evidence that a report draws.

use batt_core::record::{Band, Plot};
use batt_core::units::{Quantity, Unit};
use batt_core::{Outcome, Reading};

use super::GenericBench;

impl GenericBench {
    /// Starts a plot against time. It takes its unit from its first point.
    pub fn begin_plot(&mut self, title: impl Into<String>) {
        self.judge.plots.push(Plot::new(title.into(), Unit::Count));
    }

    fn add_point<Q: Quantity>(&mut self, trace: &str, joined: bool, value: Q) {
        if self
            .judge
            .plots
            .last()
            .is_none_or(|plot| !plot.traces.is_empty() && plot.unit != Q::UNIT)
        {
            self.begin_plot(self.judge.step.clone());
        }
        let now = self.now().as_secs_f64();
        if let Some(plot) = self.judge.plots.last_mut() {
            plot.unit = Q::UNIT;
            plot.add(trace, joined, now, value.value());
        }
    }

    /// Takes a line of the plot on to this value, now.
    pub fn plot<Q: Quantity>(&mut self, trace: &str, value: Q) {
        self.add_point(trace, true, value);
    }

    /// Puts a dot on the plot, now.
    pub fn plot_dot<Q: Quantity>(&mut self, trace: &str, value: Q) {
        self.add_point(trace, false, value);
    }

    /// Marks the present on the plot.
    pub fn plot_event(&mut self, what: &str) {
        let now = self.now().as_millis() as f64 / 1e3;
        self.judge
            .plots
            .last_mut()
            .into_iter()
            .for_each(|plot| plot.events.push((now, what.into())));
    }

    /// As [`check`](Self::check), and draws the limit on the plot.
    pub fn check_plotted<Q: Quantity>(
        &mut self,
        name: impl Into<String>,
        reading: Reading<Q>,
        limit: &str,
    ) -> Outcome<bool> {
        let passed = self.check(name, reading, limit)?;
        if let Some((plot, measured)) = self
            .judge
            .plots
            .last_mut()
            .filter(|plot| plot.unit == Q::UNIT)
            .zip(self.judge.measurements.last())
        {
            plot.bands.push(Band { min: measured.min, max: measured.max });
        }
        Ok(passed)
    }
}

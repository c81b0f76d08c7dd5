//! Taking each cell channel through its three points.

use std::time::Duration;

use async_trait::async_trait;
use batt_core::{BenchError, InputError, Stop};
use batt_protocol::{CELLS, Channel, board};

use super::fit::{Fit, PLAUSIBLE, POINTS, Pair};
use crate::plug::{Plug, is_near};

/// The plug's test points for each cell's plus and minus.
const TEST_POINTS: [(u8, u8); CELLS] = [(2, 1), (3, 2), (4, 1), (5, 4)];
/// The pack's other cell. It is far from every point, so leads that are on the wrong cell show.
const PARTNER_VOLTS: f64 = 2.9;
/// How closely a sound channel follows its setting.
const FOLLOWING: board::Error = (0.01, 0.02);
const SAMPLES: usize = 32;
/// Longer than a conversion, so that no two samples are the same one.
const SAMPLE_PERIOD: Duration = Duration::from_millis(7);
const SELF_TEST: &str = "run `batt-hil doctor --loopback`";

/// Why there is no calibration.
#[derive(Debug)]
pub enum Failure {
    /// What was typed or piped in cannot be used.
    Input(InputError),
    Stop(Stop),
}

impl From<Stop> for Failure {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

impl Failure {
    pub(super) fn of_bench(problem: impl Into<String>) -> Self {
        Self::Stop(BenchError::Wiring(problem.into()).into())
    }
}

/// The meter, and whoever works it. Each wait must go through the plug, which feeds the watchdog.
#[async_trait(?Send)]
pub trait Reference {
    fn tell(&mut self, text: &str);

    /// Has the leads moved to this cell, counted from 0, as `request` says.
    async fn attach(&mut self, plug: &mut Plug, cell: usize, request: &str) -> Result<(), Failure>;

    /// The meter's reading in volts, or why what was given is not one. `point` names it.
    async fn read(&mut self, plug: &mut Plug, point: &str) -> Result<Result<f64, String>, Failure>;

    /// Says why the last reading cannot be used. It fails unless someone is there to try again.
    async fn refuse(&mut self, plug: &mut Plug, why: &str) -> Result<(), Failure>;

    /// Whether someone is there to try again.
    fn is_attended(&self) -> bool;
}

/// The mean of some readings, or why they are too unsteady to have one.
pub(super) fn steady_mean(readings: &[f64]) -> Result<f64, String> {
    let [least, most] =
        [f64::min, f64::max].map(|pick| readings.iter().copied().fold(f64::NAN, pick));
    if most - least > 2.0 * board::CELL_VOLTS_ERROR.1 {
        return Err(format!("readings wander by {:.1} mV", (most - least) * 1e3));
    }
    Ok(readings.iter().sum::<f64>() / readings.len() as f64)
}

/// Why a meter's reading cannot be of a channel that the fixture reads as `fixture`.
fn doubt(meter: f64, fixture: f64, (plus, minus): (u8, u8)) -> Result<f64, String> {
    if is_near(meter, fixture, PLAUSIBLE) {
        Ok(meter)
    } else if is_near(-meter, fixture, PLAUSIBLE) {
        Err(format!("{meter:.5} V is negative: put the plus lead on TP{plus}"))
    } else if is_near(meter / 1e3, fixture, PLAUSIBLE) {
        Err(format!("{meter} V is too high: if that is millivolts, write `mV` after it"))
    } else {
        Err(format!(
            "{meter:.5} V is too far from the {fixture:.2} V that is there: check the reading, and \
             that the leads are on TP{plus} and TP{minus}. If both are right, {SELF_TEST}"
        ))
    }
}

async fn set_point(plug: &mut Plug, cell: usize, volts: f64) -> Result<(), Failure> {
    let mut pack = [PARTNER_VOLTS; 2];
    pack[cell % 2] = volts;
    plug.pack(cell / 2, pack).await?;
    match plug.read([Channel::CELLS[cell]]).await? {
        [read] if is_near(read, volts, FOLLOWING) => Ok(()),
        [read] => Err(Failure::of_bench(format!(
            "cell{} is set to {volts} V and reads {read:.3} V: {SELF_TEST}",
            cell + 1
        ))),
    }
}

/// The fixture is read just after the meter, however long that took.
async fn measure(
    plug: &mut Plug,
    reference: &mut dyn Reference,
    cell: usize,
    volts: f64,
) -> Result<Pair, Failure> {
    set_point(plug, cell, volts).await?;
    let point = format!("cell{} at {volts} V", cell + 1);
    loop {
        let meter = reference.read(plug, &point).await?;
        let mut samples = [0.0; SAMPLES];
        for sample in &mut samples {
            plug.wait(SAMPLE_PERIOD).await?;
            [*sample] = plug.timed([Channel::CELLS[cell]]).await?.1;
        }
        let fixture = steady_mean(&samples).map_err(|why| {
            Failure::of_bench(format!(
                "{point}: the fixture's {why}, so look for ringing with a scope"
            ))
        })?;
        match meter.and_then(|meter| doubt(meter, fixture, TEST_POINTS[cell])) {
            Ok(meter) => return Ok(Pair { meter, fixture }),
            Err(why) => reference.refuse(plug, &format!("{point}: {why}")).await?,
        }
    }
}

async fn calibrate_cell(
    plug: &mut Plug,
    reference: &mut dyn Reference,
    cell: usize,
) -> Result<Fit, Failure> {
    let (name, (plus, minus)) = (format!("cell{}", cell + 1), TEST_POINTS[cell]);
    set_point(plug, cell, POINTS[0]).await?;
    let request =
        format!("{name}: put the meter's plus lead on TP{plus}, and its minus on TP{minus}");
    reference.attach(plug, cell, &request).await?;
    let mut may_repeat = reference.is_attended();
    loop {
        let mut pairs = [Pair::default(); 3];
        for (pair, volts) in pairs.iter_mut().zip(POINTS) {
            *pair = measure(plug, reference, cell, volts).await?;
        }
        match Fit::of(pairs) {
            Ok(fit) => return Ok(fit),
            Err(why) if std::mem::take(&mut may_repeat) => {
                reference.tell(&format!("{name}: {why}. That may be a slip, so once more."));
            }
            Err(why) => {
                let advice = format!("check the three readings. If they are right, {SELF_TEST}");
                return Err(Failure::of_bench(format!("{name}: {why}: {advice}")));
            }
        }
    }
}

/// The gain and offset of each cell's reading. `has_source` is false of a fixture built without one,
/// which cannot then make sure of the cells' cable. Nothing here would harm a card on that cable.
pub async fn calibrate(
    plug: &mut Plug,
    reference: &mut dyn Reference,
    has_source: bool,
) -> Result<Vec<(Channel, f64, f64)>, Failure> {
    if has_source && !plug.has_cells_cable().await? {
        return Err(Failure::of_bench(format!(
            "the cells' cable does not seem to be on the plug: put it there, or if it is, {SELF_TEST}"
        )));
    }
    let mut corrections = Vec::new();
    for (cell, channel) in Channel::CELLS.into_iter().enumerate() {
        if cell == CELLS / 2 {
            plug.drain().await?;
        }
        let Fit { gain, offset, residual } = calibrate_cell(plug, reference, cell).await?;
        reference.tell(&format!(
            "cell{}: gain {gain:.6}, offset {:+.3} mV, and then {:+.3} mV from the meter at {} V.",
            cell + 1,
            offset * 1e3,
            residual * 1e3,
            POINTS[2]
        ));
        corrections.push((channel, gain, offset));
    }
    Ok(corrections)
}

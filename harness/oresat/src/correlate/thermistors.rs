//! Which channel feeds Temp, and what a broken thermistor reads.

use std::time::Duration;

use batt_core::units::celsius;
use batt_core::{Outcome, Stop};
use batt_protocol::FixtureKind;
use batt_protocol::board::THERMISTOR_RETURN_OHMS as RETURN_OHMS;
use batt_twin::fitted_celsius;

use super::findings::Correlation;
use super::registers::*;
use super::value::Value;
use crate::bench::{Bench, Thermistor};
use crate::card::Pack;
use crate::card::registers::{TEMP, TEMP1};

/// On the card, over each thermistor.
const PULL_UP_OHMS: f64 = 10_000.0;
/// Several conversions of every channel, while awake.
const CONVERTED: Duration = Duration::from_secs(20);
const MOST_SAMPLES: u32 = 60;
/// In degrees. Temp is this near its source.
const MATCHING: f64 = 0.3;
/// A channel has steps of 0.1 K, so its difference from a Temp that it feeds wanders by no more.
const WANDERING: f64 = 0.11;

/// The core is in reset, so a cold reading switches no heater on.
async fn set_both(bench: &mut Bench, pack: Pack, [lower, upper]: [Thermistor; 2]) -> Outcome {
    if bench.has_live_cells() {
        return Err(Stop::Skipped("the card has its own cells and thermistors".into()));
    }
    bench.set_thermistor(pack.lower(), lower).await?;
    bench.set_thermistor(pack.upper(), upper).await.map(drop)
}

async fn set_to_room(bench: &mut Bench, pack: Pack) -> Outcome {
    set_both(bench, pack, [Thermistor::At(celsius(25.0)); 2]).await
}

pub(super) async fn read_ends(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    let pack = Pack::ALL[0];
    require_configured(bench, pack).await?;
    let mut law = [0; 3];
    for (word, register) in law.iter_mut().zip(THERMISTOR_LAW) {
        *word = bench.read_gauge(pack, register).await?;
    }
    set_to_room(bench, pack).await?;
    // Our board's short is 50 Ω. That is a twentieth of the way to where the gauge's law is known.
    let (shorted, doubt) = match bench.generic.setup.offers.kind() {
        FixtureKind::Board => (RETURN_OHMS / (RETURN_OHMS + PULL_UP_OHMS), 0.06),
        FixtureKind::Generic => (0.0, 0.0),
    };
    awake(bench, pack, async |bench| {
        for (key, how, state, ratio, doubt) in [
            ("gauge.open_error", "open", Thermistor::Open, 1.0, 0.0),
            ("gauge.short_error", "shorted", Thermistor::Short, shorted, doubt),
        ] {
            bench.set_thermistor(pack.lower(), state).await?;
            bench.wait(CONVERTED).await?;
            let reading = read_celsius(bench, pack, TEMP1).await?;
            set_to_room(bench, pack).await?;
            found.saw(format!("Temp1 with its thermistor {how}"), format!("{reading:.1} °C"));
            let error = reading - fitted_celsius(law, ratio);
            found.set(key, Value::around(error, 0.1 + doubt * error.abs()));
        }
        Ok(())
    })
    .await
}

/// Temp is compared with each channel. They are set well apart if the bench can do that. Otherwise
/// their offsets or their noise may tell them apart, on one pack or the other.
pub(super) async fn read_source(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    let mut why = "";
    for pack in Pack::ALL {
        require_configured(bench, pack).await?;
        let apart = [10.0, 45.0].map(|degrees| Thermistor::At(celsius(degrees)));
        let is_set = match set_both(bench, pack, apart).await {
            Err(Stop::Skipped(_)) => false,
            other => other.map(|()| true)?,
        };
        let differences = awake(bench, pack, async |bench| {
            bench.wait(if is_set { CONVERTED } else { Duration::ZERO }).await?;
            differences_from_temp(bench, pack).await
        })
        .await?;
        if is_set {
            set_to_room(bench, pack).await?;
        }
        let [first, second, die] = differences.map(Value::best);
        found.saw(
            format!("Temp1, Temp2 and the die of {pack}, less Temp"),
            format!("{first:.2}, {second:.2} and {die:.2} °C"),
        );
        why = match possible_sources(differences)[..] {
            [source] => {
                found.set("gauge.temperature_source", Value::exact(source));
                return Ok(());
            }
            [] => "Temp follows none of the three channels, which the twin cannot model",
            _ => "the channels read too alike: warm one cell with a hand, and try again",
        };
    }
    Err(Stop::Inconclusive(why.into()))
}

fn possible_sources(differences: [Value; 3]) -> Vec<u8> {
    let follows = |it: Value| it.best().abs() <= MATCHING && it.high - it.low <= WANDERING;
    (0..3).filter(|&channel| follows(differences[usize::from(channel)])).collect()
}

/// The least and the most by which each channel is over Temp, until at most one can be its source.
async fn differences_from_temp(bench: &mut Bench, pack: Pack) -> Outcome<[Value; 3]> {
    let mut differences = [Value { low: f64::MAX, high: f64::MIN }; 3];
    for _ in 0..MOST_SAMPLES {
        let temp = read_celsius(bench, pack, TEMP).await?;
        let mut widened = differences;
        for (difference, channel) in widened.iter_mut().zip(CHANNELS) {
            let over = read_celsius(bench, pack, channel).await? - temp;
            *difference = Value { low: difference.low.min(over), high: difference.high.max(over) };
        }
        // A sample that a conversion came in the middle of is dropped.
        if read_celsius(bench, pack, TEMP).await? == temp {
            differences = widened;
            if possible_sources(differences).len() <= 1 {
                break;
            }
        }
        bench.wait(Duration::from_secs(1)).await?;
    }
    Ok(differences)
}

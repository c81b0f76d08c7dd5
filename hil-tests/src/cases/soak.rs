//! Days of orbits, with the daily reset.

use batt_harness::prelude::*;

use super::orbit::{CAPACITY, ORBIT, PackModel, is_sunlit};

const STEP: Duration = Duration::from_secs(15);
const DAY: Duration = Duration::from_secs(24 * 3600);
/// Late in an eclipse, when the packs are cold and loaded and a voltage says least of their charge.
const FIRST_RESET: Duration = Duration::from_secs((11 * 60 + 53) * 60);
/// A little over a day, so that the resets wander through the orbit and through the store interval.
const RESET_INTERVAL: Duration = Duration::from_secs((24 * 60 + 7) * 60);
/// The plot has this many points however long the soak is, so that memory does not grow with it.
const POINTS: u32 = 400;

const ARRAY: (Volts, Amps) = (volts(8.05), amps(0.75));
const ECLIPSE_LOAD: Amps = amps(0.45);

struct Tracked {
    model: PackModel,
    /// The fixture's total when the soak began, and at the last step.
    charge: [MilliampHours; 2],
    /// What the card reported when the soak began.
    reported: MilliampHours,
    worst: Reading<Percent>,
}

async fn apply(bench: &mut Bench, models: [PackModel; 2]) -> Outcome {
    let mut cells = Cells::all(Bench::NOMINAL);
    for (pack, model) in Pack::ALL.into_iter().zip(models) {
        cells = cells.with_pack(pack, model.cell_voltage());
        bench.set_temperature(pack, model.temperature).await?;
    }
    bench.set_cells(cells).await.map(drop)
}

/// The gauges start from rested cells, and the card from a blank page, as a new card would.
async fn begin(bench: &mut Bench) -> Outcome<Vec<Tracked>> {
    bench.step("Booted with rested cells and a blank page");
    bench.limit_cells(amps(1.2)).await?;
    apply(bench, [PackModel::AT_START; 2]).await?;
    bench.plant_history(&History::blank()).await?;
    bench.restart_gauges().await?;
    bench.power_cycle().await?;
    bench.await_telemetry().await?;
    let mut packs = Vec::new();
    for pack in Pack::ALL {
        packs.push(Tracked {
            model: PackModel::AT_START,
            charge: [bench.pack_charge(pack).await?.value; 2],
            reported: bench.reported(pack, reported::CAPACITY).await?,
            worst: Reading::exact(percent(0.0)),
        });
    }
    Ok(packs)
}

/// Moves the model on, and returns how far the card's capacity is from the fixture's count.
async fn track(
    bench: &mut Bench,
    pack: Pack,
    tracked: &mut Tracked,
    (step, heaters, sunlit): (Duration, Volts, bool),
) -> Outcome<(MilliampHours, MilliampHours)> {
    let total = bench.pack_charge(pack).await?;
    let reported = bench.reported(pack, reported::CAPACITY).await?;
    let moved = total.value - std::mem::replace(&mut tracked.charge[1], total.value);
    tracked.model.advance(step, moved, heaters, sunlit);

    let counted = tracked.reported + total.value - tracked.charge[0];
    let rounding = Reading::new(milliamp_hours(0.0), bench.figure("REC-6.rounding")?);
    let gained = Reading::exact(reported - tracked.reported + tracked.charge[0]) + rounding;
    let error = (gained - total).convert(percent(100.0 / CAPACITY.value()));
    let reach = |error: Reading<Percent>| error.value.value().abs() + error.uncertainty.value();
    if reach(error) > reach(tracked.worst) {
        tracked.worst = error;
    }
    Ok((counted, reported))
}

pub(super) async fn soak(bench: &mut Bench) -> Outcome {
    let mut packs = begin(bench).await?;
    let (length, limit) = (DAY * bench.soak_days(), bench.limit_max::<Percent>("REC-6.error")?);
    let (began, mut elapsed, mut ends) = (bench.mark().await?, Duration::ZERO, length);
    let (mut sunlit, mut next_reset, mut next_point) = (false, FIRST_RESET, Duration::ZERO);
    let (mut resets, mut heated, mut coldest) =
        (0, Duration::ZERO, PackModel::AT_START.temperature);
    bench.begin_plot("Capacity through the orbits");
    while elapsed < ends {
        if std::mem::replace(&mut sunlit, is_sunlit(elapsed)) != sunlit {
            let orbit = elapsed.as_secs() / ORBIT.as_secs() + 1;
            bench
                .step(format!("Flew to orbit {orbit}, with the count of daily resets at {resets}"));
            if sunlit {
                bench.charge_to(ARRAY.0, ARRAY.1).await?
            } else {
                bench.discharge_at(ECLIPSE_LOAD).await?
            };
        }
        if elapsed >= next_reset {
            (next_reset, resets) = (next_reset + RESET_INTERVAL, resets + 1);
            bench.plot_event("reset");
            bench.power_cycle().await?;
            bench.await_telemetry().await?;
        }
        bench.wait(STEP).await?;
        let heaters = bench.heater_voltage().await?.value;
        let step = bench.since(began) - std::mem::replace(&mut elapsed, bench.since(began));
        heated += if heaters > volts(1.0) { step } else { Duration::ZERO };
        for (pack, tracked) in Pack::ALL.into_iter().zip(&mut packs) {
            let (counted, reported) = track(bench, pack, tracked, (step, heaters, sunlit)).await?;
            if elapsed >= next_point {
                bench.plot(&format!("{pack} counted"), counted);
                bench.plot(&format!("{pack} reported"), reported);
            }
            coldest = celsius(coldest.value().min(tracked.model.temperature.value()));
            // One more orbit shows how it goes on. Days more would only hold the rig.
            if tracked.worst.value.value().abs() - tracked.worst.uncertainty.value() > limit.value()
            {
                ends = ends.min(elapsed + ORBIT);
            }
        }
        if elapsed >= next_point {
            next_point += length / POINTS;
        }
        apply(bench, [packs[0].model, packs[1].model]).await?;
    }

    let hours = elapsed.as_secs_f64() / 3600.0;
    bench.step(format!(
        "Flew {hours:.0} hours of orbits, with {resets} daily reset{}",
        if resets == 1 { "" } else { "s" }
    ));
    for (pack, tracked) in Pack::ALL.into_iter().zip(packs) {
        bench.check(pack.key("worst_capacity_error"), tracked.worst, "REC-6.error")?;
    }
    let share = percent(100.0 * heated.as_secs_f64() / elapsed.as_secs_f64());
    bench.note(format!(
        "in {hours:.0} hours the packs went down to {:.0} °C, and the heaters were on {:.0} % of the time",
        coldest.value(),
        share.value()
    ));
    Ok(())
}

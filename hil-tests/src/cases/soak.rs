//! Days of orbits, with the daily reset.

use batt_harness::prelude::*;

use super::counts::counts_now;
use super::orbit::{CAPACITY, ORBIT, PackModel, is_sunlit};
use super::pace::response;
use super::registers::count_as_learned;

const STEP: Duration = Duration::from_secs(15);
/// The gauges' counts are read once in this many steps.
const STEPS_TO_A_COUNT: u32 = 20;
const DAY: Duration = Duration::from_secs(24 * 3600);
/// Late in an eclipse, when the packs are cold and loaded and a voltage says least of their charge.
const FIRST_RESET: Duration = Duration::from_secs((11 * 60 + 53) * 60);
/// A little over a day, so that the resets wander through the orbit and through the store interval.
const RESET_INTERVAL: Duration = Duration::from_secs((24 * 60 + 7) * 60);
/// The plot has this many points however long the soak is, so that memory does not grow with it.
const POINTS: u32 = 400;

const ARRAY: (Volts, Amps) = (volts(8.05), amps(0.75));
const ECLIPSE_LOAD: Amps = amps(0.35);

struct Tracked {
    model: PackModel,
    /// The fixture's total when the soak began, and at the last step.
    charge: [MilliampHours; 2],
    /// The gauge's MixCap when the soak began.
    first_count: MilliampHours,
    worst: Reading<Percent>,
    /// The most that a reset has moved what the card reports.
    worst_jump: Percent,
}

async fn apply(bench: &mut Bench, models: [PackModel; 2]) -> Outcome {
    let mut cells = Cells::all(Bench::NOMINAL);
    for (pack, model) in Pack::ALL.into_iter().zip(models) {
        cells = cells.with_pack(pack, model.cell_voltage());
        let reachable = model.temperature.value().max(bench.coldest().value());
        bench.set_temperature(pack, celsius(reachable)).await?;
    }
    bench.set_cells(cells).await.map(drop)
}

/// The gauges start from rested cells, and the card from a blank page, as a new card would.
async fn begin(bench: &mut Bench) -> Outcome<Vec<Tracked>> {
    bench.step("Booted with rested cells and a blank page");
    bench.limit_cells(amps(1.2)).await?;
    apply(bench, [PackModel::AT_START; 2]).await?;
    bench.plant_history(&bench.blank_history()?).await?;
    bench.restart_gauges().await?;
    bench.power_cycle().await?;
    as_in_flight(bench).await?;
    let counts = counts_now(bench).await?;
    let mut packs = Vec::new();
    for pack in Pack::ALL {
        packs.push(Tracked {
            model: PackModel::AT_START,
            charge: [bench.pack_charge(pack).await?.value; 2],
            first_count: counts.mixed_capacity(pack),
            worst_jump: percent(0.0),
            worst: Reading::exact(percent(0.0)),
        });
    }
    Ok(packs)
}

/// A card flies with learned gauges. The one on the bench may not be so yet.
async fn as_in_flight(bench: &mut Bench) -> Outcome {
    bench.await_telemetry().await?;
    bench.halt_for_gauges().await?;
    count_as_learned(bench).await?;
    bench.resume().await.map(drop)
}

fn share_of_cell(charge: MilliampHours) -> Percent {
    percent(100.0 * charge.value() / CAPACITY.value())
}

/// Cycles the power, and notes how far that moves what the card reports.
async fn daily_reset(bench: &mut Bench, packs: &mut [Tracked]) -> Outcome {
    let before = counts_now(bench).await?;
    bench.plot_event("reset");
    bench.power_cycle().await?;
    bench.await_telemetry().await?;
    bench.wait(response(bench)?).await?;
    for (pack, tracked) in Pack::ALL.into_iter().zip(packs) {
        let after = bench.reported(pack, reported::CAPACITY).await?;
        let jump = share_of_cell(after - before.capacity(pack));
        if jump.value().abs() > tracked.worst_jump.value().abs() {
            tracked.worst_jump = jump;
        }
    }
    as_in_flight(bench).await
}

/// Holds MixCap against the fixture's count, and returns that count. What the card reports is no
/// count, since it leaves out whatever the cold and the load put out of reach.
fn compare(
    bench: &Bench,
    tracked: &mut Tracked,
    total: Reading<MilliampHours>,
    mixed: MilliampHours,
) -> Outcome<MilliampHours> {
    let gained = Reading::new(
        mixed - tracked.first_count + tracked.charge[0],
        bench.figure("REC-6.rounding")?,
    );
    let error = (gained - total).convert(share_of_cell(milliamp_hours(1.0)));
    let reach = |error: Reading<Percent>| error.value.value().abs() + error.uncertainty.value();
    if reach(error) > reach(tracked.worst) {
        tracked.worst = error;
    }
    Ok(tracked.first_count + total.value - tracked.charge[0])
}

pub(super) async fn soak(bench: &mut Bench) -> Outcome {
    let mut packs = begin(bench).await?;
    let (length, limit) = (DAY * bench.soak_days(), bench.limit_max::<Percent>("REC-6.error")?);
    let (began, mut elapsed, mut ends) = (bench.mark().await?, Duration::ZERO, length);
    let (mut sunlit, mut next_reset, mut next_point) = (false, FIRST_RESET, Duration::ZERO);
    let (mut steps, mut resets, mut heated, mut coldest) =
        (0, 0, Duration::ZERO, PackModel::AT_START.temperature);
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
            daily_reset(bench, &mut packs).await?;
        }
        bench.wait(STEP).await?;
        let heaters = bench.heater_voltage().await?.value;
        let step = bench.since(began) - std::mem::replace(&mut elapsed, bench.since(began));
        heated += if heaters > volts(1.0) { step } else { Duration::ZERO };
        steps += 1;
        let counts = match steps % STEPS_TO_A_COUNT {
            0 => Some(counts_now(bench).await?),
            _ => None,
        };
        let is_plotted = counts.is_some() && elapsed >= next_point;
        for (pack, tracked) in Pack::ALL.into_iter().zip(&mut packs) {
            let total = bench.pack_charge(pack).await?;
            let moved = total.value - std::mem::replace(&mut tracked.charge[1], total.value);
            tracked.model.advance(step, moved, heaters, sunlit);
            coldest = celsius(coldest.value().min(tracked.model.temperature.value()));
            let Some(mixed) = counts.map(|counts| counts.mixed_capacity(pack)) else { continue };
            let counted = compare(bench, tracked, total, mixed)?;
            let reported = bench.reported(pack, reported::CAPACITY).await?;
            for (name, capacity) in
                [("counted", counted), ("MixCap", mixed), ("reported", reported)]
            {
                if is_plotted {
                    bench.plot(&format!("{pack} {name}"), capacity);
                }
            }
            // One more orbit shows how it goes on. Days more would only hold the rig.
            if tracked.worst.value.value().abs() - tracked.worst.uncertainty.value() > limit.value()
            {
                ends = ends.min(elapsed + ORBIT);
            }
        }
        if is_plotted {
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
        bench.check(
            pack.key("worst_jump_at_reset"),
            Reading::exact(tracked.worst_jump),
            "REC-6.error",
        )?;
    }
    let share = percent(100.0 * heated.as_secs_f64() / elapsed.as_secs_f64());
    bench.note(format!(
        "in {hours:.0} hours the packs went down to {:.0} °C, and the heaters were on {:.0} % of the time",
        coldest.value(),
        share.value()
    ));
    Ok(())
}

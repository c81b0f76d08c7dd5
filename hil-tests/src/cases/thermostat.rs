//! The temperatures at which the heat starts and stops.

use batt_harness::Nmt;
use batt_harness::prelude::*;

use super::pace::{POLL, keep_awake, response};
use super::thermal::{WARM, boot_free_to_heat, check_heat, ensure_charge, set_both, start_heating};

/// One pack's Temp1 is taken down and back while every other thermistor stays warm: either pack starts
/// the heat, and it takes both to stop it.
pub(super) async fn thresholds(bench: &mut Bench, pack: Pack) -> Outcome {
    let mut dial = Dial { pack, setting: celsius(0.0) };
    bench.step(format!("Booted with {pack}'s lower cell at {}", dial.setting));
    dial.turn(bench, 0.0).await?;
    boot_free_to_heat(bench).await?;
    let began = bench.mark().await?;
    bench.begin_plot(format!("The average temperature that {pack} reported, down and back"));
    for (on, name, limit) in [(true, "heat_on", "HEAT-1.start"), (false, "heat_off", "HEAT-1.stop")]
    {
        let verb = if on { "Cooled" } else { "Warmed" };
        bench.step(format!("{verb} {pack} a degree at a time with the other pack warm"));
        let switched_at = dial.find_switch(bench, on, bench.limit_max(limit)?).await?;
        bench.check_plotted(pack.key(name), switched_at, limit)?;
        if switched_at.is_bound() {
            return Ok(());
        }
    }
    bench.wait(bench.figure_time("HEAT-4.quiet")?).await?;
    let switches = bench.edges(began, Signal::Heater).await?.len();
    bench.check("heater.switches", Reading::count(switches), "HEAT-1.switches").map(drop)
}

/// Brings what a pack reports to a chosen degree. The gauge may be 3 °C out, so the thermistor is
/// turned by what the card says of it.
struct Dial {
    pack: Pack,
    setting: Celsius,
}

impl Dial {
    async fn turn(&mut self, bench: &mut Bench, degrees: f64) -> Outcome {
        self.setting =
            celsius((self.setting.value() + degrees).clamp(bench.coldest().value(), 40.0));
        bench.set_thermistor(self.pack.lower(), Thermistor::At(self.setting)).await.map(drop)
    }

    /// Holds each degree in turn, from the last one before `threshold`, until the heater turns `on`.
    /// Returns the farthest average that the card had reported by then.
    async fn find_switch(
        &mut self,
        bench: &mut Bench,
        on: bool,
        threshold: Celsius,
    ) -> Outcome<Reading<Celsius>> {
        let sign = if on { -1.0 } else { 1.0 };
        let end = bench.figure::<Celsius>("HEAT-1.sweep_end")?.value();
        let mut degree = threshold.value() - sign;
        loop {
            let reading = Reading::exact(celsius(self.hold(bench, degree, sign).await?));
            if bench.is_on(Signal::Heater).await? == on {
                return Ok(reading);
            } else if sign * degree >= end {
                return Ok(if on { reading.or_less() } else { reading.or_more() });
            }
            degree += sign;
        }
    }

    /// Shows the firmware an average of `degree` for as long as it has to act, or until the heater
    /// switches. It comes from the side opposite `sign`, and returns the farthest average reported.
    async fn hold(&mut self, bench: &mut Bench, degree: f64, sign: f64) -> Outcome<f64> {
        let (pack, began) = (self.pack, bench.now());
        let (response, patience) = (response(bench)?, bench.figure_time("HEAT-1.degree_patience")?);
        let rest = bench.figure_time("HEAT-1.turn_rest")?;
        let (mut farthest, mut shown, mut last_turn) =
            (-sign * f64::INFINITY, Duration::ZERO, None);
        while shown < response {
            // The heater is read first, so that any value which the firmware acted on has been seen.
            let (polled, heating) = (bench.now(), bench.is_on(Signal::Heater).await?);
            bench.wait(POLL).await?;
            let present = bench.reported(pack, reported::TEMPERATURE).await?.value();
            let average = bench.reported(pack, reported::AVERAGE_TEMPERATURE).await?;
            bench.plot_dot(if heating { "heater on" } else { "heater off" }, average);
            farthest = sign * (sign * farthest).max(sign * average.value());
            if heating == (sign < 0.0) {
                break;
            }
            let has_arrived = sign * average.value() >= sign * degree;
            if has_arrived {
                shown += bench.now() - polled;
            } else if bench.now() - began > patience {
                let expected =
                    format!("{pack}'s reported average to follow its thermistor to {degree} °C");
                return Err(Stop::fail(expected, average.to_string()));
            }

            // One turn must show before the next. Each stops short, since the gauge's slope is up to 1.4.
            let has_rested = last_turn.is_none_or(|(time, _)| bench.now() - time >= rest);
            let has_shown = has_rested || last_turn.is_some_and(|(_, before)| before != present);
            // An average slows as it nears the thermistor's value, so aim past while it has far to go.
            let lead = if sign * (degree - average.value()) >= 2.0 { sign } else { 0.0 };
            let turn = match degree + lead - present {
                0.0 if has_rested && !has_arrived => sign * 0.15,
                0.0 => continue,
                _ if !has_shown => continue,
                error if error.abs() == 1.0 && error * sign < 0.0 => error * 0.25,
                error => error * 0.65,
            };
            self.turn(bench, turn).await?;
            last_turn = Some((bench.now(), present));
        }
        Ok(farthest)
    }
}

/// The heat goes by the average and not by a single reading, and comes as often as it is needed.
pub(super) async fn again(bench: &mut Bench) -> Outcome {
    let (pack, swing) = (Pack::ALL[1], bench.figure::<Celsius>("HEAT-1.swing")?);
    bench.override_breaker().await?;
    keep_awake(bench).await?;
    ensure_charge(bench).await?;
    for (on, name) in [(true, "first_start"), (false, "first_stop"), (true, "second_start")] {
        let temperature = if on { -swing } else { swing };
        bench.step(format!("Stepped {pack} to {temperature}"));
        bench.set_temperature(pack, temperature).await?;
        if !check_heat(bench, on, &format!("heater.{name}"), "HEAT-1.switched").await? {
            return Ok(());
        }
        bench.wait(POLL).await?;
        let average = Reading::exact(bench.reported(pack, reported::AVERAGE_TEMPERATURE).await?);
        let limit = if on { "HEAT-1.cold_enough" } else { "HEAT-1.warm_enough" };
        bench.check(pack.key(&format!("average_at_{name}")), average, limit)?;
    }
    Ok(())
}

/// The heat is controlled whatever the flight computer has done with the CANopen node.
pub(super) async fn out_of_operational(bench: &mut Bench) -> Outcome {
    start_heating(bench).await?;
    let (cold, hot) = (bench.figure("HEAT-1.cold")?, WARM * 1.6);
    for (command, state, on) in [
        (Nmt::Stop, "stopped", false),
        (Nmt::Stop, "stopped", true),
        (Nmt::EnterPreOperational, "pre_operational", false),
        (Nmt::EnterPreOperational, "pre_operational", true),
    ] {
        let (temperature, change) = if on { (cold, "starts") } else { (hot, "stops") };
        bench.step(format!("Stepped both packs to {temperature} with the node {state}"));
        bench.nmt(command).await?;
        set_both(bench, temperature).await?;
        if !check_heat(bench, on, &format!("heater.{change}_when_{state}"), "HEAT-1.switched")
            .await?
        {
            break;
        }
    }
    Ok(())
}

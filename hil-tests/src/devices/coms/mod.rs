//! The battery voltage alarms that put the COMS spacecraft in survival mode.
//!
//! The equations are from Koo and Ra, "Minimum battery energy in the survival mode for the COMS
//! spacecraft". `docs/devices.md` says what is assumed where that paper is unclear.

use batt_harness::prelude::*;
use batt_harness::{Device, Terminal};

pub(crate) static COMS: Device = Device::new(
    "coms",
    "COMS battery voltage alarms",
    TERMINALS,
    include_str!("../../coms-limits.toml"),
    cases,
);

const TERMINALS: &[Terminal] = &[
    Terminal::output("bypass", Unit::Count, [0.0, 0.0, 1.0], "aux9"),
    // The voltage across the battery's shunt, which is positive in a discharge.
    Terminal::output("shunt", Unit::Volt, [-0.1, 0.0, 0.1], "aux2"),
    Terminal::output("battery", Unit::Volt, [0.0, 38.5, 45.0], "aux1"),
    Terminal::input("battery_voltage", Unit::Volt, "aux1.v"),
    Terminal::input("shunt_voltage", Unit::Volt, "aux2.v"),
    Terminal::signal("under_alarm", "in1"),
    Terminal::signal("over_alarm", "in2"),
];

const SHUNT_OHMS: f64 = 0.7692e-3;
const CELLS_IN_PARALLEL: f64 = 5.0;
/// A module's bypass switch and its two contacts.
const BYPASS_OHMS: f64 = 135e-6;
const NOMINAL: Volts = volts(3.85);

fn cases() -> Vec<Case> {
    vec![
        Case::new("coms::thresholds", &["COMS-1"], &[], async |bench| {
            thresholds(bench, NORMAL, "alarm", "COMS-1").await
        }),
        Case::new("coms::compensation", &["COMS-2"], &[], compensation),
        Case::new("coms::bypass", &["COMS-3"], &[], async |bench| {
            thresholds(bench, BYPASSED, "bypass", "COMS-3").await
        }),
        Case::new("coms::filter", &["COMS-4"], &[], filter),
        Case::new("coms::energy::normal", &["COMS-5"], &[], async |bench| {
            energy(bench, NORMAL).await
        }),
        Case::new("coms::energy::bypass", &["COMS-5"], &[], async |bench| {
            energy(bench, BYPASSED).await
        }),
    ]
}

/// The battery that the fixture plays. Every voltage here is of one module.
#[derive(Clone, Copy)]
struct Battery {
    modules: f64,
}

const NORMAL: Battery = Battery { modules: 10.0 };
const BYPASSED: Battery = Battery { modules: 9.0 };

impl Battery {
    /// Returns the current that the shunt really shows.
    async fn start(self, bench: &mut Bench, discharge: Amps) -> Outcome<Reading<Amps>> {
        bench.set("bypass", count(NORMAL.modules - self.modules)).await?;
        bench.set("shunt", volts(discharge.value() * SHUNT_OHMS)).await?;
        self.apply(bench, NOMINAL).await?;
        Ok(bench.measure::<Volts>("shunt_voltage").await?.convert(amps(SHUNT_OHMS.recip())))
    }

    async fn apply(self, bench: &mut Bench, voltage: Volts) -> Outcome<(Mark, Reading<Volts>)> {
        let moved = bench.set("battery", voltage * self.modules).await?;
        Ok((moved, bench.measure::<Volts>("battery_voltage").await? * self.modules.recip()))
    }

    /// The voltage at the terminals at which an alarm comes.
    async fn trigger(self, bench: &mut Bench, alarm: &str) -> Outcome<Reading<Volts>> {
        comparator(bench, alarm)?
            .run(bench, async |bench, voltage| self.apply(bench, voltage).await)
            .await
    }
}

fn comparator(bench: &Bench, alarm: &str) -> Outcome<Search<Volts>> {
    Ok(Search {
        signal: bench.signal(&format!("{alarm}_alarm"))?,
        on: true,
        from: NOMINAL,
        to: volts(if alarm == "under" { 3.0 } else { 4.48 }),
        resolution: millivolts(0.5),
        patience: bench.figure_time("COMS-1.patience")?,
    })
}

/// The open-circuit voltage behind a module's terminals, with a cell's resistance from equation 1.
fn open_circuit(
    terminals: Reading<Volts>,
    discharge: Reading<Amps>,
    temperature: Celsius,
) -> Reading<Volts> {
    let t = temperature.value();
    let ohms = (0.0058 * t * t - 0.4731 * t + 13.265) * 1e-3 / CELLS_IN_PARALLEL + BYPASS_OHMS;
    terminals + discharge.convert(volts(ohms))
}

/// By equation 7, at the end of life, as a share of what a cell holds at that temperature.
fn energy_left(open_circuit: Reading<Volts>, temperature: Celsius) -> Reading<Percent> {
    const NAMEPLATE_WH: f64 = 125.0;
    // The depth of discharge is 80 % at 3.49 V and 70 % at 3.57 V.
    const DEPTH_PER_VOLT: f64 = 0.10 / 0.08;
    let total_wh = 24.13 * temperature.value().ln() + 56.72;
    let above_80_percent = open_circuit - Reading::exact(volts(3.49));
    let depth = Reading::exact(count(0.80)) - above_80_percent.convert(count(DEPTH_PER_VOLT));
    Reading::exact(percent(100.0)) - depth.convert(percent(100.0 * NAMEPLATE_WH / total_wh))
}

async fn thresholds(bench: &mut Bench, battery: Battery, name: &str, requirement: &str) -> Outcome {
    battery.start(bench, amps(0.0)).await?;
    for alarm in ["under", "over"] {
        bench.step(format!(
            "Searched for the {alarm}voltage alarm, with {} modules at rest",
            battery.modules
        ));
        let apply = async |bench: &mut Bench, voltage| battery.apply(bench, voltage).await;
        let (name, limit) = (format!("{name}.{alarm}"), format!("{requirement}.{alarm}"));
        comparator(bench, alarm)?.check_threshold(bench, apply, name, &limit).await?;
    }
    Ok(())
}

/// With current flowing, each alarm must still come at the same state of charge.
async fn compensation(bench: &mut Bench) -> Outcome {
    let mut under = Vec::new();
    for (alarm, discharge, name) in [
        ("under", amps(0.0), "under_at_rest"),
        ("under", bench.figure("COMS-2.discharge")?, "under_at_110_a"),
        ("over", -bench.figure::<Amps>("COMS-2.charge")?, "over_charging_at_40_a"),
    ] {
        bench
            .step(format!("Searched for the {alarm}voltage alarm with a discharge of {discharge}"));
        let discharge = NORMAL.start(bench, discharge).await?;
        let terminals = NORMAL.trigger(bench, alarm).await?;
        let behind = open_circuit(terminals, discharge, bench.figure("COMS-2.temperature")?);
        bench.check(format!("open_circuit.{name}"), behind, &format!("COMS-2.{alarm}"))?;
        under.extend((alarm == "under" && !terminals.is_bound()).then_some((terminals, discharge)));
    }
    if let [(at_rest, none), (loaded, heavy)] = under[..] {
        let slope = (at_rest - loaded) * NORMAL.modules / (heavy - none);
        bench.check("compensation", slope, "COMS-2.slope")?;
    }
    Ok(())
}

async fn filter(bench: &mut Bench) -> Outcome {
    let (gap, upset) = (bench.figure_time("COMS-4.gap")?, bench.figure::<Seconds>("COMS-4.upset")?);
    NORMAL.start(bench, amps(0.0)).await?;
    let apply = async |bench: &mut Bench, voltage| NORMAL.apply(bench, voltage).await;
    let dip = Duration::from(
        bench.limit_min::<Seconds>("COMS-4.time")?
            * bench.figure::<Percent>("COMS-4.dip")?.fraction(),
    );
    for (alarm, time_name) in [("under", "filter.time"), ("over", "filter.time_over")] {
        let filter = comparator(bench, alarm)?;

        bench.step(format!("Pulsed the battery to {} a cell for {upset}, twenty times", filter.to));
        let began = bench.mark().await?;
        for _ in 0..20 {
            bench.pulse("battery", filter.to * NORMAL.modules, upset.into()).await?;
            bench.wait(gap).await?;
        }
        filter
            .check_trips(bench, began, format!("{alarm}.trips_on_upsets"), "COMS-4.trips")
            .await?;

        bench.step(format!(
            "Took the battery to {} a cell for {} s, three times",
            filter.to,
            dip.as_secs()
        ));
        let began = bench.mark().await?;
        for (voltage, time) in [(filter.to, dip), (NOMINAL, gap)].repeat(3) {
            apply(bench, voltage).await?;
            bench.wait(time).await?;
        }
        filter.check_trips(bench, began, format!("{alarm}.trips_on_dips"), "COMS-4.trips").await?;

        bench.step(format!("Held the battery at {} a cell", filter.to));
        bench.expect_level(filter.signal, false, filter.patience).await?;
        filter.check_delay(bench, apply, time_name, "COMS-4.time").await?;
        apply(bench, NOMINAL).await?;
    }
    Ok(())
}

/// The trigger is measured at rest and under load. The equations then give the energy at each temperature.
async fn energy(bench: &mut Bench, battery: Battery) -> Outcome {
    for (discharge, name) in
        [(amps(0.0), "at_rest"), (bench.figure("COMS-2.discharge")?, "at_110_a")]
    {
        bench.step(format!(
            "Found the undervoltage alarm with {} modules and a discharge of {discharge}",
            battery.modules
        ));
        let discharge = battery.start(bench, discharge).await?;
        let terminals = battery.trigger(bench, "under").await?;
        for degrees in [10.0, 20.0, 30.0] {
            let left =
                energy_left(open_circuit(terminals, discharge, celsius(degrees)), celsius(degrees));

            bench.check(format!("energy_left.{name}_and_{degrees}_c"), left, "COMS-5.energy")?;
        }
    }
    Ok(())
}

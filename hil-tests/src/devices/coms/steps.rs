//! The battery that the fixture plays for the COMS alarms. Every voltage here is of one module.

use batt_harness::prelude::*;

use crate::levels::press;

const SHUNT_OHMS: f64 = 0.7692e-3;
pub const NOMINAL: Volts = volts(3.85);

#[derive(Clone, Copy)]
pub struct Battery {
    pub modules: f64,
}

pub const NORMAL: Battery = Battery { modules: 10.0 };
pub const BYPASSED: Battery = Battery { modules: 9.0 };

#[derive(Clone, Copy)]
pub struct Alarm {
    pub name: &'static str,
    pub terminal: &'static str,
    /// A voltage well beyond its threshold.
    pub beyond: Volts,
}

pub const UNDER: Alarm = Alarm { name: "under", terminal: "under_alarm", beyond: volts(3.0) };
pub const OVER: Alarm = Alarm { name: "over", terminal: "over_alarm", beyond: volts(4.48) };

/// Where an alarm came: the voltage at the terminals, and the current that the shunt showed.
#[derive(Clone, Copy)]
pub struct Trigger {
    pub terminals: Reading<Volts>,
    pub discharge: Reading<Amps>,
}

impl Battery {
    /// A good battery, with the bridge set for it. Returns the current that the shunt really shows.
    pub async fn start(self, bench: &mut Bench, discharge: Amps) -> Outcome<Reading<Amps>> {
        bench.set("bypass", count(NORMAL.modules - self.modules)).await?;
        bench.set("shunt", volts(discharge.value() * SHUNT_OHMS)).await?;
        self.apply(bench, NOMINAL).await?;
        Ok(bench.measure::<Volts>("shunt_voltage").await?.convert(amps(SHUNT_OHMS.recip())))
    }

    pub async fn apply(self, bench: &mut Bench, voltage: Volts) -> Outcome<(Mark, Reading<Volts>)> {
        let moved = bench.set("battery", voltage * self.modules).await?;
        Ok((moved, bench.measure::<Volts>("battery_voltage").await? * self.modules.recip()))
    }

    /// Gives a good battery until the filter has forgotten, and sees both alarms end.
    pub async fn recover(self, bench: &mut Bench) -> Outcome<(Mark, Reading<Volts>)> {
        let applied = self.apply(bench, NOMINAL).await?;
        bench.wait(bench.figure_time("COMS-4.rest")?).await?;
        let can_reset = bench.has_terminal("alarm_reset");
        if can_reset {
            press(bench, "alarm_reset", 1.0, bench.figure_time("COMS-1.reset")?).await?;
        }
        for alarm in [UNDER, OVER] {
            let patience = bench.figure_time("COMS-1.patience")?;
            match bench.expect_level(bench.signal(alarm.terminal)?, false, patience).await {
                Err(Stop::Fail { .. }) if !can_reset => {
                    return Err(Stop::Skipped(format!(
                        "{} is latched or stuck, and the rig file gives `alarm_reset` no channel",
                        alarm.terminal
                    )));
                }
                ended => ended?,
            }
        }
        Ok(applied)
    }

    /// Bisects for an alarm while a current flows. A charge is a negative discharge.
    pub async fn trigger(
        self,
        bench: &mut Bench,
        alarm: Alarm,
        discharge: Amps,
    ) -> Outcome<Trigger> {
        bench.step(format!(
            "Searched for the {}voltage alarm, with {} modules and a discharge of {discharge}",
            alarm.name, self.modules
        ));
        let discharge = self.start(bench, discharge).await?;
        let apply = async |bench: &mut Bench, voltage| {
            if voltage == NOMINAL {
                self.recover(bench).await
            } else {
                self.apply(bench, voltage).await
            }
        };
        let terminals = alarm.comparator(bench)?.run(bench, apply).await?;
        Ok(Trigger { terminals, discharge })
    }
}

impl Alarm {
    pub fn comparator(self, bench: &Bench) -> Outcome<Search<Volts>> {
        Ok(Search {
            signal: bench.signal(self.terminal)?,
            on: true,
            from: NOMINAL,
            to: self.beyond,
            resolution: millivolts(0.5),
            patience: bench.figure_time("COMS-1.patience")?,
        })
    }
}

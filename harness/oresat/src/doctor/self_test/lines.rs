//! The I2C buses and their holds, OPD_PWR, !SD and the console.

use std::time::Duration;

use batt_bench::capability::Capability;
use batt_core::Outcome;
use batt_protocol::{Command, I2cBus, Refusal, Signal, Switch, Text};

use super::checker::Checker;

/// Each bit is both high and low in it. A card that heard it would take nothing in it for a yes.
const GREETING: &[u8] = b"batt-hil U*U* 0123456789\n";
/// For a comparator, and for OPD_PWR's capacitor to empty.
const PAUSE: Duration = Duration::from_millis(30);

impl Checker<'_, '_> {
    /// The plug joins the three buses, so a hold on a gauge's clock shows on the OPD's.
    pub(super) async fn check_buses(&mut self) -> Outcome {
        if !self.is_fitted(Capability::GaugeTap, "gauges' buses") {
            return Ok(());
        }
        for (bus, hold, fet) in [
            (I2cBus::Gauge1, Switch::HoldGauge1, "Q901"),
            (I2cBus::Gauge2, Switch::HoldGauge2, "Q902"),
        ] {
            let wire = bus.name().to_uppercase();
            let answers = self.plug.answers_on(bus).await?;
            let seen = if answers { "the plug answers" } else { "the plug does not answer" };
            let fix =
                format!("look at {wire}_SCL and {wire}_SDA in the signals' cable, and at U901");
            self.findings.judge(format!("{bus} bus"), answers, seen, &fix);

            self.plug.switch(hold, true).await?;
            let is_held = self.plug.converter(I2cBus::Opd, &[]).await? == Err(Refusal::Busy);
            self.plug.switch(hold, false).await?;
            let is_freed = self.plug.answers_on(I2cBus::Opd).await?;
            let seen = match (is_held, is_freed) {
                (true, true) => "it stops the clock, and lets it go",
                (true, false) => "it does not let the clock go",
                (false, _) => "it does not stop the clock",
            };
            let fix = format!("look at {fet}, and at {wire}_SCL in the signals' cable");
            self.findings.judge(hold.name(), is_held && is_freed, seen, &fix);
        }
        Ok(())
    }

    /// OPD_PWR shows as MOARPWR, and !SD as a fault. It leaves OPD_PWR on.
    pub(super) async fn check_logic(&mut self) -> Outcome {
        let (mut moarpwr, mut fault) = (Vec::new(), Vec::new());
        for (has_power, is_inhibited) in
            [(false, false), (true, false), (true, true), (true, false)]
        {
            self.plug.switch(Switch::OpdPower, has_power).await?;
            self.plug.switch(Switch::InhibitCells, is_inhibited).await?;
            self.plug.wait(PAUSE).await?;
            let on = self.plug.signals().await?;
            let power = if has_power { "with OPD_PWR" } else { "without OPD_PWR" };
            moarpwr.push((power.to_owned(), has_power, on.contains(&Signal::Moarpwr)));
            let inhibit = if is_inhibited { "with !SD pulled low" } else { "with !SD let go" };
            fault.push((inhibit.to_owned(), is_inhibited, on.contains(&Signal::Fault)));
        }
        let fix = "look at MOARPWR_SENSE in the signals' cable, at U702, and at U902";
        self.judge_signal(Signal::Moarpwr, &moarpwr, fix);
        let fix = "look at SD_N in the backplane cable and at Q903, then at FAULT_N in the signals' \
                   cable and at U702";
        self.judge_signal(Signal::Fault, &fault, fix);
        Ok(())
    }

    /// VBUSP should be up, as it is whenever a card could listen.
    pub(super) async fn check_console(&mut self) -> Outcome {
        self.plug.settle().await?;
        self.plug.take_console();
        self.plug.command(Command::Console(Text(GREETING.iter().copied().collect()))).await?;
        self.plug.settle().await?;
        let heard = self.plug.take_console();
        let seen = match &heard[..] {
            GREETING => "it hears what it sends".to_owned(),
            [] => "it hears nothing of what it sends".to_owned(),
            other => format!("it hears `{}`, which it did not send", other.escape_ascii()),
        };
        let fix = "look at the console's cable, and between J902 and the Nucleo's PA9 and PA10";
        self.findings.judge("console", heard == GREETING, seen, fix);
        Ok(())
    }
}

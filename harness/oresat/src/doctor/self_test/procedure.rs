//! The order of the steps, and what each needs of those before it.

use batt_bench::capability::Capability;
use batt_bench::plug::Plug;
use batt_core::{Outcome, Stop};

use super::checker::{Checker, Pack};
use crate::doctor::{Findings, Health};

/// Tests the fixture that has this serial number, and leaves every output off. Whatever ends the test
/// early is a finding too.
pub async fn self_test(
    plug: &mut Plug,
    serial: &str,
    without: &[Capability],
    findings: &mut Findings<'_>,
) {
    let steps = async |plug: &mut Plug| Checker { plug, findings, without }.run().await;
    if let Err::<(), Stop>(stop) = plug.in_session(serial, steps).await {
        findings.add("stopped", Health::Problem, stop.to_string());
    }
}

impl Checker<'_, '_> {
    async fn run(&mut self) -> Outcome {
        self.findings.add("plug", Health::Sound, "its converter answers on the OPD bus");
        self.check_buses().await?;
        self.check_logic().await?;
        self.check_thermistors().await?;
        if self.is_fitted(Capability::Source, "source") {
            self.check_power().await?;
        } else {
            self.findings.unchecked("cells, loads, console", "their checks need the source");
        }
        self.findings.unchecked("solenoid", "the plug cannot feel it: watch it press a card's SW3");
        self.findings.unchecked(
            "packs' order",
            "the plug's two packs are alike, so only a card shows that they have changed places",
        );
        Ok(())
    }

    async fn check_power(&mut self) -> Outcome {
        let bus = self.check_bus().await?;
        let is_on_plug = self.plug.has_cells_cable().await?;
        if is_on_plug {
            self.findings.add("cells' cable", Health::Sound, "the bus shows on its sense wires");
        } else {
            if bus.has_source {
                let fix =
                    "put it on the plug. No cell is driven until it is known not to be on a card";
                self.findings.judge("cells' cable", false, "the bus does not show on it", fix);
            }
            self.findings
                .unchecked("cells, loads", "the cells' cable was not seen to be on the plug");
            return Ok(());
        }
        let mut are_loads_checked = false;
        for pack in Pack::BOTH {
            let name = pack.name();
            if !self.check_cells(pack, bus.is_measured).await? {
                let why = "no current is drawn from a pack whose voltages are wrong";
                self.findings.unchecked(format!("{name} currents"), why);
            } else if self.is_fitted(Capability::Load, &format!("{name} currents")) {
                let [gives, takes] = self.check_currents(pack).await?;
                if gives && takes {
                    self.check_limits(pack).await?;
                } else {
                    let why = "they need the pack's current to be right both ways";
                    self.findings.unchecked(format!("{name} limits"), why);
                }
                if (gives || takes) && !std::mem::replace(&mut are_loads_checked, true) {
                    self.check_loads(pack, bus.is_measured && bus.is_vbusp_measured).await?;
                }
            }
            self.plug.drain().await?;
        }
        if !are_loads_checked {
            self.findings.unchecked("loads", "they need a pack whose current is measured rightly");
        }
        Ok(())
    }
}

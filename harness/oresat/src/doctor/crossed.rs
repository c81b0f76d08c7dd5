//! Finding a lab's cables that are crossed. An instrument reads its own setting back wherever it is
//! plugged in, and both gauges have one address, so only the card can tell.

use std::time::Duration;

use batt_bench::probe::stm32;
use batt_core::Stop;

use super::Findings;
use crate::card::registers::{CARD_PACK_CFG, CELL_VOLTAGES, PACK_CFG, VOLTS_STEP};
use crate::prelude::*;

/// In which even a hibernating gauge has measured again.
pub(super) const GAUGE_TURN: Duration = Duration::from_secs(6);
/// Over the gauge's own error, and well under the differences between the four settings.
const WITHIN: Volts = millivolts(50.0);

/// Has the MCU hold a gauge's clock low, which must stop that gauge's tap. Returns whether it did.
pub(super) async fn tap_is_on_its_gauge(bench: &mut Bench, pack: Pack) -> Outcome<bool> {
    let pin = pack.gauge_pins().scl;
    bench
        .generic
        .with_probe("driving a pin", move |session| stm32::drive(session, pin, false))
        .await?;
    let read = bench.read_gauge(pack, PACK_CFG).await;
    bench
        .generic
        .with_probe("releasing a pin", move |session| stm32::stop_driving(session, pin))
        .await?;
    if let Err(Stop::Fail { .. }) = read { Ok(true) } else { read.map(|_| false) }
}

/// The cells must be at four different voltages.
pub(super) async fn cells_by_the_gauges(
    bench: &mut Bench,
    cells: Cells,
    findings: &mut Findings<'_>,
) -> Outcome {
    for pack in Pack::ALL {
        let configuration = match bench.read_gauge(pack, PACK_CFG).await {
            Err(Stop::Fail { .. } | Stop::Skipped(_)) => {
                findings.unchecked(
                    format!("{pack} cell wires"),
                    "it takes a tap on its gauge to see if they are crossed",
                );
                continue;
            }
            other => other?,
        };
        bench.write_gauge(pack, PACK_CFG, CARD_PACK_CFG).await?;
        bench.wait(GAUGE_TURN + Duration::from_millis(500)).await?;
        for (cell, register) in [pack.lower(), pack.upper()].into_iter().zip(CELL_VOLTAGES) {
            let read = volts(f64::from(bench.read_gauge(pack, register).await?) * VOLTS_STEP);
            let is_near = (read - cells[cell]).value().abs() <= WITHIN.value();
            let seen = format!("set to {}, the gauge reads {:.3} V", cells[cell], read.value());
            findings.judge(
                format!("{cell} wires"),
                is_near,
                seen,
                "check which channel is on which cell, and which bridge on which gauge",
            );
        }
        bench.write_gauge(pack, PACK_CFG, configuration).await?;
    }
    Ok(())
}

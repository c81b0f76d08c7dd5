//! What the card reports of itself, by SDO.

use std::time::Duration;

use batt_bench::generic::Wait;
use batt_core::units::Quantity;
use batt_core::{Outcome, Stop};

use super::Bench;
use crate::card::{Field, Pack, reported};

const TELEMETRY_PATIENCE: Wait = ("TLM-1.telemetry_patience", 15.0);
const POLL: Duration = Duration::from_millis(250);

impl Bench {
    /// OreSat keeps it at 0x3002, and CiA 301 at 0x100A. Not to have one is no failure.
    pub async fn firmware_version(&mut self) -> Outcome<Option<String>> {
        for (index, sub) in [(0x3002, 4), (0x100A, 0)] {
            match self.generic.try_sdo(index, sub, None).await {
                Ok(Some(Ok(text))) => {
                    return Ok(Some(
                        String::from_utf8_lossy(&text)
                            .trim_end_matches('\0')
                            .chars()
                            .take(200)
                            .collect(),
                    ));
                }
                Ok(_) | Err(Stop::Fail { .. }) => {}
                Err(stop) => return Err(stop),
            }
        }
        Ok(None)
    }

    /// What the card says of a pack now, by SDO.
    pub async fn reported<Q: Quantity>(&mut self, pack: Pack, field: Field<Q>) -> Outcome<Q> {
        let index = Field::<Q>::index(pack);
        let failed =
            |seen: String| Stop::fail(format!("a value from {index:#06x}:{:02x}", field.sub), seen);
        let bytes =
            self.sdo_read(index, field.sub).await?.map_err(|abort| failed(abort.to_string()))?;
        field.decode(&bytes).ok_or_else(|| failed(format!("{} bytes", bytes.len())))
    }

    /// Polls a reported value until `wanted` holds of it. If it has not within `patience`, the card
    /// has failed to report what `expected` describes.
    pub async fn await_reported<Q: Quantity>(
        &mut self,
        pack: Pack,
        field: Field<Q>,
        patience: Duration,
        expected: &str,
        wanted: impl Fn(Q) -> bool,
    ) -> Outcome<Q> {
        let deadline = self.now() + patience;
        loop {
            let value = self.reported(pack, field).await?;
            if wanted(value) {
                return Ok(value);
            }
            if self.now() >= deadline {
                return Err(Stop::fail(
                    format!("{pack} to report {expected} within {} s", patience.as_secs_f64()),
                    value.to_string(),
                ));
            }
            self.wait(POLL).await?;
        }
    }

    /// Waits until both packs' values are readings, and no longer the defaults from boot.
    pub async fn await_telemetry(&mut self) -> Outcome {
        for pack in Pack::ALL {
            let measured = |voltage: batt_core::units::Volts| voltage.value() > 0.0;
            self.await_reported(
                pack,
                reported::CELL1_VOLTAGE,
                self.generic.patience(TELEMETRY_PATIENCE)?,
                "a cell voltage",
                measured,
            )
            .await?;
        }
        Ok(())
    }
}

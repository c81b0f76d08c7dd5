//! Each pack's status byte.

use batt_harness::prelude::*;

use super::pace::{response, within};
use super::thermal::{WARM, expect_heat, set_both, start_heating};

const HEATER: u8 = 1;
/// The heater and both disable lines.
const OUTPUTS: u8 = 7;

/// The pins behind a pack's status, from bit 1.
fn pins(pack: Pack) -> [ControlPin; 4] {
    use ControlPin::{ChargeDisable, ChargeStat, DischargeDisable, DischargeStat};
    [DischargeDisable(pack), ChargeDisable(pack), DischargeStat(pack), ChargeStat(pack)]
}

/// Gives the firmware time to show `expected` in the bits of `mask`, and counts those that differ.
async fn check_status(
    bench: &mut Bench,
    name: &str,
    mask: u8,
    expected: impl AsyncFn(&mut Bench, Pack) -> Outcome<u8>,
) -> Outcome {
    let mut wrong = [0; 2];
    within(bench, response(bench)?, async |bench| {
        for pack in Pack::ALL {
            let status = bench.reported(pack, reported::STATUS).await?.value() as u8;
            wrong[pack.index()] = ((status ^ expected(bench, pack).await?) & mask).count_ones();
        }
        Ok(wrong == [0; 2])
    })
    .await?;
    for pack in Pack::ALL {
        let wrong = Reading::count(wrong[pack.index()] as usize);
        bench.check(pack.key(&format!("{name}.wrong_bits")), wrong, "TLM-1.exact")?;
    }
    Ok(())
}

/// The status follows the heaters on and off, and shows no disable while both directions are allowed.
pub(super) async fn status(bench: &mut Bench) -> Outcome {
    bench.step("Read the status of a warm card");
    bench.await_telemetry().await?;
    check_status(bench, "status_when_warm", OUTPUTS, async |_, _| Ok(0)).await?;
    start_heating(bench).await?;
    check_status(bench, "status_when_heating", HEATER, async |_, _| Ok(HEATER)).await?;
    bench.step("Warmed the packs until the heat stopped");
    set_both(bench, WARM * 1.6).await?;
    expect_heat(bench, false).await?;
    check_status(bench, "status_after_heating", OUTPUTS, async |_, _| Ok(0)).await
}

async fn levels(bench: &mut Bench, pack: Pack) -> Outcome<u8> {
    let mut byte = 0;
    for (pin, bit) in pins(pack).into_iter().zip(1..) {
        byte |= u8::from(bench.is_pin_high(pin).await?) << bit;
    }
    Ok(byte)
}

/// Each other bit follows its own pin, which the probe moves while the firmware runs. Firmware may put
/// an output back, so the bits are held against the pins as they then are.
pub(super) async fn status_pins(bench: &mut Bench) -> Outcome {
    bench.await_telemetry().await?;
    let [first, second] = Pack::ALL.map(pins);
    for step in 0..4 {
        // The packs take different pins, so one always feeds the card.
        let moved = [first[step], second[(step + 1) % 4]];
        bench.step(format!("Moved pack 1's status bit {} and pack 2's next one", step + 1));
        for pin in moved {
            bench.drive(pin, !is_input(pin)).await?;
        }
        check_status(bench, &format!("status_at_step_{}", step + 1), !HEATER, levels).await?;
        for pin in moved {
            match is_input(pin) {
                true => bench.stop_driving(pin).await?,
                false => bench.drive(pin, false).await.map(drop)?,
            }
        }
    }
    Ok(())
}

fn is_input(pin: ControlPin) -> bool {
    matches!(pin, ControlPin::ChargeStat(_) | ControlPin::DischargeStat(_))
}

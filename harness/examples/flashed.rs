//! A device with an MCU, which its test flashes through a rig's probe.
//!
//! It has no twin. The OreSat card, described by its terminals, stands in for such a device, so
//! `ci/tests/test_devices.py` can run this against the card's served twin.

use std::process::ExitCode;

use batt_harness::prelude::*;
use batt_harness::{Device, Suite, Terminal};

const PROFILE: &str = include_str!("../oresat/profiles/chibios.toml");
const LIMITS: &str = r#"
[[requirement]]
id = "FW-1"
text = "New firmware is written once, and boots."
limit.written = { is = "yes", source = "Ours: the unit arrives with other firmware" }
limit.written_again = { is = "no", source = "Ours: flash wears" }
limit.boot = { max = "10 s", source = "Ours" }
"#;
const TERMINALS: &[Terminal] = &[
    Terminal::output("cell1", Unit::Volt, [0.0, 3.85, 4.2], "cell1"),
    Terminal::output("cell2", Unit::Volt, [0.0, 3.85, 4.2], "cell2"),
    Terminal::output("cell3", Unit::Volt, [0.0, 3.85, 4.2], "cell3"),
    Terminal::output("cell4", Unit::Volt, [0.0, 3.85, 4.2], "cell4"),
    Terminal::output("opd", Unit::Count, [0.0, 1.0, 1.0], "opd"),
];

async fn update(bench: &mut Bench) -> Outcome {
    // The card is switched on over I2C. A plainer device needs only `set_nominal`.
    bench.power_up().await?;
    bench.step("Flashed the firmware twice");
    let written = bench.flash_firmware().await?;
    bench.check("written", Reading::yes_no(written), "FW-1.written")?;
    let written = bench.flash_firmware().await?;
    bench.check("written_again", Reading::yes_no(written), "FW-1.written_again")?;

    bench.step("Reset the MCU");
    bench.hold_in_reset().await?;
    let released = bench.resume().await?;
    let boot = bench.await_boot(released).await?;
    bench.check("boot", boot, "FW-1.boot").map(drop)
}

fn cases() -> Vec<Case> {
    vec![Case::new("flashed::update", &["FW-1"], &[Need::Debug, Need::Can], update)]
}

static DEVICE: Device = Device::new("flashed", "Board with an MCU", TERMINALS, LIMITS, cases)
    .with_mcu(PROFILE)
    .with_can(4);
static SUITE: Suite = Suite::new(&[&DEVICE]);

fn main() -> ExitCode {
    SUITE.command_line()
}

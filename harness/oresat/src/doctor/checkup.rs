//! Checking each link and identity of one card's bench.

use batt_bench::cables::{CanPort, ProbeAddress, SerialPort};
use batt_bench::probe::stm32;
use batt_bench::rig::CardConfig;
use batt_core::{BenchError, Outcome, Stop};
use jiff::civil::Date;

use super::{Findings, Health, loopback};
use crate::bench::Bench;
use crate::card::node_id_for;

use batt_protocol::Channel;

const DUE_SOON_DAYS: i32 = 30;

/// Checks the calibration and opens each link alone, so that one bad cable does not hide another.
/// Returns whether all the links opened.
pub fn examine_setup(card: &CardConfig, today: Date, findings: &mut Findings<'_>) -> bool {
    let calibration = &card.calibration;
    let days = today.until(calibration.due).map_or(0, |span| span.get_days());
    let (id, due) = (&calibration.id, calibration.due);
    let fix = "calibrate the fixture as docs/fixture.md describes, and update the rig file";
    if days < 0 {
        findings.judge("calibration", false, format!("{id} ran out on {due}"), fix);
    } else {
        findings.warn_unless(
            "calibration",
            days > DUE_SOON_DAYS,
            format!("{id} is due on {due}"),
            fix,
        );
    }
    let corrected =
        |channel: &Channel| calibration.corrections.iter().any(|(known, ..)| known == channel);
    if matches!(card.probe, ProbeAddress::Usb(_))
        && !card.live_cells
        && !Channel::CELLS.iter().all(corrected)
    {
        findings.warn_unless(
            "corrections",
            false,
            "a cell channel has none, and may be 5 mV out where 1.3 mV is claimed",
            fix,
        );
    }

    let can = CanPort::open(&card.can).map(|port| {
        if port.is_physical && !port.tells_bitrate {
            let seen = format!("{} does not tell its bitrate", card.can);
            findings.warn_unless(
                "CAN bitrate",
                false,
                seen,
                "make sure that it is 1 Mbit/s, which is `-s8` for slcand",
            );
        }
        let more = match (port.is_physical, port.tells_bitrate) {
            (false, _) => ", and virtual",
            (true, true) => " at 1 Mbit/s",
            (true, false) => "",
        };
        format!("{} is up{more}", card.can)
    });
    let port = SerialPort::open(&card.fixture).map(|_| format!("{} opens", card.fixture.display()));
    let probe = card.probe.open().map(|probe| format!("{} is {}", card.probe, probe.get_name()));
    let unstable =
        card.fixture.file_name().is_some_and(|name| name.to_string_lossy().starts_with("tty"));
    if unstable {
        findings.warn_unless(
            "fixture name",
            false,
            "it can pass to another device",
            "use its path under /dev/serial/by-id",
        );
    }
    let links = [("CAN", can), ("fixture port", port), ("probe", probe)];
    links
        .map(|(subject, opened)| add_outcome(findings, subject, opened))
        .iter()
        .all(|&opened| opened)
}

fn add_outcome(
    findings: &mut Findings<'_>,
    subject: &str,
    outcome: Result<String, BenchError>,
) -> bool {
    match &outcome {
        Ok(seen) => findings.add(subject, Health::Sound, seen),
        Err(error) => findings.add(subject, Health::Problem, error.to_string()),
    }
    outcome.is_ok()
}

/// Powers the card and works through it. It flashes no new image, and ends at the first fault that makes
/// the rest meaningless.
pub async fn examine_bench(bench: &mut Bench, findings: &mut Findings<'_>) -> Outcome {
    bench.generic.connect().await?;
    findings.add("fixture identity", Health::Sound, "its serial number and protocol version match");
    bench.power_up().await?;
    findings.add("power", Health::Sound, "the bus is up, and the OPD switches the card on");

    // First, so that a card which boots badly still gets back what an earlier command had saved.
    let noted = bench.generic.notes.len();
    bench.check_in().await?;
    for note in bench.generic.notes.split_off(noted) {
        findings.add("checking in", Health::Warning, note);
    }
    bench.power_off().await?;
    let before = bench.power_on().await?;
    match bench.await_boot(before).await {
        Ok(_) => findings.add("CAN traffic", Health::Sound, "the card boots and sends heartbeats"),
        // A new card is blank, which is no fault of the rig.
        Err(stop @ Stop::Fail { .. }) => findings.warn_unless(
            "CAN traffic",
            false,
            stop.to_string(),
            "run `batt-hil flash`, then check again",
        ),
        Err(stop) => return Err(stop),
    }
    bench.hold_in_reset().await?;
    if bench.generic.profile()?.chip.is_stm32() {
        examine_stm32(bench, findings).await?;
    }
    loopback::run(bench, findings).await
}

async fn examine_stm32(bench: &mut Bench, findings: &mut Findings<'_>) -> Outcome {
    let identity = bench.generic.with_probe("identifying the chip", stm32::identify).await?;
    let seen = format!("device {:#05x} with {} KiB of flash", identity.device, identity.flash_kib);
    if findings.judge(
        "chip",
        identity.device == 0x442,
        &seen,
        "that is no STM32F091, so check which board the probe is on",
    ) && identity.flash_kib < 256
    {
        findings.warn_unless(
            "flash size",
            false,
            seen,
            "the history page lies past the flash that ST guarantees for this part",
        );
    }
    let (found, node_id) = (node_id_for(identity.data0), bench.node_id());
    let seen = format!("the option byte gives {found}, and the rig file says {node_id}");
    findings.judge("node id", found == node_id, seen, "correct `node_id`");
    Ok(())
}

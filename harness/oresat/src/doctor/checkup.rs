//! Checking each link and identity of one card's bench.

use batt_bench::cables::CanPort;
use batt_bench::capability::Capability;
use batt_bench::probe::stm32;
use batt_bench::rig::CardConfig;
use batt_core::{Outcome, Stop};
use jiff::civil::Date;

use super::equipment::{examine_calibration, open_links};
use super::{Findings, Health, loopback};
use crate::bench::Bench;
use crate::card::node_id_for;

/// Checks the calibration and opens each link alone, so that one bad cable does not hide another.
/// Returns whether all the links opened.
pub fn examine_setup(card: &CardConfig, today: Date, findings: &mut Findings<'_>) -> bool {
    examine_calibration(card, today, findings);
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
    let mut links = vec![("CAN".to_owned(), can.map_err(|error| error.to_string()))];
    links.extend(open_links(&card.mounting.equipment, findings));
    let probe = card.probe.open().map(|probe| format!("{} is {}", card.probe, probe.get_name()));
    links.push(("probe".into(), probe.map_err(|error| error.to_string())));
    for (subject, outcome) in &links {
        match outcome {
            Ok(seen) => findings.add(subject, Health::Sound, seen),
            Err(problem) => findings.add(subject, Health::Problem, problem),
        }
    }
    links.iter().all(|(_, outcome)| outcome.is_ok())
}

/// Powers the card and works through it. It flashes no new image, and ends at the first fault that makes
/// the rest meaningless.
pub async fn examine_bench(bench: &mut Bench, findings: &mut Findings<'_>) -> Outcome {
    bench.generic.connect().await?;
    if bench.generic.event_loop.cables.is_lab() {
        let seen = "it runs, and every output is off";
        findings.add("guardian", Health::Sound, seen);
    } else {
        findings.add(
            "fixture identity",
            Health::Sound,
            "its serial number and protocol version match",
        );
    }
    bench.power_up().await?;
    let offers = &bench.generic.setup.offers;
    match (offers.has(Capability::Opd), offers.reading(batt_protocol::Channel::Bus)) {
        (true, Some(_)) => {
            findings.add("power", Health::Sound, "the bus is up, and the OPD switches the card on")
        }
        (true, None) => {
            findings.add("power", Health::Sound, "the OPD answers, and switches the card on")
        }
        (false, _) => findings.unchecked(
            "power",
            "this rig cannot switch the card, so something else must have it on",
        ),
    }

    // First, so that a card which boots badly still gets back what an earlier command had saved.
    let noted = bench.generic.notes.len();
    bench.check_in().await?;
    bench.borrow_gauges().await?;
    for note in bench.generic.notes.split_off(noted) {
        findings.add("checking in", Health::Warning, note);
    }
    match bench.boot_afresh().await {
        Ok(()) => findings.add("CAN traffic", Health::Sound, "the card boots and sends heartbeats"),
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

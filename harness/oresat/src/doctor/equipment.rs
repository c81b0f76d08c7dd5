//! Checking a card's equipment before the card is powered: its calibration, and each of its cables.

use std::path::Path;

use batt_bench::cables::{ProbeAddress, SerialPort};
use batt_bench::instrument::Port;
use batt_bench::lab::{Lab, Wire};
use batt_bench::rig::{Calibration, CardConfig, Equipment};
use jiff::civil::Date;

use super::{Findings, Health};

use batt_protocol::{Channel, I2cBus};

const DUE_SOON_DAYS: i32 = 30;

pub(super) fn examine_calibration(card: &CardConfig, today: Date, findings: &mut Findings<'_>) {
    let Some(Calibration { id, due, corrections }) = &card.mounting.calibration else { return };
    let is_fixture = card.mounting.lab().is_none();
    let fix = match is_fixture {
        true => "run `batt-hil calibrate`, as docs/bring-up.md describes",
        false => "have the instruments calibrated, and update the rig file",
    };
    let days = today.until(*due).map_or(0, |span| span.get_days());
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
    let corrected = |channel: &Channel| corrections.iter().any(|(known, ..)| known == channel);
    if is_fixture
        && matches!(card.probe, ProbeAddress::Usb(_))
        && !card.live_cells
        && !Channel::CELLS.iter().all(corrected)
    {
        let seen = "a cell channel has none, and may be 5 mV out where 1.3 mV is claimed";
        findings.warn_unless("corrections", false, seen, fix);
    }
}

/// Opens the fixture's port, or each of a lab's cables, and says what is on it or what is wrong.
pub(super) fn open_links(
    equipment: &Equipment,
    findings: &mut Findings<'_>,
) -> Vec<(String, Result<String, String>)> {
    match equipment {
        Equipment::Fixture { port, .. } => {
            warn_of_name("fixture name", port, findings);
            let opened = SerialPort::open(port).map(|_| format!("{} opens", port.display()));
            vec![("fixture port".into(), opened.map_err(|error| error.to_string()))]
        }
        Equipment::Lab { lab, .. } => {
            advise(lab, findings);
            lab.check_links()
        }
    }
}

fn warn_of_name(subject: &str, port: &Path, findings: &mut Findings<'_>) {
    if port.file_name().is_some_and(|name| name.to_string_lossy().starts_with("tty")) {
        findings.warn_unless(
            subject,
            false,
            "it can pass to another device",
            "use its path under /dev/serial/by-id",
        );
    }
}

/// What no command can check, and what the equipment cannot do to protect the card.
fn advise(lab: &Lab, findings: &mut Findings<'_>) {
    lab.console.iter().for_each(|(port, _)| warn_of_name("console name", port, findings));
    if lab.bus(I2cBus::Gauge1).is_some() != lab.bus(I2cBus::Gauge2).is_some() {
        findings.warn_unless(
            "gauge taps",
            false,
            "only one gauge has a bus, so it is not used",
            "give both, or neither",
        );
    }
    for instrument in &lab.instruments {
        let (name, model) = (&instrument.model.name, &instrument.model);
        if let Port::Serial(port, _) = &instrument.port {
            warn_of_name(name, port, findings);
        }
        if let Some(task) = &model.check_first {
            findings.unchecked(name, format!("only you can see to this: {task}"));
        }
        let drives = instrument.wires.iter().any(|(wire, _)| wire.is_voltage_output());
        if drives && model.commands.voltage_trip.0.is_empty() {
            let seen = "it has no over-voltage trip that can be set: nothing limits it if it fails, or if its knob is turned";
            findings.add(name, Health::Warning, seen);
        }
        if instrument.wires.iter().any(|(wire, _)| matches!(wire, Wire::Load(_)))
            && model.commands.let_go.0.is_empty()
        {
            let seen = "it cannot be told to let go of a failing bus: if one cell's output trips, it may reverse that cell";
            findings.add(name, Health::Warning, seen);
        }
    }
}

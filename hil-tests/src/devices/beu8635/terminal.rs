//! The unit as a MIL-STD-1553B remote terminal: wrap-around, mode codes, status flags and its address.

use batt_harness::prelude::*;
use batt_harness::{RemoteTerminal, Status, Transport};

use super::steps::power_up;
use super::telemetry::{ON_A, ON_B, TRANSMIT_STATUS, answers};

const FRAME_SYNC: u8 = 17;
const WRAP_AROUND: u8 = 30;
const SHUT_DOWN: u8 = 4;
const OVERRIDE: u8 = 5;
const RESET_TERMINAL: u8 = 8;

pub async fn on_both_buses(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    for (unit, other) in [(ON_A, ON_B), (ON_B, ON_A)] {
        wrap_around(bench, unit).await?;
        shutdown(bench, unit, other).await?;
        flags(bench, unit).await?;
        addresses(bench, unit).await?;
    }
    Ok(())
}

fn check(bench: &mut Bench, unit: RemoteTerminal, name: &str, holds: bool) -> Outcome {
    bench.check(format!("bus_{}.{name}", unit.bus), Reading::yes_no(holds), "BEU-8.works").map(drop)
}

async fn wrap_around(bench: &mut Bench, unit: RemoteTerminal) -> Outcome {
    bench.step(format!("Sent words to the wrap-around subaddress on bus {}", unit.bus));
    for length in [1, 32] {
        let seed = 0x8001 + unit.bus as u16;
        let sent: Vec<u16> =
            (0..length).map(|n| seed.rotate_left(n) ^ (n as u16 / 16 * 0xFFFF)).collect();
        unit.write(bench, WRAP_AROUND, &sent).await?;
        let same = unit.read(bench, WRAP_AROUND, sent.len()).await? == sent;
        check(bench, unit, &format!("wrap_of_{length}_matches"), same)?;
    }
    Ok(())
}

async fn shutdown(bench: &mut Bench, unit: RemoteTerminal, other: RemoteTerminal) -> Outcome {
    for (code, undone_by) in [(OVERRIDE, "override"), (RESET_TERMINAL, "reset")] {
        bench.step(format!("Shut bus {}'s transmitter down, and sent the {undone_by}", other.bus));
        unit.mode_code(bench, SHUT_DOWN).await?;
        let only_this = !answers(bench, other).await? && answers(bench, unit).await?;
        check(bench, unit, &format!("shuts_down_before_{undone_by}"), only_this)?;
        unit.mode_code(bench, code).await?;
        bench.wait(bench.figure_time("BEU-1.start_up")?).await?;
        let back = answers(bench, other).await?;
        check(bench, unit, &format!("{undone_by}_obeyed"), back)?;
    }
    Ok(())
}

/// Each flag must come alone, and go with the next good message.
async fn flags(bench: &mut Bench, unit: RemoteTerminal) -> Outcome {
    bench.step(format!("Sent a message that was a word short, on bus {}", unit.bus));
    let two_words = u16::from(unit.address) << 11 | u16::from(WRAP_AROUND) << 5 | 2;
    let silent = bench.transfer(unit.bus, &[two_words, 0], None).await?.is_empty();
    let flagged = unit.mode_code(bench, TRANSMIT_STATUS).await? == Some(Status::MESSAGE_ERROR);
    check(bench, unit, "message_error_flagged", silent && flagged)?;
    let cleared = unit.write(bench, WRAP_AROUND, &[0]).await? == Some(Status::CLEAR);
    check(bench, unit, "message_error_cleared", cleared)?;

    bench.step(format!("Broadcast a frame sync on bus {}", unit.bus));
    let silent = !unit.broadcast(bench, FRAME_SYNC, &[0]).await?;
    let flagged = unit.mode_code(bench, TRANSMIT_STATUS).await? == Some(Status::BROADCAST_RECEIVED);
    check(bench, unit, "broadcast_flagged", silent && flagged)?;
    let cleared = unit.write(bench, WRAP_AROUND, &[0]).await? == Some(Status::CLEAR);
    check(bench, unit, "broadcast_cleared", cleared)
}

/// Each address pin is tried alone. The unit ends at the address that it began with.
async fn addresses(bench: &mut Bench, unit: RemoteTerminal) -> Outcome {
    let mut old = unit;
    for address in [1, 2, 4, 8, 16, unit.address] {
        bench.step(format!(
            "Set the address pins to {address}, and broadcast a frame sync on bus {}",
            unit.bus
        ));
        let new = RemoteTerminal { address, ..unit };
        bench.set("address", count(address.into())).await?;
        let waits = answers(bench, old).await? && !answers(bench, new).await?;
        check(bench, unit, &format!("address_{address}_waits_for_sync"), waits)?;
        // The datasheet allows any data word.
        unit.broadcast(bench, FRAME_SYNC, &[u16::from(address) * 0x0F0F]).await?;
        let moved = answers(bench, new).await? && !answers(bench, old).await?;
        check(bench, unit, &format!("address_{address}_taken_at_sync"), moved)?;
        old = new;
    }
    Ok(())
}

//! The BEU8635-08's MIL-STD-1553B requests and commands, by Tables I to VI of its datasheet.

use batt_harness::prelude::*;
use batt_harness::{MilBus, RemoteTerminal, Status, Transport};

/// At the nominal value of the `address` output.
pub const ON_A: RemoteTerminal = RemoteTerminal { address: 5, bus: MilBus::A };
pub const ON_B: RemoteTerminal = RemoteTerminal { bus: MilBus::B, ..ON_A };
pub const BUSES: [RemoteTerminal; 2] = [ON_A, ON_B];
/// The least time from a request to its reading, by the datasheet.
const WAIT: Duration = Duration::from_micros(1200);

/// The subaddresses that give one item at a time.
pub const SINGLE: [u8; 3] = [18, 19, 22];
/// A block's subaddress, the word that requests it, and its length.
pub type Block = (u8, u16, usize);
pub const LONG: Block = (20, 0xAAAA, 32);
pub const SHORT: Block = (24, 0x5555, 8);
pub const RESET: u8 = 15;
pub const RESET_WORD: u16 = 0x0400;
pub const TRANSMIT_STATUS: u8 = 2;

const LATCH_REQUEST: u16 = 0x0C80;
const LATCH_BIT: u16 = 1 << 13;

/// The bottom and the top of an item's twelve bits.
pub type Scale = (f64, f64);
pub const REFERENCE: Scale = (-0.40, 4.89);
pub const TOTAL: Scale = (0.0, 122.88);
pub const CELL: Scale = (0.0, 5.12);

pub fn analog(word: u16, (bottom, top): Scale) -> Reading<Volts> {
    Reading::exact(volts(bottom + f64::from(word >> 4) * (top - bottom) / 4096.0))
}

pub async fn single(
    transport: &mut impl Transport,
    unit: RemoteTerminal,
    subaddress: u8,
    request: u16,
) -> Outcome<u16> {
    Ok(unit.write_then_read(transport, (subaddress, request), WAIT, (subaddress, 1)).await?[0])
}

pub async fn block(
    transport: &mut impl Transport,
    unit: RemoteTerminal,
    (subaddress, request, length): Block,
) -> Outcome<Vec<u16>> {
    unit.write_then_read(transport, (subaddress, request), WAIT, (subaddress, length)).await
}

pub async fn answers(transport: &mut impl Transport, unit: RemoteTerminal) -> Outcome<bool> {
    Ok(unit.mode_code(transport, TRANSMIT_STATUS).await?.is_some())
}

/// The latch, as every request that carries it shows it, on both buses.
pub async fn latch_bits(transport: &mut impl Transport) -> Outcome<Vec<bool>> {
    let mut words = Vec::new();
    for unit in BUSES {
        for subaddress in SINGLE {
            words.push(single(transport, unit, subaddress, LATCH_REQUEST).await?);
        }
        words.push(block(transport, unit, LONG).await?[31]);
        words.push(block(transport, unit, SHORT).await?[0]);
    }
    Ok(words.into_iter().map(|word| word & LATCH_BIT != 0).collect())
}

/// The unit must ignore the command's second word, so that is not left at zero.
pub async fn reset_latch(transport: &mut impl Transport, unit: RemoteTerminal) -> Outcome {
    match unit.write(transport, RESET, &[RESET_WORD, 0xA5A5]).await? {
        Some(Status::CLEAR) => Ok(()),
        other => Err(Stop::fail("a clear status for the reset command", format!("{other:x?}"))),
    }
}

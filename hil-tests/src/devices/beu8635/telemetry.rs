//! The BEU8635-08's MIL-STD-1553B telemetry and commands, by Tables I to VI of its datasheet.

use batt_harness::prelude::*;
use batt_harness::{MilBus, RemoteTerminal, Status, Transport};

use super::beu8635::{CELLS, each_cell, mean, power_up, set_cell};

/// At the nominal value of the `address` output.
const ON_A: RemoteTerminal = RemoteTerminal { address: 5, bus: MilBus::A };
const ON_B: RemoteTerminal = RemoteTerminal { bus: MilBus::B, ..ON_A };
/// The least time from a request to its reading, by the datasheet.
const WAIT: Duration = Duration::from_micros(1200);

const SINGLE: [u8; 3] = [18, 19, 22];
/// A block's subaddress, the word that requests it, and its length.
type Block = (u8, u16, usize);
const LONG: Block = (20, 0xAAAA, 32);
const SHORT: Block = (24, 0x5555, 8);
const RESET: u8 = 15;
const FRAME_SYNC: u8 = 17;
const STATE: u8 = 21;
const WRAP_AROUND: u8 = 30;

const LATCH_REQUEST: u16 = 0x0C80;
const LATCH_BIT: u16 = 1 << 13;
const CELL_REQUESTS: [u16; 8] = [0x0811, 0x0812, 0x0814, 0x0817, 0x0818, 0x081B, 0x081D, 0x081E];

/// The bottom and the top of an item's twelve bits.
type Scale = (f64, f64);
const REFERENCE: Scale = (-0.40, 4.89);
const TOTAL: Scale = (0.0, 122.88);
const CELL: Scale = (0.0, 5.12);

fn analog(word: u16, (bottom, top): Scale) -> Reading<Volts> {
    Reading::exact(volts(bottom + f64::from(word >> 4) * (top - bottom) / 4096.0))
}

async fn single(transport: &mut impl Transport, subaddress: u8, request: u16) -> Outcome<u16> {
    Ok(ON_A.write_then_read(transport, (subaddress, request), WAIT, (subaddress, 1)).await?[0])
}

async fn block(
    transport: &mut impl Transport,
    (subaddress, request, length): Block,
) -> Outcome<Vec<u16>> {
    ON_A.write_then_read(transport, (subaddress, request), WAIT, (subaddress, length)).await
}

/// The latch, as each of the three kinds of request shows it.
pub(super) async fn latch_bits(transport: &mut impl Transport) -> Outcome<[bool; 3]> {
    let words = [
        single(transport, SINGLE[0], LATCH_REQUEST).await?,
        block(transport, LONG).await?[31],
        block(transport, SHORT).await?[0],
    ];
    Ok(words.map(|word| word & LATCH_BIT != 0))
}

pub(super) async fn reset_latch(transport: &mut impl Transport) -> Outcome {
    match ON_A.write(transport, RESET, &[0x0400, 0]).await? {
        Some(Status::CLEAR) => Ok(()),
        other => Err(Stop::fail("a clear status for the reset command", format!("{other:x?}"))),
    }
}

/// An analog item of Table I: its name, its request, its scale, and its place in each block.
struct Item(String, u16, Scale, [Option<usize>; 2]);

/// Every item, with its true value and its limit.
fn items(cells: &[Reading<Volts>]) -> Vec<(Item, Reading<Volts>, &'static str)> {
    let by_voltage =
        |a: &Reading<Volts>, b: &Reading<Volts>| a.value.value().total_cmp(&b.value.value());
    let (average, mut sorted) = (mean(cells), cells.to_vec());
    sorted.sort_by(by_voltage);
    let (total, known) = (average * 8.0, |value| Reading::exact(volts(value)));
    let mut items = vec![
        (
            Item("reference_4v".into(), 0x0800, REFERENCE, [Some(0), None]),
            known(4.0),
            "BEU-1.reference",
        ),
        (
            Item("reference_0v".into(), 0x0803, REFERENCE, [None, Some(4)]),
            known(0.0),
            "BEU-1.reference",
        ),
        (Item("total1".into(), 0x0805, TOTAL, [Some(1), None]), total, "BEU-1.total"),
        (Item("total2".into(), 0x0806, TOTAL, [Some(2), None]), total, "BEU-1.total"),
        (Item("total3".into(), 0x0809, TOTAL, [Some(3), None]), total, "BEU-1.total"),
        (Item("share_bus".into(), 0x080A, CELL, [Some(4), None]), average, "BEU-1.share"),
        (Item("lowest_cell".into(), 0x0871, CELL, [None, Some(5)]), sorted[0], "BEU-1.cell"),
        (Item("highest_cell".into(), 0x0872, CELL, [None, Some(6)]), sorted[7], "BEU-1.cell"),
    ];
    for ((cell, request), &truth) in CELLS.zip(CELL_REQUESTS).zip(cells) {
        items.push((
            Item(format!("cell{cell}"), request, CELL, [Some(5 + cell), None]),
            truth,
            "BEU-1.cell",
        ));
    }
    items
}

/// Every analog item, by every request that carries it, at three levels. Each item's worst is kept.
pub(super) async fn monitoring(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    let (mut worst, mut unjustified) = (Vec::<(String, Reading<Volts>, &str)>::new(), 0);
    for (subaddress, level) in SINGLE.into_iter().zip([2.9, 3.5, 4.0]) {
        bench.step(format!("Read every item with eight different cells near {level} V"));
        for (cell, rank) in CELLS.zip([3, 7, 0, 5, 1, 6, 4, 2]) {
            set_cell(bench, cell, volts(level + 0.025 * f64::from(rank))).await?;
        }
        let items = items(&each_cell(bench, "voltage").await?);
        let blocks = [block(bench, LONG).await?, block(bench, SHORT).await?];
        for (index, (Item(name, request, scale, places), truth, limit)) in
            items.into_iter().enumerate()
        {
            let mut words = vec![single(bench, subaddress, request).await?];
            words.extend(
                places.iter().zip(&blocks).filter_map(|(place, block)| Some(block[(*place)?])),
            );
            unjustified += words.iter().filter(|word| *word & 15 != 0).count();
            for error in words.into_iter().map(|word| analog(word, scale) - truth) {
                match worst.get_mut(index) {
                    Some((_, kept, _)) if error.value.value().abs() > kept.value.value().abs() => {
                        *kept = error
                    }
                    Some(_) => {}
                    None => worst.push((format!("{name}.monitor_error"), error, limit)),
                }
            }
        }
    }
    bench.step("Read every item at three levels");
    for (name, error, limit) in worst {
        bench.check(name, error, limit)?;
    }
    bench.check("telemetry.low_bits_set", Reading::count(unjustified), "BEU-1.wrong").map(drop)
}

fn check_that(bench: &mut Bench, holds: bool, name: &str, limit: &str) -> Outcome<bool> {
    bench.check(name, Reading::yes_no(holds), limit)
}

async fn is_busy_after(bench: &mut Bench, gap: Duration) -> Outcome<bool> {
    let state = ON_A.write_then_read(bench, (LONG.0, LONG.1), gap, (STATE, 1)).await?;
    // However slow it is, it must have finished before the next request.
    bench.wait(Duration::from_millis(50)).await?;
    match state[0] {
        0x5000 => Ok(true),
        0x4000 => Ok(false),
        other => Err(Stop::fail("a state of 0x4000 or 0x5000", format!("{other:#06x}"))),
    }
}

/// The busy state, the 1.2 ms wait, and the message count.
pub(super) async fn requests(bench: &mut Bench) -> Outcome {
    power_up(bench).await?;
    bench.step("Asked for the terminal's state at times after a request");
    let (mut busy, mut ready) =
        (bench.figure_time("BEU-7.earliest")?, bench.figure_time("BEU-7.patience")?);
    let shown = is_busy_after(bench, busy).await?;
    check_that(bench, shown, "state.busy_after_request", "BEU-7.shows_busy")?;
    let never = is_busy_after(bench, ready).await?;
    while ready - busy > Duration::from_micros(10) && !never {
        let middle = Duration::from_micros(((busy + ready) / 2).as_micros() as u64);
        *if is_busy_after(bench, middle).await? { &mut busy } else { &mut ready } = middle;
    }
    let [busy, ready] = [busy, ready].map(|gap| Reading::<Seconds>::exact(gap.into()));
    let delay = if never { ready.or_more() } else { Reading::between(busy, ready) };
    if !bench.check("telemetry.delay", delay, "BEU-7.delay")? {
        return Ok(());
    }

    bench.step("Read two different items in turn, each 1.2 ms after its request");
    let mut stale = 0;
    for subaddress in SINGLE {
        for (request, expected) in [(0x0800, 4.0), (0x0803, 0.0)] {
            let read = analog(single(bench, subaddress, request).await?, REFERENCE).value;
            stale += usize::from(
                (read.value() - expected).abs() > bench.figure::<Volts>("BEU-7.stale")?.value(),
            );
        }
    }
    bench.check("telemetry.stale_replies", Reading::count(stale), "BEU-7.wrong")?;

    for (name, which, place) in [("long", LONG, 30), ("short", SHORT, 7)] {
        bench.step(format!("Made forty {name} requests, with an invalid one between each two"));
        let mut counts = Vec::new();
        for _ in 0..40 {
            counts.push(block(bench, which).await?[place]);
            ON_A.write(bench, which.0, &[0x1234]).await?;
        }
        let wrong = counts
            .windows(2)
            .filter(|pair| u32::from(pair[1]) != (u32::from(pair[0]) + 1) % 16)
            .count();
        bench.check(
            format!("telemetry.{name}_count_errors"),
            Reading::count(wrong),
            "BEU-7.wrong",
        )?;
    }
    Ok(())
}

/// Wrap-around, the mode codes, the two status flags, and the address.
pub(super) async fn remote_terminal(bench: &mut Bench) -> Outcome {
    const LIMIT: &str = "BEU-8.works";
    const TRANSMIT_STATUS: u8 = 2;
    const SHUT_DOWN: u8 = 4;
    const OVERRIDE: u8 = 5;
    const RESET_TERMINAL: u8 = 8;
    let answers = async |bench: &mut Bench, terminal: RemoteTerminal| {
        terminal.mode_code(bench, TRANSMIT_STATUS).await.map(|status| status.is_some())
    };
    power_up(bench).await?;
    for (terminal, other, name) in [(ON_A, ON_B, "bus_a"), (ON_B, ON_A, "bus_b")] {
        bench.step(format!("Sent words to the wrap-around subaddress on bus {}", terminal.bus));
        for length in [1, 32] {
            let seed = 0x8001 + terminal.bus as u16;
            let sent: Vec<u16> =
                (0..length).map(|n| seed.rotate_left(n) ^ (n as u16 / 16 * 0xFFFF)).collect();
            terminal.write(bench, WRAP_AROUND, &sent).await?;
            let same = terminal.read(bench, WRAP_AROUND, sent.len()).await? == sent;
            check_that(bench, same, &format!("{name}.wrap_of_{length}_matches"), LIMIT)?;
        }
        for (code, undone_by) in [(OVERRIDE, "override"), (RESET_TERMINAL, "reset")] {
            bench.step(format!(
                "Shut bus {}'s transmitter down, and sent the {undone_by}",
                other.bus
            ));
            terminal.mode_code(bench, SHUT_DOWN).await?;
            let only_this = !answers(bench, other).await? && answers(bench, terminal).await?;
            check_that(bench, only_this, &format!("{name}.shuts_down_before_{undone_by}"), LIMIT)?;
            terminal.mode_code(bench, code).await?;
            let back = answers(bench, other).await?;
            check_that(bench, back, &format!("{name}.{undone_by}_obeyed"), LIMIT)?;
        }
    }

    bench.step("Sent a message that was a word short");
    let command = u16::from(ON_A.address) << 11 | u16::from(WRAP_AROUND) << 5 | 2;
    let silent = bench.transfer(ON_A.bus, &[command, 0], None).await?.is_empty();
    let flagged = ON_A.mode_code(bench, TRANSMIT_STATUS).await? == Some(Status::MESSAGE_ERROR);
    check_that(bench, silent && flagged, "status.message_error_flagged", LIMIT)?;
    let cleared = ON_A.write(bench, WRAP_AROUND, &[0]).await? == Some(Status::CLEAR);
    check_that(bench, cleared, "status.cleared", LIMIT)?;

    bench.step("Changed the address pins, and broadcast a frame sync");
    let moved = RemoteTerminal { address: 26, ..ON_A };
    bench.set("address", count(moved.address.into())).await?;
    let waits = answers(bench, ON_A).await? && !answers(bench, moved).await?;
    check_that(bench, waits, "address.kept_until_sync", LIMIT)?;
    let replied = ON_A.broadcast(bench, FRAME_SYNC, &[0]).await?;
    let flagged =
        moved.mode_code(bench, TRANSMIT_STATUS).await? == Some(Status::BROADCAST_RECEIVED);
    check_that(bench, flagged && !replied, "status.broadcast_flagged", LIMIT)?;
    let left = !answers(bench, ON_A).await?;
    check_that(bench, left, "address.old_one_dropped_after_sync", LIMIT).map(drop)
}

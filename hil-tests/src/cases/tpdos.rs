//! The ten TPDOs: when they come, and what is in them.

use batt_harness::Tpdo;
use batt_harness::prelude::*;

use super::flow::FULL_CELL_LIMIT;
use super::telemetry::{MILD, check_still_follows, distinct_cells, set_temperatures};

pub(super) const TPDOS: u32 = 10;
/// The sub-index and the width of each value in a pack's five TPDOs.
pub(super) const LAYOUT: [&[(u8, usize)]; 5] = [
    &[(0x01, 2), (0x02, 2), (0x03, 2), (0x04, 2)],
    &[(0x05, 2), (0x06, 2), (0x07, 2)],
    &[(0x08, 2), (0x09, 2), (0x0A, 2), (0x0B, 2)],
    &[(0x12, 1), (0x13, 1), (0x14, 1), (0x15, 1)],
    &[(0x0C, 2), (0x0D, 2), (0x11, 1), (0x16, 1)],
];

/// Long enough for every TPDO to have come once.
pub(super) fn one_round(bench: &Bench) -> Outcome<Duration> {
    Ok((bench.limit_max::<Seconds>("TLM-2.period")?
        * bench.figure::<Percent>("TLM-2.round")?.fraction())
    .into())
}

/// How many of the ten have not come since a mark.
pub(super) fn missing(bench: &Bench, since: Mark) -> Outcome<Reading<Count>> {
    let seen = bench.tpdos(since)?;
    let is_missing = |number: &u32| seen.iter().all(|tpdo| tpdo.number != *number);
    Ok(Reading::count((0..TPDOS).filter(is_missing).count()))
}

/// Signed, which changes nothing for the values that this test sets.
fn number(bytes: &[u8]) -> i32 {
    match *bytes {
        [byte] => (byte as i8).into(),
        [low, high] => i16::from_le_bytes([low, high]).into(),
        _ => i32::MIN,
    }
}

/// Every mapped value by SDO, for each TPDO.
async fn poll(bench: &mut Bench) -> Outcome<Vec<Vec<i32>>> {
    let mut all = Vec::new();
    for (index, layout) in [0x4000, 0x4001].into_iter().flat_map(|i| LAYOUT.map(|l| (i, l))) {
        let mut values = Vec::new();
        for &(sub, _) in layout {
            let refused = |abort| {
                Stop::fail(format!("a value from {index:#06x}:{sub:02x}"), format!("{abort}"))
            };
            values.push(number(&bench.sdo_read(index, sub).await?.map_err(refused)?));
        }
        all.push(values);
    }
    Ok(all)
}

/// The values that do not lie between what SDO gave before and after.
fn disagreements(tpdo: &Tpdo, before: &[i32], after: &[i32], noise: i32) -> usize {
    let mut rest = &tpdo.data[..];
    let fields = LAYOUT[tpdo.number as usize % 5].iter().zip(before.iter().zip(after));
    let differs = |(&(_, width), (&a, &b)): (&(u8, usize), (&i32, &i32))| {
        let Some(bytes) = rest.split_off(..width) else { return true };
        !(a.min(b).saturating_sub(noise)..=a.max(b) + noise).contains(&number(bytes))
    };
    fields.map(differs).filter(|&differs| differs).count()
}

pub(super) async fn tpdos(bench: &mut Bench) -> Outcome {
    bench.step("Listened to the TPDOs with every value different");
    bench.await_telemetry().await?;
    bench.set_cells(distinct_cells()).await?;
    set_temperatures(bench, MILD).await?;
    bench.limit_cells(FULL_CELL_LIMIT).await?;
    bench.discharge_at(amps(0.6)).await?;
    let (began, round) = (bench.mark().await?, one_round(bench)?);
    bench.wait(round * 2).await?;
    let (before, polled) = (poll(bench).await?, bench.mark().await?);
    bench.wait(round).await?;
    let (last, heard) = (bench.tpdos(polled)?, bench.tpdos(began)?);
    let after = poll(bench).await?;
    bench.check("tpdos.missing", missing(bench, polled)?, "TLM-2.wrong")?;

    let mut periods = Vec::new();
    for number in 0..TPDOS {
        let times: Vec<_> = heard.iter().filter(|t| t.number == number).map(|t| t.time).collect();
        periods.extend(times.windows(2).map(|pair| pair[1] - pair[0]));
    }
    super::canopen::check_periods(bench, "tpdos", &periods, "TLM-2.period")?;
    let length =
        |tpdo: &Tpdo| LAYOUT[tpdo.number as usize % 5].iter().map(|(_, w)| w).sum::<usize>();
    let wrong = heard.iter().filter(|tpdo| tpdo.data.len() != length(tpdo)).count();
    bench.check("tpdos.wrong_lengths", Reading::count(wrong), "TLM-2.wrong")?;
    let noise = bench.figure::<Count>("TLM-2.noise")?.value() as i32;
    let differing = |tpdo: &Tpdo| {
        disagreements(tpdo, &before[tpdo.number as usize], &after[tpdo.number as usize], noise)
    };
    let wrong = Reading::count(last.iter().map(differing).sum());
    bench.check("tpdos.values_unlike_sdo", wrong, "TLM-2.wrong")?;
    check_still_follows(bench).await
}

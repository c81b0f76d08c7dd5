//! What a gauge does with writes that its driver's sources leave open.

use batt_core::{Outcome, Stop};

use super::findings::Correlation;
use super::pace::TEMP1_MARK;
use super::registers::*;
use super::value::Value;
use crate::bench::Bench;
use crate::card::Pack;
use crate::card::registers::{COMM_STAT, TEMP1};

const NV_BUSY: u16 = 1 << 1;
const NV_ERROR: u16 = 1 << 2;

/// Temp1 stands for all of 0x100 to 0x17F, since the gauge soon writes over it itself.
pub(super) async fn read_protection(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    let pack = Pack::ALL[0];
    let own = bench.read_gauge(pack, TEMP1).await?;
    let mark = own.wrapping_add(TEMP1_MARK);
    let (mut protection, mut seen) = (1, "acknowledged, and ignored");
    // A conversion may come between a write and its reading, but not twice running.
    for _ in 0..2 {
        if !offer(bench, pack, TEMP1, mark).await? {
            (protection, seen) = (2, "not acknowledged");
        } else if bench.read_gauge(pack, TEMP1).await? == mark {
            (protection, seen) = (0, "acknowledged, and taken");
            bench.write_gauge(pack, TEMP1, own).await?;
        }
    }
    found.saw(format!("A write to {TEMP1:#05X}"), seen);
    found.set("gauge.write_protection", Value::exact(protection));
    Ok(())
}

/// NVError is only a flag. It takes a command to write NV, and none is sent.
pub(super) async fn read_nv_error(bench: &mut Bench, found: &mut Correlation) -> Outcome {
    let pack = Pack::ALL[0];
    let before = bench.read_gauge(pack, COMM_STAT).await?;
    if before & (NV_BUSY | NV_ERROR) != 0 {
        let why =
            format!("CommStat is {before:#06X}, which shows an NV write, so it was left alone");
        return Err(Stop::Inconclusive(why));
    }
    let after = keeping(bench, (&[pack], &[COMM_STAT]), async |bench| {
        bench.write_gauge(pack, COMM_STAT, before | NV_ERROR).await?;
        bench.read_gauge(pack, COMM_STAT).await
    })
    .await?;
    found.saw("CommStat after 1 is written to NVError", format!("{after:#06X}"));
    found.set("gauge.nv_error_settable", Value::exact(after & NV_ERROR != 0));
    Ok(())
}

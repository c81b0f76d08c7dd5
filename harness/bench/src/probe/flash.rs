//! Programming flash.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use probe_rs::flashing::{DownloadOptions, FlashProgress, ProgressEvent, ProgressOperation};
use probe_rs::{MemoryInterface, Session};

use super::{ProbeResult, stm32};
use crate::image::Segment;
use crate::profile::Chip;

/// Bytes. It is more than any one entry of a history.
const DOUBTFUL_ZEROS: usize = 32;
/// Bytes.
const PIECE: usize = 1024;

pub fn read(session: &mut Session, address: u32, length: usize) -> ProbeResult<Vec<u8>> {
    let mut bytes = vec![0; length];
    session.core(0)?.read(address.into(), &mut bytes)?;
    Ok(bytes)
}

/// Some STM32s read as zeros while the core sleeps. So if a stretch of flash seems to hold nothing else,
/// it is read again with the bus kept awake.
pub fn read_while_running(
    session: &mut Session,
    chip: &Chip,
    range: Range<u32>,
) -> ProbeResult<Vec<u8>> {
    let bytes = read(session, range.start, range.len())?;
    let is_doubtful = bytes.chunks_exact(DOUBTFUL_ZEROS).any(|part| part == [0; DOUBTFUL_ZEROS]);
    if is_doubtful && chip.is_stm32() && stm32::keep_bus_awake(session)? {
        return read(session, range.start, range.len());
    }
    Ok(bytes)
}

/// Reads whole pages of flash.
pub fn read_pages(session: &mut Session, chip: &Chip, pages: Range<u32>) -> ProbeResult<Vec<u8>> {
    if !chip.may_fault_on_erased_pages {
        return read(session, pages.start, pages.len());
    }
    let size = chip.page_size as usize;
    let page = |address| read(session, address, size).unwrap_or_else(|_| vec![0xFF; size]);
    Ok(pages.step_by(size).flat_map(page).collect())
}

/// Whether flash holds `segments` already.
pub fn holds(session: &mut Session, segments: &[Segment]) -> bool {
    // Some chips fault on reading an erased page, which also means that it needs writing.
    // A piece at a time, so that another image is known by its first.
    let mut pieces = segments.iter().flat_map(|segment| {
        (u64::from(segment.address)..).step_by(PIECE).zip(segment.data.chunks(PIECE))
    });
    pieces.all(|(address, piece)| {
        read(session, address as u32, piece.len()).is_ok_and(|held| held == piece)
    })
}

/// Makes flash hold `segments`, and returns whether that took any writing. Only the pages that they
/// touch are erased, and the rest of each such page is put back. `progress` hears of the part done,
/// and `erases` counts the pages.
pub fn program(
    session: &mut Session,
    segments: &[Segment],
    progress: impl Fn(f64),
    erases: &AtomicU32,
) -> ProbeResult<bool> {
    let mut loader = session.target().flash_loader();
    if holds(session, segments) {
        return Ok(false);
    }
    for segment in segments {
        tracing::info!(
            address = format_args!("{:#010x}", segment.address),
            bytes = segment.data.len(),
            "flashing"
        );
        loader.add_data(segment.address.into(), &segment.data)?;
    }
    let mut options = DownloadOptions::default();
    (options.verify, options.keep_unwritten_bytes) = (true, true);
    let (mut total, mut done) = (0, 0);
    options.progress = FlashProgress::new(move |event| match event {
        ProgressEvent::AddProgressBar { total: bytes, .. } => total += bytes.unwrap_or(0),
        ProgressEvent::Progress { operation, size, .. } => {
            erases
                .fetch_add(matches!(operation, ProgressOperation::Erase).into(), Ordering::Relaxed);
            done += size;
            progress((done as f64 / total.max(1) as f64).min(1.0));
        }
        _ => {}
    });
    loader.commit(session, options)?;
    Ok(true)
}

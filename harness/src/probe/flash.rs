//! Programming flash.

use probe_rs::flashing::{DownloadOptions, FlashProgress, ProgressEvent};
use probe_rs::{MemoryInterface, Session};

use super::ProbeResult;
use crate::image::Segment;

pub(crate) fn read(session: &mut Session, address: u32, length: usize) -> ProbeResult<Vec<u8>> {
    let mut bytes = vec![0; length];
    session.core(0)?.read(address.into(), &mut bytes)?;
    Ok(bytes)
}

/// Makes flash hold `segments`, and returns whether that took any writing. Only the pages that they
/// touch are erased, and the rest of each such page is put back. `progress` hears of the part done.
pub(crate) fn program(
    session: &mut Session,
    segments: &[Segment],
    progress: impl Fn(f64),
) -> ProbeResult<bool> {
    let mut loader = session.target().flash_loader();
    // Some chips fault on reading an erased page, which also means that it needs writing.
    let is_there = |segment: &Segment| {
        read(session, segment.address, segment.data.len()).is_ok_and(|held| held == segment.data)
    };
    if segments.iter().all(is_there) {
        return Ok(false);
    }
    for segment in segments {
        loader.add_data(segment.address.into(), &segment.data)?;
    }
    let mut options = DownloadOptions::default();
    (options.verify, options.keep_unwritten_bytes) = (true, true);
    let (mut total, mut done) = (0, 0);
    options.progress = FlashProgress::new(move |event| match event {
        ProgressEvent::AddProgressBar { total: bytes, .. } => total += bytes.unwrap_or(0),
        ProgressEvent::Progress { size, .. } => {
            done += size;
            progress((done as f64 / total.max(1) as f64).min(1.0));
        }
        _ => {}
    });
    loader.commit(session, options)?;
    Ok(true)
}

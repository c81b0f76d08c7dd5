//! Where an image goes, and whether it may.

use super::{ImageKind, Segment};
use crate::profile::Profile;

/// The bootloader looks below the application for three words: a CRC-32, a length and a build date.
const HEADER_BYTES: u32 = 12;
const CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
/// The core's own vectors and the first 32 interrupts.
const VECTORS: usize = 48;

fn word(bytes: &[u8], index: usize) -> Option<u32> {
    bytes.as_chunks().0.get(index).copied().map(u32::from_le_bytes)
}

fn is_stack(profile: &Profile, value: u32) -> bool {
    profile.chip.ram.iter().any(|ram| ram.start < value && value <= ram.end)
}

fn unaliased(profile: &Profile, address: u32) -> u32 {
    let real = profile.chip.flash_alias.and_then(|alias| address.checked_sub(alias));
    real.filter(|real| profile.chip.flash.contains(real)).unwrap_or(address)
}

/// A raw binary carries no address, so it goes where the profile expects it.
pub(super) fn binary(bytes: &[u8], profile: &Profile, kind: ImageKind) -> Segment {
    let stack_at = |index| word(bytes, index).is_some_and(|value| is_stack(profile, value));
    let behind_header = profile.behind_bootloader.filter(|_| !stack_at(0) && stack_at(3));
    let address = match kind {
        ImageKind::Bootloader => profile.chip.flash.start,
        ImageKind::Application => behind_header.map_or(profile.application, |at| at - HEADER_BYTES),
    };
    Segment { address, data: bytes.to_vec() }
}

/// Returns the segments to flash: sorted, joined, and with a header if the bootloader needs one.
pub(super) fn check(
    segments: Vec<Segment>,
    profile: &Profile,
    kind: ImageKind,
) -> Result<Vec<Segment>, String> {
    let mut segments = join(segments, profile)?;
    let (Some(first), Some(last)) = (segments.first(), segments.last()) else {
        return Err("holds nothing to flash".into());
    };
    let (start, end, flash) = (first.address, last.end(), &profile.chip.flash);
    let headed =
        kind == ImageKind::Application && profile.behind_bootloader == Some(profile.application);
    let vectors = if kind == ImageKind::Bootloader { flash.start } else { profile.application };
    let behind_bootloader =
        profile.behind_bootloader.is_some_and(|at| (at - HEADER_BYTES..=at).contains(&start));
    if start != vectors && !(headed && start == vectors - HEADER_BYTES) {
        return Err(if behind_bootloader && kind == ImageKind::Application {
            NEEDS_BOOTLOADER.into()
        } else {
            format!(
                "starts at {start:#010x}, and the `{}` profile needs it at {vectors:#010x}",
                profile.name
            )
        });
    }

    let (limit, beyond) = match kind {
        ImageKind::Bootloader => (profile.application - profile.chip.page_size, "the application"),
        ImageKind::Application => (profile.data.start, "the data pages"),
    };
    if end > u64::from(flash.end) {
        return Err(format!(
            "is too large: it ends at {end:#010x}, past the end of flash at {:#010x}",
            flash.end
        ));
    }
    if end > u64::from(limit) {
        return Err(format!(
            "is too large: it ends at {end:#010x}, and would overwrite {beyond} from {limit:#010x}"
        ));
    }
    if headed && start != vectors {
        check_header(&flatten(&segments))?;
    }
    check_vectors(
        first.data.get((vectors - start) as usize..).unwrap_or_default(),
        vectors,
        end,
        profile,
    )?;
    if headed && start == vectors {
        segments = vec![with_header(&segments)];
    }
    Ok(segments)
}

const NEEDS_BOOTLOADER: &str = "is linked to run behind the bootloader: pass --bootloader, or give the rig file a profile that has one";

fn join(mut segments: Vec<Segment>, profile: &Profile) -> Result<Vec<Segment>, String> {
    segments.iter_mut().for_each(|segment| segment.address = unaliased(profile, segment.address));
    segments.sort_by_key(|segment| segment.address);
    let mut joined = Vec::<Segment>::new();
    for segment in segments {
        if !profile.chip.flash.contains(&segment.address) {
            return Err(format!(
                "has data for {:#010x}, which is outside the {}'s flash",
                segment.address, profile.chip.name
            ));
        }
        match joined.last_mut() {
            // Records may overlap, so long as they agree.
            Some(last) if last.end() >= u64::from(segment.address) => {
                let shared = &last.data[(segment.address - last.address) as usize..];
                let mut pairs = shared.iter().zip(&segment.data);
                if let Some(offset) = pairs.position(|(first, second)| first != second) {
                    let address = u64::from(segment.address) + offset as u64;
                    return Err(format!("has two different contents for {address:#010x}"));
                }
                let more = segment.data.get(shared.len()..).unwrap_or_default();
                last.data.extend(more);
            }
            _ => joined.push(segment),
        }
    }
    Ok(joined)
}

fn check_vectors(table: &[u8], start: u32, end: u64, profile: &Profile) -> Result<(), String> {
    let (Some(stack), Some(reset)) = (word(table, 0), word(table, 1)) else {
        return Err("is truncated: it is too short to hold a vector table".into());
    };
    let in_flash = |vector: &u32| profile.chip.flash.contains(vector);
    let reset = unaliased(profile, reset);
    if !is_stack(profile, stack) || !in_flash(&reset) {
        return Err(format!(
            "is not ELF, Intel HEX or a binary for the {}: its vector table has the stack at {stack:#010x} and reset at {reset:#010x}",
            profile.chip.name
        ));
    }
    if reset < start {
        return Err(format!(
            "is linked to run at {reset:#010x}, and the `{}` profile puts it at {start:#010x}",
            profile.name
        ));
    }
    // A small image's code may begin where the rest of a full table would be.
    let entries = VECTORS.min((reset - start) as usize / 4).max(2);
    let handlers = (1..entries)
        .filter_map(|index| word(table, index))
        .map(|vector| unaliased(profile, vector));
    match handlers.filter(in_flash).find(|&handler| u64::from(handler & !1) >= end) {
        Some(_)
            if profile.behind_bootloader.is_some_and(|at| reset >= at)
                && !profile.has_bootloader() =>
        {
            Err(format!("is truncated, or {NEEDS_BOOTLOADER}"))
        }
        Some(handler) => Err(format!(
            "is truncated: it ends at {end:#010x}, before its handler at {handler:#010x}"
        )),
        None => Ok(()),
    }
}

/// One run of bytes, with the gaps erased.
fn flatten(segments: &[Segment]) -> Vec<u8> {
    segments.iter().fold(Vec::new(), |mut bytes, segment| {
        bytes.resize((segment.address - segments[0].address) as usize, 0xFF);
        bytes.extend(&segment.data);
        bytes
    })
}

fn check_header(bytes: &[u8]) -> Result<(), String> {
    let covered = word(bytes, 1).and_then(|length| bytes.get(4..)?.get(..length as usize));
    match covered {
        None => Err("is truncated: it is shorter than its header says".into()),
        Some(covered) if Some(CRC.checksum(covered)) != word(bytes, 0) => {
            Err("is damaged: its CRC does not match its header, so the bootloader would refuse it"
                .into())
        }
        Some(_) => Ok(()),
    }
}

/// The build date is left at zero.
fn with_header(segments: &[Segment]) -> Segment {
    let image = flatten(segments);
    let covered = [&(image.len() as u32 + 8).to_le_bytes()[..], &[0; 4], &image].concat();
    let data = [&CRC.checksum(&covered).to_le_bytes()[..], &covered].concat();
    Segment { address: segments[0].address - HEADER_BYTES, data }
}

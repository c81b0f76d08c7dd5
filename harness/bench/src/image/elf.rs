//! ELF executables.

use object::elf::{self, FileHeader32};
use object::read::elf::{FileHeader, ProgramHeader, SectionHeader, SectionTable, Sym};
use object::{Architecture, FileKind, LittleEndian as LE, Object};

use super::{Segment, Symbol};
use crate::profile::Chip;

type Header = FileHeader32<LE>;
/// The most that an image may load. Sections can share bytes, so the file's size is no bound.
const LOAD_LIMIT: usize = 16 << 20;

pub(super) fn parse(bytes: &[u8], chip: &Chip) -> Result<(Vec<Segment>, Vec<Symbol>), String> {
    let damaged = |error: object::Error| format!("is a truncated or damaged ELF file ({error})");
    let wrong = |what: String| {
        format!("is built for the wrong architecture: {what}, and the MCU has a {}", chip.core)
    };
    let architecture = object::File::parse(bytes).map_err(damaged)?.architecture();
    if architecture != Architecture::Arm || FileKind::parse(bytes) != Ok(FileKind::Elf32) {
        return Err(wrong(format!("it is for {architecture:?}")));
    }
    let header = Header::parse(bytes).map_err(damaged)?;
    header.endian().map_err(|_| wrong("it is big-endian".into()))?;
    if header.e_type(LE) != elf::ET_EXEC {
        return Err("is an object file or a library, not a linked image".into());
    }
    let sections = header.sections(LE, bytes).map_err(damaged)?;
    if let Some(tag) =
        cpu_architecture(&sections, bytes).filter(|tag| !chip.architectures.contains(tag))
    {
        return Err(wrong(format!("it is for {}", architecture_name(tag))));
    }

    // A segment may begin with the file's own header, so only the sections in it are loaded.
    let stored = |section: &&elf::SectionHeader32<LE>| {
        section.sh_flags(LE) & elf::SHF_ALLOC != 0 && section.sh_type(LE) != elf::SHT_NOBITS
    };
    let (mut segments, mut total) = (Vec::new(), 0);
    let programs = header.program_headers(LE, bytes).map_err(damaged)?;
    if programs.len() > 256 {
        return Err(format!("has {} program headers: the limit is 256", programs.len()));
    }
    for program in programs.iter().filter(|program| program.p_type(LE) == elf::PT_LOAD) {
        let data = program
            .data(LE, bytes)
            .map_err(|()| "is a truncated ELF file: a segment runs past its end")?;
        let inside = sections.iter().filter(stored).filter_map(|section| {
            let start = section.sh_offset(LE).checked_sub(program.p_offset(LE))?;
            Some((start, data.get(start as usize..)?.get(..section.sh_size(LE) as usize)?))
        });
        for (start, data) in inside.chain(sections.is_empty().then_some((0, data))) {
            total += data.len();
            if total > LOAD_LIMIT {
                return Err(format!("is too large: it loads more than {} MiB", LOAD_LIMIT >> 20));
            }
            if !data.is_empty() {
                segments.push(Segment {
                    address: program.p_paddr(LE).saturating_add(start),
                    data: data.to_vec(),
                });
            }
        }
    }
    Ok((segments, symbols(&sections, bytes).map_err(damaged)?))
}

fn symbols(sections: &SectionTable<'_, Header>, bytes: &[u8]) -> object::Result<Vec<Symbol>> {
    let table = sections.symbols(LE, bytes, elf::SHT_SYMTAB)?;
    let in_code = |symbol: &elf::Sym32<LE>| {
        let section = sections.section(object::SectionIndex(symbol.st_shndx(LE).into()));
        matches!(symbol.st_type(), elf::STT_FUNC | elf::STT_NOTYPE)
            && section.is_ok_and(|section| section.sh_flags(LE) & elf::SHF_EXECINSTR != 0)
    };
    let wanted = |symbol: &&elf::Sym32<LE>| in_code(symbol) || symbol.st_type() == elf::STT_OBJECT;
    let named = table.iter().filter(wanted).filter_map(|symbol| {
        let name = symbol.name(LE, table.strings()).ok()?;
        // `$t` and `$d` only mark where code and data begin.
        (!name.is_empty() && name[0] != b'$').then(|| Symbol {
            address: symbol.st_value(LE) & !u32::from(in_code(symbol)),
            is_code: in_code(symbol),
            size: symbol.st_size(LE),
            name: String::from_utf8_lossy(&name[..name.len().min(512)]).into_owned(),
        })
    });
    Ok(named.collect())
}

/// Tag_CPU_arch. Only the CPU's two names and the conformance string can come before it.
fn cpu_architecture(sections: &SectionTable<'_, Header>, bytes: &[u8]) -> Option<u64> {
    let section = sections.iter().find(|section| section.sh_type(LE) == elf::SHT_ARM_ATTRIBUTES)?;
    let vendor = section.attributes(LE, bytes).ok()?.subsections().ok()?.next().ok()??;
    let mut attributes = vendor.subsubsections().next().ok()??.attributes();
    loop {
        match attributes.read_tag().ok()?? {
            4 | 5 | 67 => attributes.read_string().ok()?,
            6 => return attributes.read_integer().ok(),
            _ => return None,
        };
    }
}

fn architecture_name(tag: u64) -> &'static str {
    match tag {
        10 => "ARMv7",
        13 => "ARMv7E-M",
        16 | 17 | 21 => "ARMv8-M",
        _ => "another Arm architecture",
    }
}

/// The names of a file's symbols. A file that is not a sound ELF file has none.
pub(super) fn symbol_names(bytes: &[u8]) -> Vec<String> {
    let read = || symbols(&Header::parse(bytes)?.sections(LE, bytes)?, bytes);
    read().unwrap_or_default().into_iter().map(|symbol| symbol.name).collect()
}

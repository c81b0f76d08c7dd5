//! What an ELF file's debug information says of an address or a variable.

use std::ops::Range;

use addr2line::gimli::{self, AttributeValue, EndianSlice, LittleEndian, Unit, UnitOffset};
use addr2line::{Context, Location};
use object::{Object, ObjectSection};

pub(super) type Reader<'a> = EndianSlice<'a, LittleEndian>;
type Entry<'a> = gimli::DebuggingInformationEntry<Reader<'a>>;

/// How many typedefs and qualifiers may stand before a structure.
const DEEPEST_TYPE: usize = 16;

/// A line of source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceLine {
    pub file: String,
    pub line: u32,
}

impl SourceLine {
    fn of(location: Location<'_>) -> Option<Self> {
        Some(Self {
            file: without_detours(location.file?),
            line: location.line.filter(|&n| n > 0)?,
        })
    }
}

/// `app/../common/can.c` becomes `common/can.c`, so that a file has one name, in its own folder.
fn without_detours(path: &str) -> String {
    let mut parts = Vec::new();
    for part in path.split('/') {
        match (part, parts.last()) {
            (".", Some(_)) => {}
            ("..", Some(&last)) if !matches!(last, "" | "." | "..") => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

pub struct DebugInfo<'a> {
    file: object::File<'a>,
    context: Context<Reader<'a>>,
}

fn section<'a>(file: &object::File<'a>, name: &str) -> Reader<'a> {
    let data = file.section_by_name(name).and_then(|section| section.data().ok());
    EndianSlice::new(data.unwrap_or_default(), LittleEndian)
}

fn dwarf<'a>(file: &object::File<'a>) -> Option<gimli::Dwarf<Reader<'a>>> {
    gimli::Dwarf::load(|id| Ok::<_, ()>(section(file, id.name()))).ok()
}

impl<'a> DebugInfo<'a> {
    /// `None` if the file has none, or none that can be read.
    pub(super) fn parse(elf: &'a [u8]) -> Option<Self> {
        let file = object::File::parse(elf).ok()?;
        file.section_by_name(".debug_line")?;
        let context = Context::from_dwarf(dwarf(&file)?).ok()?;
        Some(Self { file, context })
    }

    /// How each function has laid out its stack.
    pub(super) fn frames(&self) -> gimli::DebugFrame<Reader<'a>> {
        let mut frames = gimli::DebugFrame::from(section(&self.file, ".debug_frame"));
        frames.set_address_size(4);
        frames
    }

    /// The function at an address, then each into which it was inlined, with the line in each.
    pub fn functions_at(&self, address: u32) -> Vec<(Option<String>, Option<SourceLine>)> {
        let Ok(mut frames) = self.context.find_frames(address.into()).skip_all_loads() else {
            return Vec::new();
        };
        let frames = std::iter::from_fn(|| frames.next().ok()?);
        let describe = |frame: addr2line::Frame<'_, _>| {
            let name = frame.function.and_then(|name| Some(name.demangle().ok()?.into_owned()));
            (name, frame.location.and_then(SourceLine::of))
        };
        frames.map(describe).collect()
    }

    /// Each run of instructions among these addresses, with the line that it came from.
    pub fn lines_in(&self, addresses: Range<u64>) -> Vec<(Range<u64>, SourceLine)> {
        let rows = self.context.find_location_range(addresses.start, addresses.end);
        let row = |(start, length, location): (u64, u64, _)| {
            Some((start..start.saturating_add(length), SourceLine::of(location)?))
        };
        rows.into_iter().flatten().filter_map(row).collect()
    }

    /// How far into a variable a member is, such as `dbg` and then `panic_msg` of `ch`.
    pub fn member_offset(&self, variable: &str, members: &[&str]) -> Option<u32> {
        let dwarf = dwarf(&self.file)?;
        let mut headers = dwarf.units();
        let mut units = std::iter::from_fn(|| dwarf.unit(headers.next().ok()??).ok());
        units.find_map(|unit| {
            let child = |parent: Option<UnitOffset>, name: &str| {
                let mut tree = unit.entries_tree(parent).ok()?;
                let mut children = tree.root().ok()?.children();
                while let Some(child) = children.next().ok()? {
                    let entry = child.entry();
                    let own = entry.attr_value(gimli::DW_AT_name);
                    let own = own.and_then(|own| dwarf.attr_string(&unit, own).ok());
                    let is_data =
                        matches!(entry.tag(), gimli::DW_TAG_variable | gimli::DW_TAG_member);
                    if is_data && own.is_some_and(|own| own.slice() == name.as_bytes()) {
                        return Some(entry.clone());
                    }
                }
                None
            };
            let (mut entry, mut offset) = (child(None, variable)?, 0u32);
            for member in members {
                entry = child(Some(structure_of(&unit, entry)?), member)?;
                let within = entry.attr_value(gimli::DW_AT_data_member_location)?.udata_value()?;
                offset = offset.checked_add(within.try_into().ok()?)?;
            }
            Some(offset)
        })
    }
}

fn structure_of<'a>(unit: &Unit<Reader<'a>>, mut entry: Entry<'a>) -> Option<UnitOffset> {
    for _ in 0..DEEPEST_TYPE {
        let AttributeValue::UnitRef(offset) = entry.attr_value(gimli::DW_AT_type)? else { break };
        entry = unit.entry(offset).ok()?;
        match entry.tag() {
            gimli::DW_TAG_structure_type => return Some(offset),
            gimli::DW_TAG_pointer_type => break,
            _ => {}
        }
    }
    None
}

#[test]
fn a_path_loses_its_detours_and_nothing_else() {
    let paths = ["/fw/app/../../fw/./common/can.c", "../../src/a.c", "./src/a.c"];
    assert_eq!(paths.map(without_detours), ["/fw/common/can.c", "../../src/a.c", "./src/a.c"]);
}

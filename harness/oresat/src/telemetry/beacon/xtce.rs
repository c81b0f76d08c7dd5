//! A beacon's layout from an XTCE file, as oresat-configs writes for each mission.

use std::collections::BTreeMap;

use batt_can::ax25::LONGEST_FRAME;
use batt_core::InputError;

use super::built_in::FIRST_NODE;
use super::layout::{Field, Ids, Layout, Number};
use super::xml::{self, Element};
use crate::telemetry::pack_record;

/// Containers within containers.
const DEEPEST: usize = 16;
/// Over the whole file, with each container counted as often as it is used.
const MOST_ENTRIES: usize = 100_000;
const MOST_LAYOUTS: usize = 16;
const LONGEST_NAME: usize = 64;

/// How a type is packed.
#[derive(Clone, Copy)]
struct Packing<'a> {
    kind: &'a Element,
    bits: Option<usize>,
    /// Whether it is signed and whether big-endian, if it is a plain integer.
    integer: Option<(bool, bool)>,
    unit: &'a str,
}

/// A parameter, and the bit of the frame at which it starts.
struct Placed<'a> {
    name: &'a str,
    line: usize,
    at: usize,
    bits: usize,
    packing: Packing<'a>,
}

struct File<'a> {
    origin: &'a str,
    types: BTreeMap<&'a str, Packing<'a>>,
    /// Each parameter's type.
    parameters: BTreeMap<&'a str, &'a str>,
    containers: BTreeMap<&'a str, &'a Element>,
    entries: usize,
}

/// A reference may be a path through space systems.
fn reference<'a>(element: &'a Element, attribute: &str) -> &'a str {
    element.attribute(attribute).and_then(|path| path.rsplit('/').next()).unwrap_or_default()
}

fn packing(kind: &Element) -> Packing<'_> {
    let encoding = kind.walk().find(|part| part.name.to_lowercase().ends_with("dataencoding"));
    let is = |attribute, value: &str| {
        encoding?.attribute(attribute).map(|given| given.eq_ignore_ascii_case(value))
    };
    let bits = match encoding {
        // oresat-configs gives a Boolean no encoding, and the satellite sends it as a byte.
        None => kind.is("BooleanParameterType").then_some(8),
        Some(encoding) => match (encoding.attribute("sizeInBits"), encoding.find("FixedValue")) {
            (Some(bits), _) => bits.parse().ok(),
            _ if encoding.is("IntegerDataEncoding") => Some(8),
            _ if encoding.is("FloatDataEncoding") => Some(32),
            (None, fixed) => fixed.and_then(|fixed| fixed.text.parse().ok()),
        },
    };
    let signed = is("encoding", "twosComplement").unwrap_or(false);
    let is_plain = encoding
        .is_some_and(|encoding| encoding.is("IntegerDataEncoding") && encoding.children.is_empty())
        && (signed || is("encoding", "unsigned").unwrap_or(true));
    // oresat-configs writes a bit order where it means a byte order.
    let little = is("byteOrder", "leastSignificantByteFirst")
        .or(is("bitOrder", "leastSignificantBitFirst"))
        .unwrap_or(false);
    let unit = kind.find("Unit").map_or("", |unit| &unit.text);
    Packing { kind, bits, integer: is_plain.then_some((signed, !little)), unit }
}

/// The card, the pack and the sub-index of a name such as `battery_1_pack_2_vcell_1`.
fn battery_value(name: &str) -> Option<(u8, usize, u8)> {
    let name = name.to_lowercase();
    let (card, rest) = name.strip_prefix("battery_")?.split_once("_pack_")?;
    let (pack, field) = rest.split_once('_')?;
    let node =
        card.parse::<u8>().ok()?.checked_mul(FIRST_NODE).filter(|node| (1..128).contains(node))?;
    let sub = (1..).zip(pack_record::FIELDS).find(|(_, (name, ..))| *name == field)?.0;
    Some((node, ["1", "2"].iter().position(|number| *number == pack)?, sub))
}

impl<'a> File<'a> {
    fn error(&self, line: usize, cause: impl std::fmt::Display) -> InputError {
        InputError::new(self.origin, cause).at_line(line)
    }

    fn container(&self, user: &Element) -> Result<&'a Element, InputError> {
        let name = reference(user, "containerRef");
        let found = self.containers.get(name).copied();
        found.ok_or_else(|| self.error(user.line, format!("there is no container `{name}`")))
    }

    /// Adds a container's parameters, after those of the one that it extends. Returns the bit after them.
    fn place(
        &mut self,
        container: &'a Element,
        start: usize,
        depth: usize,
        placed: &mut Vec<Placed<'a>>,
    ) -> Result<usize, InputError> {
        let mut at = start;
        let entries = container.child("EntryList").map_or(&[][..], |list| &list.children);
        self.entries += container.children.len() + entries.len();
        if depth > DEEPEST || self.entries > MOST_ENTRIES {
            let limits = format!("{MOST_ENTRIES} entries, in containers nested {DEEPEST} deep");
            return Err(self.error(container.line, format!("is past the limits of {limits}")));
        }
        if let Some(base) = container.child("BaseContainer") {
            at = self.place(self.container(base)?, start, depth + 1, placed)?;
        }
        for entry in entries {
            self.entries += entry.walk().count() - 1;
            at = self.location(entry, start, at)?;
            if entry.is("ContainerRefEntry") {
                at = self.place(self.container(entry)?, at, depth + 1, placed)?;
                continue;
            }
            let (name, line) = (reference(entry, "parameterRef"), entry.line);
            let packing = self.parameters.get(name).and_then(|kind| self.types.get(kind));
            let Some(&packing) = packing else {
                return Err(self.error(line, format!("there is no parameter `{name}` with a type")));
            };
            let Some(bits) = packing.bits.filter(|bits| *bits <= 8 * LONGEST_FRAME) else {
                return Err(self
                    .error(line, format!("`{name}` has no fixed size that a beacon could hold")));
            };
            placed.push(Placed { name, line, at, bits, packing });
            at += bits;
        }
        Ok(at)
    }

    /// Where an entry starts, in a container that starts at `start` and is full up to `next`.
    fn location(&self, entry: &Element, start: usize, next: usize) -> Result<usize, InputError> {
        let is_plain = (entry.is("ParameterRefEntry") || entry.is("ContainerRefEntry"))
            && entry.child("RepeatEntry").or(entry.child("IncludeCondition")).is_none();
        let at = entry.child("LocationInContainerInBits").map_or(Some(next), |location| {
            let from = match location.attribute("referenceLocation") {
                Some("containerStart") => start,
                Some("previousEntry") | None => next,
                Some(_) => return None,
            };
            from.checked_add_signed(
                    location.child("FixedValue")?.text.parse::<i32>().ok()? as isize
                )
        });
        at.filter(|_| is_plain).ok_or_else(|| {
            self.error(entry.line, "only an entry that comes once, at a fixed place, can be read")
        })
    }

    /// `payload` is the bits between the header and the CRC.
    fn number(
        &self,
        placed: &Placed<'_>,
        payload: &std::ops::Range<usize>,
    ) -> Result<Number, InputError> {
        let &Placed { name, line, at, bits, packing } = placed;
        let fits = payload.start <= at && at + bits <= payload.end && at % 8 == 0;
        match (packing.integer, bits) {
            (Some((signed, big_endian)), 8 | 16 | 24 | 32) if fits => {
                Ok(Number { at: (at - payload.start) / 8, bytes: bits / 8, signed, big_endian })
            }
            _ => Err(self.error(
                line,
                format!("`{name}` must be an integer of 1 to 4 whole bytes of the payload, with no calibration"),
            )),
        }
    }

    /// `None` for a container with no battery values.
    fn layout(
        &mut self,
        mission: &str,
        container: &'a Element,
    ) -> Result<Option<Layout>, InputError> {
        let mut placed = Vec::new();
        self.place(container, 0, 0, &mut placed)?;
        let named = |wanted: fn(&str) -> bool| {
            placed.iter().filter(move |placed| wanted(&placed.name.to_lowercase()))
        };
        let end_of = |placed: &Placed<'_>| placed.at + placed.bits;
        let start = named(|name| name.starts_with("ax25")).map(end_of).max().unwrap_or(0);
        let end = placed.iter().map(end_of).max().unwrap_or(0).next_multiple_of(8);
        let crc =
            named(|name| name.contains("crc")).find(|crc| crc.bits == 32 && end_of(crc) == end);
        let payload = start.next_multiple_of(8)..crc.map_or(end, |crc| crc.at);

        let mut fields = Vec::new();
        for placed in &placed {
            let Some((node, pack, sub)) = battery_value(placed.name) else { continue };
            let (given, unit) = (placed.packing.unit, pack_record::FIELDS[usize::from(sub) - 1].1);
            let is_same = given.trim_start_matches('°').eq_ignore_ascii_case(unit);
            if !(is_same || given.is_empty() || unit.is_empty()) {
                let cause =
                    format!("`{}` is in {given}, and the card sends it in {unit}", placed.name);
                return Err(self.error(placed.line, cause));
            }
            fields.push(Field { node, pack, sub, number: self.number(placed, &payload)? });
        }
        fields.sort_by_key(|field| (field.node, field.pack, pack_record::rank(field.sub)));
        fields.dedup_by_key(|field| (field.node, field.pack, field.sub));

        let id = named(|name| name.ends_with("satellite_id")).next();
        let own = |wanted| named(wanted).find_map(|placed| self.number(placed, &payload).ok());
        Ok((!fields.is_empty()).then(|| Layout {
            mission: mission.chars().take(LONGEST_NAME).collect(),
            length: payload.len() / 8,
            id: id.and_then(|id| self.number(id, &payload).ok()),
            ids: Ids::AnyBut(id.map(|id| other_ids(id.packing.kind, mission)).unwrap_or_default()),
            clock: own(|name| name.ends_with("unix_time")),
            uptime: own(|name| name.ends_with("system_uptime")),
            starts: own(|name| name.ends_with("system_power_cycles")),
            fields,
        }))
    }
}

/// The ids that a list gives to other missions, if it has this one.
fn other_ids(list: &Element, mission: &str) -> Vec<i64> {
    let is_own = |entry: &&Element| {
        entry.attribute("label").is_some_and(|label| label.eq_ignore_ascii_case(mission))
    };
    let (own, others): (Vec<_>, Vec<_>) =
        list.walk().filter(|entry| entry.is("Enumeration")).partition(is_own);
    let ids = others.iter().filter_map(|entry| entry.attribute("value")?.parse().ok());
    ids.filter(|_| !own.is_empty()).collect()
}

pub fn from_xtce(origin: &str, text: &str) -> Result<Vec<Layout>, InputError> {
    let root = xml::parse(origin, text)?;
    if !root.is("SpaceSystem") {
        return Err(InputError::new(
            origin,
            "is XML, but not XTCE: if it is a CANopen XDD or XPD, export it as an EDS from CANopenEditor",
        ));
    }
    let (types, parameters, containers, entries) = Default::default();
    let mut file = File { origin, types, parameters, containers, entries };
    for element in root.walk() {
        let Some(name) = element.attribute("name") else { continue };
        if element.is("Parameter") {
            file.parameters.insert(name, reference(element, "parameterTypeRef"));
        } else if element.is("SequenceContainer") {
            file.containers.insert(name, element);
        } else if element.name.to_lowercase().ends_with("parametertype") {
            file.types.insert(name, packing(element));
        }
    }
    // A container that is part of another is no whole frame.
    let mut whole = file.containers.clone();
    for user in root.walk().filter(|user| user.is("BaseContainer") || user.is("ContainerRefEntry"))
    {
        whole.remove(reference(user, "containerRef"));
    }
    let (mut layouts, mut first_error) = (Vec::new(), None);
    for container in whole.into_values() {
        match file.layout(root.attribute("name").unwrap_or("the satellite"), container) {
            Ok(layout) => layouts.extend(layout),
            // Another subsystem's packets may use more of XTCE than a beacon does.
            Err(error) => _ = first_error.get_or_insert(error),
        }
    }
    match (layouts.len(), first_error) {
        (1..=MOST_LAYOUTS, _) => Ok(layouts),
        (0, Some(error)) => Err(error),
        (0, None) => Err(InputError::new(
            origin,
            "has no container with a battery's values, named like battery_1_pack_1_vbatt",
        )),
        _ => Err(InputError::new(origin, format!("has more than {MOST_LAYOUTS} kinds of beacon"))),
    }
}

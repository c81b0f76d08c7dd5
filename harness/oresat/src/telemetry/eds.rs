//! A dictionary from an EDS or a DCF, to CiA 306.

use std::collections::BTreeMap;

use batt_can::canopen::tpdo_function;
use batt_core::InputError;

use super::dictionary::{Tpdo, sized};
use super::eds_packs::mark_packs;
use super::pack_record::INDICES;
use super::{Dictionary, Object};

const MOST_TPDOS: usize = 32;
/// In characters. CiA 306 allows a name 241.
const LONGEST_NAME: usize = 255;
const DISABLED: i64 = 1 << 31;

/// Each key's line and value, by section. Names are in lower case.
type Sections<'a> = BTreeMap<String, BTreeMap<String, (usize, &'a str)>>;

impl Dictionary {
    /// Reads the objects and the TPDO mapping from the text of an EDS or a DCF.
    pub fn parse(origin: &str, text: &str) -> Result<Self, InputError> {
        let file = File { origin, sections: sections(origin, text)? };
        let mut dictionary =
            Self { objects: file.objects()?, tpdos: Vec::new(), ..Self::default() };
        let node = file.node()?;
        for number in 0..512 {
            dictionary.tpdos.extend(file.tpdo(number, node, &dictionary)?);
        }
        match dictionary.tpdos.len() {
            0 => Err(InputError::new(origin, "maps no TPDO, so no frame can be decoded with it")),
            1..=MOST_TPDOS => Ok(dictionary),
            _ => Err(InputError::new(origin, format!("maps more than {MOST_TPDOS} TPDOs"))),
        }
    }
}

fn sections<'a>(origin: &str, text: &'a str) -> Result<Sections<'a>, InputError> {
    let (mut sections, mut current) = (Sections::new(), None);
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        let error = |cause: String| Err(InputError::new(origin, cause).at_line(number));
        if let Some((name, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            let name = name.trim().to_lowercase();
            // Some tools pad the sub-index with a zero.
            let name = address(&name).map_or(name, |(index, sub)| section_name(index, sub));
            current = Some(sections.entry(name).or_default());
        } else if !(line.is_empty() || line.starts_with([';', '#'])) {
            let Some(((key, value), section)) = line.split_once('=').zip(current.as_mut()) else {
                return error("is neither a [section] nor a key=value in one".into());
            };
            if section
                .insert(key.trim().to_lowercase(), (number, value.trim()))
                .is_some_and(|(_, first)| first != value.trim())
            {
                return error(format!("`{}` is given twice, with different values", key.trim()));
            }
        }
    }
    Ok(sections)
}

fn address(section: &str) -> Option<(u16, Option<u8>)> {
    let (index, sub) =
        section.split_once("sub").map_or((section, None), |(index, sub)| (index, Some(sub)));
    let sub = sub.map(|sub| u8::from_str_radix(sub, 16)).transpose().ok()?;
    Some((u16::from_str_radix(index, 16).ok().filter(|_| index.len() == 4)?, sub))
}

fn section_name(index: u16, sub: Option<u8>) -> String {
    sub.map_or_else(|| format!("{index:04x}"), |sub| format!("{index:04x}sub{sub:x}"))
}

struct File<'a> {
    origin: &'a str,
    sections: Sections<'a>,
}

/// A number, whether `$NODEID` is to be added to it, and its line.
struct Number(i64, bool, usize);

impl File<'_> {
    fn text(&self, section: &str, key: &str) -> Option<(usize, &str)> {
        self.sections.get(section)?.get(key).copied().filter(|(_, value)| !value.is_empty())
    }

    fn error(&self, line: usize, cause: String) -> InputError {
        InputError::new(self.origin, cause).at_line(line)
    }

    fn number(&self, section: &str, key: &str) -> Result<Option<Number>, InputError> {
        let Some((line, text)) = self.text(section, key) else { return Ok(None) };
        let mut number = Number(0, false, line);
        for term in
            text.split(';').next().unwrap_or_default().to_lowercase().split('+').map(str::trim)
        {
            let value = match term.strip_prefix("0x") {
                _ if term == "$nodeid" => {
                    number.1 = true;
                    Ok(0)
                }
                Some(hex) => u32::from_str_radix(hex, 16),
                None if term.starts_with('0') => u32::from_str_radix(term, 8),
                None => term.parse(),
            };
            number.0 += i64::from(
                value.map_err(|_| self.error(line, format!("`{text}` is not a number")))?,
            );
        }
        Ok(Some(number))
    }

    /// A DCF's own value comes before the default.
    fn value(&self, index: u16, sub: Option<u8>) -> Result<Option<Number>, InputError> {
        let section = section_name(index, sub);
        self.number(&section, "parametervalue")?
            .map_or_else(|| self.number(&section, "defaultvalue"), |value| Ok(Some(value)))
    }

    /// The node id that the file's plain CAN ids were worked out for.
    fn node(&self) -> Result<i64, InputError> {
        if let Some(Number(node, ..)) = self.number("devicecomissioning", "nodeid")? {
            return Ok(node);
        }
        let plain = self.value(0x1800, Some(1))?.filter(|Number(_, relative, _)| !relative);
        Ok(plain.map_or(0, |Number(id, ..)| id & 0x7F))
    }

    /// A name or a unit, which is copied for each object and each row.
    fn label(&self, section: &str, key: &str) -> Result<Option<&str>, InputError> {
        match self.text(section, key) {
            Some((line, text)) if text.chars().nth(LONGEST_NAME).is_some() => Err(self.error(
                line,
                format!("this is longer than the limit of {LONGEST_NAME} characters"),
            )),
            found => Ok(found.map(|(_, text)| text)),
        }
    }

    fn name(&self, index: u16, sub: Option<u8>) -> Result<String, InputError> {
        let section = section_name(index, sub);
        Ok(self.label(&section, "parametername")?.unwrap_or(&section).to_owned())
    }

    fn objects(&self) -> Result<Vec<Object>, InputError> {
        let mut objects = Vec::new();
        for (section, (index, sub)) in
            self.sections.keys().filter_map(|section| Some((section, address(section)?)))
        {
            // A record's own section has no value, and its sub-index 0 only counts the others.
            if sub == Some(0) || sub.is_none() && self.text(section, "subnumber").is_some() {
                continue;
            }
            let (bits, signed) =
                match self.number(section, "datatype")?.map(|Number(kind, ..)| kind) {
                    Some(kind @ 2..=4) => (8 << (kind - 2), true),
                    Some(kind @ 5..=7) => (8 << (kind - 5), false),
                    Some(1) => (8, false),
                    _ => continue,
                };
            let mut name = self.name(index, None)?;
            if sub.is_some() {
                // OreSat's dictionaries of 2021 call both packs "Battery".
                if INDICES.contains(&index.wrapping_sub(1)) && self.name(index - 1, None)? == name {
                    name += &format!(" {index:04X}");
                }
                name += &format!(".{}", self.name(index, sub)?);
            }
            let (unit, sub) = (self.label(section, "unit")?.unwrap_or_default(), sub.unwrap_or(0));
            objects.push(Object { index, sub, name, unit: unit.into(), bits, signed, pack: None });
        }
        objects.sort_by_key(|object| (object.index, object.sub));
        mark_packs(&mut objects);
        Ok(objects)
    }

    /// A TPDO's CAN id, less the node id.
    fn function(Number(id, relative, _): &Number, node: i64) -> i64 {
        (id & 0x3FFF_FFFF) - if *relative { 0 } else { node }
    }

    fn tpdo(
        &self,
        number: u16,
        node: i64,
        dictionary: &Dictionary,
    ) -> Result<Option<Tpdo>, InputError> {
        let Some(id) = self.value(0x1800 + number, Some(1))?.filter(|id| id.0 & DISABLED == 0)
        else {
            return Ok(None);
        };
        let (mut function, line) = (Self::function(&id, node), id.2);
        // CANopen has only four default ids. CANopenNode moves each later use of one to the next node's.
        let first_use =
            self.value(0x1800 + number % 4, Some(1))?.map(|id| Self::function(&id, node));
        if first_use == Some(function) && function == i64::from(tpdo_function((number % 4).into()))
        {
            function = tpdo_function(number.into()).into();
        }
        if !(0..0x800).contains(&function)
            || dictionary.tpdos.iter().any(|tpdo| i64::from(tpdo.function) == function)
        {
            return Err(
                self.error(line, "this is not an 11-bit CAN id, or another TPDO has it".into())
            );
        }
        let mapping = 0x1A00 + number;
        let missing = |sub| {
            self.error(
                line,
                format!("this TPDO has no [{}] with a value", section_name(mapping, Some(sub))),
            )
        };
        let (Number(count, ..), mut layout, mut total) =
            (self.value(mapping, Some(0))?.ok_or_else(|| missing(0))?, Vec::new(), 0);
        for sub in 1..=count.min(65) as u8 {
            let Number(entry, _, line) =
                self.value(mapping, Some(sub))?.ok_or_else(|| missing(sub))?;
            // Some editors count the unused entries too.
            if entry == 0 {
                continue;
            }
            let (index, sub, bits) = ((entry >> 16) as u16, (entry >> 8) as u8, entry as u8);
            // The lowest indices are data types, and stand for padding.
            let place = dictionary.find(index, sub).filter(|_| index >= 0x1000);
            total += usize::from(bits);
            if index >= 0x1000 && place.is_none_or(|place| bits > dictionary.objects[place].bits) {
                return Err(self.error(line, format!("this maps {index:04X}sub{sub:X}, which is no integer of {bits} bits in this file")));
            } else if bits == 0 || total > 64 {
                return Err(
                    self.error(line, "this maps no bits, or takes the TPDO past 8 bytes".into())
                );
            }
            layout.push((place, bits));
        }
        Ok((!layout.is_empty())
            .then(|| Tpdo { function: function as u32, layouts: vec![sized(layout)] }))
    }
}

//! Reading and checking the keys of a rig file that say what equipment a device has.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use batt_core::InputError;
use batt_core::input::{TomlFile, suggestion};
use batt_core::units::Unit;
use toml::Spanned;

use super::raw::{RawCalibration, RawEquipment, RawInstrument, RawLine, RawMounting, Text};
use super::{Calibration, Draft, DraftEquipment, Equipment, Mounting};
use crate::capability::Capability;
use crate::instrument::{Model, Port};
use crate::lab::{Bridge, Connection, Instrument, Lab, Line, Wire};

use batt_protocol::{Channel, I2cBus, Load, Signal, Switch};

const MOST_INSTRUMENTS: usize = 32;
const CONSOLE_BAUD: u32 = 115_200;

/// Something that only one device of a rig can use, with the key that names it.
pub(super) type Claim = (String, Range<usize>);

pub(super) struct EquipmentReader<'a> {
    pub file: &'a TomlFile<'a>,
    pub folder: &'a Path,
    pub claims: Vec<Claim>,
}

/// One line of text, that has been filled in.
pub(super) fn filled_in(
    file: &TomlFile<'_>,
    value: &Text,
    key: &str,
) -> Result<String, InputError> {
    match file.one_line(value, key)? {
        text if text == Draft::UNKNOWN => {
            Err(file.error(value.span(), format!("`{key}` is still to be filled in")))
        }
        text => Ok(text),
    }
}

impl EquipmentReader<'_> {
    fn error<T>(&self, span: Range<usize>, cause: impl Display) -> Result<T, InputError> {
        Err(self.file.error(span, cause))
    }

    /// `table` is the device's whole table.
    pub fn mounting(
        &mut self,
        raw: &RawEquipment<'_>,
        table: Range<usize>,
    ) -> Result<Mounting, InputError> {
        let needs =
            |key| self.file.error(table.clone(), format!("this table needs the key `{key}`"));
        let (no_serial, no_calibration) = (needs("fixture_serial"), needs("calibration"));
        let calibration = raw.calibration.map(|raw| self.calibration(raw)).transpose()?;
        let of_fixture =
            [raw.fixture_serial, raw.without.first()].into_iter().flatten().map(Spanned::span);
        let corrections =
            raw.calibration.iter().flat_map(|raw| raw.corrections.values().map(Spanned::span));
        let equipment = match (raw.fixture, raw.first_lab_key()) {
            (Some(_), Some(span)) => {
                return self.error(
                    span,
                    "this is for a device with no fixture: take it out, or take `fixture` out",
                );
            }
            (Some(port), None) => {
                let path = self.folder.join(filled_in(self.file, port, "fixture")?);
                self.claims.push((format!("this fixture\n{}", path.display()), port.span()));
                let serial =
                    filled_in(self.file, raw.fixture_serial.ok_or(no_serial)?, "fixture_serial")?;
                let without = self.capabilities(raw.without, "without", &Capability::OPTIONAL)?;
                Equipment::Fixture { port: path, serial, without }
            }
            (None, _) => {
                if let Some(span) = of_fixture.chain(corrections).next() {
                    return self.error(
                        span,
                        "this is for a fixture, so the table needs the key `fixture`",
                    );
                }
                let by_hand = self.capabilities(raw.by_hand, "by_hand", &Capability::BY_HAND)?;
                let lab = self.lab(raw)?;
                let loads = [(Capability::Load, Load::Bus), (Capability::VbuspLoad, Load::Vbusp)];
                if loads.iter().any(|(by, load)| by_hand.contains(by) && lab.has(Wire::Load(*load)))
                {
                    return self.error(
                        raw.by_hand[0].span(),
                        "`by_hand` names a load that an instrument already is",
                    );
                }
                Equipment::Lab { lab, by_hand }
            }
        };
        let measures =
            !matches!(&equipment, Equipment::Lab { lab, .. } if lab.instruments.is_empty());
        if measures && calibration.is_none() {
            return Err(no_calibration);
        }
        Ok(Mounting { equipment, calibration })
    }

    fn capabilities(
        &self,
        raw: &[Text],
        key: &str,
        known: &[(&str, &[Capability])],
    ) -> Result<Vec<Capability>, InputError> {
        let names: Vec<_> = known.iter().map(|(name, _)| *name).collect();
        let each = |name| Ok(known[self.file.choice(name, key, &names)?].1);
        raw.iter().map(each).collect::<Result<Vec<_>, _>>().map(|lists| lists.concat())
    }

    fn lab(&mut self, raw: &RawEquipment<'_>) -> Result<Lab, InputError> {
        let mut lab = Lab::default();
        for (bus, path) in self.named(raw.i2c, I2cBus::ALL)? {
            let bridge = self.bridge(path, "i2c")?;
            // Both gauges have the same address, so no two of these can share a bus.
            if let Bridge::Device(device) = &bridge {
                self.claims.push((format!("this I2C bus\n{}", device.display()), path.span()));
            }
            lab.buses.push((bus, bridge));
        }
        for (switch, line) in self.named(raw.switches, Switch::ALL)? {
            lab.switches.push((switch, self.line(line)?));
        }
        for (signal, line) in self.named(raw.inputs, Signal::ALL)? {
            lab.inputs.push((signal, self.line(line)?));
        }
        if let Some(console) = raw.console {
            let text = filled_in(self.file, console, "console")?;
            let (path, baud) = text
                .rsplit_once('@')
                .map_or((text.as_str(), Ok(CONSOLE_BAUD)), |(path, baud)| (path, baud.parse()));
            let Ok(baud @ 300..=4_000_000) = baud else {
                return self.error(
                    console.span(),
                    "`console` should be a serial port, such as /dev/ttyACM0@115200",
                );
            };
            self.claims.push((format!("this console\n{path}"), console.span()));
            lab.console = Some((self.folder.join(path), baud));
        }
        if let Some(extra) = raw.instruments.get(MOST_INSTRUMENTS) {
            return self.error(
                extra.span(),
                format!("a device has at most {MOST_INSTRUMENTS} instruments"),
            );
        }
        for raw in raw.instruments {
            let instrument = self.instrument(raw.get_ref(), &lab)?;
            lab.instruments.push(instrument);
        }
        Ok(lab)
    }

    /// A table whose keys are some of the fixture protocol's names.
    fn named<'t, K: Copy + Display + PartialEq, V>(
        &self,
        table: &'t BTreeMap<String, Spanned<V>>,
        all: &[K],
    ) -> Result<Vec<(K, &'t Spanned<V>)>, InputError> {
        let (names, mut found): (Vec<_>, Vec<(K, _)>) =
            (all.iter().map(K::to_string).collect(), Vec::new());
        for (key, value) in table {
            match names.iter().position(|name| name.eq_ignore_ascii_case(key.trim())) {
                None => {
                    return self.error(
                        value.span(),
                        format!("unknown key `{key}`; {}", suggestion(key, &names)),
                    );
                }
                Some(index) if found.iter().any(|(known, _)| *known == all[index]) => {
                    return self.error(value.span(), format!("`{key}` is given twice"));
                }
                Some(index) => found.push((all[index], value)),
            }
        }
        Ok(found)
    }

    fn bridge(&self, raw: &Text, key: &str) -> Result<Bridge, InputError> {
        let text = filled_in(self.file, raw, key)?;
        Ok(match text.strip_prefix("unix:") {
            Some(path) => Bridge::Socket(self.folder.join(path)),
            None => Bridge::Device(self.folder.join(text)),
        })
    }

    fn line(&mut self, raw: &Spanned<RawLine>) -> Result<Line, InputError> {
        let RawLine { chip, line, active_low } = raw.get_ref();
        let chip = self.bridge(chip, "chip")?;
        self.claims.push((format!("this GPIO line\n{chip} {line}"), raw.span()));
        Ok(Line { chip, offset: *line, active_low: *active_low })
    }

    fn instrument(&mut self, raw: &RawInstrument, lab: &Lab) -> Result<Instrument, InputError> {
        let name = filled_in(self.file, &raw.model, "model")?;
        let model = if name.to_lowercase().ends_with(".toml") {
            Model::open(&self.folder.join(name))?
        } else {
            let names = Model::names();
            Model::named(names[self.file.choice(&raw.model, "model", &names)?])?
        };
        let port: Port = (filled_in(self.file, &raw.address, "address")?.parse())
            .or_else(|why| self.error(raw.address.span(), format!("`address` is wrong: {why}")))?;
        let port = port.from_folder(self.folder);
        self.claims.push((format!("this instrument\n{}", port.device()), raw.address.span()));
        if raw.channels.get_ref().is_empty() {
            return self.error(
                raw.channels.span(),
                "`channels` must say what it stands in for, as in { cell1 = 1 }",
            );
        }
        let mut wires: Vec<(Wire, Connection)> = Vec::new();
        for (name, number) in raw.channels.get_ref() {
            let wire =
                name.parse::<Wire>().and_then(|wire| wire.check_kind(model.kind).map(|()| wire));
            let wire = wire.or_else(|why| self.error(number.span(), why))?;
            let (channel, count) = (*number.get_ref(), model.channels.len());
            let problem = if !(1..=count as i64).contains(&channel) {
                format!("the {} has no channel {channel}: it has {count}, from 1", model.name)
            } else if let Some((other, _)) =
                wires.iter().find(|(_, at)| i64::from(at.channel) == channel)
            {
                format!("channel {channel} is already `{other}`")
            } else if lab.has(wire) || wires.iter().any(|(known, _)| *known == wire) {
                format!("another channel already stands in for `{wire}`")
            } else {
                let connection =
                    self.connection(raw, wire, channel as u8, &model, number.span())?;
                wires.push((wire, connection));
                continue;
            };
            return self.error(number.span(), problem);
        }
        let serial =
            raw.serial.as_ref().map(|serial| filled_in(self.file, serial, "serial")).transpose()?;
        Ok(Instrument { model, port, serial, wires })
    }

    fn connection(
        &self,
        raw: &RawInstrument,
        wire: Wire,
        channel: u8,
        model: &Model,
        span: Range<usize>,
    ) -> Result<Connection, InputError> {
        let ranges = &model.channels[usize::from(channel) - 1];
        let mut connection = Connection::as_fixture(wire, channel);
        if let Wire::Aux(_) = wire {
            let Some(limit) = &raw.aux_limit else {
                return self.error(
                    span,
                    format!("`{wire}` needs a current limit, as in aux_limit = \"100 mA\""),
                );
            };
            connection.most_amps =
                self.file.quantity(limit, "aux_limit", Unit::Ampere, ranges.amps.clone())?;
        } else if matches!(wire, Wire::Cell(_) | Wire::Source)
            && !ranges.volts.contains(&connection.most_volts)
        {
            let most = connection.most_volts;
            return self.error(
                span,
                format!("`{wire}` goes up to {most} V, which channel {channel} cannot give"),
            );
        }
        Ok(connection)
    }

    fn calibration(&self, raw: &RawCalibration) -> Result<Calibration, InputError> {
        let due = self.file.date("due", &raw.due)?;
        let corrections = raw.corrections.iter().map(|(name, correction)| {
            let error = |cause: String| self.file.error(correction.span(), cause);
            let known: Vec<_> = Channel::ALL.iter().map(|channel| channel.name()).collect();
            let channel = name.parse().map_err(|_| error(format!("unknown channel `{name}`; {}", suggestion(name, &known))))?;
            let (gain, offset) = (correction.get_ref().gain.unwrap_or(1.0), correction.get_ref().offset.unwrap_or(0.0));
            if !(0.95..=1.05).contains(&gain) || !(-0.05..=0.05).contains(&offset) {
                return Err(error("a correction needs a gain within 0.95 to 1.05 and an offset within ±0.05, in volts or amperes".into()));
            }
            Ok((channel, gain, offset))
        });
        Ok(Calibration {
            id: filled_in(self.file, &raw.id, "id")?,
            due,
            corrections: corrections.collect::<Result<_, _>>()?,
        })
    }
}

impl DraftEquipment {
    /// What a rig file with these keys would give. Two pieces may be in one place, as a twin's are.
    pub fn mounting(&self) -> Result<Mounting, InputError> {
        let text = self.text("");
        let file = TomlFile { origin: "the twin's equipment", text: &text };
        let mut reader = EquipmentReader { file: &file, folder: Path::new(""), claims: Vec::new() };
        reader.mounting(&file.parse::<RawMounting>()?.equipment(), 0..0)
    }
}

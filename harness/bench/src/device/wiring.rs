//! Which fixture channel each of a device's terminals is on.

use std::ops::RangeInclusive;

use batt_core::input::suggestion;
use batt_core::units::Unit;

use super::{Terminal, TerminalKind};

use batt_protocol::{AUX, CELLS, Channel, Load, Micro, Signal, Switch, limits};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Port {
    Cell(usize),
    Aux(u8),
    Load(Load),
    Switch(Switch),
    /// With the sign that a reading is given.
    Read(Channel, f64),
    Signal(Signal),
}

impl Port {
    /// Every channel that could serve in this kind, by name.
    fn candidates(kind: TerminalKind) -> Vec<(String, Self)> {
        let aux = (1..=AUX as u8).map(|number| (format!("aux{number}"), Self::Aux(number)));
        match kind {
            TerminalKind::Output { unit: Unit::Volt, .. } => (0..CELLS)
                .map(|cell| (format!("cell{}", cell + 1), Self::Cell(cell)))
                .chain(aux)
                .collect(),
            TerminalKind::Output { unit: Unit::Ampere, .. } => {
                Load::ALL.iter().map(|&load| (format!("load.{load}"), Self::Load(load))).collect()
            }
            TerminalKind::Output { unit: Unit::Count, .. } => Switch::ALL
                .iter()
                .map(|&switch| (switch.to_string(), Self::Switch(switch)))
                .chain(aux)
                .collect(),
            TerminalKind::Output { .. } => Vec::new(),
            TerminalKind::Input(unit) => {
                let suffix = match unit {
                    Unit::Volt => ".v",
                    Unit::Ampere => ".i",
                    Unit::MilliampHour => ".q",
                    _ => return Vec::new(),
                };
                let channels =
                    Channel::ALL.iter().filter(|channel| channel.name().ends_with(suffix));
                channels
                    .flat_map(|&c| {
                        [
                            (c.to_string(), Self::Read(c, 1.0)),
                            (format!("-{c}"), Self::Read(c, -1.0)),
                        ]
                    })
                    .collect()
            }
            TerminalKind::Signal => Signal::ALL
                .iter()
                .map(|&signal| (signal.to_string(), Self::Signal(signal)))
                .collect(),
        }
    }

    fn range(self) -> RangeInclusive<Micro> {
        match self {
            Self::Cell(_) => limits::CELL_VOLTS,
            Self::Load(Load::Bus) => limits::BUS_AMPS,
            Self::Load(_) => limits::VBUSP_AMPS,
            Self::Switch(_) => Micro(0)..=Micro::milli(1_000),
            _ => limits::AUX_VALUES,
        }
    }

    fn parse(terminal: &Terminal, channel: &str) -> Result<Self, String> {
        let (name, channel, candidates) =
            (terminal.name, channel.trim(), Self::candidates(terminal.kind));
        match terminal.kind {
            TerminalKind::Input(unit) if candidates.is_empty() => {
                return Err(format!(
                    "`{name}` is an input in {unit:?}, and the fixture measures only V, A and mAh"
                ));
            }
            TerminalKind::Output { unit, .. } if candidates.is_empty() => {
                return Err(format!(
                    "`{name}` is an output in {unit:?}, and the fixture gives only V, A and counts"
                ));
            }
            _ => {}
        }
        let Some(&(_, port)) =
            candidates.iter().find(|(known, _)| known.eq_ignore_ascii_case(channel))
        else {
            let known: Vec<_> = candidates.iter().map(|(known, _)| known).collect();
            return Err(format!(
                "`{name}` cannot be on `{channel}`; {}",
                suggestion(channel, &known)
            ));
        };
        match terminal.kind {
            TerminalKind::Output { unit, least, most, .. }
                if ![least, most]
                    .iter()
                    .all(|&value| port.range().contains(&Micro::from_units(value))) =>
            {
                let needs = unit.format_limits(Some(least), Some(most));
                Err(format!("`{name}` needs {needs}, which `{channel}` cannot give"))
            }
            _ => Ok(port),
        }
    }

    fn is_same_channel(self, other: Self) -> bool {
        matches!((self, other), (Self::Read(a, _), Self::Read(b, _)) if a == b) || self == other
    }
}

/// A port for every terminal that is wired, in the device's order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Wiring(pub Vec<(&'static Terminal, Port)>);

impl Wiring {
    /// `channels` are a terminal's name and a channel's. An error gives the place of the pair at fault,
    /// if one is. Nothing has a default, since an output on the wrong terminal can burn it.
    pub fn new<'a>(
        (device, terminals): (&str, &'static [Terminal]),
        channels: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Self, (Option<usize>, String)> {
        let mut ports = vec![None::<Port>; terminals.len()];
        for (place, (name, channel)) in channels.into_iter().enumerate() {
            let error = |cause| (Some(place), cause);
            let Some(index) =
                terminals.iter().position(|terminal| terminal.name.eq_ignore_ascii_case(name))
            else {
                let known: Vec<_> = terminals.iter().map(|terminal| terminal.name).collect();
                return Err(error(format!(
                    "{} has no terminal `{name}`; {}",
                    device,
                    suggestion(name, &known)
                )));
            };
            let port = Port::parse(&terminals[index], channel).map_err(error)?;
            if let Some(other) = ports
                .iter()
                .position(|taken| taken.is_some_and(|taken| taken.is_same_channel(port)))
            {
                return Err(error(format!(
                    "`{channel}` is already taken by `{}`",
                    terminals[other].name
                )));
            }
            if ports[index].replace(port).is_some() {
                return Err(error(format!("`{name}` is given twice")));
            }
        }
        let missing: Vec<_> = terminals
            .iter()
            .zip(&ports)
            .filter(|(terminal, port)| port.is_none() && !terminal.is_optional)
            .map(|(t, _)| t.name)
            .collect();
        if !missing.is_empty() {
            return Err((None, format!("`channels` leaves out {}", missing.join(", "))));
        }
        Ok(Self(terminals.iter().zip(ports).filter_map(|(t, port)| Some((t, port?))).collect()))
    }

    pub fn of_twin(device: (&str, &'static [Terminal])) -> Result<Self, String> {
        let channels = device.1.iter().map(|terminal| (terminal.name, terminal.on_twin));
        Self::new(device, channels).map_err(|(_, cause)| cause)
    }
}

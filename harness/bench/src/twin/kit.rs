//! The sets of a lab's equipment that a twin can stand on, in place of the fixture.

use batt_core::input::suggestion;
use batt_core::units::Unit;

use crate::device::{Port, TerminalKind, Wiring};
use crate::lab::Wire;
use crate::rig::{DraftEquipment, DraftInstrument};

use batt_protocol::{Channel, I2cBus, Load, Switch};

/// Each has all that the one before it has, though the last two have other instruments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kit {
    /// Only a probe and CAN.
    Probe,
    /// An I2C bridge on the power switch's bus, and a console too.
    Starter,
    /// A bridge on each gauge, two-quadrant supplies as cells, and a supply, a load and a meter on the bus.
    Instruments,
    /// Slower and smaller instruments for the same jobs.
    SourceMeters,
    /// Instruments, meters on the heaters and on the switched rail, and an operator at decade boxes
    /// and at a load on that rail.
    Attended,
}

impl Kit {
    /// By the name that `--equipment` gives. The fixture is no kit.
    pub const NAMES: [(&str, Option<Self>); 6] = [
        ("fixture", None),
        ("probe", Some(Self::Probe)),
        ("starter", Some(Self::Starter)),
        ("instruments", Some(Self::Instruments)),
        ("source-meters", Some(Self::SourceMeters)),
        ("attended", Some(Self::Attended)),
    ];

    pub fn named(name: &str) -> Result<Option<Self>, String> {
        let (name, known) = (name.trim(), Self::NAMES.map(|(name, _)| name));
        let found = Self::NAMES.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found
            .map(|(_, kit)| kit)
            .ok_or_else(|| format!("unknown equipment `{name}`; {}", suggestion(name, &known)))
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize + 1].0
    }

    /// Whether it has anything that could stand in for a cell.
    pub fn has_instruments(self) -> bool {
        self >= Self::Instruments
    }

    /// Whether a device other than the card can stand on it.
    pub fn suits_any_device(self) -> bool {
        self == Self::Instruments
    }

    /// For a device that uses the fixture's channels for what their names say. Every path and address
    /// is `place`, until a server or a user gives it a real one.
    pub fn for_card(self, live_cells: bool, place: &str) -> DraftEquipment {
        let mut kit = DraftEquipment::default();
        if self >= Self::Starter {
            let buses = if self == Self::Starter { &[I2cBus::Opd] } else { I2cBus::ALL };
            kit.buses = buses.iter().map(|&bus| (bus, place.into())).collect();
            kit.switches = vec![(Switch::OpdPower, (place.into(), 3, true))];
            kit.console = Some(place.into());
        }
        if self == Self::Attended {
            kit.by_hand = if live_cells { vec![] } else { vec!["thermistors", "load.vbusp"] };
        }
        let cells = [0, 1, 2, 3].map(Wire::Cell);
        let (mut cells, supply): (Vec<(_, &[Wire])>, _) = match self {
            Self::Probe | Self::Starter => return kit,
            Self::SourceMeters => {
                let models = ["keithley-2400", "keithley-2400", "keithley-2450", "keithley-2450"];
                (models.into_iter().zip(cells.chunks(1)).collect(), "siglent-spd1305x")
            }
            _ => (
                ["rs-ngl202", "rs-ngm202"].into_iter().zip(cells.chunks(2)).collect(),
                "rigol-dp832",
            ),
        };
        cells.retain(|_| !live_cells);
        let on_the_bus: [(_, &[Wire]); 3] = [
            (supply, &[Wire::Source]),
            ("rigol-dl3021", &[Wire::Load(Load::Bus)]),
            ("keysight-34461a", &[Wire::Meter(Channel::Bus)]),
        ];
        let meters: [(_, &[Wire]); 2] = [
            ("keysight-34461a", &[Wire::Meter(Channel::Heater)]),
            ("keysight-34461a", &[Wire::Meter(Channel::Vbusp)]),
        ];
        kit.instruments = cells
            .into_iter()
            .chain(on_the_bus)
            .chain(meters.into_iter().filter(|_| self == Self::Attended))
            .map(|(model, wires)| instrument(model, wires, place))
            .collect();
        DraftEquipment { calibration: DraftEquipment::simulated_calibration(), ..kit }
    }

    /// For a device with terminals: an instrument or a GPIO line for each.
    pub fn for_device(wiring: &Wiring, place: &str) -> DraftEquipment {
        let mut kit = DraftEquipment {
            calibration: DraftEquipment::simulated_calibration(),
            ..Default::default()
        };
        for (&(terminal, port), line) in wiring.0.iter().zip(0..) {
            let is_high = matches!(terminal.kind, TerminalKind::Output { most, .. } if most > 20.0);
            let (model, wire) = match port {
                Port::Cell(index) => ("keithley-2450", Wire::Cell(index)),
                Port::Aux(_)
                    if matches!(terminal.kind, TerminalKind::Output { unit: Unit::Count, .. }) =>
                {
                    continue;
                }
                Port::Aux(number) if is_high => ("keithley-2400-200v", Wire::Aux(number)),
                Port::Aux(number) => ("keithley-2450", Wire::Aux(number)),
                Port::Load(load) => ("rigol-dl3021", Wire::Load(load)),
                Port::Read(channel, _) if channel.name().ends_with(".v") => {
                    ("keysight-34461a", Wire::Meter(channel))
                }
                Port::Read(..) => continue,
                Port::Switch(switch) => {
                    kit.switches.push((switch, (place.into(), line, false)));
                    continue;
                }
                Port::Signal(signal) => {
                    kit.inputs.push((signal, (place.into(), line, false)));
                    continue;
                }
            };
            let aux_limit =
                matches!(wire, Wire::Aux(_)).then_some(if is_high { "100 mA" } else { "1 A" });
            kit.instruments
                .push(DraftInstrument { aux_limit, ..instrument(model, &[wire], place) });
        }
        kit
    }
}

fn instrument(model: &str, wires: &[Wire], address: &str) -> DraftInstrument {
    DraftInstrument {
        model: model.into(),
        address: address.into(),
        wires: wires.to_vec(),
        aux_limit: None,
    }
}

//! The fixture's outputs.

use std::time::Duration;

use batt_bench::event_loop::Mark;
use batt_bench::generic::micro;
use batt_core::units::{Amps, Celsius, Ohms, Quantity, Volts, celsius, volts};
use batt_core::{BenchError, Outcome};

use super::Bench;
use crate::card::{Cell, Cells, Pack};

use batt_protocol::{CellVoltages, Command, Load, Micro, Switch, limits};

/// The card's thermistors: 10 kΩ at 25 °C.
const BETA: f64 = 3974.0;
/// The cold end of the thermistors' rating, in °C.
const COLDEST: f64 = -40.0;
const KELVIN: f64 = 273.15;
/// Two cells at the S-8209A's overcharge threshold.
pub(crate) const FULL_BUS: Volts = volts(8.2);

/// What to put in a thermistor's place.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Thermistor {
    /// The resistance of a sound thermistor at this temperature.
    At(Celsius),
    /// This resistance.
    Resistance(Ohms),
    /// A broken wire.
    Open,
    /// A short to ground.
    Short,
}

/// One of the card's launch inhibits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inhibit {
    /// Parts the packs from the bus.
    Bus,
    /// Disconnects every cell.
    Cells,
}

pub fn thermistor_celsius(ohms: u32) -> f64 {
    ((f64::from(ohms) / 10_000.0).ln() / BETA + (25.0 + KELVIN).recip()).recip() - KELVIN
}

impl Bench {
    /// The voltage of every cell when a test begins.
    pub const NOMINAL: Volts = volts(3.85);

    /// Whether real cells are fitted, so that the fixture must not set their voltages.
    pub fn has_live_cells(&self) -> bool {
        self.card.live_cells
    }

    pub(super) fn refuse_on_live_cells(&self, what: &str) -> Outcome {
        if self.card.live_cells {
            return Err(BenchError::Test(format!("{what} is refused on live cells")).into());
        }
        Ok(())
    }

    pub(super) fn voltages(&self, cells: Cells) -> Outcome<CellVoltages> {
        self.refuse_on_live_cells("voltage injection")?;
        let mut voltages = CellVoltages::default();
        for cell in Cell::ALL {
            // The trim must neither push a setting past the limits nor pull one back inside them.
            let (asked, trimmed) =
                (micro(cells[cell])?, micro(cells[cell] - self.cell_errors[cell.index()])?);
            let both_within =
                [asked, trimmed].iter().all(|volts| limits::CELL_VOLTS.contains(volts));
            voltages.0[cell.index()] = Some(if both_within { trimmed } else { asked });
        }
        Ok(voltages)
    }

    /// Refuses now what [`set_cells`](Self::set_cells) would refuse later.
    pub fn check_cells(&self, cells: Cells) -> Outcome {
        self.generic.check_command(&Command::Cells(self.voltages(cells)?))
    }

    /// Refuses now a charge or a discharge that would be refused later.
    pub(crate) fn check_bus_currents(&self, charge: Amps, discharge: Amps) -> Outcome {
        self.generic.check_command(&Command::Source(Some((micro(FULL_BUS)?, micro(charge)?))))?;
        self.generic.check_command(&Command::Load(Load::Bus, micro(discharge)?))
    }

    /// Switches one output off and then another on. If the second is refused, neither changes.
    async fn change_over(&mut self, off: Command, on: Command) -> Outcome<Mark> {
        self.generic.check_command(&on)?;
        self.generic.command(off).await?;
        self.generic.command(on).await
    }

    /// Moves all four cells at the same instant.
    pub async fn set_cells(&mut self, cells: Cells) -> Outcome<Mark> {
        self.generic.command(Command::Cells(self.voltages(cells)?)).await
    }

    /// Moves the cells for a time that the fixture measures out, and returns once they are back.
    pub async fn pulse_cells(&mut self, cells: Cells, time: Duration) -> Outcome<Mark> {
        let began = self
            .generic
            .command(Command::Pulse(Micro::from_units(time.as_secs_f64()), self.voltages(cells)?))
            .await?;
        self.wait(time + Duration::from_millis(5)).await?;
        Ok(began)
    }

    /// Takes one pack's cells away. The other pack gets `cells`, and may go on feeding this one's gauge
    /// through the charge path.
    pub async fn remove_cells(&mut self, pack: Pack, cells: Cells) -> Outcome<Mark> {
        let mut voltages = self.voltages(cells)?;
        (voltages.0[pack.lower().index()], voltages.0[pack.upper().index()]) = (None, None);
        self.generic.command(Command::Cells(voltages)).await
    }

    /// Sets the thermistor on a cell.
    pub async fn set_thermistor(&mut self, cell: Cell, state: Thermistor) -> Outcome<Mark> {
        // Anything that is not a number becomes 0 Ω, which the limits refuse.
        let resistance = |ohms: f64| batt_protocol::Thermistor::Ohms(ohms.round() as u32);
        let state = match state {
            Thermistor::At(temperature) => {
                let inverse_kelvin =
                    (temperature.value() + KELVIN).recip() - (25.0 + KELVIN).recip();
                resistance(10_000.0 * (BETA * inverse_kelvin).exp())
            }
            Thermistor::Resistance(ohms) => resistance(ohms.value()),
            Thermistor::Open => batt_protocol::Thermistor::Open,
            Thermistor::Short => batt_protocol::Thermistor::Short,
        };
        self.generic.command(Command::Thermistor(cell.index() as u8 + 1, state)).await
    }

    /// The lowest whole degree that this bench's thermistors can be set to, down to -40 °C.
    pub fn coldest(&self) -> Celsius {
        let offers = &self.generic.setup.offers;
        celsius(thermistor_celsius(offers.kind().most_ohms()).ceil().max(COLDEST))
    }

    /// Sets both of a pack's thermistors.
    pub async fn set_temperature(&mut self, pack: Pack, temperature: Celsius) -> Outcome<Mark> {
        self.set_thermistor(pack.upper(), Thermistor::At(temperature)).await?;
        self.set_thermistor(pack.lower(), Thermistor::At(temperature)).await
    }

    /// Feeds this current into the bus, to be shared by the packs and the card itself.
    pub async fn charge_at(&mut self, current: Amps) -> Outcome<Mark> {
        self.refuse_on_live_cells("charging with no voltage limit")?;
        self.charge_to(volts(limits::SOURCE_VOLTS.end().units()), current).await
    }

    /// Feeds the bus as a charger does: with this current, until it is at this voltage. On live
    /// cells that is at most 8.2 V.
    pub async fn charge_to(&mut self, voltage: Volts, current: Amps) -> Outcome<Mark> {
        if voltage > FULL_BUS {
            self.refuse_on_live_cells(&format!("charging to more than {FULL_BUS}"))?;
        }
        self.spare_flight_cells("charging outside `learn` and `accept`")?;
        let source = Command::Source(Some((micro(voltage)?, micro(current)?)));
        self.change_over(Command::Load(Load::Bus, Micro(0)), source).await
    }

    /// Draws this current from the bus. Zero leaves the packs with only the card to feed.
    /// The cells' [limit](Self::limit_cells) must allow it.
    pub async fn discharge_at(&mut self, current: Amps) -> Outcome<Mark> {
        if current.value() != 0.0 {
            self.spare_flight_cells("discharging outside `learn` and `accept`")?;
        }
        self.generic.make_room_for(Load::Bus, current).await?;
        self.change_over(Command::Source(None), Command::Load(Load::Bus, micro(current)?)).await
    }

    /// Draws this current from VBUSP, through the card's breaker. The cells'
    /// [limit](Self::limit_cells) must allow it.
    pub async fn load_vbusp(&mut self, current: Amps) -> Outcome<Mark> {
        if current.value() != 0.0 {
            self.spare_flight_cells("loading VBUSP")?;
        }
        self.generic.make_room_for(Load::Vbusp, current).await?;
        self.generic.command(Command::Load(Load::Vbusp, micro(current)?)).await
    }

    /// Holds the clock of a gauge's I2C bus low, or lets it go.
    pub async fn hold_gauge_bus(&mut self, pack: Pack, held: bool) -> Outcome<Mark> {
        self.held_buses[pack.index()] = held;
        self.generic
            .command(Command::Switch([Switch::HoldGauge1, Switch::HoldGauge2][pack.index()], held))
            .await
    }

    /// Presses or releases an inhibit.
    pub async fn inhibit(&mut self, which: Inhibit, pressed: bool) -> Outcome<Mark> {
        if pressed && which == Inhibit::Cells {
            self.spare_flight_cells("unpowering the gauges")?;
        }
        let switch = if which == Inhibit::Bus { Switch::InhibitBus } else { Switch::InhibitCells };
        self.generic.command(Command::Switch(switch, pressed)).await
    }
}

//! From a target to an open bench.

use std::path::Path;

use batt_bench::cables::{Cables, FixtureLink, RigCables, SerialPort};
use batt_bench::capability::{Capability, Offer, Offers, fixture_offers};
use batt_bench::event_loop::Logs;
use batt_bench::generic::{DEVICE_DRAW, GenericBench, Mcu, Setup};
use batt_bench::lab::{ByHand, GuardianLink, Operator, Terminal};
use batt_bench::rig::Equipment;
use batt_core::BenchError;
use batt_oresat::bench::{Bench, CARD_DRAW, CARD_POWER, CardSetup, Custody, lab_offers};
use batt_protocol::FixtureKind;

use super::debugging::Debugging;
use super::target::Place;
use super::{Claim, Run, Target};

/// The cables, the CAN interface's name for the log, and whoever can be asked to turn a knob.
type Opened<'a> = (Box<dyn Cables>, &'a str, Option<Box<dyn Operator>>);

impl Target {
    /// What an operator would do, if there were one.
    pub(super) fn by_hand(&self) -> &[Capability] {
        if let Some(Equipment::Lab { by_hand, .. }) = self.equipment() { by_hand } else { &[] }
    }

    /// Whether it is on a fixture, and not on a lab's equipment.
    pub(crate) fn has_fixture(&self) -> bool {
        !matches!(self.equipment(), Some(Equipment::Lab { .. }))
    }

    /// What its bench can do.
    pub(super) fn offers(&self) -> Offers {
        let (has_can, has_probe) = match &self.place {
            Place::Twin(_) => (self.node_id.is_some(), self.wiring.is_none()),
            Place::Rig(..) => (true, true),
            Place::Device(unit, _) => (unit.can.is_some(), unit.probe.is_some()),
        };
        let (equipment, without) = match self.equipment() {
            None => (fixture_offers(FixtureKind::Generic), &[][..]),
            Some(Equipment::Fixture { without, .. }) => {
                (fixture_offers(FixtureKind::Generic), &without[..])
            }
            Some(Equipment::Lab { lab, .. }) if self.wiring.is_none() => (
                lab_offers(lab, self.profile.is_some_and(|profile| profile.chip.is_stm32())),
                &[][..],
            ),
            Some(Equipment::Lab { lab, .. }) => (lab.offers(&[]), &[][..]),
        };
        let cables = [has_can.then_some(Capability::Can), has_probe.then_some(Capability::Debug)];
        let by_hand = self.by_hand().iter().copied().filter(|_| self.attended);
        let others = cables.into_iter().flatten().chain(by_hand).map(Offer::of);
        let mut offers = Offers::new(equipment.into_iter().chain(others));
        // A rig's fixture says what it is only when its bench connects.
        if let (Place::Twin(config), None) = (&self.place, self.equipment()) {
            offers.fit_to(config.0.fixture_kind());
        }
        offers
            .without(without)
            .without(self.has_live_cells().then_some(Capability::Cells).as_slice())
    }

    fn open_cables(&self, debugging: Option<&Debugging>) -> Result<Opened<'_>, BenchError> {
        let (serial, mounting, state, can, probe) = match &self.place {
            Place::Twin(config) => {
                let (cables, operator) = config.cables(debugging);
                return Ok((cables, "twin", operator));
            }
            Place::Rig(card, state) => (
                &card.serial,
                &card.mounting,
                state,
                Some(card.can.as_str()),
                Some(card.probe.clone()),
            ),
            Place::Device(unit, state) => {
                (&unit.serial, &unit.mounting, state, unit.can.as_deref(), unit.probe.clone())
            }
        };
        let fixture = || -> Result<Box<dyn FixtureLink>, BenchError> {
            Ok(match &mounting.equipment {
                Equipment::Fixture { port, .. } => Box::new(SerialPort::open(port)?),
                Equipment::Lab { lab, .. } => {
                    Box::new(GuardianLink::new(lab.clone(), serial, state))
                }
            })
        };
        let operator = self.attended.then(|| Box::new(Terminal(serial.clone())) as _);
        Ok((Box::new(RigCables::open(fixture, can, probe)?), can.unwrap_or_default(), operator))
    }
}

impl Run {
    pub(super) fn mcu(&self, target: &Target) -> Option<Mcu> {
        let (profile, card) = (target.profile?, target.card());
        Some(Mcu {
            profile,
            chip: card.map_or(&profile.chip.name, |card| &card.chip).to_owned(),
            attach_under_reset: card.is_some_and(|card| card.attach_under_reset),
            probe_khz: card.and_then(|card| card.probe_khz),
            firmware: self.firmware.clone(),
            bootloader: self.bootloader.clone(),
        })
    }

    fn setup(&self, target: &Target) -> Setup {
        let (is_card, offers) = (self.device.is_none(), target.offers());
        let mounting = target.mounting().map(|(_, mounting, _)| mounting);
        let calibration = mounting.and_then(|mounting| mounting.calibration.as_ref());
        Setup {
            wiring: target.wiring.clone(),
            mcu: self.mcu(target),
            node_id: target.node_id,
            power: (is_card && offers.sense(CARD_POWER.on.0).is_some()).then_some(CARD_POWER),
            offers,
            own_draw: if is_card { CARD_DRAW } else { DEVICE_DRAW },
            fixture_serial: mounting.map(|mounting| mounting.fixture_serial().to_owned()),
            corrections: calibration.map(|known| known.corrections.clone()).unwrap_or_default(),
        }
    }
}

impl Claim<'_> {
    /// Opens the cables, and sends nothing. A twin's data pages are saved in `scratch`, since it does
    /// not outlive its test.
    pub fn open(&self, log_folder: Option<&Path>, scratch: &Path) -> Result<Bench, BenchError> {
        let (run, target) = (self.run, self.target);
        let (cables, interface, operator) =
            target.open_cables(log_folder.map(|_| &run.debugging))?;
        let logs = log_folder.map(|folder| Logs::create(folder, interface)).transpose()?;
        let mut generic = GenericBench::new(
            cables,
            logs.unwrap_or_default(),
            run.setup(target),
            run.limits.clone(),
        );
        if let Some(operator) = operator.filter(|_| !target.by_hand().is_empty()) {
            generic.add_provider(ByHand::new(operator, target.by_hand()));
        }
        let card = CardSetup {
            live_cells: target.has_live_cells(),
            flight: target.is_flight_hardware(),
            soak_days: target.soak_days.unwrap_or(0),
            backup_dir: target.mounting().map_or(scratch, |(.., state)| state).to_owned(),
        };
        let custody = Custody::new(target.serial().map(str::to_owned), run.image_is_a_tool());
        Ok(Bench::new(generic, card, custody))
    }
}

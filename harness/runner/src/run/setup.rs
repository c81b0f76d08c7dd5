//! From a target to an open bench.

use std::path::Path;

use batt_bench::cables::{Cables, RigCables};
use batt_bench::capability::{Capability, Offer, Offers, fixture_offers};
use batt_bench::event_loop::Logs;
use batt_bench::generic::{DEVICE_DRAW, GenericBench, Mcu, Setup};
use batt_core::BenchError;
use batt_oresat::bench::{Bench, CARD_DRAW, CARD_POWER, CardSetup, Custody};

use super::debugging::Debugging;
use super::target::Place;
use super::{Claim, Run, Target};

impl Target {
    /// What its bench can do.
    pub(super) fn offers(&self) -> Offers {
        let (has_can, has_probe, without) = match &self.place {
            Place::Twin(_) => (self.node_id.is_some(), self.wiring.is_none(), &[][..]),
            Place::Rig(card, _) => (true, true, &card.without[..]),
            Place::Device(unit, _) => (unit.can.is_some(), unit.probe.is_some(), &unit.without[..]),
        };
        let cables = [has_can.then_some(Capability::Can), has_probe.then_some(Capability::Debug)];
        let all = fixture_offers().into_iter().chain(cables.into_iter().flatten().map(Offer::of));
        Offers::new(all)
            .without(without)
            .without(self.has_live_cells().then_some(Capability::Cells).as_slice())
    }

    /// Also gives the CAN interface's name, for the log.
    fn open_cables(
        &self,
        debugging: Option<&Debugging>,
    ) -> Result<(Box<dyn Cables>, &str), BenchError> {
        let (port, can, probe) = match &self.place {
            Place::Twin(config) => return Ok((config.cables(debugging), "twin")),
            Place::Rig(card, _) => {
                (&card.fixture, Some(card.can.as_str()), Some(card.probe.clone()))
            }
            Place::Device(unit, _) => (&unit.fixture, unit.can.as_deref(), unit.probe.clone()),
        };
        Ok((Box::new(RigCables::open(port, can, probe)?), can.unwrap_or_default()))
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
        let (is_card, mounting) = (self.device.is_none(), target.mounting());
        Setup {
            offers: target.offers(),
            wiring: target.wiring.clone(),
            mcu: self.mcu(target),
            node_id: target.node_id,
            power: is_card.then_some(CARD_POWER),
            own_draw: if is_card { CARD_DRAW } else { DEVICE_DRAW },
            fixture_serial: mounting.map(|(_, fixture, ..)| fixture.to_owned()),
            corrections: mounting
                .map(|(_, _, calibration, _)| calibration.corrections.clone())
                .unwrap_or_default(),
        }
    }
}

impl Claim<'_> {
    /// Opens the cables, and sends nothing. A twin's data pages are saved in `scratch`, since it does
    /// not outlive its test.
    pub fn open(&self, log_folder: Option<&Path>, scratch: &Path) -> Result<Bench, BenchError> {
        let (run, target) = (self.run, self.target);
        let (cables, interface) = target.open_cables(log_folder.map(|_| &run.debugging))?;
        let logs = log_folder.map(|folder| Logs::create(folder, interface)).transpose()?;
        let generic = GenericBench::new(
            cables,
            logs.unwrap_or_default(),
            run.setup(target),
            run.limits.clone(),
        );
        let card = CardSetup {
            live_cells: target.has_live_cells(),
            soak_days: target.soak_days.unwrap_or(0),
            backup_dir: target.mounting().map_or(scratch, |(.., state)| state).to_owned(),
        };
        let custody = Custody::new(target.serial().map(str::to_owned), run.image_is_a_tool());
        Ok(Bench::new(generic, card, custody))
    }
}

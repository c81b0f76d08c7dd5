//! Uses of a bench that are not tests: flashing, reading history, checking the rig, serving the twin.

use std::path::Path;

use batt_bench::event_loop::runtime;
use batt_bench::rig::Draft;
use batt_bench::twin::Served;
use batt_core::record::utc_date;
use batt_core::{BenchError, InputError, Outcome, Stop};
use batt_oresat::card::History;
use batt_oresat::doctor::{Finding, Findings, Health, examine_bench, examine_setup};
use batt_oresat::sim::{FlashFile, Server};

use super::target::Place;
use super::{Claim, Run, Target};

/// How a use of the bench that is not a test went.
#[derive(Debug)]
#[non_exhaustive]
pub struct JobResult<T> {
    /// What it found, or why it stopped.
    pub outcome: Outcome<T>,
    /// Things that the user should know.
    pub notes: Vec<String>,
    /// Whether it met a model and not hardware.
    pub simulated: bool,
}

impl Claim<'_> {
    pub(super) fn job<T>(
        &self,
        body: impl AsyncFnOnce(&mut batt_oresat::bench::Bench) -> Outcome<T>,
    ) -> JobResult<T> {
        let (outcome, used) = self.use_bench(None, body);
        JobResult { outcome, notes: used.notes, simulated: used.simulated }
    }

    /// Flashes the card and sees it boot. The result is false if the image was already there.
    pub fn flash(&self) -> JobResult<bool> {
        self.job(async |bench| {
            // Whatever the image is, it is meant to stay.
            bench.custody.image_is_a_tool = false;
            bench.generic.connect().await?;
            bench.power_up().await?;
            bench.install().await
        })
    }

    /// Reads the card's history page, and flashes no new image.
    pub fn read_history(&self) -> JobResult<History> {
        self.job(async |bench| {
            bench.generic.connect().await?;
            bench.power_up().await?;
            bench.receive_card().await?;
            bench.copy_history().await
        })
    }
}

impl Run {
    /// Checks a rig's card from end to end, and tells `report` of each finding as it is made. It
    /// flashes nothing, and does not wait for a card that is in use.
    pub fn examine(&self, target: &Target, report: &mut dyn FnMut(Finding)) {
        let mut findings = Findings { report };
        let examine = |findings: &mut Findings<'_>| {
            let claim = self.try_claim(target, "batt-hil doctor")?;
            if let Place::Rig(card, _) = &target.place {
                let today = utc_date(jiff::Timestamp::now());
                if !runtime()?.block_on(async { examine_setup(card, today, findings) }) {
                    return Ok(());
                }
            }
            claim.job(async |bench| examine_bench(bench, findings).await).outcome
        };
        if let Err::<(), Stop>(stop) = examine(&mut findings) {
            findings.add("stopped", Health::Problem, stop.to_string());
        }
    }

    /// Refuses to write a served twin's rig file over anything but an earlier one.
    pub fn check_served_rig_path(path: &Path) -> Result<(), InputError> {
        match batt_core::input::read_file(path, 1) {
            Ok(text) if text.is_empty() || text.starts_with(Draft::SERVED.as_bytes()) => Ok(()),
            Err(_) if !path.exists() => Ok(()),
            _ => Err(InputError::new(
                path.display(),
                "exists, and is not a served twin's rig file: choose another name",
            )),
        }
    }

    /// Serves the twin in real time until a signal, and writes a rig file for it. Its card starts
    /// flashed and switched on, and stays so until a host opens a session on the fixture.
    pub fn serve(
        &self,
        interface: Option<&str>,
        rig_file: &Path,
        flash_file: Option<&FlashFile>,
        report: &dyn Fn(Served),
    ) -> Result<(), BenchError> {
        let target = &self.targets()[0];
        let Place::Twin(config) = &target.place else {
            return Err(BenchError::Test("only the twin can be served".into()));
        };
        let kit = config.1.as_ref().map(|lab| lab.draft.clone());
        if let Some((device, cables)) = self.device.zip(config.device_cables()) {
            return runtime()?.block_on(cables.serve(
                device.named_terminals(),
                (interface, kit),
                rig_file,
                report,
            ));
        }
        let interface =
            interface.ok_or(BenchError::Test("the card needs a CAN interface".into()))?;
        let mcu = self.mcu(target).ok_or(BenchError::Test("the card has no profile".into()))?;
        let server = Server {
            config: &config.0,
            profile: mcu.profile,
            images: mcu.images(),
            interface,
            rig_file,
            flash_file,
            kit,
        };
        runtime()?.block_on(server.run(report))
    }
}

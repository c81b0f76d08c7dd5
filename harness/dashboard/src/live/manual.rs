//! Carrying out the operator's actions on an open bench.

use std::time::Duration;

use batt_bench::image::{Image, ImageKind};
use batt_can::logs::{Item, Task};
use batt_core::files::hex;
use batt_core::printable;
use batt_oresat::prelude::*;

use super::Action;
use super::watched::Watched;

struct Ramp<T> {
    from: T,
    to: T,
    began: Duration,
    length: Duration,
}

impl<T> Ramp<T> {
    fn progress(&self, now: Duration) -> f64 {
        if self.length.is_zero() {
            1.0
        } else {
            ((now - self.began).as_secs_f64() / self.length.as_secs_f64()).min(1.0)
        }
    }
}

/// What the operator has set since the card was last powered up.
struct Settings {
    cells: Cells,
    temperatures: [Celsius; 4],
    cell_ramp: Option<Ramp<Cells>>,
    temperature_ramps: [Option<Ramp<Celsius>>; 4],
}

/// Holds no settings while the bench is safe.
#[derive(Default)]
pub(super) struct ManualSettings {
    settings: Option<Settings>,
}

impl ManualSettings {
    pub async fn advance_ramps(&mut self, bench: &mut Bench) -> Outcome {
        let (Some(settings), now) = (&mut self.settings, bench.now()) else { return Ok(()) };
        // Each ramp is taken out first, so one that is refused ends there.
        if let Some(ramp) = settings.cell_ramp.take() {
            let part = ramp.progress(now);
            let between = |cells: Cells, cell| {
                cells.with(cell, ramp.from[cell] + (ramp.to[cell] - ramp.from[cell]) * part)
            };
            let cells = Cell::ALL.into_iter().fold(ramp.to, between);
            bench.set_cells(cells).await?;
            (settings.cells, settings.cell_ramp) = (cells, (part < 1.0).then_some(ramp));
        }
        for (index, cell) in Cell::ALL.into_iter().enumerate() {
            let Some(ramp) = settings.temperature_ramps[index].take() else { continue };
            let part = ramp.progress(now);
            let temperature = ramp.from + (ramp.to - ramp.from) * part;
            bench.set_thermistor(cell, Thermistor::At(temperature)).await?;
            (settings.temperatures[index], settings.temperature_ramps[index]) =
                (temperature, (part < 1.0).then_some(ramp));
        }
        Ok(())
    }

    pub async fn act(&mut self, bench: &mut Bench, action: Action) -> Outcome {
        let began = bench.now();
        let settings = match (&mut self.settings, &action) {
            (None, Action::PowerUp) => {
                bench.power_up().await?;
                let (cells, temperatures) = (Cells::all(Bench::NOMINAL), [celsius(25.0); 4]);
                self.settings = Some(Settings {
                    cells,
                    temperatures,
                    cell_ramp: None,
                    temperature_ramps: Default::default(),
                });
                return Ok(());
            }
            (None, _) => {
                return Err(Stop::Inconclusive(
                    "the bench is safe, so the card is off: press p to power it up".into(),
                ));
            }
            (Some(settings), _) => settings,
        };
        match action {
            Action::Cells { cells, voltage, level, over } => {
                let from = settings.cell_ramp.as_ref().map_or(settings.cells, |ramp| ramp.to);
                let to = match cells[..] {
                    [cell] if level => from.tilted(cell, voltage),
                    _ => cells.iter().fold(from, |to, &cell| to.with(cell, voltage)),
                };
                bench.check_cells(to)?;
                settings.cell_ramp = Some(Ramp { from: settings.cells, to, began, length: over });
                self.advance_ramps(bench).await
            }
            Action::Thermistors(cells, state, over) => {
                for cell in cells {
                    let from = settings.temperatures[cell.index()];
                    settings.temperature_ramps[cell.index()] = match state {
                        Thermistor::At(to) => Some(Ramp { from, to, began, length: over }),
                        _ => bench.set_thermistor(cell, state).await.map(|_| None)?,
                    };
                }
                self.advance_ramps(bench).await
            }
            Action::Source(current) => bench.charge_at(current).await.map(drop),
            Action::Load(current) => bench.discharge_at(current).await.map(drop),
            Action::Vbusp(current) => bench.load_vbusp(current).await.map(drop),
            Action::PowerUp | Action::Opd(true) => bench.power_on().await.map(drop),
            Action::Opd(false) => bench.power_off().await.map(drop),
            Action::ResetBreaker => bench.reset_breaker().await.map(drop),
            Action::ResetCard => bench.reset().await.map(drop),
            Action::Flash(path) => {
                let image = Image::open(&path, bench.generic.profile()?, ImageKind::Application);
                bench.replace_firmware(
                    image.map_err(|error| Stop::Inconclusive(error.to_string()))?,
                );
                install(bench).await
            }
            Action::Sdo(index, sub, write) => sdo(bench, index, sub, write.as_deref()).await,
            Action::ReadHistory => bench
                .read_history()
                .await
                .map(|page| bench.tell(Item::History(page.bytes().to_vec()))),
            Action::Test(_) => Ok(()),
        }
    }
}

pub(super) async fn install(bench: &mut Bench) -> Outcome {
    bench.tell(Item::Busy(Some(Task::Flashing(Some(0.0)))));
    let written = bench.install().await?;
    let image = &bench.generic.mcu()?.firmware;
    let what = if written { "flashed and verified" } else { "was already on the card" };
    bench.tell(Item::Info(format!("{} (sha256 {:.12}) {what}", image.origin, image.sha256)));
    bench.tell(Item::Busy(None));
    Ok(())
}

async fn sdo(bench: &mut Bench, index: u16, sub: u8, write: Option<&[u8]>) -> Outcome {
    let object = format!("{index:04X}:{sub:02X}");
    let result = match bench.generic.try_sdo(index, sub, write).await? {
        None => Err("no reply".to_owned()),
        Some(reply) => reply.map_err(|abort| abort.to_string()),
    };
    let bytes = result.map_err(|why| Stop::Inconclusive(format!("{object}: {why}")))?;
    let value = match bytes.len() {
        _ if write.is_some() => "written".to_owned(),
        1..=4 => {
            let (number, spare) = (
                bytes.iter().rev().fold(0u32, |number, &byte| number << 8 | u32::from(byte)),
                32 - 8 * bytes.len(),
            );
            let signed = Some((number << spare) as i32 >> spare)
                .filter(|signed| *signed < 0)
                .map(|signed| format!(", or {signed} if signed"));
            format!("{number} ({number:#x}{})", signed.unwrap_or_default())
        }
        _ if bytes.iter().all(|byte| (b' '..=b'~').contains(byte)) => {
            printable(&String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]))
        }
        _ => hex(&bytes[..bytes.len().min(512)]),
    };
    bench.tell(Item::Info(format!("{object} = {value}")));
    Ok(())
}

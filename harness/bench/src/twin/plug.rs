//! The twin of the fixture on its loop-back plug: in virtual time, or served in real time.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use batt_core::BenchError;
use batt_core::cancel::interruption;
use batt_core::files::write_atomically;
use batt_protocol::Channel;
use batt_twin::PlugTwin;

use super::{HasLab, Pace, open_pty, serve_lab, state_folder};
use crate::cables::{Cables, Incoming};
use crate::lab::Wire;
use crate::rig::{Draft, DraftEquipment, DraftInstrument};

const TICK: Duration = Duration::from_millis(2);
/// A test point that has moved by less is not reported again.
const NOTICEABLE_VOLTS: f64 = 0.05;

/// The twin on its virtual clock. A clone is the same twin, for whoever needs the truth.
#[derive(Clone)]
pub struct PlugCables(Arc<Mutex<PlugTwin>>);

/// What the person serving the twin should see.
#[derive(Clone, Debug, PartialEq)]
pub enum ServedPlug {
    /// The rig file is written.
    Ready {
        port: String,
        /// Its model and its address.
        meter: (String, String),
        /// A file that names the test points of the meter's plus and minus leads.
        leads: PathBuf,
    },
    /// The outputs came on, or went safe.
    Outputs { safe: bool },
    /// The true voltage across each cell's test points, while any cell is connected.
    Cells([f64; 4]),
}

impl PlugCables {
    pub fn new(twin: PlugTwin) -> Self {
        Self(Arc::new(Mutex::new(twin)))
    }

    pub fn with_twin<T>(&self, action: impl FnOnce(&mut PlugTwin) -> T) -> T {
        action(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// The true voltage across each cell's test points.
    pub fn cell_volts(&self) -> [f64; 4] {
        let points = self.with_twin(|twin| twin.test_points());
        [(1, 0), (2, 1), (3, 0), (4, 3)].map(|(plus, minus)| points[plus] - points[minus])
    }

    /// Serves the fixture on a pty and a meter on a loopback port, until a signal. `card` has what
    /// the rig file must say of a card, of which there is none.
    pub async fn serve(
        self,
        mut card: Draft<'_>,
        rig_file: &Path,
        report: &dyn Fn(ServedPlug),
    ) -> Result<(), BenchError> {
        let ((mut serial, _far, port), folder) = (open_pty()?, state_folder()?);
        let leads = folder.path().join("leads");
        std::fs::write(&leads, "TP2 TP1\n").map_err(BenchError::file(&leads))?;
        let meter = DraftInstrument {
            model: "keysight-34461a".into(),
            address: String::new(),
            wires: vec![Wire::Meter(Channel::Bus)],
            aux_limit: None,
        };
        let mut kit = DraftEquipment { instruments: vec![meter], ..DraftEquipment::default() };
        serve_lab(WithLeads(self.clone(), leads.clone()), &mut kit, folder.path())?;
        card.equipment = DraftEquipment::simulated_fixture(&port, "twin");
        let rig = Draft::file(Draft::SERVED, Some(folder.path()), &[card]);
        write_atomically(rig_file, rig.as_bytes()).map_err(BenchError::file(rig_file))?;
        let DraftInstrument { model, address, .. } = kit.instruments.remove(0);
        report(ServedPlug::Ready { port, meter: (model, address), leads });

        let (mut pace, mut was_safe, mut shown) = (Pace::start(), true, [0.0; 4]);
        while interruption().is_none() {
            let bytes = tokio::select! {
                bytes = serial.read() => Some(bytes?),
                () = tokio::time::sleep(TICK) => None,
            };
            let (reached, mut is_driven) = (pace.catch_up(), false);
            let safe = self.with_twin(|twin| {
                while let Some(output) = twin.run_until_output(reached) {
                    serial.write_or_drop(&output);
                }
                bytes.iter().for_each(|bytes| twin.send_serial(bytes));
                is_driven = twin.has_cell_connected();
                twin.is_safe()
            });
            if std::mem::replace(&mut was_safe, safe) != safe {
                report(ServedPlug::Outputs { safe });
            }
            let cells = self.cell_volts();
            if cells.iter().zip(shown).any(|(now, then)| (now - then).abs() > NOTICEABLE_VOLTS) {
                shown = cells;
                if is_driven {
                    report(ServedPlug::Cells(cells));
                }
            }
        }
        Ok(())
    }
}

/// The twin as its meter's server sees it, with the file that says where the leads are.
#[derive(Clone)]
struct WithLeads(PlugCables, PathBuf);

impl HasLab for WithLeads {
    fn with_lab<T>(&mut self, action: impl FnOnce(&mut dyn batt_twin::Lab) -> T) -> T {
        let text = batt_core::input::read_text(&self.1, 1).unwrap_or_default();
        let mut numbers = text.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse);
        self.0.with_twin(|twin| {
            twin.move_leads(numbers.next().unwrap_or(0), numbers.next().unwrap_or(0));
            action(twin)
        })
    }
}

#[async_trait(?Send)]
impl Cables for PlugCables {
    fn now(&self) -> Duration {
        self.with_twin(|twin| twin.now())
    }

    fn epoch(&self) -> Duration {
        Duration::ZERO
    }

    fn is_simulated(&self) -> bool {
        true
    }

    async fn receive(&mut self, deadline: Duration) -> Result<Option<Incoming>, BenchError> {
        Ok(self.with_twin(|twin| twin.run_until_output(deadline)).map(Incoming::Serial))
    }

    async fn send_serial(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        self.with_twin(|twin| twin.send_serial(bytes));
        Ok(())
    }
}

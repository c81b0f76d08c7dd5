//! A bench on the twin, with a meddler in its cables.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use batt_can::Frame;
use batt_core::{BenchError, Limits};

use crate::Bench;
use crate::bench::Setup;
use crate::image::Image;
use crate::link::Logs;
use crate::profile::CHIBIOS;
use crate::run::Options;
use crate::sim::{Shared, TwinConfig, TwinWires};
use crate::wires::{Incoming, Job, ProbeOpener, Wires};

pub const LIMITS: &str = r#"
[[requirement]]
id = "R-1"
text = "A voltage."
limit.volts = { min = "1 V", max = "2000 mV", source = "Ours" }
limit.wish = { max = "0", advisory = true, source = "Ours" }
"#;

type Meddle = Box<dyn FnMut(Incoming) -> Option<Incoming>>;

/// The twin's wires, which outlive a bench, and a hook on all that comes from them.
#[derive(Clone)]
pub struct Cables {
    twin: Rc<RefCell<Option<TwinWires>>>,
    pub inside: Shared,
    meddle: Rc<RefCell<Meddle>>,
    pub sent: Rc<RefCell<Vec<String>>>,
}

struct Meddled(Option<TwinWires>, Cables);

impl Cables {
    pub fn new(faults: &[&str]) -> Self {
        Self::with(&Options {
            faults: faults.iter().map(|&name| name.to_owned()).collect(),
            ..Options::default()
        })
    }

    pub fn with(options: &Options) -> Self {
        let twin = TwinWires::new(&TwinConfig::new(options).unwrap());
        let inside = twin.inside();
        Self {
            inside,
            twin: Rc::new(Some(twin).into()),
            meddle: Rc::new(RefCell::new(Box::new(Some))),
            sent: Rc::default(),
        }
    }

    pub fn meddle(&self, meddle: impl FnMut(Incoming) -> Option<Incoming> + 'static) {
        *self.meddle.borrow_mut() = Box::new(meddle);
    }

    /// Passes each line from the fixture through `edit`, which may drop it.
    pub fn edit_lines(&self, mut edit: impl FnMut(String) -> Option<String> + 'static) {
        self.meddle(move |incoming| match incoming {
            Incoming::Serial(bytes) => {
                edit(String::from_utf8(bytes).unwrap()).map(|line| Incoming::Serial(line.into()))
            }
            other => Some(other),
        });
    }

    pub fn bench(&self, state: &Path, change: impl FnOnce(&mut Setup)) -> Bench {
        let mut setup = Setup {
            profile: &CHIBIOS,
            chip: CHIBIOS.chip.name.into(),
            node_id: 4,
            soak_days: 0,
            live_cells: false,
            attach_under_reset: false,
            fixture_serial: None,
            corrections: Vec::new(),
            backup_dir: state.to_owned(),
            firmware: Arc::new(Image::reference(&CHIBIOS, &[]).unwrap()),
            bootloader: None,
            wiring: Default::default(),
        };
        change(&mut setup);
        let wires = Meddled(self.twin.take(), self.clone());
        Bench::new(
            Box::new(wires),
            Logs::default(),
            setup,
            Arc::new(Limits::parse("limits", LIMITS).unwrap()),
        )
    }

    pub async fn prepared(&self, state: &Path) -> Bench {
        let mut bench = self.bench(state, |_| {});
        bench.prepare().await.unwrap();
        bench
    }
}

impl Drop for Meddled {
    fn drop(&mut self) {
        self.1.twin.replace(self.0.take());
    }
}

impl Meddled {
    fn twin(&mut self) -> &mut TwinWires {
        self.0.as_mut().unwrap()
    }
}

#[async_trait(?Send)]
impl Wires for Meddled {
    fn now(&self) -> Duration {
        self.0.as_ref().unwrap().now()
    }

    fn epoch(&self) -> Duration {
        Duration::ZERO
    }

    fn is_simulated(&self) -> bool {
        true
    }

    async fn receive(&mut self, deadline: Duration) -> Result<Option<Incoming>, BenchError> {
        while let Some(incoming) = self.twin().receive(deadline).await? {
            if let Some(passed) = (self.1.meddle.borrow_mut())(incoming) {
                return Ok(Some(passed));
            }
        }
        Ok(None)
    }

    fn send_can(&mut self, frame: Frame) -> Result<bool, BenchError> {
        self.1.sent.borrow_mut().push(frame.to_string());
        self.twin().send_can(frame)
    }

    fn check_can(&mut self) -> Result<(), BenchError> {
        Ok(())
    }

    async fn send_serial(&mut self, bytes: &[u8]) -> Result<(), BenchError> {
        self.1.sent.borrow_mut().push(String::from_utf8_lossy(bytes).into_owned());
        self.twin().send_serial(bytes).await
    }

    fn probe(&self) -> ProbeOpener {
        self.0.as_ref().unwrap().probe()
    }

    fn start(&mut self, job: Job) {
        self.twin().start(job);
    }
}

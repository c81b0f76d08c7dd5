//! A bench on the twin, with a meddler in its cables.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use batt_bench::cables::{Cables, Incoming, Job, ProbeOpener};
use batt_bench::capability::{Capability, Offer, Offers, fixture_offers};
use batt_bench::device::Wiring;
use batt_bench::event_loop::Logs;
use batt_bench::generic::{DEVICE_DRAW, GenericBench, Mcu, Setup};
use batt_bench::image::Image;
use batt_can::Frame;
use batt_core::{BenchError, Limits};
use batt_protocol::Channel;
use batt_twin::{Config, Fault, Key};

use crate::bench::{Bench, CARD_DRAW, CARD_POWER, CardSetup, Custody};
use crate::card::{chibios, reference_image};
use crate::sim::{Shared, TwinCables};

pub const LIMITS: &str = r#"
[[requirement]]
id = "R-1"
text = "A voltage."
limit.volts = { min = "1 V", max = "2000 mV", source = "Ours" }
limit.wish = { max = "0", advisory = true, source = "Ours" }
"#;

type Meddle = Box<dyn FnMut(Incoming) -> Option<Incoming>>;

/// The twin's cables, which outlive a bench, and a hook on all that comes from them.
#[derive(Clone)]
pub struct TestCables {
    twin: Rc<RefCell<Option<TwinCables>>>,
    pub inside: Shared,
    meddle: Rc<RefCell<Meddle>>,
    pub sent: Rc<RefCell<Vec<String>>>,
    /// The probe is busy at this many of the openings to come.
    pub busy_probes: Rc<RefCell<u32>>,
}

/// What a test may choose of its bench.
pub struct Choices {
    pub node_id: u8,
    pub live_cells: bool,
    pub attach_under_reset: bool,
    pub probe_khz: Option<u32>,
    pub fixture_serial: Option<String>,
    pub corrections: Vec<(Channel, f64, f64)>,
    pub firmware: Arc<Image>,
    pub wiring: Option<Wiring>,
    pub without: Vec<Capability>,
    pub tap_by_probe: bool,
}

struct Meddled(Option<TwinCables>, TestCables);

impl TestCables {
    pub fn new(faults: &[&str]) -> Self {
        let mut config = Config::new(1);
        for name in faults {
            config.inject(Fault::all(None).find(|fault| fault.name == *name).unwrap());
        }
        Self::with(&config)
    }

    /// A fixture that has the protocol's own ranges, and does not say what it is.
    pub fn generic() -> Self {
        let mut config = Config::new(1);
        let key = Key::all(None).find(|key| key.to_string() == "fixture.generic").unwrap();
        config.set(key, 1.0).unwrap();
        Self::with(&config)
    }

    pub fn with(config: &Config) -> Self {
        let twin = TwinCables::new(config);
        let inside = twin.inside();
        Self {
            inside,
            twin: Rc::new(Some(twin).into()),
            meddle: Rc::new(RefCell::new(Box::new(Some))),
            sent: Rc::default(),
            busy_probes: Rc::default(),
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

    pub fn bench(&self, state: &Path, change: impl FnOnce(&mut Choices)) -> Bench {
        let mut chosen = Choices {
            node_id: 4,
            live_cells: false,
            attach_under_reset: false,
            probe_khz: None,
            fixture_serial: None,
            corrections: Vec::new(),
            firmware: Arc::new(reference_image(chibios(), &[]).unwrap()),
            wiring: None,
            without: Vec::new(),
            tap_by_probe: false,
        };
        change(&mut chosen);
        chosen.without.extend(chosen.live_cells.then_some(Capability::Cells));
        let offers = fixture_offers(Default::default())
            .into_iter()
            .chain([Capability::Can, Capability::Debug].map(Offer::of));
        let offers = offers.chain(chosen.tap_by_probe.then(|| Offer::of(Capability::TapByProbe)));
        let is_card = chosen.wiring.is_none();
        let setup = Setup {
            offers: Offers::new(offers).without(&chosen.without),
            wiring: chosen.wiring,
            mcu: Some(Mcu {
                profile: chibios(),
                chip: chibios().chip.name.clone(),
                attach_under_reset: chosen.attach_under_reset,
                probe_khz: chosen.probe_khz,
                firmware: chosen.firmware,
                bootloader: None,
            }),
            node_id: Some(chosen.node_id),
            power: is_card.then_some(CARD_POWER),
            own_draw: if is_card { CARD_DRAW } else { DEVICE_DRAW },
            fixture_serial: chosen.fixture_serial,
            corrections: chosen.corrections,
        };
        let cables = Box::new(Meddled(self.twin.take(), self.clone()));
        let limits = Arc::new(Limits::parse("limits", LIMITS).unwrap());
        let card = CardSetup {
            live_cells: chosen.live_cells,
            backup_dir: state.to_owned(),
            ..CardSetup::default()
        };
        Bench::new(
            GenericBench::new(cables, Logs::default(), setup, limits),
            card,
            Custody::default(),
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
    fn twin(&mut self) -> &mut TwinCables {
        self.0.as_mut().unwrap()
    }
}

#[async_trait(?Send)]
impl Cables for Meddled {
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
        if self.1.busy_probes.replace_with(|left| left.saturating_sub(1)) > 0 {
            return Box::new(|| Err(BenchError::Probe("A1 is busy".into())));
        }
        self.0.as_ref().unwrap().probe()
    }

    fn start(&mut self, job: Job) {
        self.twin().start(job);
    }
}

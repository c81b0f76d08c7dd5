//! What a bench holds, and its clock.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use batt_core::{Judge, Limits, Outcome};
use probe_rs::Session;

use super::loading::{Loading, OwnDraw};
use crate::cables::Cables;
use crate::capability::{Capability, Offers, Provider};
use crate::device::Wiring;
use crate::event_loop::{EventLoop, Logs, Mark};
use crate::image::{Image, Segment};
use crate::profile::Profile;

use batt_protocol::{Channel, Command, Signal};

/// A device's MCU, and the images that it is to run.
#[derive(Clone, Debug)]
pub struct Mcu {
    /// Its firmware's profile.
    pub profile: &'static Profile,
    /// Its name in probe-rs.
    pub chip: String,
    /// Whether the first contact holds it in reset.
    pub attach_under_reset: bool,
    /// The speed to ask of the probe, if not its own default.
    pub probe_khz: Option<u32>,
    /// The image under test. It has no segments if the MCU keeps what it has.
    pub firmware: Arc<Image>,
    /// Any bootloader to flash below it.
    pub bootloader: Option<Arc<Image>>,
}

impl Mcu {
    /// The bootloader, then the firmware.
    pub fn images(&self) -> Vec<&Image> {
        self.bootloader.iter().chain([&self.firmware]).map(Arc::as_ref).collect()
    }

    /// All that those put in flash.
    pub fn segments(&self) -> Vec<Segment> {
        self.images().iter().flat_map(|image| image.segments.clone()).collect()
    }
}

/// How the bench sees that a device has power.
#[derive(Clone, Copy, Debug)]
pub struct PowerSense {
    /// On while it has, and what to say if it is not.
    pub on: (Signal, &'static str),
    /// On while its own protection has cut it off, and what to say then.
    pub tripped: (Signal, &'static str),
}

/// All that is known of a device before its bench opens.
#[derive(Clone, Debug)]
pub struct Setup {
    /// What the bench can do.
    pub offers: Offers,
    /// Its terminals. With `None` it uses all the fixture's channels for what their names say.
    pub wiring: Option<Wiring>,
    /// Its MCU, if the harness knows of one.
    pub mcu: Option<Mcu>,
    /// Its CANopen node id, if it has one.
    pub node_id: Option<u8>,
    /// How its power is seen, if it is.
    pub power: Option<PowerSense>,
    /// What it draws for itself.
    pub own_draw: OwnDraw,
    /// What the fixture must say that it is. Only a rig's does.
    pub fixture_serial: Option<String>,
    /// The gain and the offset of each calibrated channel.
    pub corrections: Vec<(Channel, f64, f64)>,
}

/// Any device on a bench, for the length of one test.
pub struct GenericBench {
    /// Every wait goes through it.
    pub event_loop: EventLoop,
    /// What the bench was opened with.
    pub setup: Setup,
    /// What the test has found.
    pub judge: Judge,
    /// Things that a reviewer should know.
    pub notes: Vec<String>,
    /// Whether any part has turned out to be a model.
    pub simulated: bool,
    /// Whether the firmware under test has been started.
    pub booted: bool,
    /// Whether what it finds is a verdict, which a cell channel in its limit would spoil. Set this before connecting.
    pub judges_a_test: bool,
    /// Each capability that has been called on.
    pub used: Vec<Capability>,
    pub(super) providers: Vec<Arc<Mutex<dyn Provider>>>,
    /// With the count of power losses when it was attached.
    pub(super) session: Option<(Session, u64)>,
    /// What the cell channels and the loads have been set to.
    pub(super) loading: Loading,
    /// Whether the fixture is known to be ours, and so may be given commands.
    pub(super) identified: bool,
    /// Why the way in which the test ended says nothing of the device.
    pub(super) spoilt_by: Option<String>,
}

impl GenericBench {
    /// Nothing is sent until [`connect`](Self::connect).
    pub fn new(cables: Box<dyn Cables>, logs: Logs, setup: Setup, limits: Arc<Limits>) -> Self {
        let power = setup.power.map(|power| power.on.0);
        Self {
            simulated: cables.is_simulated(),
            event_loop: EventLoop::new(cables, logs, setup.node_id.unwrap_or(0), power),
            setup,
            judge: Judge::new(limits),
            notes: Vec::new(),
            booted: false,
            judges_a_test: false,
            used: Vec::new(),
            providers: Vec::new(),
            session: None,
            loading: Loading::default(),
            identified: false,
            spoilt_by: None,
        }
    }

    /// The time since the bench opened.
    pub fn now(&self) -> Duration {
        self.event_loop.now()
    }

    /// The time since a mark.
    pub fn since(&self, mark: Mark) -> Duration {
        self.now().saturating_sub(mark.host)
    }

    /// Lets time pass. Prefer waiting for a condition.
    pub async fn wait(&mut self, time: Duration) -> Outcome {
        self.event_loop.sleep(time).await
    }

    /// Runs blocking work while the links go on being served.
    pub async fn run_job<T: Send + 'static>(
        &mut self,
        job: impl FnOnce() -> T + Send + 'static,
    ) -> Outcome<T> {
        self.event_loop.run_job(job).await
    }

    /// Marks the present. Every edge before it has then been received.
    pub async fn mark(&mut self) -> Outcome<Mark> {
        self.command(Command::Signals).await
    }
}

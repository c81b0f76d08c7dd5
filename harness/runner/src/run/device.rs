//! What the harness needs to know of a device.

use batt_bench::device::Terminal;
use batt_bench::profile::Profile;
use batt_core::{InputError, Limits};
use batt_twin::{DESIGNS, Design};

use super::Case;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// The harness knows its terminals, its MCU and its twin.
    OresatCard,
    /// It is as the `Device` describes it.
    Described,
}

/// A battery system: its terminals, its limits and its tests. It may also have a CAN node, an MCU
/// and a twin.
///
/// ```
/// # use batt_bench::device::Terminal;
/// # use batt_core::units::Unit;
/// # use batt_runner::run::{Case, Device};
/// # const LIMITS: &str = "";
/// # fn cases() -> Vec<Case> { Vec::new() }
/// const TERMINALS: &[Terminal] = &[Terminal::output("battery", Unit::Volt, [0.0, 3.7, 4.2], "cell1")];
///
/// static MONITOR: Device = Device::new("monitor", "Cell monitor", TERMINALS, LIMITS, cases).with_can(12);
/// # assert!(!MONITOR.is_card());
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Device {
    name: &'static str,
    title: &'static str,
    kind: Kind,
    terminals: &'static [Terminal],
    limits: &'static str,
    cases: fn() -> Vec<Case>,
    pub(crate) node_id: Option<u8>,
    profile: Option<&'static str>,
    twin: Option<&'static Design>,
}

impl Device {
    /// `name` is what `--device` takes, and `title` what a report calls it. `limits` is the text of
    /// its limits file.
    ///
    /// With no terminals, CAN node, MCU or twin, this is another way to write
    /// [`oresat_card`](Self::oresat_card).
    pub const fn new(
        name: &'static str,
        title: &'static str,
        terminals: &'static [Terminal],
        limits: &'static str,
        cases: fn() -> Vec<Case>,
    ) -> Self {
        let kind = if terminals.is_empty() { Kind::OresatCard } else { Kind::Described };
        Self {
            name,
            title,
            kind,
            terminals,
            limits,
            cases,
            node_id: None,
            profile: None,
            twin: None,
        }
    }

    /// The OreSat battery card, with these limits and tests.
    pub const fn oresat_card(limits: &'static str, cases: fn() -> Vec<Case>) -> Self {
        Self {
            kind: Kind::OresatCard,
            ..Self::new("oresat", "OreSat battery card", &[], limits, cases)
        }
    }

    /// Says that it is a CANopen node. A rig file may give a unit another id.
    pub const fn with_can(self, node_id: u8) -> Self {
        assert!(matches!(node_id, 1..=127), "a node id is from 1 to 127");
        Self { kind: Kind::Described, node_id: Some(node_id), ..self }
    }

    /// Says that it has an MCU, which a rig may reach through a debug probe. `profile` is the text of
    /// a firmware profile, as `docs/profiles.md` describes.
    ///
    /// ```
    /// # use batt_runner::run::{Device, Options, Target};
    /// # const MONITOR: Device = Device::new("monitor", "Cell monitor", &[], "", Vec::new);
    /// # const PROFILE: &str = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/../oresat/profiles/chibios.toml"));
    /// // With this, `--firmware` is taken together with `--rig`.
    /// static WITH_MCU: Device = MONITOR.with_mcu(PROFILE);
    /// # let mut options = Options::default();
    /// # (options.device, options.firmware) = (Some(&WITH_MCU), Some("new.elf".into()));
    /// # assert!(Target::all(&options).unwrap_err().to_string().contains("needs --rig"));
    /// ```
    pub const fn with_mcu(self, profile: &'static str) -> Self {
        Self { kind: Kind::Described, profile: Some(profile), ..self }
    }

    /// Gives it a model, on which its tests run when no rig is named.
    pub const fn with_twin(self, design: &'static Design) -> Self {
        Self { kind: Kind::Described, twin: Some(design), ..self }
    }

    /// What `--device` takes.
    #[doc(hidden)]
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What a report calls it.
    #[doc(hidden)]
    pub fn title(&self) -> &'static str {
        self.title
    }

    /// Its requirements and their limits.
    #[doc(hidden)]
    pub fn limits(&self) -> Result<Limits, InputError> {
        Limits::parse(&format!("the limits file of {}", self.name), self.limits)
    }

    /// Its cases, in the order that a rig runs them.
    #[doc(hidden)]
    pub fn cases(&self) -> Vec<Case> {
        (self.cases)()
    }

    /// Whether this is the OreSat card.
    #[doc(hidden)]
    pub fn is_card(&self) -> bool {
        self.kind == Kind::OresatCard
    }

    pub(crate) fn limits_text(&self) -> &'static str {
        self.limits
    }

    pub(super) fn named_terminals(&self) -> (&'static str, &'static [Terminal]) {
        (self.name, self.terminals)
    }

    pub(super) fn profile(&self) -> Result<Option<&'static Profile>, InputError> {
        let origin = format!("the firmware profile of {}", self.name);
        self.profile.map(|text| Profile::parse(&origin, text)).transpose()
    }

    /// Its own model, or else the built-in one of its name.
    pub(super) fn design(&self) -> Option<&'static Design> {
        self.twin.or_else(|| DESIGNS.iter().copied().find(|design| design.name == self.name))
    }
}

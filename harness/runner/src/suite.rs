//! The devices that a program can test.

use batt_core::input::suggestion;
use batt_core::{InputError, Limits};
use batt_report::Wording;
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::run::{Device, faults_of};

/// One or more devices, each with its limits and its tests. A `main` of one line turns it into the
/// command line or the nextest adapter.
///
/// ```no_run
/// # use batt_runner::{Suite, run::Device};
/// # static CUTOFF: Device = Device::oresat_card("", Vec::new);
/// static SUITE: Suite = Suite::new(&[&CUTOFF]);
///
/// fn main() -> std::process::ExitCode {
///     SUITE.command_line()
/// }
/// ```
#[derive(Debug)]
pub struct Suite {
    pub(crate) devices: &'static [&'static Device],
    log_limits: Option<&'static str>,
    wording: &'static str,
    learn_limits: Option<&'static str>,
    accept_limits: Option<&'static str>,
}

impl Suite {
    /// The first device is the one that is tested when none is named.
    pub const fn new(devices: &'static [&'static Device]) -> Self {
        assert!(!devices.is_empty(), "a suite needs a device");
        Self { devices, log_limits: None, wording: "", learn_limits: None, accept_limits: None }
    }

    /// Gives the text of the limits file by which `check` judges a log of the OreSat card.
    ///
    /// ```
    /// # use batt_runner::{Suite, run::Device};
    /// # const LIMITS: &str = "[[requirement]]\nid = 'A-1'\ntext = 'A'\nlimit.a = { max = '1 V', source = 'A' }";
    /// # const LOG_LIMITS: &str = LIMITS;
    /// # const LEARN_LIMITS: &str = LIMITS;
    /// static CARD: Device = Device::oresat_card(LIMITS, Vec::new);
    /// static SUITE: Suite = Suite::new(&[&CARD]).with_log_limits(LOG_LIMITS).with_learn_limits(LEARN_LIMITS);
    /// # assert!(SUITE.log_limits().is_ok() && SUITE.learn_limits().is_ok());
    /// ```
    pub const fn with_log_limits(self, text: &'static str) -> Self {
        Self { log_limits: Some(text), ..self }
    }

    /// Gives the text of the limits file that `learn` works to.
    pub const fn with_learn_limits(self, text: &'static str) -> Self {
        Self { learn_limits: Some(text), ..self }
    }

    /// Gives the text of the limits file by which `accept` judges a card's cells. It also works to
    /// the limits for learning.
    ///
    /// ```
    /// # use batt_runner::{Suite, run::Device};
    /// # const LEARN_LIMITS: &str = "[[requirement]]\nid = 'A-1'\ntext = 'A'\nlimit.a = { max = '1 V', source = 'A' }";
    /// # const ACCEPT_LIMITS: &str = "[[requirement]]\nid = 'B-1'\ntext = 'B'\nlimit.b = { max = '1 V', source = 'B' }";
    /// # static CARD: Device = Device::oresat_card("", Vec::new);
    /// static SUITE: Suite = Suite::new(&[&CARD]).with_learn_limits(LEARN_LIMITS).with_accept_limits(ACCEPT_LIMITS);
    /// # assert_eq!(SUITE.accept_limits().unwrap().requirements().len(), 2);
    /// ```
    pub const fn with_accept_limits(self, text: &'static str) -> Self {
        Self { accept_limits: Some(text), ..self }
    }

    /// Gives the text of a file of sentences, by which reports say what each measurement means.
    /// `docs/reports.md` gives its form.
    ///
    /// ```
    /// # use batt_runner::{Suite, run::Device};
    /// # static CUTOFF: Device = Device::oresat_card("", Vec::new);
    /// const WORDING: &str = "sentences.CUT.'cell{n}.trip' = 'Cell {n} was cut off at {value}'";
    /// static SUITE: Suite = Suite::new(&[&CUTOFF]).with_wording(WORDING);
    /// # assert!(SUITE.wording().is_ok());
    /// ```
    pub const fn with_wording(self, text: &'static str) -> Self {
        Self { wording: text, ..self }
    }

    /// The sentences for its measurements.
    #[doc(hidden)]
    pub fn wording(&self) -> Result<Wording, InputError> {
        Wording::parse("the suite's wording file", self.wording)
    }

    /// The device of this name. With no name it is the one whose fault this is, or else the first.
    #[doc(hidden)]
    pub fn choose(
        &self,
        name: Option<&str>,
        fault: Option<&String>,
    ) -> Result<&'static Device, InputError> {
        let mut devices = self.devices.iter().copied();
        let Some(name) = name.map(str::trim) else {
            let has = |device: &Device, fault: &str| {
                faults_of(device).iter().any(|f| f.name.eq_ignore_ascii_case(fault.trim()))
            };
            return Ok(devices
                .find(|device| fault.is_some_and(|fault| has(device, fault)))
                .unwrap_or(self.devices[0]));
        };
        devices.find(|device| device.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known: Vec<_> = self.devices.iter().map(|device| device.name()).collect();
            InputError::new(
                "--device",
                format!("unknown device `{name}`; {}", suggestion(name, &known)),
            )
        })
    }

    /// The OreSat card, for the commands that work on nothing else.
    #[doc(hidden)]
    pub fn card(&self) -> Result<&'static Device, InputError> {
        let card = self.devices.iter().copied().find(|device| device.is_card());
        card.ok_or_else(|| {
            InputError::new(
                "this command",
                "is for the OreSat card, which this suite does not have",
            )
        })
    }

    /// The values of `--device`.
    #[doc(hidden)]
    pub fn device_names(&self) -> PossibleValuesParser {
        self.devices
            .iter()
            .map(|device| PossibleValue::new(device.name()).help(device.title()))
            .into()
    }

    /// What a log is judged by.
    #[doc(hidden)]
    pub fn log_limits(&self) -> Result<Limits, InputError> {
        Limits::parse("the limits file for logs", self.log_limits_text()?)
    }

    /// What `learn` works to.
    #[doc(hidden)]
    pub fn learn_limits(&self) -> Result<Limits, InputError> {
        Limits::parse("the limits file for learning", self.learn_limits_text()?)
    }

    /// What `accept` works to.
    #[doc(hidden)]
    pub fn accept_limits(&self) -> Result<Limits, InputError> {
        Limits::parse("the limits file for acceptance", &self.accept_limits_text()?)
    }

    /// The guards' limits are written once, for both commands.
    pub(crate) fn accept_limits_text(&self) -> Result<String, InputError> {
        let missing = || InputError::new("this suite", "has no limits for acceptance");
        Ok(format!("{}\n{}", self.accept_limits.ok_or_else(missing)?, self.learn_limits_text()?))
    }

    pub(crate) fn log_limits_text(&self) -> Result<&'static str, InputError> {
        self.log_limits
            .ok_or_else(|| InputError::new("this suite", "has no limits by which to judge a log"))
    }

    pub(crate) fn learn_limits_text(&self) -> Result<&'static str, InputError> {
        self.learn_limits.ok_or_else(|| InputError::new("this suite", "has no limits for learning"))
    }
}

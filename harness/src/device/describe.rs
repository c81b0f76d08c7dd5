//! What the harness needs to know of a device.

use batt_core::units::Unit;
use batt_core::{InputError, Limits};

use crate::run::Case;

/// A battery system: its terminals, its limits and its tests.
#[derive(Debug)]
pub struct Device {
    name: &'static str,
    title: &'static str,
    pub(crate) terminals: &'static [Terminal],
    limits: &'static str,
    cases: fn() -> Vec<Case>,
}

impl Device {
    /// `name` is what `--device` takes, and `title` what a report calls it. `limits` is the text of
    /// its limits file. The OreSat card has no `terminals`, since [`Bench`](crate::Bench) knows them all.
    pub const fn new(
        name: &'static str,
        title: &'static str,
        terminals: &'static [Terminal],
        limits: &'static str,
        cases: fn() -> Vec<Case>,
    ) -> Self {
        Self { name, title, terminals, limits, cases }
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

    /// Whether this is the OreSat card, which has firmware, a CAN bus and a probe.
    #[doc(hidden)]
    pub fn is_card(&self) -> bool {
        self.terminals.is_empty()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Output { unit: Unit, least: f64, nominal: f64, most: f64 },
    Input(Unit),
    Signal,
}

/// Something on a device that the fixture drives or senses. A rig file gives each its channel.
#[derive(Debug, PartialEq)]
pub struct Terminal {
    pub(crate) name: &'static str,
    pub(crate) role: Role,
    /// Where the device's twin has it.
    pub(crate) on_twin: &'static str,
}

impl Terminal {
    /// Something to drive, in volts, amperes or a count. Nothing outside `least` to `most` is
    /// ever applied.
    pub const fn output(
        name: &'static str,
        unit: Unit,
        [least, nominal, most]: [f64; 3],
        on_twin: &'static str,
    ) -> Self {
        Self { name, role: Role::Output { unit, least, nominal, most }, on_twin }
    }

    /// Something to measure, in volts, amperes or milliamp-hours.
    pub const fn input(name: &'static str, unit: Unit, on_twin: &'static str) -> Self {
        Self { name, role: Role::Input(unit), on_twin }
    }

    /// Something that is on or off, whose edges the fixture times.
    pub const fn signal(name: &'static str, on_twin: &'static str) -> Self {
        Self { name, role: Role::Signal, on_twin }
    }
}

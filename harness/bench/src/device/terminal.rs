//! A device's terminals.

use batt_core::units::Unit;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TerminalKind {
    Output { unit: Unit, least: f64, nominal: f64, most: f64 },
    Input(Unit),
    Signal,
}

/// Something on a device that the fixture drives or senses. A rig file gives each its channel.
#[derive(Debug, PartialEq)]
pub struct Terminal {
    pub name: &'static str,
    pub kind: TerminalKind,
    /// Where the device's twin has it.
    pub on_twin: &'static str,
    /// Whether a rig file may leave it out.
    pub is_optional: bool,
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
        Self {
            name,
            kind: TerminalKind::Output { unit, least, nominal, most },
            on_twin,
            is_optional: false,
        }
    }

    /// Something to measure, in volts, amperes or milliamp-hours.
    pub const fn input(name: &'static str, unit: Unit, on_twin: &'static str) -> Self {
        Self { name, kind: TerminalKind::Input(unit), on_twin, is_optional: false }
    }

    /// Something that is on or off, whose edges the fixture times.
    pub const fn signal(name: &'static str, on_twin: &'static str) -> Self {
        Self { name, kind: TerminalKind::Signal, on_twin, is_optional: false }
    }

    /// Lets a rig file leave it out. A case that cannot do without it declares `Need::Terminal`.
    ///
    /// ```
    /// # use batt_bench::device::Terminal;
    /// const ALARM: Terminal = Terminal::signal("alarm", "in1").optional();
    /// # assert!(ALARM.is_optional);
    /// ```
    pub const fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }
}

//! The result of one check.

use batt_core::printable;

/// How a check came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Health {
    /// It is as it should be.
    Sound,
    /// The suite can run, and somebody should know.
    Warning,
    /// The suite cannot run, or cannot be trusted.
    Problem,
}

/// One check of a rig. Its text is safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// What was checked.
    pub subject: String,
    /// How it came out.
    pub health: Health,
    /// False if it could not be checked, and is [`Health::Sound`] only in that nothing is known to be wrong.
    pub is_checked: bool,
    /// What was seen, and unless all is well, how to mend it.
    pub detail: String,
}

/// Passes each finding on as it is made, since a whole check takes a while.
pub struct Findings<'a> {
    pub report: &'a mut dyn FnMut(Finding),
}

impl Findings<'_> {
    pub fn add(&mut self, subject: impl Into<String>, health: Health, detail: impl AsRef<str>) {
        (self.report)(Finding {
            subject: subject.into(),
            health,
            is_checked: true,
            detail: printable(detail.as_ref()),
        });
    }

    pub fn unchecked(&mut self, subject: impl Into<String>, why: impl AsRef<str>) {
        let (subject, detail) = (subject.into(), printable(why.as_ref()));
        (self.report)(Finding { subject, health: Health::Sound, is_checked: false, detail });
    }

    /// `fix` is shown only if it is not `sound`. Returns `sound`.
    pub fn judge(
        &mut self,
        subject: impl Into<String>,
        sound: bool,
        seen: impl AsRef<str>,
        fix: &str,
    ) -> bool {
        if sound {
            self.add(subject, Health::Sound, seen);
        } else {
            self.add(subject, Health::Problem, format!("{}: {fix}", seen.as_ref()));
        }
        sound
    }

    pub fn warn_unless(&mut self, subject: &str, sound: bool, seen: impl AsRef<str>, fix: &str) {
        if sound {
            self.add(subject, Health::Sound, seen);
        } else {
            self.add(subject, Health::Warning, format!("{}: {fix}", seen.as_ref()));
        }
    }
}

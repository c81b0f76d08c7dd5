//! Judging a log with no rig, in one pass and in fixed memory. `docs/checking-a-log.md` gives the rules.

mod card;
mod figures;
mod losses;
mod pack;
mod passes;
mod plots;
mod rules;
mod scan;
mod stamps;
mod tally;

pub use scan::check_log;

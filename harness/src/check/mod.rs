//! Judging a log with no rig, in one pass and in fixed memory. `docs/reports.md` gives the rules.

mod card;
mod pack;
mod rules;
mod scan;
mod tally;

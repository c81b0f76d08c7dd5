//! Reports for a readiness review. `docs/reports.md` gives the rules.

mod assess;
mod chart;
mod diff;
mod html;
mod junit;
mod markdown;
mod merge;
mod provenance;
mod words;

pub use merge::Report;
pub use words::SIMULATED;

//! Reports for a readiness review. `docs/reports.md` gives the rules.
//!
//! It reads only records, and so needs no driver. Any release may change it.

mod acceptance;
mod alike;
mod assess;
mod card_story;
mod changed_limits;
mod chart;
mod diff;
pub mod drawing;
mod flight;
mod html;
mod junit;
mod learned;
mod markdown;
mod merge;
mod obstacles;
mod other_runs;
mod provenance;
mod sentence;
mod stages;
mod standing;
#[cfg(test)]
mod tests;
mod text;
mod waivers;
mod wording;
mod words;

pub use alike::{Alike, alike};
pub use merge::Report;
pub use wording::Wording;
pub use words::{SIMULATED, simulated_label};

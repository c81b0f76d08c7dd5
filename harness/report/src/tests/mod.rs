//! Tests of what a report concludes.

mod flight;
mod junit;
mod limits;
mod readiness;
mod ready_model;
mod report;
#[path = "../../../testing/seeded.rs"]
mod seeded;
mod wording;

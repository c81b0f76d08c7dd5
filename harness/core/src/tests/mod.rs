//! Tests of input and of readings.

mod readings;
#[path = "../../../testing/seeded.rs"]
mod seeded;
mod text;

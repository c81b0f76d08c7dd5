//! Tests of what a trend reads, marks and writes.

mod files;
mod marks;
#[path = "../../../testing/seeded.rs"]
mod seeded;

//! Tests of input, limits, readings and the record.

mod limits_file;
mod readings;
#[path = "../../../testing/seeded.rs"]
mod seeded;
mod store;
mod text;
mod yes_no;

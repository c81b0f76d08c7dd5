//! One parser for each format. Those of text take a line at a time.

pub(super) mod asc;
pub(super) mod blf;
mod blf_objects;
pub(super) mod candump;
mod fields;
pub(super) mod trc;

pub(super) use fields::Parsed;

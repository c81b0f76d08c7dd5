//! The fixture's test of itself, on the loop-back plug. It needs no card, probe or CAN.

mod bus;
mod cells;
mod checker;
mod current;
mod lines;
mod loads;
mod procedure;
mod thermistors;

pub use procedure::self_test;

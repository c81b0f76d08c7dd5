//! Each measurement across runs and cards. `docs/trends.md` gives the rules.
//!
//! It is a crate of its own so that the dev profile can optimise it. Any release may change it.

mod csv;
mod folders;
mod marks;
mod page;
mod plot;
mod read;
mod series;
mod statistics;
mod summary;
#[cfg(test)]
mod tests;

pub use series::Trend;

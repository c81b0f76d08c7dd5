//! Readings with their uncertainty, and the procedures that find a threshold or a delay.

pub(crate) mod budget;
mod comparator;
mod search;
mod timing;

pub use search::Search;
pub use timing::Edge;

//! The procedures that find a threshold or a delay.

mod comparator;
mod search;

pub use search::Search;

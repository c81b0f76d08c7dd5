//! Readings with their uncertainty, and the procedures that find a threshold or a delay.

pub(crate) mod budget;
mod comparator;
mod reading;
mod search;
mod timing;

pub use reading::Reading;
pub use search::Search;
pub use timing::Edge;

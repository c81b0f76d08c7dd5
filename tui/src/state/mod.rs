//! All that is known of the bench. It is made from logged items alone, so a replay shows the same.

mod alarms;
mod bands;
mod card;
mod journal;
mod model;
mod witness;

pub use bands::Bands;
pub use card::{Card, Shown};
pub use journal::{Event, Kind};
pub use model::{Link, State};
pub use witness::Flow;

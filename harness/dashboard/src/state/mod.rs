//! All that is known of the bench. It is made from logged items alone, so a replay shows the same.

mod alarms;
mod bands;
mod card;
mod fixture_readings;
mod journal;
mod model;

pub use bands::Bands;
pub use card::{BEACON_STALE_AFTER, Card, Shown};
pub use fixture_readings::Flow;
pub use journal::{Event, Kind};
pub use model::{Link, State};

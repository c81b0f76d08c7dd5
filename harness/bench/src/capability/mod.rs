//! A bench is the set of things that it can do. Each comes from a provider, with a range and an
//! uncertainty of its own.

mod fixture;
mod kinds;
mod offers;
mod provider;
mod sense;

pub use fixture::fixture_offers;
pub(crate) use fixture::{CLOCK_UNCERTAINTY, edge_uncertainty, output_uncertainty};
pub use kinds::Capability;
pub use offers::{Accuracy, Offer, Offers};
pub use provider::{Provider, may_be_on};
pub use sense::Sense;

//! From CAN frames and radio beacons to battery values: the dictionary, finding the cards, and whole
//! samples.

mod beacon;
mod decoder;
mod dictionary;
mod dictionary_file;
mod discovery;
mod eds;
mod eds_packs;
mod evidence;
mod left_out;
mod ordered_log;
mod pack_record;
mod radio;
mod sampler;
mod series;
mod sorter;

pub use decoder::{Decoder, Event, Value, parse_node};
pub use dictionary::{Dictionary, Object};
pub use ordered_log::OrderedLog;
pub use sampler::{Measure, Sample, Sampler};
pub use series::Series;
#[cfg(test)]
pub(crate) use sorter::Sorter;

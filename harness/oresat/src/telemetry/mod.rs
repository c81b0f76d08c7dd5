//! From CAN frames to battery values: the dictionary, finding the cards, and whole samples.

mod decoder;
mod dictionary;
mod discovery;
mod eds;
mod evidence;
mod left_out;
mod sampler;
mod series;

pub use decoder::Event;
pub use decoder::{Decoder, Value, parse_node};
pub use dictionary::{Dictionary, Object};
pub use sampler::{Measure, Sample, Sampler};
pub use series::Series;

//! The run record, `run.json`. `docs/records.md` describes the format.

mod model;
mod store;
mod verdict;

pub(crate) use model::utc_date;
pub use model::{
    BenchInfo, BenchKind, Bound, CardInfo, ImageInfo, Measurement, RunRecord, TestRecord,
};
pub(crate) use store::{Store, hex, write_atomically};
pub use verdict::Verdict;

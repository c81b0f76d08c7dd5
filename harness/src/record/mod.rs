//! The run record, `run.json`. `docs/records.md` describes the format.

mod manifest;
mod methods;
mod model;
mod plot;
mod store;
mod verdict;
mod waiver;

pub(crate) use manifest::{Hashed, hash_folder};
pub(crate) use methods::utc_date;
pub use model::{
    BenchInfo, BenchKind, Bound, CardInfo, ImageInfo, LogInfo, Measurement, RequirementInfo,
    RunRecord, TestRecord,
};
pub use plot::{Band, Plot, Trace};
pub(crate) use store::{Store, hex, write_atomically};
pub use verdict::Verdict;
pub use waiver::Waiver;

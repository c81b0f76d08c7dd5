//! The run record, `run.json`. `docs/records.md` describes the format.

mod autosave;
mod card_check;
mod failure;
mod handling;
mod in_use;
mod manifest;
mod methods;
mod model;
mod plot;
mod set_aside;
mod store;
mod verdict;
mod waiver;
mod waiver_file;

pub(crate) use autosave::Autosave;
pub use card_check::{CardCheck, CardState, Chips, GaugeState};
pub(crate) use failure::Failure;
pub use handling::Handling;
pub(crate) use manifest::{Hashed, hash_folder};
pub(crate) use methods::utc_date;
pub use model::{
    BenchInfo, BenchKind, Bound, CardInfo, FirmwareKind, ImageInfo, LogInfo, Measurement,
    RequirementInfo, RunRecord, TestRecord,
};
pub use plot::{Band, Plot, Trace};
pub(crate) use set_aside::{TITLES, other_runs};
pub(crate) use store::{Store, hex, write_atomically};
pub use verdict::Verdict;
pub use waiver::{Accepted, Waiver};

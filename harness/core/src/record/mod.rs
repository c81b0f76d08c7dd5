//! The run record, `run.json`. `docs/records.md` describes the format.

mod acceptance;
mod autosave;
mod card_check;
mod failure;
mod handling;
mod in_use;
mod journal;
mod manifest;
mod measurement;
mod methods;
mod model;
mod plot;
mod reading;
mod set_aside;
mod splice;
mod store;
mod waiver;
mod waiver_file;

pub use crate::limits::{LimitDifference, LimitsFile, Scope};
pub use acceptance::{Acceptance, Curve, EarlierStage, Stage};
pub use autosave::Autosave;
pub use card_check::{CardCheck, CardState, Chips, GaugeState};
pub use failure::Failure;
pub use handling::Handling;
pub use journal::JOURNAL;
pub use manifest::{Hashed, hash_folder};
pub use measurement::Measurement;
pub use methods::utc_date;
pub use model::{
    BenchInfo, BenchKind, CardInfo, FirmwareKind, ImageInfo, LogInfo, ProfileInfo, RequirementInfo,
    RunRecord, TestRecord,
};
pub use plot::{Band, Plot, Trace};
pub use set_aside::{FLIGHT_TITLES, TITLES, other_runs};
pub use store::Store;
pub use waiver::{Accepted, Waiver};

const RECORD: &str = "run.json";
const LOGS: &str = "logs";
const LIMIT_MIB: u64 = 64;

//! Running test cases: what the command line, the nextest adapter and the dashboard share.

mod accepting;
mod case;
mod check_out;
mod correlating;
mod debugging;
mod device;
mod dry_run;
mod empty_bench;
pub mod example;
mod execute;
mod images;
mod lacks;
mod learning;
mod need;
mod options;
mod plan;
mod profile;
mod settings;
mod setup;
mod target;
mod tools;
mod twin_config;

pub use case::Case;
pub use check_out::Queued;
pub use device::Device;
pub use execute::Claim;
pub use need::Need;
pub use options::Options;
pub use plan::{Run, limits_in_use};
pub(crate) use profile::named_profile;
pub use target::Target;
pub use tools::JobResult;
use twin_config::TwinConfig;
pub use twin_config::faults_of;

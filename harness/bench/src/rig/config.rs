//! A rig, once its file has been checked.

use std::path::PathBuf;

use super::{DeviceConfig, Mounting};
use crate::cables::ProbeAddress;
use crate::profile::Profile;

#[derive(Clone, Debug)]
pub struct Rig {
    pub origin: String,
    /// Holds the locks, and any history page that has yet to be put back.
    pub state_dir: PathBuf,
    pub cards: Vec<CardConfig>,
    pub devices: Vec<DeviceConfig>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct CardConfig {
    pub serial: String,
    pub revision: String,
    pub profile: &'static Profile,
    pub chip: String,
    pub live_cells: bool,
    /// Whether it is flight hardware, on which nothing that wears or risks it is run.
    pub flight: bool,
    pub node_id: u8,
    pub can: String,
    pub probe: ProbeAddress,
    pub attach_under_reset: bool,
    pub probe_khz: Option<u32>,
    pub mounting: Mounting,
}

//! A rig file's `[[device]]`: a battery system other than the card.

use std::path::PathBuf;

use batt_core::InputError;

use super::Calibration;
use crate::Device;
use crate::device::Wiring;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DeviceConfig {
    pub kind: String,
    pub serial: String,
    pub revision: String,
    pub fixture: PathBuf,
    pub fixture_serial: String,
    pub calibration: Calibration,
    /// Where the table begins in the file.
    pub(super) line: usize,
    /// Each terminal's name, its channel's, and the line.
    pub(super) channels: Vec<(String, String, usize)>,
}

impl DeviceConfig {
    /// The channels can be checked only against the device, which the file's reader does not know.
    pub fn wiring(&self, device: &Device, origin: &str) -> Result<Wiring, InputError> {
        let channels =
            self.channels.iter().map(|(name, channel, _)| (name.as_str(), channel.as_str()));
        Wiring::new(device, channels).map_err(|(place, cause)| {
            InputError::new(origin, cause)
                .at_line(place.map_or(self.line, |place| self.channels[place].2))
        })
    }
}

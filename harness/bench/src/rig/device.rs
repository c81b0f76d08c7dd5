//! A rig file's `[[device]]`: a battery system other than the card.

use batt_core::InputError;

use super::Mounting;
use crate::cables::ProbeAddress;
use crate::device::{Terminal, Wiring};

#[derive(Clone, Debug, PartialEq)]
pub struct DeviceConfig {
    pub kind: String,
    pub serial: String,
    pub revision: String,
    pub mounting: Mounting,
    /// Its CAN interface, if it is on one.
    pub can: Option<String>,
    /// Its node id, if that is not the device's usual one.
    pub node_id: Option<u8>,
    /// Its debug probe, if it has one.
    pub probe: Option<ProbeAddress>,
    /// Where the table begins in the file.
    pub(super) line: usize,
    /// Each terminal's name, its channel's, and the line.
    pub(super) channels: Vec<(String, String, usize)>,
}

impl DeviceConfig {
    /// Refuses a cable that the device could not use.
    pub fn check_cables(
        &self,
        origin: &str,
        has_node_id: bool,
        has_mcu: bool,
    ) -> Result<(), InputError> {
        let cause = if self.can.is_some() && !has_node_id {
            format!("`can` needs a `node_id`, because {} has none of its own", self.kind)
        } else if self.probe.is_some() && !has_mcu {
            format!("`probe` is for a device with an MCU, and not for {}", self.kind)
        } else {
            return Ok(());
        };
        Err(InputError::new(origin, cause).at_line(self.line))
    }

    /// The channels can be checked only against the device, which the file's reader does not know.
    /// Any instruments' trips are brought down to its terminals' ranges.
    pub fn wiring(
        &mut self,
        device: (&str, &'static [Terminal]),
        origin: &str,
    ) -> Result<Wiring, InputError> {
        let channels =
            self.channels.iter().map(|(name, channel, _)| (name.as_str(), channel.as_str()));
        let wiring = Wiring::new(device, channels).map_err(|(place, cause)| {
            InputError::new(origin, cause)
                .at_line(place.map_or(self.line, |place| self.channels[place].2))
        })?;
        let fitted = self.mounting.lab_mut().map_or(Ok(()), |lab| lab.fit_to(&wiring));
        fitted.map(|()| wiring).map_err(|cause| InputError::new(origin, cause).at_line(self.line))
    }
}

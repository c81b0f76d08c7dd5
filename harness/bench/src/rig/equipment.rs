//! What drives and measures one device of a rig: our fixture, or a lab's own equipment.

use std::path::PathBuf;

use super::Calibration;
use crate::capability::Capability;
use crate::lab::Lab;

#[derive(Clone, Debug, PartialEq)]
pub enum Equipment {
    Fixture {
        port: PathBuf,
        serial: String,
        /// What it cannot do.
        without: Vec<Capability>,
    },
    Lab {
        lab: Lab,
        /// What an operator can be asked to do.
        by_hand: Vec<Capability>,
    },
}

/// The equipment, and its calibration unless it measures nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct Mounting {
    pub equipment: Equipment,
    pub calibration: Option<Calibration>,
}

impl Mounting {
    pub fn lab(&self) -> Option<&Lab> {
        if let Equipment::Lab { lab, .. } = &self.equipment { Some(lab) } else { None }
    }

    pub fn lab_mut(&mut self) -> Option<&mut Lab> {
        if let Equipment::Lab { lab, .. } = &mut self.equipment { Some(lab) } else { None }
    }

    /// What it answers when it is asked for its fixture's serial number.
    pub fn fixture_serial(&self) -> &str {
        match &self.equipment {
            Equipment::Fixture { serial, .. } => serial,
            Equipment::Lab { .. } => Lab::FIXTURE_SERIAL,
        }
    }
}

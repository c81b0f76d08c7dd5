//! What a node sends unasked: heartbeats, emergencies and TPDOs.

use std::time::Duration;

use batt_core::Recent;

use crate::Frame;

const TPDOS: u32 = 10;

/// A TPDO's id, less the node's. CiA 301 gives a node four, so the card borrows the next nodes' too.
pub fn tpdo_function(number: u32) -> u32 {
    0x180 + 0x100 * (number % 4) + number / 4
}

/// An NMT command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "these are CiA 301's names")]
pub enum Nmt {
    Start = 0x01,
    Stop = 0x02,
    EnterPreOperational = 0x80,
    ResetNode = 0x81,
    ResetCommunication = 0x82,
}

/// The state in a heartbeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "these are CiA 301's names")]
pub enum NodeState {
    BootUp,
    Stopped,
    Operational,
    PreOperational,
}

/// A heartbeat or a boot-up frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Heartbeat {
    /// When it arrived, on the bench's clock.
    pub time: Duration,
    /// What it said.
    pub state: NodeState,
}

/// An EMCY frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Emergency {
    /// When it arrived, on the bench's clock.
    pub time: Duration,
    /// The error code, or 0 when an error clears.
    pub code: u16,
    /// Object 0x1001.
    pub register: u8,
    /// The manufacturer's five bytes.
    pub detail: [u8; 5],
}

/// One of the card's ten TPDOs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tpdo {
    /// When it arrived, on the bench's clock.
    pub time: Duration,
    /// 0 to 4 are pack 1's, and 5 to 9 are pack 2's.
    pub number: u32,
    /// The frame's data.
    pub data: Vec<u8>,
}

#[derive(Debug)]
pub struct Monitor {
    pub id: u8,
    pub heartbeats: Recent<Duration, Heartbeat>,
    /// The node id and the state in every node's heartbeats, this one's too.
    pub all_nodes: Recent<Duration, (u8, NodeState)>,
    pub emergencies: Recent<Duration, Emergency>,
    pub tpdos: Recent<Duration, Tpdo>,
    /// SDO replies not yet looked at.
    pub sdo_replies: std::collections::VecDeque<[u8; 8]>,
}

impl Monitor {
    pub fn new(id: u8) -> Self {
        let (heartbeats, all_nodes, emergencies, tpdos, sdo_replies) = Default::default();
        Self { id, heartbeats, all_nodes, emergencies, tpdos, sdo_replies }
    }

    /// Malformed frames are passed over, as is all but the heartbeat of another node.
    pub fn receive(&mut self, time: Duration, frame: Frame) {
        if let Some((node, state)) = heartbeat_in(frame) {
            self.all_nodes.push(time, (node, state));
            if node == self.id {
                self.heartbeats.push(time, Heartbeat { time, state });
            }
            return;
        }
        let Some(function) = frame.cob_id().and_then(|id| id.checked_sub(self.id.into())) else {
            return;
        };
        match (function, frame.data()) {
            (0x080, &[low, high, register, a, b, c, d, e]) => {
                let code = u16::from_le_bytes([low, high]);
                self.emergencies
                    .push(time, Emergency { time, code, register, detail: [a, b, c, d, e] });
            }
            (0x580, data) if self.sdo_replies.len() < 16 => {
                self.sdo_replies.extend(<[u8; 8]>::try_from(data))
            }
            (_, data) => {
                if let Some(number) = (0..TPDOS).find(|&n| function == tpdo_function(n)) {
                    self.tpdos.push(time, Tpdo { time, number, data: data.to_vec() });
                }
            }
        }
    }
}

fn heartbeat_in(frame: Frame) -> Option<(u8, NodeState)> {
    let id = frame.cob_id().filter(|id| (0x701..=0x77F).contains(id))?;
    let state = match frame.data() {
        [0] => NodeState::BootUp,
        [4] => NodeState::Stopped,
        [5] => NodeState::Operational,
        [127] => NodeState::PreOperational,
        _ => return None,
    };
    Some(((id - 0x700) as u8, state))
}

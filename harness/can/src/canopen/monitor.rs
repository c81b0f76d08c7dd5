//! What a node sends unasked: heartbeats, emergencies and TPDOs.

use std::time::Duration;

use batt_core::Recent;

use crate::Frame;

const TPDOS: u32 = 10;

/// A TPDO's id, less the node's. CiA 301 gives a node four, so the card borrows the next nodes' too.
pub fn tpdo_function(number: u32) -> u32 {
    0x180 + 0x100 * (number % 4) + number / 4
}

/// A network management (NMT) command, which changes a node's state.
///
/// ```
/// # use batt_can::canopen as batt_harness;
/// use batt_harness::Nmt;
///
/// // Each is the first byte of its frame.
/// assert_eq!(Nmt::ResetNode as u8, 0x81);
/// ```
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
///
/// ```
/// # use batt_can::canopen as batt_harness;
/// use batt_harness::NodeState;
///
/// let sends_tpdos = |state| state == NodeState::Operational;
/// assert!(!sends_tpdos(NodeState::Stopped));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "these are CiA 301's names")]
pub enum NodeState {
    BootUp,
    Stopped,
    Operational,
    PreOperational,
}

/// A heartbeat or a boot-up frame.
///
/// ```
/// # use batt_can::canopen as batt_harness;
/// use batt_harness::{Heartbeat, NodeState};
///
/// fn boots(heard: &[Heartbeat]) -> usize {
///     heard.iter().filter(|beat| beat.state == NodeState::BootUp).count()
/// }
/// # let mut node = batt_can::canopen::Monitor::new(4);
/// # node.receive(Default::default(), batt_can::Frame::new(0x704, &[0]));
/// # let heard: Vec<_> = node.heartbeats.since(Default::default()).unwrap().cloned().collect();
/// # assert_eq!(boots(&heard), 1);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Heartbeat {
    /// When it arrived, on the bench's clock.
    pub time: Duration,
    /// What it said.
    pub state: NodeState,
}

/// An emergency (EMCY) frame, by which a node reports an error.
///
/// ```
/// # use batt_can::canopen as batt_harness;
/// use batt_harness::Emergency;
///
/// fn error_codes(heard: &[Emergency]) -> Vec<u16> {
///     heard.iter().map(|emergency| emergency.code).filter(|code| *code != 0).collect()
/// }
/// # let mut node = batt_can::canopen::Monitor::new(4);
/// # node.receive(Default::default(), batt_can::Frame::new(0x84, &[0x10, 0x81, 1, 0, 0, 0, 0, 0]));
/// # let heard: Vec<_> = node.emergencies.since(Default::default()).unwrap().cloned().collect();
/// # assert_eq!(error_codes(&heard), [0x8110]);
/// ```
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

/// One of the card's ten transmit process data objects (TPDOs): telemetry that it sends unasked.
///
/// ```
/// # use batt_can::canopen as batt_harness;
/// use batt_harness::Tpdo;
///
/// fn first_word(tpdo: &Tpdo) -> Option<u16> {
///     tpdo.data.first_chunk().copied().map(u16::from_le_bytes)
/// }
/// # let mut node = batt_can::canopen::Monitor::new(4);
/// # node.receive(Default::default(), batt_can::Frame::new(0x184, &[0xE8, 0x1C]));
/// # let heard: Vec<_> = node.tpdos.since(Default::default()).unwrap().cloned().collect();
/// # assert_eq!(first_word(&heard[0]), Some(7400));
/// ```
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

/// Sorts the frames that one node sends, and keeps the latest of each kind.
#[derive(Debug)]
pub struct Monitor {
    /// The node's id.
    pub id: u8,
    /// Its heartbeats and boot-up frames.
    pub heartbeats: Recent<Duration, Heartbeat>,
    /// The node id and the state in every node's heartbeats, this one's too.
    pub all_nodes: Recent<Duration, (u8, NodeState)>,
    /// Its emergency frames.
    pub emergencies: Recent<Duration, Emergency>,
    /// Its TPDOs.
    pub tpdos: Recent<Duration, Tpdo>,
    /// SDO replies not yet looked at.
    pub sdo_replies: std::collections::VecDeque<[u8; 8]>,
}

impl Monitor {
    /// For the node with this id. It has heard nothing yet.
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

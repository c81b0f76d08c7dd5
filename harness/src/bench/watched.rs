//! What the dashboard needs of a bench that it keeps open.

use std::sync::Arc;
use std::time::Duration;

use batt_can::canopen::NodeState;
use batt_can::logs::Item;
use batt_protocol::Signal;

use crate::Bench;
use crate::image::Image;
use crate::live::Observer;

/// Two heartbeats and a half.
const RECENT: Duration = Duration::from_millis(2500);

impl Bench {
    pub(crate) fn observer(&mut self) -> &mut Option<Observer> {
        &mut self.link.observer
    }

    pub(crate) fn tell(&self, item: Item) {
        self.link.tell(|| item);
    }

    pub(crate) fn is_in_session(&self) -> bool {
        self.link.fixture.is_in_session()
    }

    pub(crate) fn is_powered(&self) -> bool {
        self.is_in_session() && self.link.fixture.is_on(Signal::Vbusp)
    }

    pub(crate) fn has_identified_card(&self) -> bool {
        self.custody.saved.is_some()
    }

    /// The card's state, if it has power and a heartbeat.
    pub(crate) fn recent_state(&self) -> Option<NodeState> {
        let latest =
            self.link.node.heartbeats.since(self.now().saturating_sub(RECENT)).ok()?.last()?;
        self.link.fixture.is_on(Signal::Vbusp).then_some(latest.state)
    }

    pub(crate) fn replace_firmware(&mut self, image: Image) {
        self.setup.firmware = Arc::new(image);
    }
}

//! What the dashboard asks of a bench that it keeps open.

use std::sync::Arc;
use std::time::Duration;

use batt_bench::image::Image;
use batt_can::canopen::NodeState;
use batt_can::logs::Item;
use batt_oresat::bench::Bench;
use batt_protocol::Signal;

/// Two heartbeats and a half.
const RECENT: Duration = Duration::from_millis(2500);

pub(super) trait Watched {
    fn tell(&self, item: Item);
    fn is_in_session(&self) -> bool;
    fn is_powered(&self) -> bool;
    /// The card's state, if it has power and a heartbeat.
    fn recent_state(&self) -> Option<NodeState>;
    fn replace_firmware(&mut self, image: Image);
}

impl Watched for Bench {
    fn tell(&self, item: Item) {
        self.generic.event_loop.tell(|| item);
    }

    fn is_in_session(&self) -> bool {
        self.generic.event_loop.fixture.is_in_session()
    }

    fn is_powered(&self) -> bool {
        self.is_in_session() && self.generic.event_loop.fixture.is_on(Signal::Vbusp)
    }

    fn recent_state(&self) -> Option<NodeState> {
        let event_loop = &self.generic.event_loop;
        let latest =
            event_loop.node.heartbeats.since(self.now().saturating_sub(RECENT)).ok()?.last()?;
        event_loop.fixture.is_on(Signal::Vbusp).then_some(latest.state)
    }

    fn replace_firmware(&mut self, image: Image) {
        if let Some(mcu) = &mut self.generic.setup.mcu {
            mcu.firmware = Arc::new(image);
        }
    }
}

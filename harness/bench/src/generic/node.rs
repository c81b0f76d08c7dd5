//! The card, over CANopen and its console.

use std::time::Duration;

use batt_can::Frame;
use batt_can::canopen::{
    Emergency, Heartbeat, Nmt, NodeState, SdoAbort, SdoError, Step, Tpdo, Transfer,
};
use batt_core::units::Seconds;
use batt_core::{Outcome, Reading, Stop};

use super::{GenericBench, Wait};
use crate::capability::Capability;
use crate::event_loop::{EventLoop, Mark};

use batt_protocol::{Command, Text};

// Any requirement of the limits file may have these figures.
const BOOT_PATIENCE: Wait = ("boot_patience", 10.0);
const HEARTBEAT_PATIENCE: Wait = ("heartbeat_patience", 5.0);
const SDO_PATIENCE: Wait = ("sdo_patience", 2.0);
fn sdo_reply(index: u16, sub: u8) -> String {
    format!("an SDO reply for {index:#06x}:{sub:02x}")
}

impl GenericBench {
    /// Waits for the boot-up frame after a mark, then for a heartbeat. Returns the time to boot-up.
    pub async fn await_boot(&mut self, since: Mark) -> Outcome<Reading<Seconds>> {
        let boot_up = self.await_heartbeat(since.host, BOOT_PATIENCE, true).await?;
        self.await_heartbeat(boot_up, HEARTBEAT_PATIENCE, false).await?;
        Ok(Reading::between_frames(boot_up - since.host))
    }

    async fn await_heartbeat(
        &mut self,
        since: Duration,
        patience: Wait,
        boot_up: bool,
    ) -> Outcome<Duration> {
        self.require(Capability::Can)?;
        let patience = self.patience(patience)?;
        let wanted = |beat: &&Heartbeat| (beat.state == NodeState::BootUp) == boot_up;
        let first = |link: &mut EventLoop| {
            Ok(link.node.heartbeats.since(since)?.find(wanted).map(|beat| beat.time))
        };
        if let Some(time) = self.event_loop.until(since + patience, first).await? {
            return Ok(time);
        }
        let what = if boot_up { "a boot-up frame" } else { "a heartbeat" };
        let expected = format!(
            "{what} from node {} within {} s",
            self.event_loop.node.id,
            patience.as_secs_f64()
        );
        Err(self.explain_silence(&expected).await)
    }

    /// Every heartbeat and boot-up frame since a mark.
    pub fn heartbeats(&self, since: Mark) -> Outcome<Vec<Heartbeat>> {
        self.offered(Capability::Can)?;
        Ok(self.event_loop.node.heartbeats.since(since.host)?.copied().collect())
    }

    /// The node id and the state in every heartbeat and boot-up frame since a mark, from any node
    /// on the bus.
    pub fn nodes_heard(&self, since: Mark) -> Outcome<Vec<(u8, NodeState)>> {
        self.offered(Capability::Can)?;
        Ok(self.event_loop.node.all_nodes.since(since.host)?.copied().collect())
    }

    /// Every EMCY since a mark.
    pub fn emergencies(&self, since: Mark) -> Outcome<Vec<Emergency>> {
        self.offered(Capability::Can)?;
        Ok(self.event_loop.node.emergencies.since(since.host)?.copied().collect())
    }

    /// Every TPDO since a mark.
    pub fn tpdos(&self, since: Mark) -> Outcome<Vec<Tpdo>> {
        self.offered(Capability::Can)?;
        Ok(self.event_loop.node.tpdos.since(since.host)?.cloned().collect())
    }

    /// The longest time without a heartbeat from a mark until now. A card that has fallen silent for
    /// good ends the test as failed, with where its core is.
    pub async fn longest_silence(&mut self, since: Mark) -> Outcome<Reading<Seconds>> {
        let last = self.heartbeats(since)?.last().map_or(since.host, |beat| beat.time);
        self.await_heartbeat(last + Duration::from_micros(1), HEARTBEAT_PATIENCE, false).await?;
        let times: Vec<_> = [since.host]
            .into_iter()
            .chain(self.heartbeats(since)?.iter().map(|beat| beat.time))
            .collect();
        Ok(Reading::between_frames(
            times.windows(2).map(|pair| pair[1].saturating_sub(pair[0])).max().unwrap_or_default(),
        ))
    }

    /// What the card has printed since the last call, up to its latest 64 KiB.
    pub fn take_console(&mut self) -> String {
        let bytes: Vec<u8> = self.event_loop.fixture.console.drain(..).collect();
        String::from_utf8_lossy(&bytes).into_owned()
    }

    /// Types on the card's console. What the card prints is in the test's `console.log`.
    pub async fn type_on_console(&mut self, text: &str) -> Outcome {
        for chunk in text.as_bytes().chunks(Text::MAX) {
            self.command(Command::Console(Text(chunk.iter().copied().collect()))).await?;
        }
        Ok(())
    }

    async fn send(&mut self, id: u32, data: &[u8]) -> Outcome {
        self.require(Capability::Can)?;
        if self.event_loop.send_can(Frame::new(id, data)).await? {
            return Ok(());
        }
        Err(self.explain_silence("the device to acknowledge a CAN frame").await)
    }

    /// Sends an NMT command to the card alone.
    pub async fn nmt(&mut self, command: Nmt) -> Outcome<Mark> {
        self.nmt_to(self.node_id(), command).await
    }

    /// Sends an NMT command to any node, or with 0 to all.
    pub async fn nmt_to(&mut self, node: u8, command: Nmt) -> Outcome<Mark> {
        let before = self.mark().await?;
        self.send(0, &[command as u8, node]).await.map(|()| before)
    }

    /// The node id on which the bench listens and talks to the card.
    pub fn node_id(&self) -> u8 {
        self.event_loop.node.id
    }

    /// Sends any eight bytes as an SDO request, and waits for nothing.
    pub async fn send_sdo_frame(&mut self, request: [u8; 8]) -> Outcome {
        self.event_loop.node.sdo_replies.clear();
        self.send(self.event_loop.sdo_request_id(), &request).await
    }

    /// The reply to [`send_sdo_frame`](Self::send_sdo_frame), if one comes in time: within 2 s,
    /// unless the limits file has a figure `CAN-3.sdo_patience`.
    pub async fn await_sdo_frame(&mut self) -> Outcome<Option<[u8; 8]>> {
        let deadline = self.now() + self.patience(SDO_PATIENCE)?;
        self.event_loop.until(deadline, |link| Ok(link.node.sdo_replies.pop_front())).await
    }

    /// Reads an object. The inner result is the card's refusal.
    pub async fn sdo_read(&mut self, index: u16, sub: u8) -> Outcome<Result<Vec<u8>, SdoAbort>> {
        self.sdo(index, sub, None).await
    }

    /// Writes an object. The inner result is the card's refusal.
    pub async fn sdo_write(
        &mut self,
        index: u16,
        sub: u8,
        data: &[u8],
    ) -> Outcome<Result<(), SdoAbort>> {
        Ok(self.sdo(index, sub, Some(data)).await?.map(drop))
    }

    async fn sdo(
        &mut self,
        index: u16,
        sub: u8,
        write: Option<&[u8]>,
    ) -> Outcome<Result<Vec<u8>, SdoAbort>> {
        match self.try_sdo(index, sub, write).await? {
            Some(reply) => Ok(reply),
            None => Err(self.explain_silence(&sdo_reply(index, sub)).await),
        }
    }

    /// Returns `None` if the card does not answer, and leaves it undisturbed.
    pub async fn try_sdo(
        &mut self,
        index: u16,
        sub: u8,
        write: Option<&[u8]>,
    ) -> Outcome<Option<Result<Vec<u8>, SdoAbort>>> {
        self.require(Capability::Can)?;
        tracing::debug!(index = format_args!("{index:#06x}"), sub, ?write, "SDO");
        let id = self.event_loop.sdo_request_id();
        let (mut transfer, mut request) = Transfer::begin(index, sub, write);
        loop {
            self.event_loop.node.sdo_replies.clear();
            if !self.event_loop.send_can(Frame::new(id, &request)).await? {
                return Ok(None);
            }
            let next = |link: &mut EventLoop| {
                let mut steps = std::iter::from_fn(|| link.node.sdo_replies.pop_front())
                    .map(|reply| transfer.take(reply));
                Ok(steps.find(|step| *step != Step::Stale))
            };
            match self.event_loop.until(self.now() + self.patience(SDO_PATIENCE)?, next).await? {
                Some(Step::Send(next)) => request = next,
                Some(Step::Done(Ok(data))) => return Ok(Some(Ok(data))),
                Some(Step::Done(Err(SdoError::Aborted(code)))) => return Ok(Some(Err(code))),
                Some(Step::Done(Err(SdoError::Protocol(seen)))) => {
                    self.send(id, &transfer.abort(SdoAbort::GENERAL)).await?;
                    return Err(Stop::fail(sdo_reply(index, sub), seen));
                }
                Some(Step::Stale) | None => {
                    self.mark().await?;
                    if self.event_loop.is_powered() {
                        self.event_loop
                            .send_can(Frame::new(id, &transfer.abort(SdoAbort::TIMEOUT)))
                            .await?;
                    }
                    return Ok(None);
                }
            }
        }
    }
}

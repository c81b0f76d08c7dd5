//! MIL-STD-1553B at word level, as the bus controller.

use std::time::Duration;

use batt_core::{Outcome, Stop};

pub use batt_protocol::MilBus;

const BROADCAST: u8 = 31;

/// Whatever puts words on the bus. A `Bench` is one, through its fixture.
pub trait Transport {
    /// Sends a command word and its data. With `then`, it also sends a second command word that long
    /// after the first one's reply. Returns the reply to the last: a status word and any data, or nothing.
    fn transfer(
        &mut self,
        bus: MilBus,
        message: &[u16],
        then: Option<(Duration, u16)>,
    ) -> impl Future<Output = Outcome<Vec<u16>>>;
}

/// The eleven flag bits of a status word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(pub u16);

impl Status {
    /// No flag is set.
    pub const CLEAR: Self = Self(0);
    /// The last message was faulty or illegal.
    pub const MESSAGE_ERROR: Self = Self(1 << 10);
    /// The last message was a broadcast.
    pub const BROADCAST_RECEIVED: Self = Self(1 << 4);
}

/// A remote terminal, as seen on one bus.
#[derive(Clone, Copy, Debug)]
pub struct RemoteTerminal {
    /// From 0 to 30.
    pub address: u8,
    /// The bus to use.
    pub bus: MilBus,
}

impl RemoteTerminal {
    /// A count of 32 is sent as 0. For a mode command, `count` is the code.
    fn command(self, transmit: bool, subaddress: u8, count: usize) -> u16 {
        u16::from(self.address & 31) << 11
            | u16::from(transmit) << 10
            | u16::from(subaddress & 31) << 5
            | count as u16 & 31
    }

    fn message(self, subaddress: u8, data: &[u16]) -> Vec<u16> {
        [&[self.command(false, subaddress, data.len())], data].concat()
    }

    /// `None` is silence. A reply in another terminal's name is a failure.
    fn status(self, reply: &[u16]) -> Outcome<Option<Status>> {
        match reply.first() {
            Some(word) if word >> 11 != u16::from(self.address) => Err(Stop::fail(
                format!("a status word from terminal {}", self.address),
                format!("{word:#06x}"),
            )),
            word => Ok(word.map(|word| Status(word & 0x7FF))),
        }
    }

    fn data(self, reply: &[u16], subaddress: u8, count: usize) -> Outcome<Vec<u16>> {
        let seen = match self.status(reply)? {
            Some(Status::CLEAR) if reply.len() == count + 1 => return Ok(reply[1..].to_vec()),
            Some(Status(flags)) => format!("flags {flags:#05x} and {} words", reply.len() - 1),
            None => "no reply".into(),
        };
        Err(Stop::fail(
            format!("{count} words from subaddress {subaddress} on bus {}", self.bus),
            seen,
        ))
    }

    /// Sends the terminal data, and returns its status if it replied.
    pub async fn write(
        self,
        transport: &mut impl Transport,
        subaddress: u8,
        data: &[u16],
    ) -> Outcome<Option<Status>> {
        self.status(&transport.transfer(self.bus, &self.message(subaddress, data), None).await?)
    }

    /// Sends every terminal data. Returns whether one replied, which none should.
    pub async fn broadcast(
        self,
        transport: &mut impl Transport,
        subaddress: u8,
        data: &[u16],
    ) -> Outcome<bool> {
        let message = Self { address: BROADCAST, ..self }.message(subaddress, data);
        Ok(!transport.transfer(self.bus, &message, None).await?.is_empty())
    }

    /// Has the terminal transmit. It has failed unless it gives that many words and a clear status.
    pub async fn read(
        self,
        transport: &mut impl Transport,
        subaddress: u8,
        count: usize,
    ) -> Outcome<Vec<u16>> {
        let reply =
            transport.transfer(self.bus, &[self.command(true, subaddress, count)], None).await?;
        self.data(&reply, subaddress, count)
    }

    /// Writes one word to a subaddress, and exactly `gap` later reads a count of words from another.
    pub async fn write_then_read(
        self,
        transport: &mut impl Transport,
        (to, word): (u8, u16),
        gap: Duration,
        (from, count): (u8, usize),
    ) -> Outcome<Vec<u16>> {
        let then = Some((gap, self.command(true, from, count)));
        self.data(
            &transport.transfer(self.bus, &self.message(to, &[word]), then).await?,
            from,
            count,
        )
    }

    /// Sends a mode code that has no data word, and returns the status if there was a reply.
    pub async fn mode_code(
        self,
        transport: &mut impl Transport,
        code: u8,
    ) -> Outcome<Option<Status>> {
        self.status(
            &transport.transfer(self.bus, &[self.command(true, 0, code.into())], None).await?,
        )
    }
}

//! A SocketCAN interface under tokio.

use std::time::Duration;

use batt_can::{Frame, FrameKind};
use batt_core::BenchError;
use socketcan::tokio::CanSocket;
use socketcan::{
    CanFrame, CanInterface, EmbeddedFrame, ExtendedId, Frame as _, Id, SocketOptions, StandardId,
};

use socketcan::nl::{CanCtrlMode, CanState, InterfaceDetails};

use super::link_kind::is_virtual;

const BITRATE: u32 = 1_000_000;
/// Bytes. Enough for a second of a saturated bus.
const RECEIVE_BUFFER: libc::c_int = 4 << 20;
// From linux/can/error.h: two classes of error frame, and a bit of the second's second byte.
const BUS_OFF: u32 = 0x40;
const CONTROLLER: u32 = 0x04;
const RECEIVE_OVERFLOW: u8 = 0x01;
/// Where the count of dropped frames is, among the bytes of `SO_MEMINFO`.
const DROPS: usize = 4 * libc::SK_MEMINFO_DROPS as usize;

/// A lost frame could fail a sound card, or hide a reset.
pub const OVERRUN: &str = "the CAN adapter could not keep up, and lost frames: take other traffic off the bus, or use a faster adapter";

/// Whether this is an adapter's report that it has lost frames.
pub fn is_overrun(frame: Frame) -> bool {
    frame.kind == FrameKind::Error
        && frame.id & CONTROLLER != 0
        && frame.data().get(1).is_some_and(|status| status & RECEIVE_OVERFLOW != 0)
}

pub struct CanPort {
    name: String,
    socket: CanSocket,
    /// Whether there is a controller behind the interface, which vcan lacks.
    pub is_physical: bool,
    /// An slcan adapter that was given its bitrate by `slcand` does not tell it.
    pub tells_bitrate: bool,
}

/// What is wrong with an interface, and the command that mends it.
pub fn link_problem(
    name: &str,
    up: bool,
    bitrate: Option<u32>,
    state: Option<CanState>,
) -> Option<String> {
    let restart = format!(
        "run `sudo ip link set {name} down; sudo ip link set {name} up type can bitrate {BITRATE}`"
    );
    match (up, bitrate, state) {
        (false, None, None) => Some(format!("is down: run `sudo ip link set {name} up`")),
        (false, ..) | (_, _, Some(CanState::Stopped | CanState::Sleeping)) => {
            Some(format!("is down: {restart}"))
        }
        (_, Some(rate), _) if rate != BITRATE && rate != 0 => {
            Some(format!("runs at {rate} bit/s, and must run at {BITRATE}: {restart}"))
        }
        (_, _, Some(CanState::BusOff)) => {
            Some(format!("is bus-off: check the wiring and both terminators, then {restart}"))
        }
        _ => None,
    }
}

fn error(name: &str, problem: String) -> BenchError {
    BenchError::Can { interface: name.to_owned(), problem }
}

pub(super) fn healthy_details(name: &str) -> Result<InterfaceDetails, BenchError> {
    let missing = |_| {
        error(name, "does not exist: plug the adapter in, and see `ip link` for its name".into())
    };
    let details = CanInterface::open(name).map_err(missing)?.details();
    let details =
        details.map_err(|cause| error(name, format!("is not a CAN interface ({cause})")))?;
    link_problem(name, details.is_up, bitrate(&details), details.can.state)
        .map_or(Ok(details), |problem| Err(error(name, problem)))
}

fn bitrate(details: &InterfaceDetails) -> Option<u32> {
    details.can.bit_timing.map(|timing| timing.bitrate)
}

fn refuse_listen_only(name: &str, details: &InterfaceDetails) -> Result<(), BenchError> {
    if details.can.ctrl_mode.is_some_and(|modes| modes.has_mode(CanCtrlMode::ListenOnly)) {
        let mend = format!(
            "run `sudo ip link set {name} down; sudo ip link set {name} up type can listen-only off`"
        );
        return Err(error(
            name,
            format!("is listen-only, so it can neither send nor acknowledge: {mend}"),
        ));
    }
    Ok(())
}

/// Opens a sound interface with either kind of socket. Also returns what the kernel says of it.
pub(super) fn open<S: SocketOptions>(
    name: &str,
    open: impl FnOnce() -> std::io::Result<S>,
) -> Result<(S, InterfaceDetails), BenchError> {
    let details = healthy_details(name)?;
    tracing::debug!(name, up = details.is_up, state = ?details.can.state, "opening a CAN interface");
    let configure = |socket: S| {
        socket.set_error_filter_accept_all()?;
        socket.set_recv_timestamp(true)?;
        // The kernel gives as much of this as `net.core.rmem_max` allows.
        socket.set_socket_option_int(libc::SOL_SOCKET, libc::SO_RCVBUF, RECEIVE_BUFFER)?;
        Ok((socket, details))
    };
    open()
        .and_then(configure)
        .map_err(|cause| error(name, format!("cannot be opened as a CAN interface: {cause}")))
}

/// Says what is wrong with the link if anything is, since that names the fix.
pub(super) fn failed(name: &str, cause: impl std::fmt::Display) -> BenchError {
    healthy_details(name).err().unwrap_or_else(|| error(name, format!("failed: {cause}")))
}

impl CanPort {
    pub fn open(name: &str) -> Result<Self, BenchError> {
        let (socket, details) = open(name, || CanSocket::open(name))?;
        refuse_listen_only(name, &details)?;
        let is_physical = !is_virtual(details.index);
        let tells_bitrate = bitrate(&details).is_some_and(|rate| rate != 0);
        Ok(Self { name: name.to_owned(), socket, is_physical, tells_bitrate })
    }

    pub fn check(&self) -> Result<(), BenchError> {
        self.take_error()?;
        refuse_listen_only(&self.name, &healthy_details(&self.name)?)
    }

    /// An interface that goes down leaves an error on the socket, which wakes no reader. It stays
    /// there even if the interface has come up again, with frames lost in between.
    pub fn take_error(&self) -> Result<(), BenchError> {
        match self.socket.get_socket_option_int(libc::SOL_SOCKET, libc::SO_ERROR) {
            Ok(0) => self.check_none_dropped(),
            Ok(code) => Err(failed(&self.name, std::io::Error::from_raw_os_error(code))),
            Err(cause) => Err(failed(&self.name, cause)),
        }
    }

    fn check_none_dropped(&self) -> Result<(), BenchError> {
        let mut info = [0; DROPS + 4];
        self.socket
            .get_socket_option_bytes(libc::SOL_SOCKET, libc::SO_MEMINFO, &mut info)
            .map_err(|cause| failed(&self.name, cause))?;
        if info[DROPS..] == [0; 4] {
            return Ok(());
        }
        let mend = "take other traffic off the bus, or raise `net.core.rmem_max`";
        Err(error(&self.name, format!("lost frames that this host did not read in time: {mend}")))
    }

    /// The next frame, and how long ago the kernel received it. Safe to cancel.
    pub async fn read(&self) -> Result<(Duration, Frame), BenchError> {
        let (frame, received) = self
            .socket
            .read_frame_with_timestamp()
            .await
            .map_err(|cause| failed(&self.name, cause))?;
        let plain = Frame::new(frame.raw_id(), frame.data())
            .flagged(frame.is_extended(), frame.is_remote_frame());
        let frame = match frame {
            CanFrame::Error(report) if report.error_bits() & BUS_OFF != 0 => {
                return Err(failed(&self.name, "it went bus-off"));
            }
            CanFrame::Error(report) => {
                tracing::warn!(
                    self.name,
                    class = report.error_bits(),
                    "the CAN adapter reports an error"
                );
                let mut frame = plain;
                (frame.kind, frame.id) = (FrameKind::Error, report.error_bits());
                frame
            }
            _ => plain,
        };
        Ok((received.elapsed().unwrap_or_default(), frame))
    }

    /// As [`read`](Self::read). With no port, it waits for ever.
    pub async fn read_if_any(port: Option<&Self>) -> Result<(Duration, Frame), BenchError> {
        match port {
            Some(port) => port.read().await,
            None => std::future::pending().await,
        }
    }

    /// Returns false if the kernel's queue is full.
    pub fn write(&self, frame: Frame) -> Result<bool, BenchError> {
        let id = if frame.extended {
            ExtendedId::new(frame.id).map(Id::from)
        } else {
            u16::try_from(frame.id).ok().and_then(StandardId::new).map(Id::from)
        };
        let built = id.and_then(|id| match frame.kind {
            FrameKind::Remote => CanFrame::new_remote(id, frame.data().len()),
            _ => CanFrame::new(id, frame.data()),
        });
        let built =
            built.ok_or_else(|| BenchError::Test(format!("{frame} is not a valid CAN frame")))?;
        match self.socket.try_write_frame(built) {
            Ok(()) => Ok(true),
            Err(cause) if matches!(cause.raw_os_error(), Some(libc::ENOBUFS | libc::EAGAIN)) => {
                Ok(false)
            }
            Err(cause) => Err(failed(&self.name, cause)),
        }
    }
}

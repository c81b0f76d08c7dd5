//! Listening to a CAN interface in batches, which keeps up with a saturated bus on a slow host.

use std::io::IoSliceMut;
use std::os::fd::AsRawFd;
use std::time::Duration;

use batt_can::logs::Time;
use batt_can::{Frame, FrameKind};
use batt_core::BenchError;
use nix::sys::socket::{ControlMessageOwned, MsgFlags, MultiHeaders, recvmmsg};
use socketcan::{CanFdSocket, Socket, SocketOptions};

use super::can;
use super::link_kind::is_virtual;

use nix::errno::Errno;

const BATCH: usize = 128;
/// A saturated bus fills less than a batch in this time.
const GATHER: Duration = Duration::from_millis(4);

pub struct Tap {
    name: String,
    socket: CanFdSocket,
    pub is_physical: bool,
    /// The kernel's count of the frames that it had no room for.
    dropped: u32,
}

/// From the kernel's `can_frame` or `canfd_frame`.
fn frame(bytes: &[u8]) -> Option<Frame> {
    let (&[a, b, c, d, length, ..], data) = bytes.split_first_chunk::<8>()?;
    let id = u32::from_ne_bytes([a, b, c, d]);
    let mut frame = Frame::new(id & libc::CAN_EFF_MASK, data.get(..length.into())?)
        .flagged(id & libc::CAN_EFF_FLAG != 0, id & libc::CAN_RTR_FLAG != 0);
    if id & libc::CAN_ERR_FLAG != 0 {
        frame.kind = FrameKind::Error;
    } else if bytes.len() == libc::CANFD_MTU {
        frame.kind = FrameKind::Fd;
    }
    Some(frame)
}

impl Tap {
    /// A read waits for at most `patience`.
    pub fn open(name: &str, patience: Duration) -> Result<Self, BenchError> {
        let (socket, details) = can::open(name, || {
            let socket = CanFdSocket::open(name)?;
            socket.set_read_timeout(patience)?;
            socket.set_socket_option_int(libc::SOL_SOCKET, libc::SO_RXQ_OVFL, 1).map(|()| socket)
        })?;
        Ok(Self {
            name: name.to_owned(),
            socket,
            is_physical: !is_virtual(details.index),
            dropped: 0,
        })
    }

    /// Gives each frame that is waiting to `each`, or waits for one. Returns how many were lost.
    pub fn read(&mut self, mut each: impl FnMut(Time, Frame)) -> Result<u32, BenchError> {
        let (socket, before) = (&self.socket, self.dropped);
        let mut buffers = [[0; libc::CANFD_MTU]; BATCH];
        let mut slices = buffers.each_mut().map(|buffer| [IoSliceMut::new(buffer)]);
        let mut headers =
            MultiHeaders::<()>::preallocate(BATCH, Some(nix::cmsg_space!(libc::timespec, u32)));
        let messages = match recvmmsg(
            socket.as_raw_fd(),
            &mut headers,
            &mut slices,
            MsgFlags::MSG_WAITFORONE,
            None,
        ) {
            // A controller that is bus-off is only silent.
            Err(Errno::EAGAIN | Errno::EINTR) => {
                return can::healthy_details(&self.name).map(|_| 0);
            }
            other => other.map_err(|cause| can::failed(&self.name, cause))?,
        };
        let mut count = 0;
        for message in messages {
            let mut time = Time(0);
            for control in message.cmsgs().into_iter().flatten() {
                match control {
                    ControlMessageOwned::ScmTimestampns(stamp) => {
                        time = Time::from_duration(stamp.into())
                    }
                    ControlMessageOwned::RxqOvfl(dropped) => self.dropped = dropped,
                    _ => {}
                }
            }
            message.iovs().filter_map(frame).for_each(|frame| each(time, frame));
            count += 1;
        }
        if count < BATCH {
            std::thread::sleep(GATHER);
        }
        Ok(self.dropped.wrapping_sub(before))
    }
}

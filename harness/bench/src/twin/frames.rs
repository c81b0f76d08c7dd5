//! Between our CAN frames and the twins'.

use batt_can::Frame;

use batt_mcu::CanFrame;

/// A frame for a twin.
pub fn to_twin(frame: Frame) -> CanFrame {
    let mut data = [0; 8];
    data[..frame.data().len()].copy_from_slice(frame.data());
    let (id, extended, len) = (frame.id, frame.extended, frame.data().len() as u8);
    CanFrame { id, extended, remote: frame.is_remote(), len, data }
}

/// A frame from a twin.
pub fn from_twin(frame: CanFrame) -> Frame {
    Frame::new(frame.id, &frame.data[..frame.len.into()]).flagged(frame.extended, frame.remote)
}

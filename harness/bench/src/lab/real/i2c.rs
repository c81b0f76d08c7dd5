//! An I2C bus through Linux's i2c-dev.

use std::io;

use i2cdev::core::I2CDevice;
use i2cdev::linux::LinuxI2CDevice;

use batt_protocol::Refusal;

/// Uses only SMBus transfers, since every adapter's driver has those, and some have nothing else.
pub(super) fn transfer(
    bus: &mut LinuxI2CDevice,
    address: u8,
    write: &[u8],
    read: usize,
) -> io::Result<Result<Vec<u8>, Refusal>> {
    // This fails if a kernel driver has claimed the address, which is not the same as a busy bus.
    bus.set_slave_address(address.into())?;
    let nothing = |()| Vec::new();
    let outcome = match (write, read) {
        ([], 0) => bus.smbus_write_quick(false).map(nothing),
        ([], 1) => bus.smbus_read_byte().map(|byte| vec![byte]),
        (&[byte], 0) => bus.smbus_write_byte(byte).map(nothing),
        (&[register], 1) => bus.smbus_read_byte_data(register).map(|byte| vec![byte]),
        (&[register], 2) => {
            bus.smbus_read_word_data(register).map(|word| word.to_le_bytes().into())
        }
        (&[register], _) => bus.smbus_read_i2c_block_data(register, read as u8),
        (&[register, byte], 0) => bus.smbus_write_byte_data(register, byte).map(nothing),
        (&[register, low, high], 0) => {
            bus.smbus_write_word_data(register, u16::from_le_bytes([low, high])).map(nothing)
        }
        ([register, bytes @ ..], 0) => {
            bus.smbus_write_i2c_block_data(*register, bytes).map(nothing)
        }
        _ => return Ok(Err(Refusal::NotFitted)),
    };
    match outcome.map_err(io::Error::from) {
        Ok(bytes) => Ok(Ok(bytes)),
        // These are the kernel's codes for I2C faults. Any other is the bridge's own.
        Err(error) => match error.raw_os_error() {
            Some(libc::ENXIO | libc::EREMOTEIO) => Ok(Err(Refusal::Nack)),
            Some(libc::EAGAIN | libc::EBUSY | libc::ETIMEDOUT) => Ok(Err(Refusal::Busy)),
            _ => Err(error),
        },
    }
}

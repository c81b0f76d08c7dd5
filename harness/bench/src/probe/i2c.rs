//! Using a halted STM32F0's own I2C controller over SWD, and leaving it as its firmware had it.
//!
//! The controller runs on while the core is halted, and holds the clock low until it is given each byte.

use probe_rs::{Core, MemoryInterface, Session};

use super::ProbeResult;

use batt_protocol::Refusal;

const RCC_CFGR: u64 = 0x4002_1004;
const RCC_AHBENR: u64 = 0x4002_1014;
const RCC_APB1ENR: u64 = 0x4002_101C;
const GPIOA: u64 = 0x4800_0000;
// A GPIO port's registers.
const MODER: u64 = 0x00;
const OTYPER: u64 = 0x04;
const IDR: u64 = 0x10;
const AFR: u64 = 0x20;
// A controller's registers, and their bits.
const CR1: u64 = 0x00;
const CR2: u64 = 0x04;
const TIMINGR: u64 = 0x10;
const ISR: u64 = 0x18;
const ICR: u64 = 0x1C;
const RXDR: u64 = 0x24;
const TXDR: u64 = 0x28;
const ENABLED: u32 = 1;
/// In CR1: every interrupt's enable, and both DMA requests'.
const TELLS_THE_FIRMWARE: u32 = 0xC0FE;
const READING: u32 = 1 << 10;
const START: u32 = 1 << 13;
const STOP: u32 = 1 << 14;
const AUTOEND: u32 = 1 << 25;
const TXIS: u32 = 1 << 1;
const RXNE: u32 = 1 << 2;
const NACKF: u32 = 1 << 4;
const STOPF: u32 = 1 << 5;
const TC: u32 = 1 << 6;
const BUSY: u32 = 1 << 15;
/// 100 kHz from the 8 MHz clock that the chip starts on, and from 48 MHz.
const TIMINGS: [u32; 2] = [0x1042_0F13, 0xB042_0F13];
/// Each takes a probe 125 µs or more, and a byte takes under 1 ms.
const MOST_LOOKS: usize = 200;

/// One controller, and the two neighbouring pins that it is on.
#[derive(Clone, Copy, Debug)]
pub struct I2cPins {
    /// 0 for I2C1, and 1 for I2C2.
    pub controller: u32,
    /// The GPIO port, counted from A, and the pin of SCL. SDA is the next.
    pub scl: (u32, u32),
    /// The number of that alternate function.
    pub function: u32,
}

impl I2cPins {
    fn registers(self) -> u64 {
        0x4000_5400 + 0x400 * u64::from(self.controller)
    }

    /// Whether the controller is between a START and its STOP.
    pub fn is_busy(self, session: &mut Session) -> ProbeResult<bool> {
        Ok(session.core(0)?.read_word_32(self.registers() + ISR)? & BUSY != 0)
    }

    /// Writes at least one byte, and then reads with a repeated START. The core must be halted.
    pub fn transfer(
        self,
        session: &mut Session,
        address: u8,
        write: &[u8],
        read: u8,
    ) -> ProbeResult<Result<Vec<u8>, Refusal>> {
        let mut borrowed =
            Borrowed { core: session.core(0)?, base: self.registers(), changed: Vec::new() };
        if !borrowed.core.core_halted()? {
            return Err("the core must be halted while its I2C controller is borrowed".into());
        }
        let outcome = borrowed.take(self).and_then(|status| match status {
            Some(status) => borrowed.exchange(address, write, read, status),
            None => Ok(Err(Refusal::Busy)),
        });
        for (register, value) in borrowed.changed.into_iter().rev() {
            borrowed.core.write_word_32(register, value)?;
        }
        outcome
    }
}

struct Borrowed<'a> {
    core: Core<'a>,
    base: u64,
    /// Each register that has been changed, and what it held.
    changed: Vec<(u64, u32)>,
}

impl Borrowed<'_> {
    fn change(&mut self, register: u64, held: u32, wanted: u32) -> ProbeResult<()> {
        if wanted != held {
            self.changed.push((register, held));
            self.core.write_word_32(register, wanted)?;
        }
        Ok(())
    }

    fn read<const N: usize>(&mut self, first: u64) -> ProbeResult<[u32; N]> {
        let mut words = [0; N];
        self.core.read_32(first, &mut words)?;
        Ok(words)
    }

    /// Sets up whatever the firmware has not. Returns the controller's flags, or `None` if the firmware
    /// is using it or a line is held low.
    fn take(
        &mut self,
        I2cPins { controller, scl: (port, pin), function }: I2cPins,
    ) -> ProbeResult<Option<u32>> {
        let [clock, .., ahb, _, apb1] = self.read::<7>(RCC_CFGR)?;
        self.change(RCC_AHBENR, ahb, ahb | 1 << (17 + port))?;
        self.change(RCC_APB1ENR, apb1, apb1 | 1 << (21 + controller))?;
        let gpio = GPIOA + 0x400 * u64::from(port);
        let [modes, types, .., levels] = self.read::<{ IDR as usize / 4 + 1 }>(gpio)?;
        let [cr1, cr2, _, _, timing, _, status] = self.read(self.base)?;
        if status & (BUSY | RXNE | NACKF) != 0 || cr2 & START != 0 || levels >> pin & 3 != 3 {
            return Ok(None);
        }
        if modes >> (2 * pin) & 0xF != 0b1010 {
            let (functions, shift) = (gpio + AFR + 4 * u64::from(pin / 8), 4 * (pin % 8));
            let [held] = self.read(functions)?;
            self.change(functions, held, held & !(0xFF << shift) | (0x11 * function) << shift)?;
            self.change(gpio + OTYPER, types, types | 3 << pin)?;
            self.change(gpio + MODER, modes, modes & !(0xF << (2 * pin)) | 0b1010 << (2 * pin))?;
        }
        if cr1 & ENABLED == 0 && timing == 0 {
            self.change(self.base + TIMINGR, timing, TIMINGS[usize::from(clock & 0xC != 0)])?;
        }
        self.change(self.base + CR1, cr1, cr1 & !TELLS_THE_FIRMWARE | ENABLED)?;
        self.changed.push((self.base + CR2, cr2 & !STOP));
        Ok(Some(status))
    }

    /// `status` is what the flags were before.
    fn exchange(
        &mut self,
        address: u8,
        write: &[u8],
        read: u8,
        status: u32,
    ) -> ProbeResult<Result<Vec<u8>, Refusal>> {
        self.core.write_word_32(self.base + ICR, STOPF)?;
        let outcome = self.send_and_receive(address, write, read)?;
        // After a NACK the controller sends the STOP by itself.
        if outcome == Err(Refusal::Busy) || self.await_flag(STOPF, 0)?.is_err() {
            // Switching it off lets go of the bus.
            let [cr1] = self.read(self.base + CR1)?;
            self.core.write_word_32(self.base + CR1, cr1 & !ENABLED)?;
            self.read::<1>(self.base + CR1)?;
            self.core.write_word_32(self.base + CR1, cr1)?;
            return Ok(Err(Refusal::Busy));
        }
        // The firmware may have yet to see the STOP of its own last transfer.
        self.core.write_word_32(self.base + ICR, NACKF | STOPF & !status)?;
        Ok(outcome)
    }

    fn send_and_receive(
        &mut self,
        address: u8,
        write: &[u8],
        read: u8,
    ) -> ProbeResult<Result<Vec<u8>, Refusal>> {
        let begin = |length: usize| u32::from(address) << 1 | (length as u32) << 16 | START;
        self.core.write_word_32(
            self.base + CR2,
            begin(write.len()) | if read == 0 { AUTOEND } else { 0 },
        )?;
        for &byte in write {
            if let Err(refusal) = self.await_flag(TXIS, NACKF)? {
                return Ok(Err(refusal));
            }
            self.core.write_word_32(self.base + TXDR, byte.into())?;
        }
        if let Err(refusal) = self.await_flag(if read == 0 { STOPF } else { TC }, NACKF)? {
            return Ok(Err(refusal));
        } else if read > 0 {
            self.core.write_word_32(self.base + CR2, begin(read.into()) | READING | AUTOEND)?;
        }
        let mut bytes = Vec::new();
        for _ in 0..read {
            if let Err(refusal) = self.await_flag(RXNE, NACKF)? {
                return Ok(Err(refusal));
            }
            bytes.push(self.core.read_word_32(self.base + RXDR)? as u8);
        }
        Ok(Ok(bytes))
    }

    fn await_flag(&mut self, wanted: u32, refused: u32) -> ProbeResult<Result<(), Refusal>> {
        for _ in 0..MOST_LOOKS {
            match self.core.read_word_32(self.base + ISR)? {
                flags if flags & refused != 0 => return Ok(Err(Refusal::Nack)),
                flags if flags & wanted != 0 => return Ok(Ok(())),
                _ => {}
            }
        }
        Ok(Err(Refusal::Busy))
    }
}

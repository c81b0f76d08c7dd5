//! The STM32F091 registers that the harness reaches over SWD.

use batt_core::files::hex;

use super::{HALT_TIMEOUT, ProbeResult};

use probe_rs::{Core, MemoryInterface, Session};

const RCC_AHBENR: u64 = 0x4002_1014;
const RCC_APB2ENR: u64 = 0x4002_1018;
const GPIOA: u64 = 0x4800_0000;
const DBGMCU_APB1_FZ: u64 = 0x4001_5808;
const DBGMCU_IDCODE: u64 = 0x4001_5800;
const FLASH_OBR: u64 = 0x4002_201C;
const FLASH_SIZE: u64 = 0x1FFF_F7CC;
const CAN_ESR: u64 = 0x4000_6418;
pub const FLASH_AR: u32 = 0x4002_2014;
const TIM2: u64 = 0x4000_0000;
const DHCSR: u64 = 0xE000_EDF0;
const DEMCR: u64 = 0xE000_EDFC;
/// The first watchpoint's address, mask and function.
const DWT_COMP0: u64 = 0xE000_1020;
const UNIQUE_ID: u64 = 0x1FFF_F7AC;
/// In DBGMCU_APB1_FZ: both watchdogs, and TIM2.
const FROZEN: u32 = 3 << 11 | 1;

fn modify(core: &mut Core<'_>, address: u64, clear: u32, set: u32) -> ProbeResult<()> {
    let value = core.read_word_32(address)?;
    Ok(core.write_word_32(address, value & !clear | set)?)
}

pub fn unique_id(session: &mut Session) -> ProbeResult<String> {
    let mut id = [0; 12];
    session.core(0)?.read(UNIQUE_ID, &mut id)?;
    Ok(hex(&id))
}

/// Stops both watchdogs and TIM2 whenever the core is halted, so that a halt turns neither into a reset
/// nor into a timeout of the firmware's. That lasts until the chip loses power.
pub(crate) fn freeze_timers(session: &mut Session) -> ProbeResult<()> {
    let mut core = session.core(0)?;
    // DBGMCU ignores writes without its clock. probe-rs starts that, but booting firmware may stop it.
    if core.read_word_32(RCC_APB2ENR)? & 1 << 22 == 0 {
        modify(&mut core, RCC_APB2ENR, 0, 1 << 22)?;
    }
    modify(&mut core, DBGMCU_APB1_FZ, 0, FROZEN)?;
    if core.read_word_32(DBGMCU_APB1_FZ)? & FROZEN != FROZEN {
        return Err("its timers could not be made to stop during a halt".into());
    }
    Ok(())
}

/// Starts DMA's clock, which keeps the bus running while the core sleeps (Zephyr issue 34324). Returns
/// whether it had to. The core is halted only for that moment, so the firmware's clock hardly slips.
pub(super) fn keep_bus_awake(session: &mut Session) -> ProbeResult<bool> {
    let mut core = session.core(0)?;
    if core.core_halted()? || core.read_word_32(RCC_AHBENR)? & 1 != 0 {
        return Ok(false);
    }
    core.halt(HALT_TIMEOUT)?;
    let started = modify(&mut core, RCC_AHBENR, 0, 1);
    core.run()?;
    started.map(|()| true)
}

/// Sets the level before making the pin an output, so that it does not glitch.
pub fn drive(session: &mut Session, (port, pin): (u32, u32), high: bool) -> ProbeResult<()> {
    let mut core = session.core(0)?;
    let base = GPIOA + 0x400 * u64::from(port);
    modify(&mut core, RCC_AHBENR, 0, 1 << (17 + port))?;
    core.write_word_32(base + 0x18, 1 << if high { pin } else { pin + 16 })?;
    modify(&mut core, base, 3 << (2 * pin), 1 << (2 * pin))
}

/// Makes a pin an input. Its pull-up or pull-down stays as it is.
pub fn stop_driving(session: &mut Session, (port, pin): (u32, u32)) -> ProbeResult<()> {
    modify(&mut session.core(0)?, GPIOA + 0x400 * u64::from(port), 3 << (2 * pin), 0)
}

pub fn is_high(session: &mut Session, (port, pin): (u32, u32)) -> ProbeResult<bool> {
    Ok(session.core(0)?.read_word_32(GPIOA + 0x400 * u64::from(port) + 0x10)? >> pin & 1 != 0)
}

/// TIM2's count, if it is running over its whole range.
pub fn clock(session: &mut Session) -> ProbeResult<Option<u32>> {
    let mut core = session.core(0)?;
    let free = core.read_word_32(TIM2)? & 1 != 0 && core.read_word_32(TIM2 + 0x2C)? == u32::MAX;
    Ok(Some(core.read_word_32(TIM2 + 0x24)?).filter(|_| free))
}

/// Also raises the compare event, since the count may have jumped over the firmware's alarm.
pub fn advance_clock(session: &mut Session, ticks: u32) -> ProbeResult<()> {
    let mut core = session.core(0)?;
    let count = core.read_word_32(TIM2 + 0x24)?;
    core.write_word_32(TIM2 + 0x24, count.wrapping_add(ticks))?;
    Ok(core.write_word_32(TIM2 + 0x14, 1 << 1)?)
}

/// The watchpoint lasts until the chip loses power.
pub fn halt_on_write(session: &mut Session, address: u32) -> ProbeResult<()> {
    let mut core = session.core(0)?;
    modify(&mut core, DEMCR, 0, 1 << 24)?;
    Ok(core.write_32(DWT_COMP0, &[address, 0, 6])?)
}

pub fn is_halted(session: &mut Session) -> ProbeResult<bool> {
    Ok(session.core(0)?.read_word_32(DHCSR)? & 1 << 17 != 0)
}

/// Lets the core go in one transfer, where probe-rs takes several milliseconds to see it running.
pub fn release(session: &mut Session) -> ProbeResult<()> {
    Ok(session.core(0)?.write_word_32(DHCSR, 0xA05F_0001)?)
}

pub fn option_data0(session: &mut Session) -> ProbeResult<u8> {
    Ok((session.core(0)?.read_word_32(FLASH_OBR)? >> 16) as u8)
}

/// Why the CAN controller's last frame did not get through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CanTrouble {
    Unacknowledged,
    /// Bits were wrong on the wire, or the controller has given up and gone bus-off.
    Garbled,
}

pub(crate) fn can_trouble(session: &mut Session) -> ProbeResult<Option<CanTrouble>> {
    let status = session.core(0)?.read_word_32(CAN_ESR)?;
    // Only software sets code 7.
    Ok(match (status >> 4 & 7, status & 4 != 0) {
        (0 | 7, false) => None,
        (3, false) => Some(CanTrouble::Unacknowledged),
        _ => Some(CanTrouble::Garbled),
    })
}

pub struct Identity {
    pub device: u32,
    pub flash_kib: u16,
    /// The option byte DATA0.
    pub data0: u8,
}

pub fn identify(session: &mut Session) -> ProbeResult<Identity> {
    let data0 = option_data0(session)?;
    let mut core = session.core(0)?;
    Ok(Identity {
        device: core.read_word_32(DBGMCU_IDCODE)? & 0xFFF,
        flash_kib: core.read_word_32(FLASH_SIZE)? as u16,
        data0,
    })
}

/// Whether the core is running ST's own bootloader. It is left running.
pub fn has_booted_its_rom(session: &mut Session) -> ProbeResult<bool> {
    const SYSTEM_MEMORY: std::ops::Range<u64> = 0x1FFF_0000..0x2000_0000;
    let mut core = session.core(0)?;
    let address = core.halt(HALT_TIMEOUT)?.pc;
    core.run()?;
    Ok(SYSTEM_MEMORY.contains(&address))
}

//! Where a silent card's core is.

use std::time::Duration;

use probe_rs::{Core, CoreStatus, MemoryInterface, RegisterId, Session};

use super::ProbeResult;
use crate::image::Image;

const XPSR: RegisterId = RegisterId(16);
const PSP: RegisterId = RegisterId(18);
const NMI: u32 = 2;
const HARD_FAULT: u32 = 3;
/// How far above the stack pointer a fault's frame is looked for, in words.
const FRAME_SEARCH: u64 = 32;

#[derive(Debug)]
pub struct CoreState {
    status: CoreStatus,
    pc: u32,
    lr: u32,
    exception: u32,
    /// The PC that a HardFault or an NMI stacked.
    faulted_at: Option<u32>,
}

impl CoreState {
    /// Leaves the core halted.
    pub fn read(session: &mut Session) -> ProbeResult<Self> {
        let mut core = session.core(0)?;
        let status = core.status()?;
        let pc = core.halt(Duration::from_secs(1))?.pc as u32;
        let lr: u32 = core.read_core_reg(core.return_address())?;
        let exception = core.read_core_reg::<u32>(XPSR)? & 0x1FF;
        let stack = if lr == 0xFFFF_FFFD { PSP } else { core.stack_pointer().id };
        let stack: u32 = core.read_core_reg(stack)?;
        let faulted_at = matches!(exception, NMI | HARD_FAULT)
            .then(|| stacked_pc(&mut core, stack.into()))
            .flatten();
        Ok(Self { status, pc, lr, exception, faulted_at })
    }

    pub fn describe(&self, images: &[&Image]) -> String {
        let symbol = |address: u32| images.iter().find_map(|image| image.symbol_at(address));
        let place = |address: u32| match symbol(address) {
            Some(symbol) => format!("{address:#010x} in {symbol}"),
            None if images.iter().all(|image| image.segments.is_empty()) => {
                format!("{address:#010x}")
            }
            None if !images.iter().any(|image| image.contains(address)) => {
                format!("{address:#010x}, outside the image")
            }
            None if images.iter().any(|image| image.has_symbols()) => format!("{address:#010x}"),
            None => format!("{address:#010x} (give an ELF file to see symbols)"),
        };
        let cause = if self.exception == NMI { "an NMI" } else { "a fault" };
        let fault = self
            .faulted_at
            .map(|pc| format!(" after {cause} at PC {}", place(pc)))
            .unwrap_or_default();
        let here = place(self.pc);
        match self.status {
            CoreStatus::LockedUp if self.faulted_at.is_some() => {
                format!("the core locked up{fault}")
            }
            CoreStatus::LockedUp => format!(
                "the core locked up at PC {:#010x}, with LR at {}",
                self.pc,
                place(self.lr & !1)
            ),
            _ if self.exception == HARD_FAULT => {
                format!("the core in its HardFault handler at PC {here}{fault}")
            }
            CoreStatus::Sleeping => format!("the core asleep at PC {here}"),
            CoreStatus::Halted(_) => format!("the core halted at PC {here}"),
            _ => {
                let caller = symbol(self.lr & !1)
                    .map(|symbol| format!(", with LR in {symbol}"))
                    .unwrap_or_default();
                format!("the core spinning at PC {here}{caller}")
            }
        }
    }
}

/// The handler may have pushed more since, so this looks for the frame by its last word: an xPSR has
/// only flags, the Thumb bit, the padding bit and an exception number.
fn stacked_pc(core: &mut Core<'_>, stack: u64) -> Option<u32> {
    let mut frames = (0..FRAME_SEARCH).map_while(|skipped| {
        let mut pc_and_xpsr = [0; 2];
        core.read_32(stack + 4 * (skipped + 6), &mut pc_and_xpsr).ok().map(|()| pc_and_xpsr)
    });
    frames.find(|[pc, xpsr]| pc & 1 == 0 && xpsr & 0x0FFF_FDC0 == 1 << 24).map(|[pc, _]| pc)
}

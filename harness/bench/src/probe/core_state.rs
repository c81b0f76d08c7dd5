//! Where a silent card's core is.

use std::time::Duration;

use probe_rs::{Core, CoreStatus, MemoryInterface, RegisterId, Session};

use super::ProbeResult;
use crate::image::{Call, Image, Registers, backtrace};
use crate::profile::Profile;

const XPSR: RegisterId = RegisterId(16);
const PSP: RegisterId = RegisterId(18);
const NMI: u32 = 2;
const HARD_FAULT: u32 = 3;
/// How far above the stack pointer a fault's frame is looked for, in words.
const FRAME_SEARCH: u64 = 32;
/// How many functions of a backtrace go in a sentence.
const CALLS_TOLD: usize = 6;

#[derive(Debug)]
pub struct CoreState {
    status: CoreStatus,
    pc: u32,
    lr: u32,
    exception: u32,
    /// The PC that a HardFault or an NMI stacked.
    faulted_at: Option<u32>,
    /// The innermost first.
    pub calls: Vec<Call>,
    panic_message: Option<String>,
}

impl CoreState {
    /// Leaves the core halted.
    pub fn read(session: &mut Session, profile: &Profile, images: &[&Image]) -> ProbeResult<Self> {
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
        let mut registers = Registers { general: [0; 16], psp: core.read_core_reg(PSP)? };
        for (number, value) in (0..).zip(&mut registers.general) {
            *value = core.read_core_reg(RegisterId(number))?;
        }
        // A read of anything but RAM could change a peripheral, or fault.
        let mut read = |address: u32| {
            let in_ram = profile.chip.ram.iter().any(|ram| ram.contains(&address));
            (in_ram && address.is_multiple_of(4)).then(|| core.read_word_32(address.into()).ok())?
        };
        let calls = backtrace(images, registers, &mut read);
        let panic_message = profile.kernel.panic_message.iter().find_map(|variable| {
            images.iter().find_map(|image| image.text_at(read(image.address_of(variable)?)?))
        });
        Ok(Self { status, pc, lr, exception, faulted_at, calls, panic_message })
    }

    /// Where the core is, how it got there, and what its kernel had to say.
    pub fn describe(&self, images: &[&Image]) -> String {
        let mut text = self.place(images);
        text.extend(
            self.panic_message.iter().map(|why| format!(", with the panic message `{why}`")),
        );
        for (index, call) in self.calls.iter().take(CALLS_TOLD).enumerate() {
            let link = match index {
                0 => ": that is",
                _ if call.was_interrupted => ", which interrupted",
                _ => ", called from",
            };
            text += &format!("{link} {call}");
        }
        text
    }

    /// A line for each function of the backtrace.
    pub fn backtrace_text(&self) -> String {
        let line = |(index, call): (usize, &Call)| {
            let exception =
                if call.was_interrupted { "    (an exception was taken here)\n" } else { "" };
            let call = batt_core::printable(&format!("{:#010x} {call:#}", call.address));
            format!("{exception}#{index:<2} {call}\n")
        };
        self.calls.iter().enumerate().map(line).collect()
    }

    fn place(&self, images: &[&Image]) -> String {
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
            _ if self.calls.is_empty() && images.iter().any(|image| image.has_symbols()) => {
                format!(
                    "the core spinning at PC {here} (build with debug information for a backtrace)"
                )
            }
            _ => format!("the core spinning at PC {here}"),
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

//! The calls that led to where a Cortex-M core is, from its stack and its image's debug information.

use std::fmt;

use addr2line::gimli::{self, CfaRule, Register, RegisterRule, UnwindSection};

use super::debug_info::{DebugInfo, SourceLine};
use super::load::Image;

const SP: usize = 13;
const LR: usize = 14;
const PC: usize = 15;
/// A return address from here up is no address. It says where an exception stacked its frame.
const EXCEPTION_RETURN: u32 = 0xFFFF_FF00;
const MOST_FRAMES: usize = 40;

/// A core's registers.
#[derive(Clone, Copy, Debug)]
pub struct Registers {
    /// R0 to R12, then SP, LR and PC.
    pub general: [u32; 16],
    /// The threads' stack pointer.
    pub psp: u32,
}

/// One function of a backtrace.
#[derive(Clone, Debug)]
pub struct Call {
    pub address: u32,
    pub function: Option<String>,
    pub line: Option<SourceLine>,
    /// Whether an exception came between this and the one before, so that this did not call it.
    pub was_interrupted: bool,
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.function {
            Some(function) => write!(f, "{function}")?,
            None => write!(f, "{:#010x}", self.address)?,
        }
        let Some(SourceLine { file, line }) = &self.line else { return Ok(()) };
        // The alternate form has the file's whole path.
        let name = if f.alternate() { None } else { file.rsplit(['/', '\\']).next() };
        write!(f, " ({}:{line})", name.unwrap_or(file))
    }
}

/// The caller's registers, with the return address as its PC.
fn step_out(
    info: &DebugInfo<'_>,
    address: u32,
    registers: [u32; 16],
    read: &mut dyn FnMut(u32) -> Option<u32>,
) -> Option<[u32; 16]> {
    let (frames, bases) = (info.frames(), gimli::BaseAddresses::default());
    let mut context = gimli::UnwindContext::new();
    let find = gimli::DebugFrame::cie_from_offset;
    let row = frames.unwind_info_for_address(&bases, &mut context, address.into(), find).ok()?;
    let &CfaRule::RegisterAndOffset { register, offset } = row.cfa() else { return None };
    let base = registers.get(usize::from(register.0))?.wrapping_add(offset as u32);
    let mut caller = registers;
    for (number, value) in (0..).zip(&mut caller) {
        match row.register(Register(number)) {
            Some(RegisterRule::Offset(offset)) => *value = read(base.wrapping_add(offset as u32))?,
            Some(RegisterRule::Undefined) if usize::from(number) == LR => return None,
            _ => {}
        }
    }
    (caller[SP], caller[PC]) = (base, caller[LR]);
    Some(caller)
}

/// Takes off the frame that the core stacked when it entered an exception.
fn leave_exception(
    mut registers: [u32; 16],
    psp: u32,
    read: &mut dyn FnMut(u32) -> Option<u32>,
) -> Option<[u32; 16]> {
    let (is_a_thread, has_floats) = (registers[PC] & 4 != 0, registers[PC] & 0x10 == 0);
    let frame = if is_a_thread { psp } else { registers[SP] };
    for (word, register) in (0..).zip([0, 1, 2, 3, 12, LR, PC]) {
        registers[register] = read(frame.wrapping_add(4 * word))?;
    }
    let padding = read(frame.wrapping_add(28))? >> 9 & 1;
    registers[SP] = frame.wrapping_add(if has_floats { 104 } else { 32 } + 4 * padding);
    Some(registers)
}

/// The innermost function first. It is empty if no debug information covers it. `read` gives a word
/// of the stack.
pub fn backtrace(
    images: &[&Image],
    Registers { general: mut registers, psp }: Registers,
    read: &mut dyn FnMut(u32) -> Option<u32>,
) -> Vec<Call> {
    let known: Vec<_> = images.iter().filter_map(|i| Some((*i, i.debug_info()?))).collect();
    let (mut calls, mut has_returned, mut was_interrupted) = (Vec::new(), false, false);
    for _ in 0..MOST_FRAMES * usize::from(!known.is_empty()) {
        // A return address is just past the call, and may be in the next function.
        let address = (registers[PC] & !1).wrapping_sub(has_returned.into());
        let found = known.iter().find(|(image, _)| image.contains(address));
        if found.is_none() && has_returned {
            break;
        }
        let mut functions = found.map(|(_, info)| info.functions_at(address)).unwrap_or_default();
        functions.resize(functions.len().max(1), (None, None));
        for (function, line) in functions {
            let function = function.or_else(|| found?.0.symbol_at(address));
            let was_interrupted = std::mem::take(&mut was_interrupted);
            calls.push(Call { address, function, line, was_interrupted });
        }
        // Assembly code and a wild jump have no record of their stack. LR is right if they called nothing.
        let mut by_lr = registers;
        by_lr[PC] = registers[LR];
        let by_lr = Some(by_lr).filter(|_| !has_returned);
        let caller = found.and_then(|(_, info)| step_out(info, address, registers, read)).or(by_lr);
        let Some(caller) = caller.filter(|c| c[SP..] != registers[SP..] && c[PC] != u32::MAX)
        else {
            break;
        };
        was_interrupted = caller[PC] >= EXCEPTION_RETURN;
        has_returned = !was_interrupted;
        match if was_interrupted { leave_exception(caller, psp, read) } else { Some(caller) } {
            Some(next) => registers = next,
            None => break,
        }
    }
    if calls.iter().all(|call| call.function.is_none()) { Vec::new() } else { calls }
}

impl Image {
    /// The innermost function at an address of the image.
    pub fn call_at(&self, address: u32) -> Option<Call> {
        let functions = self.debug_info().map(|info| info.functions_at(address));
        let (function, line) = functions.into_iter().flatten().next().unwrap_or_default();
        let function =
            function.or_else(|| self.symbol_at(address)).filter(|_| self.contains(address));
        Some(Call { address, function: Some(function?), line, was_interrupted: false })
    }
}

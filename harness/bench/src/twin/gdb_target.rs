//! The twin's MCU, as `gdbstub` wants to see a target.

use std::collections::BTreeSet;
use std::convert::Infallible;

use batt_mcu::Mcu;
use gdbstub::arch::{Arch, Registers};
use gdbstub::common::Signal;
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::singlethread::{
    SingleThreadBase, SingleThreadResume, SingleThreadResumeOps, SingleThreadSingleStep,
    SingleThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, HwBreakpoint, HwBreakpointOps, SwBreakpoint, SwBreakpointOps,
};
use gdbstub::target::{Target, TargetError, TargetResult};

pub enum CortexM {}

impl Arch for CortexM {
    type Usize = u32;
    type Registers = CoreRegisters;
    type BreakpointKind = usize;
    type RegId = ();

    fn target_description_xml() -> Option<&'static str> {
        Some(include_str!("cortex-m.xml"))
    }
}

/// In the order of `cortex-m.xml`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CoreRegisters([u32; 19]);

impl Registers for CoreRegisters {
    type ProgramCounter = u32;

    fn pc(&self) -> u32 {
        self.0[15]
    }

    fn gdb_serialize(&self, write_byte: impl FnMut(Option<u8>)) {
        self.0.iter().flat_map(|word| word.to_le_bytes()).map(Some).for_each(write_byte);
    }

    fn gdb_deserialize(&mut self, bytes: &[u8]) -> Result<(), ()> {
        let words: &[[u8; 4]; 19] = bytes.as_chunks().0.try_into().map_err(drop)?;
        self.0 = words.map(u32::from_le_bytes);
        Ok(())
    }
}

pub struct StoppedCore {
    /// The twin's own while gdb is being served, and a stand-in at other times.
    pub mcu: Mcu,
    pub breakpoints: BTreeSet<u32>,
    pub is_stepping: bool,
}

type Answer<T> = TargetResult<T, StoppedCore>;

impl Target for StoppedCore {
    type Arch = CortexM;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, CortexM, Infallible> {
        BaseOps::SingleThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadBase for StoppedCore {
    fn read_registers(&mut self, registers: &mut CoreRegisters) -> Answer<()> {
        registers.0 = self.mcu.registers();
        Ok(())
    }

    fn write_registers(&mut self, registers: &CoreRegisters) -> Answer<()> {
        self.mcu.set_registers(&registers.0);
        Ok(())
    }

    fn read_addrs(&mut self, address: u32, data: &mut [u8]) -> Answer<usize> {
        let memory = self.mcu.memory_from(address).ok_or(TargetError::NonFatal)?;
        let length = data.len().min(memory.len());
        data[..length].copy_from_slice(&memory[..length]);
        Ok(length)
    }

    fn write_addrs(&mut self, address: u32, data: &[u8]) -> Answer<()> {
        let memory = self.mcu.sram_from(address).and_then(|memory| memory.get_mut(..data.len()));
        memory.ok_or(TargetError::NonFatal)?.copy_from_slice(data);
        Ok(())
    }

    fn support_resume(&mut self) -> Option<SingleThreadResumeOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadResume for StoppedCore {
    fn resume(&mut self, _: Option<Signal>) -> Result<(), Infallible> {
        self.is_stepping = false;
        Ok(())
    }

    fn support_single_step(&mut self) -> Option<SingleThreadSingleStepOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadSingleStep for StoppedCore {
    fn step(&mut self, _: Option<Signal>) -> Result<(), Infallible> {
        self.is_stepping = true;
        Ok(())
    }
}

impl Breakpoints for StoppedCore {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_breakpoint(&mut self) -> Option<HwBreakpointOps<'_, Self>> {
        Some(self)
    }
}

impl SwBreakpoint for StoppedCore {
    fn add_sw_breakpoint(&mut self, address: u32, _: usize) -> Answer<bool> {
        self.breakpoints.insert(address);
        Ok(true)
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _: usize) -> Answer<bool> {
        self.breakpoints.remove(&address);
        Ok(true)
    }
}

/// No breakpoint changes memory, so the two kinds are the same.
impl HwBreakpoint for StoppedCore {
    fn add_hw_breakpoint(&mut self, address: u32, kind: usize) -> Answer<bool> {
        self.add_sw_breakpoint(address, kind)
    }

    fn remove_hw_breakpoint(&mut self, address: u32, kind: usize) -> Answer<bool> {
        self.remove_sw_breakpoint(address, kind)
    }
}

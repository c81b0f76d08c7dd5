//! gdb, attached to the twin's MCU. It is apart from the debug port, which the harness goes on using.

use std::io::{self, ErrorKind, Read};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::time::Duration;

use batt_core::cancel::interruption;
use batt_mcu::Mcu;
use batt_twin::Inspector;
use gdbstub::common::Signal;
use gdbstub::stub::state_machine::GdbStubStateMachine as Machine;
use gdbstub::stub::{GdbStub, SingleThreadStopReason};

use super::gdb_target::StoppedCore;

type Stop = SingleThreadStopReason<u32>;

const HARD_FAULT: u8 = 3;
const FLASH: std::ops::Range<u32> = 0x0800_0000..0x2000_0000;
/// How often a wait looks for a signal.
const POLL: Duration = Duration::from_millis(100);
/// The socket is asked for a Ctrl-C once in this many of the twin's steps.
const STEPS_TO_A_LOOK: u32 = 256;

/// A port on this machine alone, since whoever connects can change the firmware's memory.
#[derive(Debug)]
pub struct GdbPort(TcpListener);

impl GdbPort {
    /// Port 0 is any that is free.
    pub fn open(port: u16) -> io::Result<Self> {
        TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map(Self)
    }

    pub fn address(&self) -> io::Result<std::net::SocketAddr> {
        self.0.local_addr()
    }

    /// Waits for gdb, or until a signal.
    pub fn accept(self) -> io::Result<Option<Gdb>> {
        self.0.set_nonblocking(true)?;
        while interruption().is_none() {
            match self.0.accept() {
                Ok((stream, _)) => return Gdb::new(stream).map(Some),
                Err(error) if error.kind() == ErrorKind::WouldBlock => std::thread::sleep(POLL),
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }
}

/// It first stops the core at the firmware's first instruction. Once gdb leaves, the test runs on.
pub struct Gdb {
    /// `None` once gdb has left.
    machine: Option<Machine<'static, StoppedCore, TcpStream>>,
    stream: TcpStream,
    core: StoppedCore,
    /// Whether gdb has asked for a stop, or has yet to have its first.
    is_wanted: bool,
    last_exception: u8,
    steps: u32,
}

impl std::fmt::Debug for Gdb {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Gdb")
    }
}

impl Gdb {
    fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_read_timeout(Some(POLL))?;
        let mcu = Mcu::new(0, [0; 2], 0);
        let mut core = StoppedCore { mcu, breakpoints: Default::default(), is_stepping: false };
        let machine = GdbStub::new(stream.try_clone()?).run_state_machine(&mut core);
        let machine = Some(machine.map_err(|error| io::Error::other(error.to_string()))?);
        Ok(Self { machine, stream, core, is_wanted: true, last_exception: 0, steps: 0 })
    }

    /// `None` if gdb has gone, or a signal has come.
    fn next_byte(&mut self) -> Option<u8> {
        let mut byte = [0];
        while interruption().is_none() {
            match self.stream.read(&mut byte) {
                Ok(1) => return Some(byte[0]),
                Err(e) if matches!(e.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                _ => break,
            }
        }
        None
    }

    /// Tells gdb of a stop, and answers it until it lets the core go. `None` if it leaves.
    fn serve(&mut self, stop: Stop) -> Option<Machine<'static, StoppedCore, TcpStream>> {
        let mut machine = match self.machine.take()? {
            Machine::Running(running) => running.report_stop(&mut self.core, stop).ok()?,
            waiting => waiting,
        };
        loop {
            machine = match machine {
                Machine::Idle(idle) => {
                    let byte = self.next_byte()?;
                    idle.incoming_data(&mut self.core, byte).ok()?
                }
                Machine::CtrlCInterrupt(interrupted) => {
                    interrupted.interrupt_handled(&mut self.core, None::<Stop>).ok()?
                }
                Machine::Running(_) => return Some(machine),
                Machine::Disconnected(_) => return None,
            }
        }
    }

    /// While the core runs, gdb sends nothing but acknowledgements and Ctrl-C.
    fn look_for_ctrl_c(&mut self) -> io::Result<()> {
        let mut bytes = [0; 16];
        self.stream.set_nonblocking(true)?;
        let read = self.stream.read(&mut bytes);
        self.stream.set_nonblocking(false)?;
        match read {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(length) => self.is_wanted |= bytes[..length].contains(&3),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

impl Inspector for Gdb {
    /// Every instruction is looked at for as long as gdb is there, so that a fault stops the core.
    fn is_watching(&mut self) -> bool {
        self.steps = self.steps.wrapping_add(1);
        let is_running = matches!(self.machine, Some(Machine::Running(_)));
        if is_running
            && self.steps.is_multiple_of(STEPS_TO_A_LOOK)
            && self.look_for_ctrl_c().is_err()
        {
            self.machine = None;
        }
        self.machine.is_some()
    }

    fn inspect(&mut self, mcu: &mut Mcu) {
        // The harness's flash loader runs in RAM, and is none of gdb's business.
        let is_firmware = FLASH.contains(&mcu.pc());
        let was_handling = std::mem::replace(&mut self.last_exception, mcu.exception());
        let stop = match () {
            () if self.machine.is_none() => return,
            () if self.core.breakpoints.contains(&mcu.pc()) => Stop::SwBreak(()),
            () if self.core.is_stepping => Stop::DoneStep,
            () if is_firmware && self.is_wanted => Stop::Signal(Signal::SIGINT),
            () if is_firmware && mcu.exception() == HARD_FAULT && was_handling != HARD_FAULT => {
                Stop::Signal(Signal::SIGSEGV)
            }
            () => return,
        };
        self.is_wanted = false;
        std::mem::swap(mcu, &mut self.core.mcu);
        self.machine = self.serve(stop);
        std::mem::swap(mcu, &mut self.core.mcu);
    }
}

/// Tells gdb that the test is over.
impl Drop for Gdb {
    fn drop(&mut self) {
        if let Some(Machine::Running(running)) = self.machine.take() {
            _ = running.report_stop(&mut self.core, Stop::Exited(0));
        }
    }
}

//! What a machine is plugged into, and who may watch it.

use std::rc::Rc;

use rundos_cpu::Registers;
use rundos_fs::Drive;
use rundos_fs::text::{Choice, HostText};
use rundos_pc::{Host, StopRequest};

use crate::calls::{CallOutcome, CallSite};
use crate::{Exit, Location, Machine};

/// How an observer is told of a far call to XMS: by its multiplex number.
pub const XMS_AS_VECTOR: u8 = 0x43;

/// Everything outside the machine.
pub trait World {
    fn host(&mut self) -> &mut dyn Host;
    /// A: is 0. Which drives exist must not change during a run.
    fn drive(&mut self, drive: u8) -> Option<&mut dyn Drive>;
    /// The call in progress names this place, which need not exist.
    fn note_path(&mut self, _machine: &Machine, _location: &Location) {}
    /// A path has led nowhere from a directory, of which `origin` is the drive and the depth.
    fn note_dead_end(&mut self, _origin: (u8, usize), _path: &[u8]) {}
    /// Whether the program's next call after the one in progress reads from `handle`. `fork` gives
    /// a copy of the machine that is about to make the call in progress.
    fn reads_next(&mut self, _fork: &dyn Fn() -> Machine, _handle: u16) -> bool {
        false
    }
    /// How to show a text file whose bytes or size a program is about to learn.
    fn choose_view(&mut self, _read: &PendingRead) -> Result<Choice, StopRequest> {
        Ok(Choice::Exact)
    }
}

/// The first look at an open text file.
pub struct PendingRead<'a> {
    pub location: &'a Location,
    pub text: &'a Rc<HostText>,
    pub is_by_shell: bool,
    /// In the middle of the call.
    pub machine: &'a Machine,
    pub(crate) registers: Registers,
}

impl PendingRead<'_> {
    /// A copy of the machine that is about to make the call.
    pub fn fork(&self) -> Machine {
        self.machine.fork(self.registers)
    }
}

/// Something that the DPMI host has done for a client.
#[derive(Clone, Copy, Debug)]
pub struct DpmiNotice<'a> {
    pub name: &'a str,
    /// AX, for a call to INT 31h.
    pub function: Option<u16>,
    /// The client's selector and offset.
    pub caller: (u16, u32),
    pub arguments: &'a [(&'a str, u32)],
    pub results: &'a [(&'a str, u32)],
    pub error: Option<u16>,
}

/// Told what the kernel does. It cannot change the run.
#[allow(unused_variables)]
pub trait Observer {
    /// Comes before the call has any effect.
    fn call_entered(&mut self, machine: &Machine, site: &CallSite) {}
    /// Other calls may enter and finish between a call's two notices.
    fn call_finished(&mut self, machine: &Machine, site: &CallSite, outcome: &CallOutcome) {}
    /// A service other than INT 21h is about to run. The caller's address is on the stack.
    fn interrupt_entered(&mut self, machine: &Machine, vector: u8) {}
    fn interrupt_finished(&mut self, machine: &Machine, vector: u8) {}
    /// The call in progress names this place. `world` can tell its host path.
    fn path_resolved(&mut self, world: &mut dyn World, location: &Location) {}
    fn file_read(&mut self, location: &Location, count: usize) {}
    fn file_written(&mut self, location: &Location, count: usize) {}
    /// A program is in memory at `load_segment`. An overlay has no PSP.
    fn program_loaded(
        &mut self,
        machine: &Machine,
        world: &mut dyn World,
        location: &Location,
        psp: Option<u16>,
        load_segment: u16,
    ) {
    }
    fn process_ended(&mut self, machine: &Machine, psp: u16, exit: Exit) {}
    fn dpmi(&mut self, machine: &Machine, notice: &DpmiNotice) {}
    /// Some time has passed, or the machine is about to sleep.
    fn time_passed(&mut self) {}
    /// Comes after each service, and after `time_passed`. True makes `run` return `Paused`. The
    /// machine is lent only so that a recording can take its notes.
    fn take_pause(&mut self, machine: &mut Machine) -> bool {
        false
    }
}

pub struct NoObserver;

impl Observer for NoObserver {}

//! How a run ends, in terms that outlive the kernel which ended it.

use rundos_cpu::FarPtr;
use rundos_dos::tables::Field;
use rundos_dos::{DosError, Exit, LoadProblem, StopReason};
use rundos_pc::{Fault, StopRequest};
use serde::{Deserialize, Serialize};

use crate::{Debuggee, ReplayProblem, escape};

#[derive(Clone, Debug)]
pub enum Ending {
    Exited(Exit),
    /// With the words for the user.
    Stopped(StopCause, String),
    /// After so many instructions.
    Replay(ReplayProblem, u64),
    /// The debugger was left, or the trace could not be written.
    Abandoned,
}

/// Recordings hold these by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StopCause {
    TimedOut,
    Interrupted,
    Signal(i32),
    OutputClosed,
    /// The program has no handler for it.
    Exception {
        vector: u8,
        segment: u16,
        offset: u16,
    },
    /// The program has gone wrong in another way.
    Crash,
    NotFound,
    NotLoadable,
    /// The machine never got as far as the program.
    NoStart,
    Other,
}

/// The current program, and the place in it.
fn whereabouts(machine: &dyn Debuggee) -> String {
    const ROM_SEGMENT: u16 = 0xF000;
    let (cpu, memory) = (machine.cpu(), machine.memory());
    let name = match machine.current_psp().name(memory) {
        name if name.is_empty() => "the shell".into(),
        // A loader may make a PSP where no block's header lies before it.
        name if name.iter().any(u8::is_ascii_control) => "the program".into(),
        name => escape::name(&name, machine.code_page()),
    };
    let caller = machine.protected_caller().filter(|_| !cpu.is_protected());
    let (registers, at) = (caller.unwrap_or(cpu.regs), cpu.regs.cs_ip());
    if cpu.is_protected() || caller.is_some() {
        format!("{name} at {:04X}:{:08X}", registers.cs(), registers.eip())
    } else if at.segment == ROM_SEGMENT {
        let back: FarPtr = Field::at(registers.ss_sp()).get(memory);
        match back.segment {
            ROM_SEGMENT => format!("{name}, in a call to DOS or the BIOS"),
            _ => format!("{name}, in a call to DOS or the BIOS that returns to {back}"),
        }
    } else {
        format!("{name} at {at}")
    }
}

impl Ending {
    pub(crate) fn stopped(reason: &StopReason, machine: &dyn Debuggee) -> Self {
        let cpu = machine.cpu();
        use Fault::{HaltedForever, NoRomBasic, ProtectedMode, Rebooted};
        let cause = match *reason {
            StopReason::Fault(Fault::Requested(request)) => match request {
                StopRequest::TimedOut => StopCause::TimedOut,
                StopRequest::Interrupted => StopCause::Interrupted,
                StopRequest::Signal(number) => StopCause::Signal(number),
            },
            StopReason::Fault(Fault::OutputClosed) => StopCause::OutputClosed,
            StopReason::Fault(Fault::UnhandledException { vector, at }) => {
                StopCause::Exception { vector, segment: at.segment, offset: at.offset }
            }
            StopReason::Fault(ProtectedMode | HaltedForever { .. } | Rebooted | NoRomBasic)
            | StopReason::StrayReturn(_) => StopCause::Crash,
            StopReason::Extension(_) if cpu.is_protected() => StopCause::Crash,
            StopReason::Unloadable {
                problem: LoadProblem::Dos(DosError::FileNotFound | DosError::PathNotFound),
                ..
            } => StopCause::NotFound,
            StopReason::Unloadable { .. } => StopCause::NotLoadable,
            StopReason::Driver { .. } | StopReason::NoRoom => StopCause::NoStart,
            _ => StopCause::Other,
        };
        let text = match cause {
            StopCause::TimedOut => {
                format!("the run timed out in {}; --timeout sets the limit", whereabouts(machine))
            }
            _ => reason.to_string(),
        };
        Self::Stopped(cause, text)
    }

    /// The exception that no handler took, and the instruction that caused it.
    pub fn exception(&self) -> Option<(u8, FarPtr)> {
        match *self {
            Self::Stopped(StopCause::Exception { vector, segment, offset }, _) => {
                Some((vector, FarPtr::new(segment, offset)))
            }
            _ => None,
        }
    }

    /// Whether the program is to blame, and not the outside.
    pub(crate) fn is_fault(&self) -> bool {
        matches!(self, Self::Stopped(StopCause::Exception { .. } | StopCause::Crash, _))
    }
}

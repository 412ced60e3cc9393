//! How a run ends, in terms that outlive the kernel which ended it.

use rundos_cpu::{Cpu, FarPtr};
use rundos_dos::{DosError, Exit, LoadProblem, StopReason};
use rundos_pc::{Fault, StopRequest};
use serde::{Deserialize, Serialize};

use crate::ReplayProblem;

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

impl Ending {
    pub(crate) fn stopped(reason: &StopReason, cpu: &Cpu) -> Self {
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
        Self::Stopped(cause, reason.to_string())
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

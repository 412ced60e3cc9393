//! From the way a run ended to an exit status and a message.

use rundos_cpu::{Cpu, FarPtr, disassemble};
use rundos_dos::{DosError, Exit, ExitKind, LoadProblem, Machine, Outcome, StopReason};
use rundos_pc::{Fault, StopRequest};

pub const TIMED_OUT: u8 = 124;
pub const FAILED: u8 = 125;
pub const NOT_LOADABLE: u8 = 126;
pub const NOT_FOUND: u8 = 127;

/// As a shell reports a command that a signal ended.
fn signalled(number: i32) -> u8 {
    128u8.wrapping_add(number as u8)
}

pub fn of(outcome: &Outcome, machine: &Machine) -> (u8, Option<String>) {
    match outcome {
        Outcome::Exited(Exit { kind: ExitKind::CtrlC, .. }) => (signalled(libc::SIGINT), None),
        Outcome::Exited(Exit { kind: ExitKind::CriticalError, .. }) => {
            (FAILED, Some("the program's critical-error handler aborted it".into()))
        }
        Outcome::Exited(exit) => (exit.code, None),
        Outcome::Stopped(reason) => stopped(reason, machine),
        // The user has left the debugger with the program unfinished.
        Outcome::Budget | Outcome::Paused | Outcome::Debug(_) => (FAILED, None),
    }
}

fn stopped(reason: &StopReason, machine: &Machine) -> (u8, Option<String>) {
    let status = match reason {
        StopReason::Fault(Fault::OutputClosed) => return (signalled(libc::SIGPIPE), None),
        StopReason::Fault(Fault::Requested(request)) => match *request {
            StopRequest::TimedOut => TIMED_OUT,
            StopRequest::Interrupted => return (signalled(libc::SIGINT), None),
            StopRequest::Signal(number) => return (signalled(number), None),
        },
        &StopReason::Fault(Fault::UnhandledException { vector, at }) => {
            let code = disassemble(machine.memory(), at, machine.pc.cpu.model());
            let remedy = remedy(vector, at, &machine.pc.cpu).map(|remedy| format!("; {remedy}"));
            let remedy = remedy.unwrap_or_default();
            return (FAILED, Some(format!("{reason} ({at}  {}){remedy}", code.text)));
        }
        StopReason::Unloadable { problem, .. } => match problem {
            LoadProblem::Dos(DosError::FileNotFound | DosError::PathNotFound) => NOT_FOUND,
            _ => NOT_LOADABLE,
        },
        _ => FAILED,
    };
    (status, Some(reason.to_string()))
}

/// The option that may get a program past an exception.
fn remedy(vector: u8, at: FarPtr, cpu: &Cpu) -> Option<String> {
    Some(match vector {
        0x00 => "if it measures the machine's speed there, try --mips 5".into(),
        0x06 => match cpu.model_with_instruction(at.into()) {
            Some(model) => format!("try --cpu {model}, which has this instruction"),
            None => "if it has jumped into data, --debug shows how it got there".into(),
        },
        0x07 => "leave out --no-fpu if you gave it".into(),
        0x0C | 0x0D => "try --cpu 8086, on which offsets wrap around".into(),
        _ => return None,
    })
}

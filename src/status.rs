//! From the way a run ended to an exit status and a message.

use rundos_cpu::{Cpu, FarPtr, disassemble};
use rundos_debug::{Ending, StopCause};
use rundos_dos::{Exit, ExitKind};

pub const TIMED_OUT: u8 = 124;
pub const FAILED: u8 = 125;
pub const NOT_LOADABLE: u8 = 126;
pub const NOT_FOUND: u8 = 127;

/// As a shell reports a command that a signal ended.
fn signalled(number: i32) -> u8 {
    128u8.wrapping_add(number as u8)
}

pub fn of(ending: &Ending, cpu: &Cpu) -> (u8, Option<String>) {
    match ending {
        Ending::Exited(Exit { kind: ExitKind::CtrlC, .. }) => (signalled(libc::SIGINT), None),
        Ending::Exited(Exit { kind: ExitKind::CriticalError, .. }) => {
            (FAILED, Some("the program's critical-error handler aborted it".into()))
        }
        Ending::Exited(exit) => (exit.code, None),
        Ending::Stopped(cause, reason) => stopped(*cause, reason, cpu),
        // The user has left the debugger with the program unfinished, or a failure has its own line.
        Ending::Abandoned | Ending::Replay(..) => (FAILED, None),
    }
}

fn stopped(cause: StopCause, reason: &str, cpu: &Cpu) -> (u8, Option<String>) {
    let status = match cause {
        StopCause::OutputClosed => return (signalled(libc::SIGPIPE), None),
        StopCause::Interrupted => return (signalled(libc::SIGINT), None),
        StopCause::Signal(number) => return (signalled(number), None),
        StopCause::TimedOut => TIMED_OUT,
        StopCause::Exception { vector, segment, offset } => {
            let at = FarPtr::new(segment, offset);
            let code = disassemble(&cpu.memory, at, cpu.model());
            let remedy = remedy(vector, at, cpu).map(|remedy| format!("; {remedy}"));
            let remedy = remedy.unwrap_or_default();
            return (FAILED, Some(format!("{reason} ({at}  {}){remedy}", code.text)));
        }
        StopCause::NotFound => NOT_FOUND,
        StopCause::NotLoadable => NOT_LOADABLE,
        StopCause::Crash | StopCause::NoStart | StopCause::Other => FAILED,
    };
    (status, Some(reason.to_owned()))
}

/// The option that may get a program past an exception.
fn remedy(vector: u8, at: FarPtr, cpu: &Cpu) -> Option<String> {
    let length = disassemble(&cpu.memory, at, cpu.model()).length;
    let runs_off_segment = at.offset.checked_add(length.into()).is_none();
    Some(match vector {
        0x00 => "if it measures the machine's speed there, try --mips 5".into(),
        0x06 => match cpu.model_with_instruction(at.into()) {
            Some(model) => format!("try --cpu {model}, which has this instruction"),
            None => "if it has jumped into data, --debug shows how it got there".into(),
        },
        0x07 => "leave out --no-fpu if you gave it".into(),
        0x0D if runs_off_segment => {
            "it has run off the end of its code; --check finds a return address that was written over".into()
        }
        0x0C | 0x0D => "try --cpu 8086, on which offsets wrap around".into(),
        _ => return None,
    })
}

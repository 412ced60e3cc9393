//! Why [`crate::Pc::run`] returns.

use rundos_cpu::{FarPtr, Stop};

use crate::StopRequest;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// The instruction count reached `until`.
    Budget,
    /// Some time has passed, or the machine is about to sleep: a good moment to flush.
    Slice,
    Trap(u16),
    /// A hardware interrupt for the caller to deliver, after [`crate::Pc::route_interrupts`].
    Interrupt(u8),
    /// A stop that the debugger asked for.
    Cpu(Stop),
    Fault(Fault),
}

/// Why the machine cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("{}", describe_request(*.0))]
    Requested(StopRequest),
    #[error(
        "the program waits for a key, but input has ended; give it more through a pipe or --keys"
    )]
    InputEnded,
    #[error(
        "the key script waits for {0:?} on the screen, but the program waits for a key; \
         --screen-text shows what is there"
    )]
    TextNeverShown(String),
    #[error("standard output was closed")]
    OutputClosed,
    #[error("{} at {at}, and the program has no handler for it", describe_exception(*vector))]
    UnhandledException { vector: u8, at: FarPtr },
    #[error(
        "the program entered protected mode by itself; only DPMI is supported, so leave out \
         --no-dpmi if you gave it"
    )]
    ProtectedMode,
    #[error(
        "the program halted at {at} with no interrupt that could wake it; --debug shows how it got there"
    )]
    HaltedForever { at: FarPtr },
    #[error("the program restarted the computer, which ends the run")]
    Rebooted,
    #[error("the program started the BASIC in IBM's ROM, which is not there; GW-BASIC needs none")]
    NoRomBasic,
}

fn describe_request(request: StopRequest) -> String {
    match request {
        StopRequest::TimedOut => "the run timed out; --timeout sets the limit".into(),
        StopRequest::Interrupted => "interrupted".into(),
        StopRequest::Signal(number) => format!("stopped by signal {number}"),
    }
}

fn describe_exception(vector: u8) -> &'static str {
    match vector {
        0x00 => "division by zero or divide overflow",
        0x01 => "debug exception",
        0x03 => "breakpoint",
        0x04 => "overflow",
        0x05 => "BOUND range exceeded",
        0x06 => "invalid opcode",
        0x07 => "coprocessor not available",
        0x08 => "double fault",
        0x0A => "invalid task state segment",
        0x0B => "segment not present",
        0x0C => "stack segment overrun",
        0x0D => "segment overrun",
        0x0E => "page fault",
        0x10 => "coprocessor error",
        0x11 => "misaligned access",
        _ => "processor exception",
    }
}

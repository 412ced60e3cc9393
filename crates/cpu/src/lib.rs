//! Internal to rundos: an x86 processor and its memory.

// Where there is no translator, what only it uses is left over.
#![cfg_attr(
    not(all(target_arch = "x86_64", target_os = "linux")),
    allow(dead_code, unused_imports)
)]

mod alu;
mod bus;
mod cache;
mod config;
mod cpu;
mod debug;
mod decode;
mod descriptor;
mod disassemble;
mod execute;
mod far_ptr;
pub mod flow;
mod interpreter;
pub mod log;
mod memory;
mod op;
mod registers;
mod run;
mod sanitizer;
mod segments;
mod status;
mod supervisor;
#[cfg_attr(not(all(target_arch = "x86_64", target_os = "linux")), path = "no_translator.rs")]
mod translator;
pub mod x87;

pub use bus::{Bus, EmptyBus, Stop};
pub use config::{CpuConfig, Engine, Model, Tuning};
pub use cpu::Cpu;
pub use debug::{Access, DebugControl, Transfer, TransferKind, WatchHit, Watchpoint};
pub use descriptor::{Descriptor, Table, Tables};
pub use disassemble::{Disassembly, InstructionKind, disassemble, disassemble_at};
pub use far_ptr::{FarPtr, FarPtr32};
pub use memory::{Memory, OutOfMemory, Protection, tag};
pub use op::{Segment, vector};
pub use registers::{Flag, Registers};
pub use sanitizer::{Instrumentation, Sanitizer, Touch, Via};
pub use supervisor::{Exception, Supervisor};

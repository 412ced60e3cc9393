//! Internal to rundos: a real-mode x86 processor and its memory.

// Where there is no translator, what only it uses is left over.
#![cfg_attr(not(all(target_arch = "x86_64", target_os = "linux")), allow(dead_code))]

mod alu;
mod bus;
mod cache;
mod config;
mod cpu;
mod debug;
mod decode;
mod disassemble;
mod execute;
mod far_ptr;
mod interpreter;
mod memory;
mod op;
mod registers;
mod run;
mod status;
#[cfg_attr(not(all(target_arch = "x86_64", target_os = "linux")), path = "no_translator.rs")]
mod translator;
pub mod x87;

pub use bus::{Bus, EmptyBus, Stop};
pub use config::{CpuConfig, Engine, Model, Tuning};
pub use cpu::Cpu;
pub use debug::{Access, DebugControl, Transfer, TransferKind, WatchHit, Watchpoint};
pub use disassemble::{Disassembly, InstructionKind, disassemble};
pub use far_ptr::FarPtr;
pub use memory::Memory;
pub use registers::{Flag, Registers};

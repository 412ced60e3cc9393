//! Internal to rundos: a real-mode x86 processor and its memory.

mod bus;
mod config;
mod cpu;
mod debug;
mod far_ptr;
mod memory;
mod registers;
pub mod x87;

pub use bus::{Bus, EmptyBus, Stop};
pub use config::{CpuConfig, Engine, Model};
pub use cpu::Cpu;
pub use debug::{Access, DebugControl, Transfer, TransferKind, WatchHit, Watchpoint};
pub use far_ptr::FarPtr;
pub use memory::Memory;
pub use registers::{Flag, Registers};

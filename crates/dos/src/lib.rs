//! Internal to rundos: the DOS kernel.
//!
//! [`Machine`] is the whole emulated computer as a value. Each trap into the kernel is served by
//! methods of [`Dos`], which live in the folder of their subsystem. [`calls`] declares the INT 21h
//! functions, and [`resident`] explains how a service waits without holding the host's stack.

pub mod calls;
mod config;
mod console;
mod devices;
mod error;
mod files;
mod ioctl;
pub mod layout;
mod memory;
mod nls;
mod process;
mod runtime;
mod system;
pub mod tables;

pub use config::{
    Config, Driver, FileServices, MAX_ENVIRONMENT, MAX_TAIL, MemoryServices, Services,
    ShellServices, SourceDate, Version,
};
pub use error::{DosError, DosResult, Flow, LoadProblem, StopReason};
pub use files::{Location, OpenTarget, split_drive};
pub use memory::UpperError;
pub use nls::{ClockStyle, Country, DateOrder};
pub use process::arguments;
pub use rundos_fs::text;
pub use runtime::*;
pub use system::time;

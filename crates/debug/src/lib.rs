//! Internal to rundos: traces, debugger, GDB server and recordings.
//!
//! A [`Run`] drives a machine while it traces and records. A `Timeline` adds snapshots, so that the
//! run can go backwards, and breakpoints; the [`debugger`] and the [`gdb`] server both steer one.

mod assembler;
mod boundary;
mod call_stack;
mod check;
mod debuggee;
pub mod debugger;
mod ending;
mod escape;
mod export;
mod fault;
mod frames;
pub mod gdb;
mod host_file;
mod listing;
mod measure;
mod observer;
mod origin;
mod pointer;
mod recording;
mod registers;
mod rerun;
mod run;
pub mod sandbox;
mod stage;
mod symbols;
#[cfg(test)]
mod testing;
mod timeline;
pub mod trace;
mod traffic;
mod unpack;
mod value;
mod watcher;

pub use debuggee::{Debuggee, OpenFile};
pub use ending::{Ending, StopCause};
pub use export::Export;
pub use measure::Measures;
pub use recording::{Header, HostFailure, Recording, RecordingError, ReplayProblem};
pub use run::{Finished, Outside, Run, Setup, Source};
pub use stage::Stage;
pub use unpack::{Unpacked, Unpacking};

//! Internal to rundos: traces, debugger, GDB server and recordings.
//!
//! A [`Run`] drives a machine while it traces and records. A `Timeline` adds snapshots, so that the
//! run can go backwards, and breakpoints; the [`debugger`] and the [`gdb`] server both steer one.

mod call_stack;
mod check;
pub mod debugger;
mod escape;
mod fault;
mod frames;
pub mod gdb;
mod host_file;
mod listing;
mod measure;
mod pointer;
mod recording;
mod registers;
mod run;
pub mod sandbox;
mod symbols;
#[cfg(test)]
mod testing;
mod timeline;
pub mod trace;
mod value;
mod watcher;

pub use measure::Measures;
pub use recording::{Recording, RecordingError, ReplayProblem};
pub use run::{Ending, Finished, Outside, Run, Setup, Source};

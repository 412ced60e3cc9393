//! Internal to rundos: the built-in COMMAND.COM.
//!
//! It is a guest process that does everything through INT 21h. Its code is replayed after each
//! call, under the rules of [`rundos_dos::resident`]; the `dos` module wraps the calls so that the
//! rest reads as ordinary code. All else that it knows is one `interpreter::State`.

mod batch;
mod commands;
mod dos;
mod editor;
mod environment;
mod failure;
mod interpreter;
mod paths;
mod process;
mod program;
mod prompt;
mod redirection;
mod syntax;

use rundos_dos::resident::Shell;

pub const SHELL: Shell = Shell { main: process::main, run_line: process::run_line };

/// Holds the line for a shell started with `/C` alone, where a command tail is too short for it.
pub const LONG_LINE_VARIABLE: &str = "CMDLINE";

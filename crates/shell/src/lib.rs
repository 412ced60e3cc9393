//! Internal to rundos: the built-in COMMAND.COM, and the programs that come with it.
//!
//! It is a guest process that does everything through INT 21h. Its code is replayed after each
//! call, under the rules of [`rundos_dos::resident`]; the `dos` module wraps the calls so that the
//! rest reads as ordinary code. All else that it knows is one `interpreter::State`.

mod arguments;
mod batch;
mod commands;
mod dispatch;
mod dos;
mod editor;
mod entry;
mod environment;
mod errexit;
mod failure;
mod help;
mod hooks;
mod interpreter;
mod paths;
mod pipe;
mod process;
mod program;
mod prompt;
mod redirection;
mod syntax;
mod tools;
mod wildcards;

use rundos_dos::resident::Shell;

pub use self::entry::files;
pub use self::program::response_text;

pub const SHELL: Shell = Shell { main: entry::main, run_line: process::run_line };

/// Holds the line for a shell started with `/C` alone, where a command tail is too short for it.
pub const LONG_LINE_VARIABLE: &str = "CMDLINE";

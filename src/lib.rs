//! Runs DOS programs as if they were native commands.
//!
//! [`Command`] builds a run in the manner of [`std::process::Command`]. The emulator runs in the
//! calling thread.
//!
//! ```
//! let output = rundos::Command::shell("echo %GREETING%").env("GREETING", "hello").output()?;
//! assert_eq!((output.code, &output.stdout[..]), (0, &b"hello\r\n"[..]));
//! # Ok::<(), rundos::Error>(())
//! ```
//!
//! This is the whole public interface. The `rundos-*` crates are internal.

mod build;
mod cli;
mod command;
mod config;
mod debugging;
mod error;
mod frontend;
mod generate;
mod launch;
mod options;
mod outputs;
mod run;
mod status;
mod views;

#[doc(hidden)]
pub use cli::main as command_line_main;
pub use command::{Command, Output};
pub use error::Error;

//! The options that describe a run, a file for each heading of the help.

mod dos;
mod files;
mod io;
mod machine;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

#[derive(Clone, Debug, clap::Args)]
pub struct Options {
    /// A .COM, .EXE or .BAT, by host or DOS path; all that follows belongs to it
    #[arg(value_names = ["PROGRAM", "ARGS"], num_args = 1.., trailing_var_arg = true)]
    pub program: Vec<OsString>,
    /// Run one line in the built-in shell
    #[arg(short = 'c', value_name = "LINE", conflicts_with = "program")]
    pub line: Option<OsString>,
    /// Take options from a TOML file: keys are the long names, and program
    #[arg(long, value_name = "FILE")]
    pub config: Vec<PathBuf>,

    #[command(flatten)]
    pub files: files::FileOptions,
    #[command(flatten)]
    pub dos: dos::DosOptions,
    #[command(flatten)]
    pub machine: machine::MachineOptions,
    #[command(flatten)]
    pub io: io::IoOptions,
}

/// Splits `NAME=VALUE`. The name is in upper case, without a colon.
fn assignment(text: &OsStr) -> Option<(Vec<u8>, &[u8])> {
    let mut parts = text.as_bytes().splitn(2, |&byte| byte == b'=');
    let (name, value) = (parts.next()?, parts.next().filter(|value| !value.is_empty())?);
    Some((name.strip_suffix(b":").unwrap_or(name).to_ascii_uppercase(), value))
}

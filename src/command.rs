//! The library's builder.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, FromArgMatches};

use crate::Error;
use crate::config::{self, Refusal};
use crate::debugging::DebugOptions;
use crate::frontend::StandardStreams;
use crate::options::Options;
use crate::outputs::Outputs;
use crate::run::Run;

/// A DOS program to run, and the machine to run it on.
///
/// Nothing about the calling process changes: it keeps its directory, streams and signals, and
/// several commands may run at once in different threads.
#[derive(Clone, Debug, Default)]
pub struct Command {
    options: Vec<OsString>,
    program: Vec<OsString>,
    directory: Option<PathBuf>,
    input: Vec<u8>,
}

/// What a run left behind.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// The program's exit code; or 124 after a time-out and 125 if the emulator stopped it, with
    /// the reason in `stderr`.
    pub code: u8,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

fn joined<const N: usize>(parts: [&OsStr; N]) -> OsString {
    parts.into_iter().collect()
}

impl Command {
    /// A .COM, .EXE or .BAT file, by host or DOS path, found as the `rundos` command finds it.
    pub fn new(program: impl AsRef<OsStr>) -> Self {
        Self { program: vec![program.as_ref().into()], ..Self::default() }
    }

    /// One line for the built-in shell. It takes no further arguments.
    pub fn shell(line: impl AsRef<OsStr>) -> Self {
        Self { options: vec![joined(["-c=".as_ref(), line.as_ref()])], ..Self::default() }
    }

    /// Adds to the command tail, after a blank. DOS has no quoting, and none is added.
    pub fn arg(&mut self, argument: impl AsRef<OsStr>) -> &mut Self {
        self.program.push(argument.as_ref().into());
        self
    }

    /// Adds several arguments.
    pub fn args(&mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> &mut Self {
        arguments.into_iter().fold(self, Self::arg)
    }

    /// Sets a DOS variable. The host's environment is not passed.
    pub fn env(&mut self, name: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> &mut Self {
        self.option(joined(["--env=".as_ref(), name.as_ref(), "=".as_ref(), value.as_ref()]))
    }

    /// The host directory that is drive C:, and that relative host paths start from.
    pub fn current_dir(&mut self, directory: impl AsRef<Path>) -> &mut Self {
        self.directory = Some(directory.as_ref().into());
        self
    }

    /// Mounts a host directory or a FAT image.
    pub fn drive(&mut self, letter: char, path: impl AsRef<Path>) -> &mut Self {
        self.option(joined([format!("--drive={letter}=").as_ref(), path.as_ref().as_ref()]))
    }

    /// What the program reads as standard input. The default is nothing.
    pub fn stdin(&mut self, input: impl Into<Vec<u8>>) -> &mut Self {
        self.input = input.into();
        self
    }

    /// Stops the run after this long.
    pub fn timeout(&mut self, limit: Duration) -> &mut Self {
        self.option(format!("--timeout={}", limit.as_secs_f64()))
    }

    /// Any other option of the `rundos` command except those for debugging, written as one word:
    /// `--text`, `--cpu=8086`, `--drive=D=tools,ro`, `--config=cl.toml`. The `program` of such a
    /// file does not count, and neither does RUNDOS_OPTIONS.
    pub fn option(&mut self, option: impl AsRef<OsStr>) -> &mut Self {
        self.options.push(option.as_ref().into());
        self
    }

    fn parse(&self) -> Result<Options, Refusal> {
        let parser = clap::Command::new("rundos").no_binary_name(true).args_override_self(true);
        let base = self.directory.as_deref().unwrap_or(Path::new(""));
        let matches = config::parse_with_program(
            &mut Options::augment_args(parser),
            &self.options,
            &self.program,
            base,
        )?;
        Options::from_arg_matches(&matches).map_err(Refusal::Usage)
    }

    /// Runs the program to its end, capturing its output.
    pub fn output(&self) -> Result<Output, Error> {
        let options = self.parse().map_err(|refusal| match refusal {
            Refusal::Settings(error) => error,
            Refusal::Usage(error) => Error::usage(config::cause(&error)),
        })?;
        let (debugging, base) = (DebugOptions::default(), self.directory.as_deref());
        Outputs::check(&options, &debugging, base.unwrap_or(Path::new("")))?;
        let streams = StandardStreams::Memory { input: self.input.clone() };
        let mut run = Run::prepare(&options, base, streams)?;
        let code = run.execute(&debugging, drop)?;
        let (stdout, stderr) = run.outside.frontend.take_captured();
        Ok(Output { code, stdout, stderr })
    }
}

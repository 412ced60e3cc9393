//! The `rundos` command.

use std::ffi::OsString;
use std::io::Write;

use clap::{CommandFactory, Parser};

use crate::debugging::{DebugOptions, read_recording};
use crate::frontend::{StandardStreams, pass_on_interrupt};
use crate::generate::{self, Document};
use crate::options::{ENGINE_VARIABLE, Options};
use crate::run::Run;
use crate::{Error, status};

/// Runs a DOS program as if it were a native command.
///
/// With no program and no -c, gives a C:\> prompt.
#[derive(Debug, Parser)]
#[command(name = "rundos", version, args_override_self = true)]
#[command(override_usage = "rundos [OPTIONS] PROGRAM [ARGS]...
       rundos [OPTIONS] -c 'COMMAND LINE'
       rundos [OPTIONS]")]
#[command(after_help = "The exit status is the program's, or: 124 time-out, 125 stopped by the \
emulator or wrong options, 126 not a loadable program, 127 not found, 130 Ctrl-C.")]
pub struct Cli {
    #[command(flatten)]
    pub options: Options,
    #[command(flatten)]
    pub debugging: DebugOptions,
    /// Print the man page, or completions for a shell
    #[arg(long, value_name = "WHAT", help_heading = "Installing")]
    #[arg(conflicts_with_all = ["program", "line"])]
    generate: Option<Document>,
}

impl Cli {
    /// Building the parser shows in the shortest runs, so a line with no option does without it.
    fn without_options(words: Vec<OsString>) -> Option<Self> {
        let has_options = words.first()?.as_encoded_bytes().starts_with(b"-");
        (!has_options).then(|| Self {
            options: Options::plain(words),
            debugging: DebugOptions::default(),
            generate: None,
        })
    }
}

/// Gives the exit status.
pub fn main() -> u8 {
    if std::env::var_os("RUNDOS_LOG").is_some() {
        env_logger::init_from_env("RUNDOS_LOG");
    }
    let plain = Cli::without_options(std::env::args_os().skip(1).collect())
        .filter(|_| std::env::var_os(ENGINE_VARIABLE).is_none());
    let result = match plain.map_or_else(Cli::try_parse, Ok) {
        Ok(cli) => run(&cli),
        Err(help) if !help.use_stderr() => help.exit(),
        Err(error) => {
            complain(usage_message(&error).trim_end());
            return status::FAILED;
        }
    };
    pass_on_interrupt();
    result.unwrap_or_else(|error| {
        complain(&error.to_string());
        error.code()
    })
}

fn run(cli: &Cli) -> Result<u8, Error> {
    if let Some(document) = cli.generate {
        return generate::print(document, Cli::command()).map(|()| 0).map_err(Error::usage);
    }
    let mut run = match &cli.debugging.replay {
        Some(path) => Run::prepare_replay(&cli.options, read_recording(path)?)?,
        None => Run::prepare(&cli.options, None, StandardStreams::Process)?,
    };
    // The process is about to end, which frees the machine's memory for less.
    run.execute(&cli.debugging, std::mem::forget)
}

pub fn usage_message(error: &clap::Error) -> String {
    error.to_string().trim_start_matches("error: ").to_owned()
}

fn complain(message: &str) {
    // With stderr closed there is nobody to tell.
    writeln!(std::io::stderr(), "rundos: {message}").ok();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_without_options_means_what_the_parser_says() {
        for line in ["masm", "masm hello;", "cl -c --text -- x.c --help", "a -- b"] {
            let words = || line.split(' ').map(OsString::from);
            let mut parsed = Cli::parse_from(["rundos".into()].into_iter().chain(words()));
            // The tests may run with the engine's variable set.
            parsed.options.engine = None;
            let plain = Cli::without_options(words().collect()).unwrap();
            assert_eq!(format!("{plain:?}"), format!("{parsed:?}"));
        }
        assert!(Cli::without_options(vec!["--text".into(), "masm".into()]).is_none());
    }
}

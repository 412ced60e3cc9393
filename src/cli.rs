//! The `rundos` command.

use std::ffi::OsString;
use std::io::Write;
use std::path::Path;

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::config::{self, Refusal};
use crate::debugging::{DebugOptions, read_recording, replay_warnings, serve_editor};
use crate::frontend::{StandardStreams, limit_start, pass_on_interrupt};
use crate::generate::{self, Document};
use crate::options::Options;
use crate::outputs::Outputs;
use crate::run::Run;
use crate::{Error, launch, status};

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

/// Gives the exit status.
pub fn main() -> u8 {
    if std::env::var_os("RUNDOS_LOG").is_some() {
        env_logger::init_from_env("RUNDOS_LOG");
    }
    let result = match parse(std::env::args_os().skip(1).collect()) {
        Ok(cli) if cli.debugging.dap => serve(&cli),
        Ok(cli) => run(&cli),
        Err(Refusal::Settings(error)) => Err(error),
        Err(Refusal::Usage(help)) if !help.use_stderr() => help.exit(),
        Err(Refusal::Usage(error)) => {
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

/// The editor's `launch` completes the command line.
fn serve(cli: &Cli) -> Result<u8, Error> {
    if !cli.options.program.is_empty() || cli.options.line.is_some() {
        return Err(Error::usage("with --dap, the editor's launch request names the program"));
    }
    serve_editor(|words, client| {
        let mut cli = parse(words).map_err(|refusal| match refusal {
            Refusal::Settings(error) => error,
            Refusal::Usage(error) => Error::usage(config::cause(&error)),
        })?;
        if cli.options.program.is_empty()
            && cli.options.line.is_none()
            && cli.debugging.replay.is_none()
        {
            return Err(Error::usage("the launch configuration has no `program`"));
        }
        cli.debugging.editor = Some(client);
        run(&cli)
    })
}

fn parse(words: Vec<OsString>) -> Result<Cli, Refusal> {
    let mut parser = Cli::command().no_binary_name(true);
    let variable = std::env::var_os(config::VARIABLE);
    let mut matches = config::parse(&mut parser, variable.as_deref(), &words, Path::new(""))?;
    replay_warnings(&matches).iter().for_each(|warning| complain(warning));
    Cli::from_arg_matches_mut(&mut matches).map_err(Refusal::Usage)
}

fn run(cli: &Cli) -> Result<u8, Error> {
    if let Some(document) = cli.generate {
        return generate::print(document, Cli::command()).map(|()| 0).map_err(Error::usage);
    }
    if let Some(lines) = launch::translate_paths(&cli.options) {
        return generate::write_out(&lines?).map(|()| 0).map_err(Error::usage);
    }
    limit_start(cli.options.machine.timeout);
    let outputs = Outputs::check(&cli.options, &cli.debugging, Path::new(""))?;
    let mut run = match &cli.debugging.replay {
        Some(path) => Run::prepare_replay(&cli.options, read_recording(path)?)?,
        None => Run::prepare(&cli.options, None, StandardStreams::Process)?,
    };
    // The process is about to end, which frees the machine's memory for less.
    let status = run.execute(&cli.debugging, std::mem::forget);
    if !run.has_seen_secret() {
        outputs.declassify();
    }
    status
}

fn usage_message(error: &clap::Error) -> String {
    error.to_string().trim_start_matches("error: ").to_owned()
}

fn complain(message: &str) {
    // With stderr closed there is nobody to tell.
    writeln!(std::io::stderr(), "rundos: {message}").ok();
}

//! Drives a machine as the options for tracing, debugging, recording and profiling say.

mod binary;
mod editor;
mod options;
mod prompt;
mod replay;

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use rundos_cpu::Engine;
use rundos_debug::debugger::{self, Script};
use rundos_debug::trace::{Category, Format, TraceOptions};
use rundos_debug::{Ending, Finished, Measures, Recording, Run, Setup, Source, gdb};
use rundos_dos::{Config, Exit, ExitKind, Plugins};
use rundos_roms::CodePage;

pub use self::editor::serve_editor;
pub use self::options::{DebugOptions, replay_warnings};
use self::prompt::Prompt;
pub use self::replay::read_recording;
use crate::Error;
use crate::run::Outside;

const PLUGINS: Plugins =
    Plugins { shell: rundos_shell::SHELL, extension: &rundos_extended::MemoryManagers };
const MAX_SCRIPT_SIZE: u64 = 16 << 20;

/// What is to be run.
pub enum Subject {
    Live(Box<Config>),
    Replay(Box<Recording>, Engine),
}

impl rundos_debug::Outside for Outside {
    fn flush(&mut self) {
        self.frontend.flush();
    }

    fn lend_terminal(&mut self) {
        self.frontend.lend_terminal();
    }

    fn reclaim_terminal(&mut self) {
        self.frontend.reclaim_terminal();
    }

    fn annex(&mut self) -> Vec<u8> {
        self.annex_for_replay()
    }
}

fn failure(option: &str, path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::usage(format!("{option} {}: {cause}", path.display()))
}

fn read_script(path: &Path, page: CodePage) -> Result<Script, Error> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_SCRIPT_SIZE).read_to_end(&mut bytes));
    if read.map_err(|error| failure("--debug-script", path, error))? as u64 == MAX_SCRIPT_SIZE {
        return Err(failure("--debug-script", path, "the file is too big to be a script"));
    }
    Ok(Script::new(path.display().to_string(), &bytes, page))
}

fn create(option: &str, path: &Path) -> Result<File, Error> {
    crate::outputs::create_secret(path).map_err(|error| failure(option, path, error))
}

impl DebugOptions {
    fn trace_options(&self) -> Result<Option<TraceOptions>, Error> {
        if self.trace.is_empty() {
            return Ok(None);
        }
        if !self.trace_range.is_empty() && !self.trace.contains(&Category::Cpu) {
            return Err(Error::usage("--trace-range limits the instructions of --trace cpu"));
        }
        let output: Box<dyn Write> = match self.trace_file.as_deref() {
            Some(path) if path == "-" => Box::new(io::stdout()),
            Some(path) => Box::new(BufWriter::new(create("--trace-file", path)?)),
            None => Box::new(io::stderr()),
        };
        Ok(Some(TraceOptions {
            categories: self.trace.clone(),
            format: self.trace_format.unwrap_or(Format::Text),
            calls: self.trace_calls.clone(),
            failures_only: self.trace_failed,
            processes: self.trace_process.clone(),
            is_verbose: self.trace_verbose,
            has_all_data: self.trace_data,
            ranges: self.trace_range.clone(),
            output,
            shares_output: self.trace_file.as_deref().is_none_or(|path| path == "-"),
        }))
    }

    fn measures(&self) -> Result<Measures, Error> {
        let file = |option, path: &Option<PathBuf>| -> Result<Option<Box<dyn Write>>, Error> {
            path.as_deref().map(|path| Ok(Box::new(create(option, path)?) as _)).transpose()
        };
        Ok(Measures {
            shows_profile: self.profile,
            callgrind_file: file("--profile-file", &self.profile_file)?,
            lcov_file: file("--coverage", &self.coverage)?,
        })
    }

    /// Runs a new machine, or replays a recording.
    pub fn drive(
        &self,
        subject: Subject,
        outside: &mut Outside,
    ) -> Result<(Ending, Finished), Error> {
        if let (Some(path), Subject::Live(config)) = (&self.unpack, &subject) {
            let finished = binary::unpack(path, Config::clone(config), outside)?;
            return Ok((Ending::Exited(Exit { code: 0, kind: ExitKind::Normal }), finished));
        }
        if let Some(path) = &self.export {
            binary::read_export(path).map_err(|cause| failure("--export", path, cause))?;
        }
        let page = match &subject {
            Subject::Live(config) => config.code_page,
            Subject::Replay(recording, _) => recording.header.code_page(),
        };
        let script =
            self.debug_script.as_deref().map(|path| read_script(path, page)).transpose()?;
        let listener = self.gdb.map(|port| {
            TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| {
                Error::usage(format!("--gdb {port}: {error}; port 0 picks a free one"))
            })
        });
        let listener = listener.transpose()?;
        let (trace, measures) = (self.trace_options()?, self.measures()?);
        let elf = self.elf.as_deref().map(|path| create("--elf", path)).transpose()?;
        let source = match subject {
            Subject::Replay(recording, engine) => Source::Replay(recording, engine),
            Subject::Live(ref config) => {
                let file =
                    self.record.as_deref().map(|path| create("--record", path)).transpose()?;
                Source::Live {
                    config,
                    plugins: PLUGINS,
                    record_to: file.map(|it| Box::new(it) as _),
                }
            }
        };
        let interrupt = (self.debug || script.is_some()).then(Arc::<AtomicBool>::default);
        if let Some(flag) = interrupt.clone().filter(|_| self.debug) {
            outside.frontend.divert_interrupts(flag);
        }

        let setup = Setup {
            source,
            trace,
            reversible: interrupt.is_some()
                || listener.is_some()
                || self.editor.is_some()
                || elf.is_some()
                || self.check
                || self.export.is_some(),
        };
        let mut run = Run::new(outside, setup);
        if self.check {
            run.check_memory();
        }
        let mut finished = match (listener, interrupt) {
            _ if let Some(client) = &self.editor => debugger::dap::serve(run, client.clone()),
            (Some(listener), _) => gdb::serve(run, listener),
            (_, Some(flag)) => {
                debugger::debug(run, script, self.debug, &mut Prompt::default(), flag)
            }
            _ if let Some(file) = elf => gdb::write_elf(run, file),
            _ if let Some(path) = &self.export => {
                let (export, mut finished) = run.export();
                let problem = binary::add_to_export(path, export).err();
                finished
                    .failures
                    .extend(problem.map(|it| format!("--export {}: {it}", path.display())));
                finished
            }
            _ if measures.is_any() || self.check => run.measure(measures),
            _ => run.complete(),
        };
        if let Ending::Replay(problem, count) = &finished.ending {
            finished.failures.push(format!("after {count} instructions, {problem}"));
        }
        let asked = finished.status.map(|code| Exit { code, kind: ExitKind::Normal });
        Ok((asked.map_or_else(|| finished.ending.clone(), Ending::Exited), finished))
    }
}

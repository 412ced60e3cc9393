//! `rundos-upgrade OLD NEW`: converts a recording of format 1 or 2.
//!
//! Those formats hold what the host and the drives answered, so only the kernel that asked can
//! replay them. This replays one on that kernel, and records the replay.

mod answers;
mod boundary;
mod container;
mod drive;
mod drive_encodings;
mod encodings;
mod header;
mod host;
mod notes;
mod questions;
mod tape;
mod track;
mod turns;
mod wire;

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use rundos_debug::{Debuggee, Finished, Run, Setup, Source};
use rundos_dos::Plugins;
use rundos_release::Release;

use crate::boundary::Boundary;
use crate::tape::Tape;

const USAGE: &str = "usage: rundos-upgrade OLD NEW

Converts a recording of format 1 or 2 to format 3. OLD is never changed, and NEW must not exist.
With - for OLD, standard input must be a file. With - for NEW, it goes to standard output.

The exit status is 11, 12 or 13 if only rundos 0.1.0, 0.2.0 or 0.3.0 can replay OLD exactly.";

const PLUGINS: Plugins =
    Plugins { shell: rundos_shell::SHELL, extension: &rundos_extended::MemoryManagers };
const FAILED: u8 = 125;
const NEEDS_RELEASE: u8 = 10;

/// Why a file cannot be read at all.
#[derive(Debug, thiserror::Error)]
enum RecordingError {
    #[error("it is not a rundos recording")]
    NotARecording,
    #[error("it has format version {0}, and only versions 1 and 2 need converting")]
    NewerFormat(u16),
    #[error("it is damaged at byte {0}")]
    Damaged(u64),
    #[error("it was cut short before the run began")]
    Empty,
    #[error("{0}")]
    Unreadable(#[from] io::Error),
}

/// Why a replay cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
enum ReplayProblem {
    #[error("the run was cut short, so there is no final state to compare")]
    CutShort,
    #[error("it is damaged: it holds an impossible answer")]
    Damaged,
    #[error("{0}")]
    Diverged(String),
    #[error("it has changed or cannot be read any more")]
    Unreadable,
}

struct Failure(u8, String);

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(FAILED, error.to_string())
    }
}

/// Replays `old` into `new`, to its end or for so many instructions.
fn replay(old: &File, mut new: &File, limit: Option<u64>) -> Result<(Finished, Boundary), Failure> {
    let (tape, config) = Tape::open(old.try_clone()?)?;
    let (paths, files) = (tape.notes.all(notes::HOST_PATH), tape.notes.all(notes::SYMBOL_MAP));
    new.set_len(0).and_then(|()| new.rewind())?;
    let record_to = Some(Box::new(new.try_clone()?) as Box<dyn Write>);
    let source = Source::Live { config: &config, plugins: PLUGINS, record_to };
    let mut boundary = Boundary::new(tape);
    let mut run = Run::new(&mut boundary, Setup { source, trace: None, reversible: false });
    run.attach(&paths, &files);
    let finished = match limit {
        Some(count) => run.cut_short(count),
        None => run.complete(),
    };
    match finished.failures.first() {
        Some(failure) => Err(Failure(FAILED, failure.clone())),
        None => Ok((finished, boundary)),
    }
}

fn convert(old: &File, new: &File) -> Result<(), Failure> {
    let (finished, Boundary { problem, tape, .. }) = replay(old, new, None)?;
    let release = tape.origin.release;
    match problem {
        None => Ok(()),
        // The last service got made-up answers, and is left out.
        Some(ReplayProblem::CutShort) if release != Release::FIRST => {
            let count = finished.machine.cpu().instructions().saturating_sub(1);
            replay(old, new, Some(count)).map(drop)
        }
        Some(problem @ (ReplayProblem::CutShort | ReplayProblem::Diverged(_))) => Err(Failure(
            NEEDS_RELEASE + release.number as u8,
            format!("only rundos 0.{}.0 can replay it exactly: {problem}", release.number),
        )),
        Some(problem) => Err(problem.into()),
    }
}

fn upgrade(old: &Path, new: &Path) -> Result<(), Failure> {
    let old = match old == "-" {
        true => File::from(std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned()?),
        false => File::open(old)?,
    };
    if new == "-" {
        // rundos may be killed or time out while it waits for this.
        #[cfg(target_os = "linux")]
        rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
        let mut file = tempfile::tempfile()?;
        convert(&old, &file)?;
        file.rewind()?;
        return Ok(io::copy(&mut file, &mut io::stdout()).map(drop)?);
    }
    let unwritable = |error| Failure(FAILED, format!("cannot make {}: {error}", new.display()));
    let file = tempfile::NamedTempFile::new_in(new.parent().unwrap_or(new)).map_err(unwritable)?;
    convert(&old, file.as_file())?;
    file.as_file().set_permissions(old.metadata()?.permissions())?;
    file.persist_noclobber(new).map(drop).map_err(|failed| unwritable(failed.error))
}

fn main() -> ExitCode {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let (code, message) = match &arguments[..] {
        [help] if help == "--help" || help == "-h" => {
            writeln!(io::stdout(), "{USAGE}").ok();
            return ExitCode::SUCCESS;
        }
        [old, new] => match upgrade(old, new) {
            Ok(()) => return ExitCode::SUCCESS,
            Err(Failure(code, cause)) if old == "-" => (code, cause),
            Err(Failure(code, cause)) => {
                (code, format!("rundos-upgrade: {}: {cause}", old.display()))
            }
        },
        _ => (FAILED, USAGE.into()),
    };
    writeln!(io::stderr(), "{message}").ok();
    code.into()
}

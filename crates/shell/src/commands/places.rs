//! Changing the drive and the directory, and what a batch file may do when that has failed.
//!
//! A batch file was written for a PC that has the whole tree, so it does not test for failure, and
//! its next command may be `DEL *.C`.

use rundos_dos::DosError;

use crate::arguments::{Arguments, take_path};
use crate::dos::Dos;
use crate::failure::{Failure, Recover, Result};
use crate::interpreter::State;
use crate::paths;
use crate::syntax::skip_delimiters;

pub const INVALID_DRIVE: &str = "Invalid drive specification";
const INVALID_DIRECTORY: &str = "Invalid directory";

impl State {
    /// A failure that ends a batch file.
    fn stranded(&mut self, cause: &str, advice: &str) -> Failure {
        match self.batch() {
            Some(_) => Failure::Fatal(format!("{cause}, so the batch file ends here; {advice}")),
            None => cause.into(),
        }
    }

    /// Comes before a command that removes or renames what `text` names.
    pub fn check_directory(&mut self, dos: &mut Dos, text: &[u8]) -> Result<()> {
        let Some(missed) = self.missed_directory.clone().filter(|_| self.batch().is_some()) else {
            return Ok(());
        };
        let path = take_path(dos, skip_delimiters(text), b"/")?.0;
        if matches!(path[..], [b'\\', ..] | [_, b':', b'\\', ..]) {
            return Ok(());
        }
        let cause = format!("CD {missed} has failed, and this would change another directory");
        Err(self.stranded(&cause, "make the directory, or mount it with --drive"))
    }
}

pub fn select_drive(dos: &mut Dos, state: &mut State, drive: u8) -> Result<()> {
    dos.call([0x0E00, 0, 0, drive.into()])?;
    if dos.current_drive()? == drive {
        return Ok(());
    }
    let advice = format!("mount it with --drive {}=PATH", char::from(b'A' + drive));
    Err(state.stranded(INVALID_DRIVE, &advice))
}

/// Whether a directory is simply not there, as opposed to being out of the drive's reach.
fn is_missing(dos: &mut Dos, full: &[u8]) -> Result<bool> {
    match dos.call_path(0x4300, 0, full).attempt()? {
        Ok(found) => Ok(found.cl() & rundos_fs::Attributes::DIRECTORY.bits() == 0),
        Err(DosError::PathNotFound) => {
            match dos.paths().before_backslash(dos.paths().split(full).0) {
                Some(above) if dos.first_page().masked(above).contains(&b'\\') => {
                    dos.once(|dos| is_missing(dos, above))
                }
                _ => Ok(true),
            }
        }
        Err(error) => Ok(error == DosError::FileNotFound),
    }
}

fn enter(dos: &mut Dos, state: &mut State, path: &[u8]) -> Result<()> {
    let full = dos.true_name(path).attempt()?;
    let is_missing = match full {
        Ok(full) if dos.call_path(0x3B00, 0, &full).optional()?.is_some() => {
            state.missed_directory = None;
            return Ok(());
        }
        Ok(full) => is_missing(dos, &full)?,
        Err(error) => error == DosError::FileNotFound,
    };
    let shown = dos.shown(path)?;
    // Many batch files begin by going to where they were once installed, and work well without.
    if is_missing || state.batch().is_none() {
        state.missed_directory = Some(shown.into());
        return Err(INVALID_DIRECTORY.into());
    }
    let advice = "mount a directory that holds it with --drive, and start with -C or --cwd";
    Err(state.stranded(&format!("{INVALID_DIRECTORY} - {shown} is outside the drives"), advice))
}

pub fn change_directory(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    let operand = Arguments::optional(dos, text).caught()?;
    if operand.is_err() {
        state.missed_directory = Some(dos.shown(text.trim_ascii())?.into());
    }
    let drive = match operand?.as_deref() {
        None => dos.current_drive()?,
        Some(path @ [_, b':']) => paths::drive(path).ok_or(INVALID_DRIVE)?,
        Some(path) => return enter(dos, state, path),
    };
    let directory = dos.current_directory(drive).or_say(INVALID_DRIVE)?;
    dos.print_line(directory)
}

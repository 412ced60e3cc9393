//! Commands on files and directories, other than COPY and DIR.

use rundos_fs::Attributes;

use crate::dos::{Dos, STDOUT};
use crate::failure::{Failure, Recover, Result, sentence};
use crate::paths;
use crate::syntax::Arguments;

pub const INVALID_DRIVE: &str = "Invalid drive specification";

pub trait Naming<T> {
    /// Turns a DOS error into a message that names the file.
    fn about(self, dos: &mut Dos, path: &[u8]) -> Result<T>;
}

impl<T> Naming<T> for Result<T> {
    fn about(self, dos: &mut Dos, path: &[u8]) -> Result<T> {
        match self.attempt()? {
            Ok(value) => Ok(value),
            Err(error) => {
                Err(Failure::Message(format!("{} - {}", sentence(error), dos.shown(path)?)))
            }
        }
    }
}

pub fn not_found<T>(dos: &mut Dos, path: &[u8]) -> Result<T> {
    Err(Failure::Dos(rundos_dos::DosError::FileNotFound)).about(dos, path)
}

/// The full pattern for a path, where a directory means all that is in it.
pub fn full_pattern(dos: &mut Dos, path: &[u8]) -> Result<Vec<u8>> {
    let path = if dos.is_directory(path)? { paths::join(path, b"*.*") } else { path.to_vec() };
    dos.true_name(&path).about(dos, &path)
}

pub fn select_drive(dos: &mut Dos, drive: u8) -> Result<()> {
    dos.call([0x0E00, 0, 0, drive.into()])?;
    if dos.current_drive()? == drive { Ok(()) } else { Err(INVALID_DRIVE.into()) }
}

pub fn change_directory(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let drive = match Arguments::optional(text)? {
        None => dos.current_drive()?,
        Some(path @ [_, b':']) => paths::drive(path).ok_or(INVALID_DRIVE)?,
        Some(path) => {
            let full = dos.true_name(path).or_say("Invalid directory")?;
            return dos.call_path(0x3B00, 0, &full).or_say("Invalid directory").map(drop);
        }
    };
    let directory = dos.current_directory(drive).or_say(INVALID_DRIVE)?;
    dos.print_line(directory)
}

pub fn make_directory(dos: &mut Dos, text: &[u8]) -> Result<()> {
    dos.call_path(0x3900, 0, Arguments::required(text)?)
        .or_say("Unable to create directory")
        .map(drop)
}

pub fn remove_directory(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let removed = dos.call_path(0x3A00, 0, Arguments::required(text)?);
    removed.or_say("Invalid path, not directory, or directory not empty").map(drop)
}

pub fn true_name(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let full = dos.true_name(Arguments::optional(text)?.unwrap_or_default())?;
    dos.print_line(full)
}

pub fn show(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let path = Arguments::required(text)?;
    let handle = dos.open(path).about(dos, path)?;
    dos.finally(|dos| dos.pour(handle, STDOUT, true), |dos| dos.close(handle))
}

/// Acts on each file that `pattern` matches. One that fails does not stop the rest.
fn for_each_match(
    dos: &mut Dos,
    pattern: &[u8],
    mut action: impl FnMut(&mut Dos, &[u8]) -> Result<()>,
) -> Result<()> {
    let found = dos.find_all(pattern, Attributes::empty())?;
    if found.is_empty() {
        return not_found(dos, pattern);
    }
    let last_failure = dos.fold(&found, None::<String>, |dos, failure, file| {
        let path = paths::beside(pattern, file.name());
        match action(dos, &path).about(dos, &path) {
            Err(Failure::Message(message)) => {
                failure.replace(message).map_or(Ok(()), |earlier| dos.complain(&earlier))
            }
            other => other,
        }
    })?;
    last_failure.map_or(Ok(()), |message| Err(Failure::Message(message)))
}

pub fn delete(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let arguments = Arguments::parse(text, "P", 1..=1)?;
    let (pattern, one_by_one) = (full_pattern(dos, arguments.operands[0])?, arguments.has(b'P'));
    let warning = b"All files in directory will be deleted!\r\nAre you sure";
    if pattern.ends_with(b"\\????????.???") && !one_by_one && !dos.confirm(warning)? {
        return Ok(());
    }
    for_each_match(dos, &pattern, |dos, path| {
        let wanted = !one_by_one || dos.confirm(&[path, b",    Delete"].concat())?;
        if wanted { dos.delete(path) } else { Ok(()) }
    })
}

pub fn rename(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let operands = Arguments::parse(text, "", 2..=2)?.operands;
    if !paths::split(operands[1]).0.is_empty() {
        return Err("Invalid parameter: the new name cannot have a path".into());
    }
    for_each_match(dos, operands[0], |dos, path| {
        let name = paths::fill_wildcards(operands[1], paths::split(path).1);
        dos.rename(path, &paths::beside(path, &name)).or_say("Duplicate file name or file in use")
    })
}

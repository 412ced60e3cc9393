//! Commands on files and directories, other than COPY and DIR.

use rundos_fs::Attributes;

use crate::arguments::Arguments;
use crate::dos::{Dos, STDOUT};
use crate::failure::{Failure, Naming, Recover, Result, check_new_name};
use crate::interpreter::State;
use crate::{paths, wildcards};

pub const INVALID_DRIVE: &str = "Invalid drive specification";

pub fn not_found<T>(dos: &mut Dos, path: &[u8]) -> Result<T> {
    Err(Failure::Dos(rundos_dos::DosError::FileNotFound)).about(dos, path)
}

/// The full pattern for a path, where a directory means all that is in it.
pub fn full_pattern(dos: &mut Dos, path: &[u8]) -> Result<Vec<u8>> {
    let path = if dos.is_directory(path)? { paths::join(path, b"*.*") } else { path.to_vec() };
    dos.full_name(&path).about(dos, &path)
}

pub fn select_drive(dos: &mut Dos, drive: u8) -> Result<()> {
    dos.call([0x0E00, 0, 0, drive.into()])?;
    if dos.current_drive()? == drive { Ok(()) } else { Err(INVALID_DRIVE.into()) }
}

pub fn change_directory(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let drive = match Arguments::optional(dos, text)?.as_deref() {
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
    let path = Arguments::required(dos, text)?;
    if dos.make_directory(&path).optional()?.is_some() {
        return Ok(());
    }
    check_new_name(dos, &path).and(Err("Unable to create directory".into()))
}

pub fn remove_directory(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let path = Arguments::required(dos, text)?;
    let removed = dos.call_path(0x3A00, 0, &path);
    removed.or_say("Invalid path, not directory, or directory not empty").map(drop)
}

pub fn true_name(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let path = Arguments::optional(dos, text)?.unwrap_or_default();
    let full = dos.true_name(&path)?;
    dos.print_line(full)
}

pub fn show(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let path = Arguments::required(dos, text)?;
    let path = paths::without_device_colon(&path);
    dos.with_input(Some(path), |dos, handle| dos.pour(handle, STDOUT, true))
}

/// Acts on each file that `pattern` matches. One that fails does not stop the rest.
pub fn for_each_match(
    dos: &mut Dos,
    pattern: &[u8],
    also: Attributes,
    mut action: impl FnMut(&mut Dos, &[u8]) -> Result<()>,
) -> Result<()> {
    let found = dos.find_strictly(pattern, also)?;
    // DOS itself must see a name that it would cut.
    let keeps_spelling = !wildcards::occur_in(pattern) && !paths::is_short(paths::name(pattern));
    if found.is_empty() {
        return not_found(dos, pattern);
    }
    let last_failure = dos.fold(&found, None::<String>, |dos, failure, file| {
        let path =
            if keeps_spelling { pattern.to_vec() } else { paths::beside(pattern, file.name()) };
        match action(dos, &path).about(dos, &path) {
            Err(Failure::Message(message)) => {
                failure.replace(message).map_or(Ok(()), |earlier| dos.complain(&earlier))
            }
            other => other,
        }
    })?;
    last_failure.map_or(Ok(()), |message| Err(Failure::Message(message)))
}

/// A batch file was written for DOS, and /P asks about each file, so those keep DOS's rule.
fn warn_of_unnamed_matches(dos: &mut Dos, pattern: &[u8]) -> Result<()> {
    let Some(file) = dos.unnamed_match(pattern, Attributes::empty())? else { return Ok(()) };
    let pattern = dos.shown(paths::name(pattern))?;
    dos.complain(&format!(
        "Warning: DOS ignores what follows a *, so {pattern} takes {file} too; try --long-names"
    ))
}

pub fn delete(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    state.files_may_change();
    let arguments = Arguments::parse(dos, text, "P", 1..=1)?;
    let (pattern, one_by_one) = (full_pattern(dos, &arguments.operands[0])?, arguments.has(b'P'));
    if state.batch().is_some() || one_by_one {
        warn_of_unnamed_matches(dos, &pattern)?;
    } else {
        dos.refuse_unnamed_matches(&pattern, Attributes::empty())?;
    }
    let warning = b"All files in directory will be deleted!\r\nAre you sure";
    let is_all = wildcards::match_everything(paths::name(&pattern), dos.services().long_names);
    if is_all && !one_by_one && !dos.confirm(warning)? {
        return Ok(());
    }
    for_each_match(dos, &pattern, Attributes::empty(), |dos, path| {
        let wanted = !one_by_one || dos.confirm(&[path, b",    Delete"].concat())?;
        if wanted { dos.delete(path) } else { Ok(()) }
    })
}

pub fn rename(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let operands = Arguments::parse(dos, text, "", 2..=2)?.operands;
    if !paths::split(&operands[1]).0.is_empty() {
        return Err("Invalid parameter: the new name cannot have a path".into());
    }
    dos.refuse_unnamed_matches(&operands[0], Attributes::empty())?;
    for_each_match(dos, &operands[0], Attributes::empty(), |dos, path| {
        let target = dos.derived_name(&paths::beside(path, &operands[1]), path)?;
        if dos.rename(path, &target).optional()?.is_some() {
            return Ok(());
        }
        check_new_name(dos, &target).and(Err("Duplicate file name or file in use".into()))
    })
}

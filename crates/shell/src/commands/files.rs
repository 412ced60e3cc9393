//! Commands on files and directories, other than COPY and DIR.

use rundos_fs::Attributes;

use crate::arguments::Arguments;
use crate::dos::{Dos, Reach, STDOUT};
use crate::failure::{Failure, Naming, Recover, Result, check_new_name};
use crate::{paths, wildcards};

pub fn not_found<T>(dos: &mut Dos, path: &[u8]) -> Result<T> {
    Err(Failure::Dos(rundos_dos::DosError::FileNotFound)).about(dos, path)
}

/// The pattern for a path, where a directory means all that is in it.
pub fn pattern_of(dos: &mut Dos, path: &[u8]) -> Result<Vec<u8>> {
    Ok(if dos.is_directory(path)? { dos.paths().join(path, b"*.*") } else { path.to_vec() })
}

pub fn make_directory(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let path = Arguments::required(dos, text)?;
    if dos.make_directory(&path).optional()?.is_some() {
        return Ok(());
    }
    let failure = Failure::from("Unable to create directory");
    let failure = if dos.is_directory(&path)? { failure.into_needless() } else { failure };
    check_new_name(dos, &path).and(Err(failure))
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
    let found = dos.find_named(pattern, also, Reach::Named)?;
    // DOS itself must see a name that it would cut.
    let keeps_spelling =
        !wildcards::occur_in(pattern) && !dos.paths().is_short(dos.paths().name(pattern));
    if found.is_empty() {
        return not_found(dos, pattern);
    }
    let last_failure = dos.fold(&found, None::<String>, |dos, failure, file| {
        let path = if keeps_spelling {
            pattern.to_vec()
        } else {
            dos.paths().beside(pattern, file.name())
        };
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
    let arguments = Arguments::parse(dos, text, "P", 1..=1)?;
    let (pattern, one_by_one) = (pattern_of(dos, &arguments.operands[0])?, arguments.has(b'P'));
    let warning = b"All files in directory will be deleted!\r\nAre you sure";
    if wildcards::match_everything(dos.paths().name(&pattern))
        && !one_by_one
        && !dos.confirm(warning)?
    {
        return Ok(());
    }
    if dos.shell_services().errexit
        && dos.find_named(&pattern, Attributes::empty(), Reach::Named)?.is_empty()
    {
        return not_found(dos, &pattern).map_err(Failure::into_needless);
    }
    for_each_match(dos, &pattern, Attributes::empty(), |dos, path| {
        if one_by_one {
            let full = dos.true_name(path)?;
            let question = [&dos.shown_path(&full)?[..], b",    Delete"].concat();
            if !dos.confirm(&question)? {
                return Ok(());
            }
        }
        dos.delete(path)
    })
}

pub fn rename(dos: &mut Dos, text: &[u8]) -> Result<()> {
    let operands = Arguments::parse(dos, text, "", 2..=2)?.operands;
    // MS-DOS refuses any path here, but scripts that were written in DOSBox move files so.
    if operands.iter().all(|operand| !dos.paths().split(operand).0.is_empty()) {
        return Err("Invalid parameter: only one of the names can have a path".into());
    }
    for_each_match(dos, &operands[0], Attributes::empty(), |dos, path| {
        let target = dos.paths().beside(path, &operands[1]);
        if dos.rename(path, &target).optional()?.is_some() {
            return Ok(());
        }
        check_new_name(dos, &target).and(Err("Duplicate file name or file in use".into()))
    })
}

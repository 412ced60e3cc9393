//! MOVE.

use rundos_dos::DosError;
use rundos_fs::Attributes;

use super::{may_replace, reported};
use crate::arguments::Arguments;
use crate::commands::{copy_file, for_each_match};
use crate::dos::{Dos, Reach};
use crate::failure::{Failure, Naming, Recover, Result};
use crate::wildcards;

/// Renames a file, or copies it where the target is in the way or on another drive.
fn rename_over(dos: &mut Dos, source: &[u8], pattern: &[u8], target: &[u8]) -> Result<()> {
    let is_free = dos.attributes(target)?.is_none();
    match dos.rename(source, pattern).attempt()? {
        Ok(()) => return Ok(()),
        Err(DosError::NotSameDevice) => {}
        Err(DosError::AccessDenied) if !is_free => {}
        Err(error @ DosError::PathNotFound) => return Err(Failure::Dos(error)).about(dos, target),
        Err(error) => return Err(Failure::Dos(error)),
    }
    let original = dos.true_name(source)?;
    copy_file(dos, &original, pattern)?;
    dos.delete(source)
}

fn shown_in_full(dos: &mut Dos, path: &[u8]) -> Result<Vec<u8>> {
    let full = dos.true_name(path)?;
    dos.shown_path(&full)
}

fn move_one(dos: &mut Dos, source: &[u8], pattern: &[u8], arguments: &Arguments) -> Result<()> {
    let target = dos.path_of_copy(source, pattern).about_new(dos, pattern)?;
    let [old, new] = [shown_in_full(dos, source)?, dos.true_name(&target)?];
    if dos.is_directory(source)? {
        dos.rename(source, pattern).about(dos, &new)?;
    } else if may_replace(dos, &new, arguments)? {
        rename_over(dos, source, pattern, &target)?;
    } else {
        return Ok(());
    }
    let (source, target) = (&old[..], dos.shown_path(&new)?);
    let page = dos.code_page()?;
    let line = page.decode_all(&[source, b" => ", &target].concat()).to_lowercase();
    let line = rundos_dos::text::encode(&line, page).unwrap_or_else(|_| source.to_vec());
    dos.print_line([&line[..], b" [OK]"].concat())
}

/// The pattern for the new names. Several files need a directory, which is made if the user agrees.
fn target_pattern(
    dos: &mut Dos,
    target: &[u8],
    count: usize,
    arguments: &Arguments,
) -> Result<Vec<u8>> {
    if wildcards::occur_in(target) {
        return Err("The target of MOVE cannot have wildcards".into());
    }
    if !dos.is_directory(target)? {
        let name = dos.paths().before_backslash(target).unwrap_or(target);
        if count < 2 && name == target {
            return Ok(target.to_vec());
        }
        let question = [b"Make directory \"", name, b"\""].concat();
        if dos.attributes(name)?.is_some() || !arguments.has(b'Y') && !dos.confirm(&question)? {
            return Err("Cannot move multiple files to a single file".into());
        }
        dos.make_directory(name).about_new(dos, name)?;
    }
    Ok(dos.paths().join(target, b"*.*"))
}

pub fn move_files(dos: &mut Dos, tail: &[u8]) -> Result<u8> {
    let mut arguments = Arguments::parse(dos, tail, "Y", 2..=usize::MAX)?;
    let target = arguments.operands.pop().unwrap_or_default();
    let kinds = |source: &[u8]| match wildcards::occur_in(source) {
        true => Attributes::empty(),
        false => Attributes::DIRECTORY,
    };
    let count = dos.fold(&arguments.operands, 0, |dos, count, source| {
        dos.find_named(source, kinds(source), Reach::Named).map(|found| *count += found.len())
    })?;
    let pattern = target_pattern(dos, &target, count, &arguments)?;
    dos.fold(&arguments.operands, 0, |dos, code, source| {
        let result = for_each_match(dos, source, kinds(source), |dos, path| {
            move_one(dos, path, &pattern, &arguments)
        });
        reported(dos, result).map(|done| *code |= u8::from(!done))
    })
}

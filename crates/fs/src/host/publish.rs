//! Putting a private file in its place, so that a reader or a kill finds the old one or the new.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;

use cap_std::fs::{Dir, Metadata, OpenOptions};

use super::store::rename_without_replacing;
use super::{attributes, time};
use crate::scratch::{LITTER_PREFIX, note_litter};
use crate::{Timestamp, os};

/// Gives an empty file the contents and attributes of another, and if asked its date.
pub fn copy(mut from: &File, mut to: &File, keeps_date: bool) -> io::Result<()> {
    from.rewind()?;
    io::copy(&mut from, &mut to)?;
    attributes::copy(from, to)?;
    if keeps_date { to.set_modified(from.metadata()?.modified()?) } else { Ok(()) }
}

pub fn place(
    file: &Path,
    (directory, shown): (&Dir, &Path),
    name: &OsStr,
    joins: bool,
    is_recent: &dyn Fn(Timestamp) -> bool,
) -> io::Result<()> {
    let mut source = File::open(file)?;
    let metadata = Metadata::from_file(&source)?;
    let keeps_date = !is_recent(time::modified(&metadata));
    let temporary = format!("{LITTER_PREFIX}{}", super::Inode::of(&metadata).hash());
    note_litter(file, &shown.join(&temporary));
    let whole = os::create_whole(directory, &temporary, |file| copy(&source, file, keeps_date));
    let copied = whole.or_else(|_| {
        let named =
            directory.open_with(&temporary, OpenOptions::new().write(true).create_new(true));
        copy(&source, &named?.into_std(), keeps_date)
    });
    let placed = copied.and_then(|()| match joins {
        true => rename_without_replacing((directory, temporary.as_ref()), (directory, name)),
        false => directory.rename(&temporary, directory, name),
    });
    let Err(error) = placed else { return Ok(()) };
    directory.remove_file(&temporary).ok();
    if !joins || error.kind() != io::ErrorKind::AlreadyExists {
        return Err(error);
    }
    // One write, which the host does not mix with those of other runs.
    let mut text = Vec::new();
    source.rewind().and_then(|()| io::copy(&mut source, &mut text))?;
    io::Write::write_all(&mut directory.open_with(name, OpenOptions::new().append(true))?, &text)
}

//! Putting a private file in its place, so that a reader or a kill finds the old one or the new.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Seek};
use std::os::fd::AsRawFd;
use std::path::Path;

use cap_std::fs::{Dir, Metadata, OpenOptions};
use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, openat};

use super::store::rename_without_replacing;
use super::{attributes, time};
use crate::Timestamp;

/// Gives an empty file the contents and attributes of another, and if asked its date.
pub fn copy(mut from: &File, mut to: &File, keeps_date: bool) -> io::Result<()> {
    from.rewind()?;
    io::copy(&mut from, &mut to)?;
    attributes::copy(from, to)?;
    if keeps_date { to.set_modified(from.metadata()?.modified()?) } else { Ok(()) }
}

/// A file that has no name until it is whole leaves nothing behind after a kill.
fn copy_unnamed(source: &File, directory: &Dir, name: &str, keeps_date: bool) -> io::Result<()> {
    let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
    let file = File::from(openat(directory, ".", flags, Mode::RUSR | Mode::WUSR)?);
    copy(source, &file, keeps_date)?;
    let unnamed = format!("/proc/self/fd/{}", file.as_raw_fd());
    Ok(linkat(CWD, unnamed, directory, name, AtFlags::SYMLINK_FOLLOW)?)
}

pub fn place(
    file: &Path,
    directory: &Dir,
    name: &OsStr,
    joins: bool,
    is_recent: &dyn Fn(Timestamp) -> bool,
) -> io::Result<()> {
    let mut source = File::open(file)?;
    let metadata = Metadata::from_file(&source)?;
    let keeps_date = !is_recent(time::modified(&metadata));
    let temporary = format!(".rundos-{}", super::Inode::of(&metadata).hash());
    let copied = copy_unnamed(&source, directory, &temporary, keeps_date).or_else(|_| {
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

//! One file on its way to its name, so that a reader or a kill finds the old one or the new.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::fchown;
use std::path::PathBuf;

use cap_std::fs::{Metadata, MetadataExt};

use super::Publisher;
use crate::host::staging::{Key, Private, Source};
use crate::host::time;
use crate::scratch::LINK_SUFFIX;
use crate::site::{self, OWNER_WRITES, Site};
use crate::{Access, Workspace, os};

/// How to make it as if the output had never been placed.
enum Undo {
    Nothing,
    Remove,
    /// A hidden link keeps the old file.
    Rename(Site),
    Overwrite(Vec<u8>),
    /// The lengths before and after an append.
    Cut(u64, u64),
}

pub struct Output {
    target: Site,
    /// The target's directory.
    shown: PathBuf,
    source: Site,
    /// The whole file, under a hidden name beside the target. `None` if the directory takes no new
    /// file, or once it has its name.
    ready: Option<Site>,
    replaces: bool,
    joins: bool,
    undo: Undo,
}

/// The new file is born in its directory, so that it gets the group and the default ACL of that.
pub fn copy_private(private: &Private, to: &Site, target: &Site) -> io::Result<(File, File)> {
    let from = private.site.open(Access::Read)?;
    let mode = Metadata::from_file(&from)?.mode() & 0o777;
    let file = if private.is_new {
        let file = to.create(mode | OWNER_WRITES)?;
        site::copy_attributes(&from, &file, site::is_of_user);
        if mode & OWNER_WRITES == 0 {
            site::set_mode(&file, Metadata::from_file(&file)?.mode() & !OWNER_WRITES);
        }
        file
    } else {
        to.create_like(&from)?
    };
    if let Some(old) = target.open(Access::Read).ok().filter(|_| !private.is_new) {
        let found = Metadata::from_file(&old)?;
        // Only root can give a file away.
        fchown(&file, Some(found.uid()), Some(found.gid()))
            .or_else(|_| fchown(&file, None, Some(found.gid())))
            .ok();
        site::copy_attributes(&old, &file, |name| name == site::ACL);
        site::set_mode(&file, mode);
    }
    site::copy_contents(&from, &file).map(|()| (from, file))
}

impl Output {
    /// Does all that takes time or room, and changes nothing that anybody sees.
    pub fn prepare(publisher: &Publisher, key: &Key) -> io::Result<Self> {
        let Publisher { workspace, staging, is_recent, .. } = publisher;
        let change = staging.get(key).ok_or(ErrorKind::NotFound)?;
        let source = &change.content.as_ref().ok_or(ErrorKind::NotFound)?.source;
        let (target, shown) = (staging.site(key), staging.directories[&key.0].shown.clone());
        let hidden = |suffix| target.beside(workspace.scratch.litter_name(&shown, suffix));
        let link = change.origin().map(|_| hidden(LINK_SUFFIX));
        let link = link.filter(|link| staging.site_of(source).link(link).is_ok());
        let ready = link.clone().unwrap_or_else(|| hidden(""));
        let joins = change.private().is_some_and(|private| private.joins);
        let mut output = Self {
            replaces: !joins && target.entry().is_ok(),
            target,
            shown,
            source: staging.site_of(source),
            ready: Some(ready.clone()),
            joins,
            undo: Undo::Nothing,
        };
        let copied = match source {
            Source::Private(private) => {
                copy_private(private, &ready, &output.target).and_then(|(from, file)| {
                    if !is_recent(time::modified(&Metadata::from_file(&from)?)) {
                        site::copy_date(&from, &file)?;
                    }
                    Ok(file)
                })
            }
            Source::Moved(_) if link.is_some() => return Ok(output),
            Source::Moved(_) => {
                output.source.open(Access::Read).and_then(|from| ready.create_copy(&from))
            }
        };
        match copied {
            Ok(file) => os::check_written(&file)?,
            Err(error) => match error.kind() {
                ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem if output.replaces => {
                    output.ready = None;
                }
                _ => return Err(error),
            },
        }
        Ok(output)
    }

    /// Nothing can fail after the last output, so that needs no way back.
    pub fn place(&mut self, workspace: &Workspace, is_last: bool) -> io::Result<()> {
        let Some(ready) = self.ready.clone() else { return self.overwrite() };
        let placed = if self.replaces {
            if !is_last {
                let old = self.target.beside(workspace.scratch.litter_name(&self.shown, ""));
                let copy = |_| old.create_copy(&self.target.open(Access::Read)?).map(drop);
                self.target.link(&old).or_else(copy)?;
                self.undo = Undo::Rename(old);
            }
            ready.rename_over(&self.target)
        } else {
            ready.rename(&self.target).inspect(|()| self.undo = Undo::Remove)
        };
        match placed.as_ref().map_err(io::Error::kind) {
            Err(ErrorKind::AlreadyExists) if self.joins => {
                let text = self.source.read()?;
                let length = self.target.append(&text)?;
                self.undo = Undo::Cut(length, length + text.len() as u64);
                Ok(())
            }
            // A mount point, or another user's file in a sticky directory.
            Err(
                ErrorKind::ResourceBusy | ErrorKind::CrossesDevices | ErrorKind::PermissionDenied,
            ) if self.replaces => self.overwrite(),
            _ => placed,
        }
    }

    /// For a file that can be written but not replaced.
    fn overwrite(&mut self) -> io::Result<()> {
        self.drop_old_file();
        let (old, new) = (self.target.read()?, self.ready.as_ref().unwrap_or(&self.source).read()?);
        self.target.overwrite(&new).inspect_err(|_| _ = self.target.overwrite(&old))?;
        self.undo = Undo::Overwrite(old);
        Ok(())
    }

    pub fn take_back(&mut self) {
        let undone = match std::mem::replace(&mut self.undo, Undo::Nothing) {
            Undo::Nothing => Ok(()),
            Undo::Remove => self.target.remove(),
            Undo::Rename(old) => old.rename_over(&self.target),
            Undo::Overwrite(old) => self.target.overwrite(&old),
            Undo::Cut(before, after) => self.target.open(Access::Write).and_then(|file| {
                if file.metadata()?.len() == after { file.set_len(before) } else { Ok(()) }
            }),
        };
        undone
            .inspect_err(|error| log::warn!("{} stays: {error}", self.target.path.display()))
            .ok();
    }

    fn drop_old_file(&mut self) {
        if let Undo::Rename(old) = std::mem::replace(&mut self.undo, Undo::Nothing) {
            old.remove().ok();
        }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.drop_old_file();
        self.ready.as_ref().inspect(|ready| _ = ready.remove());
    }
}

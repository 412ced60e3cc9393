//! In a build, giving the run its own copy of a host file before it changes it.

use std::path::Path;

use cap_std::fs::Metadata;

use super::tree::Place;
use super::{HostDrive, Inode};
use crate::{Access, FileId, FsResult};

impl HostDrive {
    /// The drive's handles on the file, which has the inode `old`, pass to the copy.
    pub(super) fn make_private(
        &mut self,
        path: &Path,
        old: Inode,
        keeps_contents: bool,
    ) -> FsResult<()> {
        let Self { tree, handles, .. } = self.settled();
        let parent = path.parent().unwrap_or(path);
        let made = tree.change(parent, |tree| tree.store.make_private(path, keeps_contents));
        made.map_err(|error| tree.error(path, &error))?;
        for handle in handles.iter_mut().filter(|handle| handle.descriptor.inode == old) {
            let access = if handle.writable { Access::ReadWrite } else { Access::Read };
            let fail = |error| tree.error(path, &error);
            let file = tree.store.open(path, access).map_err(fail)?;
            let inode = Inode::of(&Metadata::from_file(&file).map_err(fail)?);
            handle.pass_to(file, inode);
        }
        Ok(())
    }

    pub(super) fn remove_place(
        &mut self,
        place: &Place,
        metadata: &Metadata,
        is_directory: bool,
    ) -> FsResult<()> {
        // What is written to it from now on must not reach the file that others still see.
        let inode = Inode::of(metadata);
        if self.handles.iter().any(|file| file.exposed.is_some() && file.descriptor.inode == inode)
            && self.tree.store.moves_privately(&place.path)
        {
            self.make_private(&place.path, inode, true)?;
        }
        let removed = self.tree.change(&place.parent, |tree| match is_directory {
            true => tree.store.remove_directory(&place.path),
            false => tree.store.remove_file(&place.path),
        });
        removed.map_err(|error| self.tree.error(&place.path, &error))
    }

    pub(super) fn rename_place(
        &mut self,
        source: &Place,
        target: &Place,
        metadata: &Metadata,
    ) -> FsResult<()> {
        if self.tree.store.moves_privately(&source.path) {
            self.make_private(&source.path, Inode::of(metadata), true)?;
        }
        let moved = self.tree.change(&source.parent, |tree| {
            tree.change(&target.parent, |tree| tree.store.rename(&source.path, &target.path))
        });
        moved.map_err(|error| self.tree.error(&source.path, &error))
    }

    /// Comes before a change through a handle.
    pub(super) fn prepare_change(&mut self, file: FileId, _: u32, appends: bool) -> FsResult<()> {
        if appends {
            return Ok(());
        }
        let handle = self.handles.get(file)?;
        // A program that locks records means to share them.
        let Some(path) = handle.exposed.take().filter(|_| !handle.has_locked) else {
            return Ok(());
        };
        let inode = handle.descriptor.inode;
        if !self.tree.store.metadata(&path).is_ok_and(|found| Inode::of(&found) == inode) {
            return Ok(());
        }
        let made = self.make_private(&path, inode, true);
        self.handles.get(file)?.exposed = made.is_err().then_some(path);
        made
    }
}

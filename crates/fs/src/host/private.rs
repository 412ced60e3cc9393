//! In a build, giving the run its own copy of a host file before it changes it.

use std::path::Path;

use cap_std::fs::Metadata;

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

    /// Comes before a change through a handle, other than an append.
    pub(super) fn stop_exposing(&mut self, file: FileId) -> FsResult<()> {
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

//! Giving the run a file of its own before it changes one that it must leave as it is.

use std::fs::File;
use std::path::Path;

use cap_std::fs::Metadata;

use super::file::take_back_appends;
use super::tree::Place;
use super::{HostDrive, Inode};
use crate::{Access, FileId, FsError, FsResult, locks};

impl HostDrive {
    /// The drive's handles on `old` pass to the new file.
    pub(super) fn make_private(
        &mut self,
        path: &Path,
        old: &File,
        keeps_contents: bool,
    ) -> FsResult<()> {
        let tree = &mut self.settled().tree;
        let parent = path.parent().unwrap_or(path);
        let made = tree.change(parent, |tree| tree.store.make_private(path, old, keeps_contents));
        let found = made.and_then(|()| Metadata::from_file(old));
        let inode = Inode::of(&found.map_err(|error| tree.error(path, &error))?);
        self.pass_handles(inode, path)
    }

    /// Makes the handles on the file `old` use the one at `path`.
    fn pass_handles(&mut self, old: Inode, path: &Path) -> FsResult<()> {
        let Self { tree, handles, .. } = self;
        for handle in handles.iter_mut().filter(|handle| handle.descriptor.inode == old) {
            let access = if handle.writable { Access::ReadWrite } else { Access::Read };
            let fail = |error| tree.error(path, &error);
            let file = tree.store.open(path, access).map_err(fail)?;
            let inode = Inode::of(&Metadata::from_file(&file).map_err(fail)?);
            handle.path = Some(path.to_owned());
            handle.public = tree.store.public_site(path);
            if inode != old {
                handle.pass_to(file, inode);
            }
        }
        Ok(())
    }

    /// After a write is lost, what the program destroys could be the only whole copy.
    pub(super) fn check_expendable(&self, path: &Path, inode: Inode) -> FsResult<()> {
        let workspace = &self.tree.store.workspace;
        if self.tree.store.public_site(path).is_none() || workspace.losses.is_expendable(inode) {
            return Ok(());
        }
        let text = "keeping this file, since an earlier write has failed";
        self.tree.notices.add(&self.tree.shown(path), text);
        workspace.losses.note_refusal();
        Err(FsError::AccessDenied)
    }

    pub(super) fn remove_place(
        &mut self,
        place: &Place,
        metadata: &Metadata,
        is_directory: bool,
    ) -> FsResult<()> {
        let (path, inode) = (&place.path, Inode::of(metadata));
        let is_file = !is_directory && !self.tree.store.is_link(path);
        if is_file {
            self.check_expendable(path, inode)?;
        }
        // What is written to it from now on must not reach the file that others still see.
        let open =
            self.handles.iter().find(|file| file.is_exposed && file.descriptor.inode == inode);
        if let Some(old) = open.filter(|_| is_file).map(|file| file.descriptor.clone()) {
            self.make_private(path, &old.file, true)?;
        }
        let removed = self.tree.change(&place.parent, |tree| match is_directory {
            true => tree.store.remove_directory(path),
            false => tree.store.remove_file(path),
        });
        removed.map_err(|error| self.tree.error(path, &error))?;
        for handle in self.handles.iter_mut().filter(|file| file.path.as_ref() == Some(path)) {
            (handle.path, handle.public) = (None, None);
        }
        Ok(())
    }

    pub(super) fn rename_place(
        &mut self,
        source: &Place,
        target: &Place,
        metadata: &Metadata,
    ) -> FsResult<()> {
        let moved = self.tree.change(&source.parent, |tree| {
            tree.change(&target.parent, |tree| tree.store.rename(&source.path, &target.path))
        });
        moved.map_err(|error| self.tree.error(&source.path, &error))?;
        for handle in self.handles.iter_mut() {
            let rest = handle.path.as_ref().and_then(|path| path.strip_prefix(&source.path).ok());
            if let Some(path) = rest.map(|rest| target.path.iter().chain(rest).collect()) {
                handle.path = Some(path);
                handle.public = handle.path.as_ref().and_then(|at| self.tree.store.public_site(at));
            }
        }
        // On another device it is another file.
        let inode = Inode::of(metadata);
        if self.handles.iter().any(|file| file.descriptor.inode == inode) {
            self.pass_handles(inode, &target.path)?;
        }
        Ok(())
    }

    /// Comes before a change through a handle.
    pub(super) fn prepare_change(&mut self, file: FileId, appends: bool) -> FsResult<()> {
        let handle = self.handles.get(file)?;
        let is_settled =
            handle.is_patched || appends && (handle.appended.is_some() || !handle.is_exposed);
        if !handle.writable || is_settled {
            return Ok(());
        }
        let (path, old) = (handle.path.clone(), handle.descriptor.clone());
        // A program that locks records means to share them.
        let must_copy = handle.is_exposed && !handle.has_locked;
        let appended = handle.appended.clone();
        match path {
            // On the host a file that the run has renamed still has its old name.
            Some(path) if appends && !self.tree.store.is_changed(&path) => return Ok(()),
            // The run has made its copy through another drive.
            Some(path) if must_copy && !self.tree.store.is_exposed(&path) => {
                self.settled().pass_handles(old.inode, &path)?;
            }
            Some(path) if must_copy => {
                self.make_private(&path, &old.file, true)?;
                // What was appended belongs to this change, and goes to the host with it.
                take_back_appends(&old.file, appended);
            }
            Some(path) => self.tree.store.note_patched(&path),
            None => {}
        }
        self.handles.get(file)?.is_patched = true;
        Ok(())
    }

    /// Comes before a file is cut to nothing through a handle, which is how many run-time libraries
    /// replace one.
    pub(super) fn prepare_emptying(&mut self, file: FileId) -> FsResult<()> {
        let handle = self.handles.get(file)?;
        let path = handle.path.clone().filter(|_| handle.writable && !handle.has_locked);
        let (Some(path), old) = (path, handle.descriptor.clone()) else { return Ok(()) };
        let is_shared = handle.shared;
        self.check_expendable(&path, old.inode)?;
        match self.tree.store.public_site(&path) {
            Some(_) if is_shared => Ok(()),
            _ => self.take_name(&path, &old.file, old.inode).map(drop),
        }
    }

    /// A program that locks a file means the one that other runs find under its name.
    pub(super) fn prepare_lock(&mut self, file: FileId) -> FsResult<()> {
        let handle = self.handles.get(file)?;
        let Some(site) = handle.public.clone().filter(|_| !handle.has_locked) else {
            return Ok(());
        };
        let (inode, store) = (handle.descriptor.inode, &self.tree.store);
        let _turn = store.turn(&site.path);
        let was_own = store.workspace.temporaries.borrow_mut().surrender(&site, inode);
        if was_own && site.entry().is_ok() { self.pass_handles(inode, &site.path) } else { Ok(()) }
    }

    /// Whether the file is another run's own, which that run can go on reading if it is set aside. Its
    /// sharing mode is then no reason to refuse a change.
    pub(super) fn is_read_back(&self, path: &Path) -> bool {
        let Some(site) = self.tree.store.public_site(path) else { return false };
        let temporaries = self.tree.store.workspace.temporaries.borrow();
        let found = site.entry().ok().filter(|found| temporaries.is_contested(&site, found));
        let file = found.as_ref().and_then(|_| site.open(Access::Read).ok());
        found
            .zip(file)
            .is_some_and(|(found, file)| locks::is_at_most_read(&file, Inode::of(&found)))
    }

    /// Makes `path` mean a file that the run may empty. Returns whether that is still `old`.
    pub(super) fn take_name(&mut self, path: &Path, old: &File, inode: Inode) -> FsResult<bool> {
        let _turn = self.tree.store.turn(path);
        let public = self.tree.store.public_site(path);
        if self.tree.store.must_keep(path, inode) {
            match self.make_private(path, old, false) {
                // A directory that takes no new name has room for one file only.
                Err(FsError::AccessDenied) if public.is_some() => {}
                made => return made.map(|()| false),
            }
        } else if let Some(site) = public {
            self.tree.store.workspace.temporaries.borrow_mut().claim(site, inode, true);
        }
        Ok(true)
    }
}

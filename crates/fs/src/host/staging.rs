//! The changes to host directories that a build keeps to itself until it ends.
//!
//! They are filed by the directory's inode, because drives may overlap and links give a directory
//! several paths.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::PathBuf;

use cap_std::fs::Dir;

use super::Inode;
use super::publish;
use crate::Timestamp;

#[derive(Clone, Default)]
pub struct Change {
    /// The private file that has the name, in the scratch directory. `None` if the name is free.
    pub file: Option<PathBuf>,
    /// The host's file of that name.
    pub hides: Option<Inode>,
    /// The program would have opened the file had it been there, as for a log. If another run has
    /// made it in the meantime, this one's text is added to it.
    pub joins: bool,
}

pub struct ChangedDirectory {
    pub handle: Dir,
    pub shown: PathBuf,
    pub changes: BTreeMap<OsString, Change>,
    /// Counts the changes to its names, which its change time on the host does not show.
    pub generation: u64,
}

#[derive(Default)]
pub struct Staging {
    pub(super) directories: HashMap<Inode, ChangedDirectory>,
    pub(super) files_made: u64,
}

impl ChangedDirectory {
    pub fn set(&mut self, name: &OsStr, change: Change) {
        self.generation += 1;
        if change.file.is_none() && change.hides.is_none() {
            self.changes.remove(name);
        } else {
            self.changes.insert(name.to_owned(), change);
        }
    }

    /// Removes the host's file now, if the run has removed it.
    pub fn apply_removal(&mut self, name: &OsStr) -> io::Result<()> {
        let Some(Change { file: None, hides, .. }) = self.changes.get(name) else { return Ok(()) };
        // Another run may have put its own output there since.
        if self.handle.symlink_metadata(name).is_ok_and(|found| Some(Inode::of(&found)) == *hides) {
            match self.handle.remove_file(name) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        self.changes.remove(name);
        Ok(())
    }

    pub fn removals(&self) -> Vec<OsString> {
        let removed = self.changes.iter().filter(|(_, change)| change.file.is_none());
        removed.map(|(name, _)| name.clone()).collect()
    }
}

impl Staging {
    /// In the order in which they were made.
    fn files(&self) -> Vec<(&ChangedDirectory, &OsString, &PathBuf, bool)> {
        let mut files = Vec::new();
        for directory in self.directories.values() {
            for (name, Change { file, joins, .. }) in &directory.changes {
                files.extend(file.as_ref().map(|file| (directory, name, file, *joins)));
            }
        }
        files.sort_by_key(|&(_, _, file, _)| file);
        files
    }

    pub fn shown(&self) -> Vec<PathBuf> {
        self.files().iter().map(|(directory, name, ..)| directory.shown.join(name)).collect()
    }

    pub fn publish(mut self, is_recent: &dyn Fn(Timestamp) -> bool) -> Vec<(PathBuf, io::Error)> {
        let mut failures = Vec::new();
        for (directory, name, file, joins) in self.files() {
            let placed =
                publish::place(file, (&directory.handle, &directory.shown), name, joins, is_recent);
            failures.extend(placed.err().map(|error| (directory.shown.join(name), error)));
        }
        // A removal may be the other half of a rename that has just failed.
        if !failures.is_empty() {
            return failures;
        }
        for directory in self.directories.values_mut() {
            for name in directory.removals() {
                let removed = directory.apply_removal(&name);
                failures.extend(removed.err().map(|error| (directory.shown.join(name), error)));
            }
        }
        failures
    }
}

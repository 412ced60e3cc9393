//! Noticing that another run has used the same name for a temporary file.
//!
//! The sign is a file that this run writes, finds changed when it reads it back, and deletes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use cap_std::fs::{Metadata, MetadataExt};

use super::Inode;

#[derive(PartialEq)]
enum State {
    /// The file, its size and its change time, as this run left them.
    Left(Inode, u64, (i64, i64)),
    ReadChanged,
}

/// By the path that is shown.
#[derive(Default)]
pub struct Collisions(HashMap<PathBuf, State>);

fn state(metadata: &Metadata) -> State {
    State::Left(Inode::of(metadata), metadata.len(), (metadata.ctime(), metadata.ctime_nsec()))
}

impl Collisions {
    pub fn note_left(&mut self, path: &Path, metadata: &Metadata) {
        self.0.insert(path.to_owned(), state(metadata));
    }

    pub fn note_read(&mut self, path: &Path, metadata: &Metadata) {
        if let Some(left) = self.0.get_mut(path).filter(|left| **left != state(metadata)) {
            *left = State::ReadChanged;
        }
    }

    /// Stops watching a file, and returns whether the run has read another's version of it.
    pub fn forget(&mut self, path: &Path) -> bool {
        self.0.remove(path) == Some(State::ReadChanged)
    }
}

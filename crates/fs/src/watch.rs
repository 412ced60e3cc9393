//! Noticing that the host has overwritten or replaced a mounted file.

use std::cell::Cell;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The inode, the size and the change time, which no copier can preserve.
type Version = (u64, u64, i64, i64);

pub struct Watch {
    real: PathBuf,
    known: Cell<Option<Version>>,
}

impl Watch {
    pub const CAUSE: &str = "another process has overwritten the image";

    pub fn new(path: &Path) -> io::Result<Self> {
        let watch = Self { real: path.canonicalize()?, known: Cell::new(None) };
        watch.accept();
        Ok(watch)
    }

    pub fn real(&self) -> &Path {
        &self.real
    }

    fn version(&self) -> Option<Version> {
        let file = self.real.symlink_metadata().ok().filter(|found| found.is_file())?;
        Some((file.ino(), file.len(), file.ctime(), file.ctime_nsec()))
    }

    /// A guest can rename a link into the path, so a file that is reached by one does not count.
    pub fn has_changed(&self) -> bool {
        self.version().is_some_and(|now| Some(now) != self.known.get())
            && self.real.canonicalize().is_ok_and(|real| real == self.real)
    }

    /// Comes after a write of our own.
    pub fn accept(&self) {
        self.known.set(self.version());
    }
}

//! Which host files a run has used.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use crate::ShortName;
use crate::host::Inode;

pub struct UsedFile {
    /// A: is 0.
    pub drive: u8,
    pub names: Vec<ShortName>,
    /// From the drive's root.
    pub path: PathBuf,
    /// Otherwise it was only read.
    pub written: bool,
}

/// A text file with LF endings, which a program has read as it is.
pub struct LfFile {
    pub shown: PathBuf,
    /// Its extension is that of a programming language or of a tool's script.
    pub is_source: bool,
    inode: Inode,
}

#[derive(Default)]
pub struct Usage {
    files: Vec<UsedFile>,
    places: HashMap<(u8, Vec<ShortName>), usize>,
    lf_files: Vec<LfFile>,
    made: HashSet<Inode>,
    /// A copy has read bytes that the run did not make, and has yet to write them.
    carries_host_bytes: bool,
    refusal: Option<(PathBuf, String)>,
}

impl Usage {
    /// In the order of their first use.
    pub fn files(&self) -> &[UsedFile] {
        &self.files
    }

    pub fn lf_files(&self) -> &[LfFile] {
        &self.lf_files
    }

    /// The message about the last file that could not be opened for update. Many programs try that
    /// first for any file, so it counts only if they did not go on to open it for reading.
    pub fn refusal(&self) -> Option<&str> {
        self.refusal.as_ref().map(|(_, message)| message.as_str())
    }

    pub(crate) fn note_refusal(&mut self, path: &Path, message: String) {
        self.refusal = Some((path.to_owned(), message));
    }

    /// Returns the file's index in [`Self::files`].
    pub(crate) fn add(&mut self, drive: u8, names: &[ShortName], path: &Path) -> usize {
        self.refusal.take_if(|(refused, _)| refused == path);
        *self.places.entry((drive, names.to_vec())).or_insert_with(|| {
            let (names, path) = (names.to_vec(), path.to_owned());
            self.files.push(UsedFile { drive, names, path, written: false });
            self.files.len() - 1
        })
    }

    pub(crate) fn note_written(&mut self, index: usize) {
        self.files[index].written = true;
    }

    pub(crate) fn note_made(&mut self, inode: Inode) {
        self.made.insert(inode);
    }

    /// Whether the run created or replaced the file, whose bytes are then as DOS wants them.
    pub(crate) fn has_made(&self, inode: Inode) -> bool {
        self.made.contains(&inode)
    }

    pub(crate) fn note_copied_from(&mut self, source: Inode) {
        self.carries_host_bytes = !self.has_made(source);
    }

    /// A copy of a host's file needs translating as much as that file does.
    pub(crate) fn note_copied_to(&mut self, target: Inode) {
        if std::mem::take(&mut self.carries_host_bytes) {
            self.made.remove(&target);
        }
    }

    pub(crate) fn note_lf_file(&mut self, inode: Inode, shown: &Path, is_source: bool) {
        self.forget_lf_file(inode);
        self.lf_files.push(LfFile { shown: shown.to_owned(), is_source, inode });
    }

    pub(crate) fn forget_lf_file(&mut self, inode: Inode) {
        self.lf_files.retain(|file| file.inode != inode);
    }
}

//! Which host files a run has used.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rundos_roms::CodePage;

use crate::host::Inode;
use crate::text::HostText;
use crate::{ShortName, Workspace};

#[derive(Clone)]
pub struct UsedFile {
    /// A: is 0.
    pub drive: u8,
    pub names: Vec<ShortName>,
    /// From the drive's root, or absolute.
    pub path: PathBuf,
    /// Otherwise it was only read.
    pub written: bool,
}

#[derive(Clone, Copy)]
pub enum Suspicion {
    LineFeeds,
    /// A source has NUL bytes, as UTF-16 does.
    Nul,
}

/// A file that a program has read as it is, and may have misread.
#[derive(Clone)]
pub struct Suspect {
    pub shown: PathBuf,
    pub suspicion: Suspicion,
    inode: Inode,
}

/// A Unicode file that was shown in a code page.
#[derive(Clone)]
pub struct Recoded {
    pub drive: u8,
    /// From the drive's root, or absolute.
    pub path: PathBuf,
    pub text: Rc<HostText>,
    pub page: CodePage,
}

#[derive(Clone, Default)]
pub struct Usage {
    files: Vec<UsedFile>,
    places: HashMap<(u8, Vec<ShortName>), usize>,
    suspect: Option<Suspect>,
    recoded: BTreeMap<(u8, PathBuf), Recoded>,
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

    /// The last one.
    pub fn suspect(&self) -> Option<&Suspect> {
        self.suspect.as_ref()
    }

    pub fn recoded(&self) -> impl Iterator<Item = &Recoded> {
        self.recoded.values()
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

    pub(crate) fn note_suspect(&mut self, inode: Inode, shown: &Path, suspicion: Suspicion) {
        self.suspect = Some(Suspect { shown: shown.to_owned(), suspicion, inode });
    }

    pub(crate) fn forget_suspect(&mut self, inode: Inode) {
        self.suspect.take_if(|file| file.inode == inode);
    }

    pub(crate) fn note_recoded(&mut self, file: Recoded) {
        self.recoded.entry((file.drive, file.path.clone())).or_insert(file);
    }
}

impl Workspace {
    /// Runs `look`, whose use of files is not the run's.
    pub fn unrecorded<T>(&self, look: impl FnOnce() -> T) -> T {
        let before = self.usage().clone();
        let result = look();
        self.usage.replace(before);
        result
    }
}

//! The writes that the host has not taken, and what the program may destroy after one.

use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::host::Inode;
use crate::printable;

#[derive(Default)]
pub struct Losses {
    /// The files that a failed write has cut short, and those made since.
    expendable: RefCell<HashSet<Inode>>,
    /// The first change that the host did not take, until a person has been told of it.
    pub(super) lost_write: RefCell<Option<String>>,
    /// The directory entries, by image and offset, of the files that a full image has cut short.
    pub(super) cut_files: RefCell<HashSet<(PathBuf, u64)>>,
    pub(super) has_failed: Cell<bool>,
}

impl Losses {
    /// For a file that is new, or that a write has failed to fill. It holds nothing that others lack.
    pub fn set_expendable(&self, inode: Inode, is_so: bool) {
        let expendable = &mut self.expendable.borrow_mut();
        match is_so && self.lost_write.borrow().is_some() {
            true => expendable.insert(inode),
            false => expendable.remove(&inode),
        };
    }

    pub fn note_lost_write(&self, path: &Path, cause: impl Display) {
        let message = || format!("cannot write {}: {cause}", printable(path));
        self.lost_write.borrow_mut().get_or_insert_with(message);
        self.has_failed.set(true);
    }

    /// A full floppy is an everyday matter to a program, so the run fails only if the file stays.
    pub fn note_cut_file(&self, image: &Path, entry: u64) {
        let has_failed = self.has_failed.get();
        self.note_lost_write(image, "the disk is full");
        self.has_failed.set(has_failed);
        self.cut_files.borrow_mut().insert((image.to_owned(), entry));
    }

    pub fn forget_cut_file(&self, image: &Path, entry: u64) {
        self.cut_files.borrow_mut().remove(&(image.to_owned(), entry));
    }

    /// Whether the file may be deleted or emptied.
    pub fn is_expendable(&self, inode: Inode) -> bool {
        self.lost_write.borrow().is_none() || self.expendable.borrow().contains(&inode)
    }

    pub fn note_refusal(&self) {
        self.has_failed.set(true);
    }
}

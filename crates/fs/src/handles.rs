//! The open files of one drive.

use crate::{FileId, FsError, FsResult};

/// Well above the 255 that DOS can name at once.
const MAX_OPEN: usize = 4096;

pub struct Handles<T>(Vec<Option<T>>);

impl<T> Handles<T> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn insert(&mut self, handle: T) -> FsResult<FileId> {
        let index = self.0.iter().position(Option::is_none).unwrap_or(self.0.len());
        if index == MAX_OPEN {
            return Err(FsError::TooManyOpen);
        }
        if index == self.0.len() {
            self.0.push(None);
        }
        self.0[index] = Some(handle);
        Ok(FileId(index as u32))
    }

    pub fn get(&mut self, file: FileId) -> FsResult<&mut T> {
        self.0.get_mut(file.0 as usize).and_then(Option::as_mut).ok_or(FsError::AccessDenied)
    }

    pub fn look(&self, file: FileId) -> Option<&T> {
        self.0.get(file.0 as usize)?.as_ref()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flatten()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut().flatten()
    }

    pub fn remove(&mut self, file: FileId) -> FsResult<T> {
        self.0.get_mut(file.0 as usize).and_then(Option::take).ok_or(FsError::AccessDenied)
    }
}

//! Messages for the user, and the DOS errors that host errors become.

use std::cell::RefCell;
use std::io;
use std::path::Path;
use std::rc::Rc;

use crate::FsError;
use crate::host::is_escape;

/// A program that retries in a loop must not flood the terminal.
const MAX_NOTICES: usize = 50;

#[derive(Default)]
struct Log {
    messages: Vec<String>,
    taken: usize,
}

/// The messages of one drive. Clones share them, and each is given once.
#[derive(Clone, Default)]
pub struct Notices(Rc<RefCell<Log>>);

impl Notices {
    pub fn add(&self, path: &Path, text: impl std::fmt::Display) {
        let message = format!("{}: {text}", printable(path));
        let messages = &mut self.0.borrow_mut().messages;
        if messages.len() < MAX_NOTICES && !messages.contains(&message) {
            messages.push(message);
        }
    }

    pub fn take(&self) -> Vec<String> {
        let log = &mut *self.0.borrow_mut();
        let first = std::mem::replace(&mut log.taken, log.messages.len());
        log.messages[first..].to_vec()
    }

    /// The DOS error for a host error, with a message where DOS has no word for the cause.
    pub fn translate(&self, path: &Path, error: &io::Error) -> FsError {
        match error.raw_os_error() {
            Some(libc::ENOENT) => FsError::FileNotFound,
            Some(libc::ENOTDIR | libc::ENAMETOOLONG | libc::ELOOP) => FsError::PathNotFound,
            Some(libc::EACCES | libc::EPERM | libc::EISDIR | libc::ENOTEMPTY | libc::EBUSY) => {
                FsError::AccessDenied
            }
            Some(libc::EXDEV | libc::EINVAL | libc::ENXIO) => FsError::AccessDenied,
            Some(libc::ETXTBSY | libc::EAGAIN) => FsError::SharingViolation,
            Some(libc::EEXIST) => FsError::Exists,
            Some(libc::EROFS) => FsError::WriteProtected,
            Some(libc::EMFILE | libc::ENFILE) => FsError::TooManyOpen,
            Some(libc::ENOSPC | libc::EDQUOT) => FsError::DirectoryFull,
            None if is_escape(error) => {
                let text = "not following this symbolic link, which leads outside the \
                            drives; mount its target with --drive";
                self.add(path, text);
                FsError::AccessDenied
            }
            _ => self.failure(path, error),
        }
    }

    pub fn failure(&self, path: &Path, error: &io::Error) -> FsError {
        self.add(path, error);
        FsError::Io
    }
}

/// A path that cannot carry terminal escapes.
pub fn printable(path: &Path) -> String {
    let text = path.to_string_lossy();
    text.chars().map(|c| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c }).collect()
}

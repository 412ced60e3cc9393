//! Buffers for small reads and writes.
//!
//! All drives of a thread share one cache, keyed by inode, because drives may overlap and a file
//! may have several names. Only one run of written bytes is ever held back, so the host receives
//! writes in the order they were made. Every call that another process could take as a signal
//! first settles the cache: it writes that run and forgets what was read ahead.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::rc::Rc;

use cap_std::fs::{Metadata, MetadataExt};
use rustix::fs::{OFlags, fcntl_setfl};

use super::ends::Ends;
use super::stems::stable_hash;
use crate::notices::Notices;
use crate::{FsError, FsResult, Workspace};

/// Transfers of this size gain nothing from a buffer.
pub const LARGE: usize = 8 << 10;
const MIN_WINDOW: usize = 8 << 10;
const MAX_BUFFER: usize = 64 << 10;
const MAX_WINDOWS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Inode(u64, u64);

impl Inode {
    pub fn of(metadata: &Metadata) -> Self {
        Self(metadata.dev(), metadata.ino())
    }

    /// The same in every process.
    pub fn hash(self) -> u64 {
        stable_hash([self.1, self.0].into_iter().flat_map(u64::to_le_bytes))
    }
}

/// One open host file.
pub struct Descriptor {
    pub file: File,
    pub inode: Inode,
    pub shown: PathBuf,
    pub notices: Notices,
    /// A write that was held back has failed, and the program has not been told.
    pub failed: Cell<bool>,
    pub workspace: Rc<Workspace>,
    /// The program has written since it last asked for the file to be saved.
    pub is_unsaved: Cell<bool>,
    /// The host has not taken all that was written.
    pub is_cut: Cell<bool>,
    /// Writes go to the end, whatever their position.
    appends: Cell<bool>,
}

impl Descriptor {
    pub fn new(
        file: File,
        inode: Inode,
        shown: PathBuf,
        notices: Notices,
        workspace: Rc<Workspace>,
    ) -> Self {
        let (failed, is_unsaved, is_cut, appends) = Default::default();
        Self { file, inode, shown, notices, failed, workspace, is_unsaved, is_cut, appends }
    }

    /// The same open of another file.
    pub fn with_file(&self, file: File, inode: Inode) -> Self {
        Self::new(file, inode, self.shown.clone(), self.notices.clone(), self.workspace.clone())
    }

    /// For a change that the host did not take.
    pub fn lose(&self, error: &io::Error) -> FsError {
        self.workspace.losses.note_lost_write(&self.shown, error);
        self.is_cut.set(true);
        FsError::Io
    }

    pub fn failure(&self, error: &io::Error) -> FsError {
        self.notices.failure(&self.shown, error)
    }

    /// Short only at the end of the file.
    pub fn read(&self, position: u64, buffer: &mut [u8]) -> FsResult<usize> {
        let mut done = 0;
        while done < buffer.len() {
            match self.file.read_at(&mut buffer[done..], position + done as u64) {
                Ok(0) => break,
                Ok(count) => done += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(self.failure(&error)),
            }
        }
        Ok(done)
    }

    /// Short only when the disk is full.
    pub fn write(&self, position: u64, data: &[u8]) -> FsResult<usize> {
        use io::ErrorKind::{FileTooLarge, Interrupted, QuotaExceeded, StorageFull};
        let mut done = 0;
        while done < data.len() {
            let written = match self.appends.get() {
                true => (&self.file).write(&data[done..]),
                false => self.file.write_at(&data[done..], position + done as u64),
            };
            match written {
                Ok(0) => return Err(self.lose(&io::ErrorKind::WriteZero.into())),
                Ok(count) => done += count,
                Err(error) if error.kind() == Interrupted => {}
                Err(error) => {
                    let failure = self.lose(&error);
                    let is_full =
                        matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge);
                    return if is_full { Ok(done) } else { Err(failure) };
                }
            }
        }
        Ok(done)
    }
}

/// Bytes of a file from `start` on.
#[derive(Default)]
struct Run {
    start: usize,
    bytes: Vec<u8>,
}

impl Run {
    fn end(&self) -> usize {
        self.start + self.bytes.len()
    }

    fn get(&self, position: usize, length: usize) -> Option<&[u8]> {
        self.bytes.get(position.checked_sub(self.start)?..)?.get(..length)
    }

    /// Copies in the part of `data` that falls inside the run.
    fn patch(&mut self, position: usize, data: &[u8]) {
        let (from, to) = (position.max(self.start), (position + data.len()).min(self.end()));
        if from < to {
            self.bytes[from - self.start..to - self.start]
                .copy_from_slice(&data[from - position..to - position]);
        }
    }
}

#[derive(Default)]
pub struct Cache {
    writer: Option<Rc<Descriptor>>,
    pending: Run,
    windows: Vec<(Inode, Run)>,
    /// Counts settlements, so that a handle knows how fresh its own knowledge is.
    pub epoch: u64,
    pub ends: Ends,
}

/// Gives the host what this thread's host drives hold back. Call it before any other output leaves
/// the process, so that a reader of that output finds the files as the program left them.
pub fn write_pending() {
    Cache::shared().borrow_mut().drain();
}

impl Cache {
    pub fn shared() -> Rc<RefCell<Self>> {
        thread_local!(static CACHE: Rc<RefCell<Cache>> = Rc::default());
        CACHE.with(Rc::clone)
    }

    /// Writes what is held back. A failure is kept for the handle that wrote it.
    pub fn drain(&mut self) -> bool {
        let Some(writer) = self.writer.take() else { return true };
        let written = writer.write(self.pending.start as u64, &self.pending.bytes);
        let whole = written == Ok(self.pending.bytes.len());
        if !whole {
            writer.failed.set(true);
            self.windows.clear();
        }
        self.pending.bytes.clear();
        whole
    }

    pub fn settle(&mut self) -> bool {
        self.windows.clear();
        self.epoch += 1;
        self.drain()
    }

    pub fn read(&mut self, file: &Descriptor, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        let start = position as usize;
        let index = self.windows.iter().position(|(inode, _)| *inode == file.inode);
        if let Some(bytes) = index.and_then(|at| self.windows[at].1.get(start, buffer.len())) {
            buffer.copy_from_slice(bytes);
            return Ok(buffer.len());
        }
        if self.writer.as_ref().is_some_and(|writer| writer.inode == file.inode) && !self.drain() {
            return Err(FsError::Io);
        }
        if buffer.len() >= LARGE {
            return file.read(position.into(), buffer);
        }
        let evicted = index.or((self.windows.len() == MAX_WINDOWS).then_some(0));
        let mut window = evicted.map(|at| self.windows.remove(at).1).unwrap_or_default();
        let sequential = index.is_some() && (window.start..=window.end()).contains(&start);
        let size = if sequential { window.bytes.len() * 2 } else { 0 };
        window.bytes.resize(size.clamp(MIN_WINDOW, MAX_BUFFER), 0);
        window.start = start;
        let count = file.read(position.into(), &mut window.bytes)?;
        window.bytes.truncate(count);
        let count = crate::memory::read_slice(&window.bytes, 0, buffer);
        self.windows.push((file.inode, window));
        Ok(count)
    }

    /// Chooses how the next writes to `file` are made.
    pub fn set_appending(&mut self, file: &Descriptor, appends: bool) -> FsResult<()> {
        if file.appends.get() != appends {
            self.drain();
            let flags = if appends { OFlags::APPEND } else { OFlags::empty() };
            fcntl_setfl(&file.file, flags).map_err(|error| file.failure(&error.into()))?;
            file.appends.set(appends);
        }
        Ok(())
    }

    /// Holds back a small write.
    pub fn write(&mut self, file: &Rc<Descriptor>, position: u32, data: &[u8]) {
        let start = position as usize;
        let continues = self.writer.as_ref().is_some_and(|writer| Rc::ptr_eq(writer, file))
            && start == self.pending.end()
            && self.pending.bytes.len() + data.len() <= MAX_BUFFER;
        if !continues {
            self.drain();
            self.writer = Some(Rc::clone(file));
            self.pending.start = start;
        }
        self.pending.bytes.extend_from_slice(data);
        self.patch(file.inode, position, data);
    }

    /// Keeps what was read ahead in step with a write.
    pub fn patch(&mut self, inode: Inode, position: u32, data: &[u8]) {
        if let Some((_, window)) = self.windows.iter_mut().find(|(own, _)| *own == inode) {
            window.patch(position as usize, data);
        }
    }
}

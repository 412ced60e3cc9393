//! The image file. Changes stay in memory until a flush, which comes only between operations, so
//! the file goes from one consistent state to the next.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::{Floppy, HeldBlocks};
use crate::notices::Notices;
use crate::sharing::{Claim, Rights};
use crate::watch::Watch;
use crate::{FsError, FsResult, MountError, Workspace, locks};

const BLOCK: u64 = 4096;
/// The most that is kept in memory between operations.
const MAX_BLOCKS: usize = 1024;

pub struct Disk {
    file: File,
    watch: Rc<Watch>,
    /// The sectors, if the file does not hold them plainly.
    floppy: Option<Floppy>,
    pub path: PathBuf,
    pub size: u64,
    pub read_only: bool,
    pub notices: Notices,
    blocks: BTreeMap<u64, Vec<u8>>,
    dirty: BTreeSet<u64>,
    pub workspace: Rc<Workspace>,
    /// In a build, a flush goes here.
    held: Option<Rc<HeldBlocks>>,
}

impl Disk {
    /// An image that the host protects is a write-protected disk.
    pub fn open(
        path: &Path,
        watch: &Rc<Watch>,
        read_only: bool,
        workspace: Rc<Workspace>,
    ) -> Result<Self, MountError> {
        let metadata = fs::metadata(watch.real())?;
        let read_only = read_only || metadata.permissions().readonly();
        let (file, read_only) =
            match File::options().read(true).write(!read_only).open(watch.real()) {
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem
                    ) =>
                {
                    (File::open(watch.real())?, true)
                }
                opened => (opened?, read_only),
            };
        // A sharing mode also keeps the guest from writing the image through a host drive.
        let uses = if read_only { Rights::READ } else { Rights::all() };
        if !locks::claim(
            &file,
            Claim { uses, denies: Rights::WRITE, is_shared: false, empties: false },
        ) {
            return Err(MountError::InUse);
        }
        let (notices, blocks, dirty) = Default::default();
        let held = match &workspace.build {
            Some(build) if !read_only => {
                let (file, path, blocks) = (file.try_clone()?, path.into(), Default::default());
                let held = Rc::new(HeldBlocks { file, path, blocks, watch: Rc::clone(watch) });
                build.staging.borrow_mut().images.push(Rc::clone(&held));
                Some(held)
            }
            _ => None,
        };
        Ok(Self {
            workspace,
            held,
            floppy: None,
            watch: Rc::clone(watch),
            file,
            path: path.into(),
            size: metadata.len(),
            read_only,
            notices,
            blocks,
            dirty,
        })
    }

    pub fn holding(mut self, floppy: Option<Floppy>) -> Self {
        self.size = floppy.as_ref().map_or(self.size, |floppy| floppy.bytes.len() as u64);
        self.floppy = floppy;
        self
    }

    pub fn damaged(&self, what: &str) -> FsError {
        self.notices.add(&self.path, format_args!("the image is damaged: {what}"));
        FsError::Io
    }

    pub fn check_writable(&self) -> FsResult<()> {
        if self.read_only { Err(FsError::WriteProtected) } else { Ok(()) }
    }

    /// Calls `visit` with each cached piece of a range, and the piece's place in that range.
    fn pieces(
        &mut self,
        offset: u64,
        length: usize,
        mut visit: impl FnMut(&mut [u8], Range<usize>),
    ) -> FsResult<()> {
        if offset + length as u64 > self.size {
            return Err(self.damaged("it is cut short"));
        }
        if let Some(floppy) = &mut self.floppy {
            if let Some(sector) = floppy.unread_in(offset..offset + length as u64) {
                return Err(self.damaged(&format!("sector {sector} was not read from the floppy")));
            }
            visit(&mut floppy.bytes[offset as usize..][..length], 0..length);
            return Ok(());
        }
        let mut done = 0;
        while done < length {
            let at = offset + done as u64;
            let (start, skip) = (at - at % BLOCK, (at % BLOCK) as usize);
            let count = (length - done).min(BLOCK as usize - skip);
            visit(&mut self.block(start)?[skip..skip + count], done..done + count);
            done += count;
        }
        Ok(())
    }

    fn block(&mut self, start: u64) -> FsResult<&mut [u8]> {
        use std::collections::btree_map::Entry;
        if self.blocks.len() > MAX_BLOCKS + self.dirty.len() {
            self.blocks.retain(|start, _| self.dirty.contains(start));
        }
        Ok(match self.blocks.entry(start) {
            Entry::Occupied(block) => block.into_mut(),
            Entry::Vacant(place)
                if let Some(held) = &self.held
                    && let Some(block) = held.blocks.borrow().get(&start) =>
            {
                place.insert(block.clone())
            }
            Entry::Vacant(place) => {
                let mut block = vec![0; BLOCK.min(self.size - start) as usize];
                let read = self.file.read_exact_at(&mut block, start);
                read.map_err(|error| self.notices.failure(&self.path, &error))?;
                place.insert(block)
            }
        })
    }

    pub fn read(&mut self, offset: u64, buffer: &mut [u8]) -> FsResult<()> {
        self.pieces(offset, buffer.len(), |piece, range| buffer[range].copy_from_slice(piece))
    }

    pub fn array<const N: usize>(&mut self, offset: u64) -> FsResult<[u8; N]> {
        let mut bytes = [0; N];
        self.read(offset, &mut bytes).and(Ok(bytes))
    }

    pub fn write(&mut self, offset: u64, data: &[u8]) -> FsResult<()> {
        self.check_writable()?;
        self.workspace.note_activity();
        let mut done = 0;
        while done < data.len() {
            let at = offset + done as u64;
            let part = &data[done..data.len().min(done + (BLOCK - at % BLOCK) as usize)];
            self.pieces(at, part.len(), |piece, _| piece.copy_from_slice(part))?;
            self.dirty.insert(at - at % BLOCK);
            done += part.len();
        }
        Ok(())
    }

    pub fn flush(&mut self) -> FsResult<()> {
        if self.dirty.is_empty() {
            return Ok(());
        }
        // These blocks would ruin the other disk.
        if self.watch.has_changed() {
            self.dirty.clear();
            self.workspace.losses.note_lost_write(&self.path, Watch::CAUSE);
            return Err(FsError::DiskChanged);
        }
        let written = self.write_dirty();
        self.watch.accept();
        written
    }

    /// Goes from the end, so that data is on the host before the tables that lead to it.
    fn write_dirty(&mut self) -> FsResult<()> {
        while let Some(&start) = self.dirty.last() {
            let block = &self.blocks[&start];
            if let Some(held) = &self.held {
                held.blocks.borrow_mut().insert(start, block.clone());
                self.workspace.note_saved();
            } else if let Err(error) = self.file.write_all_at(block, start) {
                self.workspace.losses.note_lost_write(&self.path, error);
                return Err(FsError::Io);
            }
            self.dirty.pop_last();
        }
        Ok(())
    }

    pub fn flush_if_large(&mut self) -> FsResult<()> {
        if self.dirty.len() > MAX_BLOCKS { self.flush() } else { Ok(()) }
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        // Whoever wants to hear of a failure has flushed already.
        self.flush().ok();
        locks::release_all(&self.file);
    }
}

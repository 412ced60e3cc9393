//! A host directory with FAT semantics.

mod attributes;
mod cache;
mod entries;
mod file;
mod line_ends;
mod listing;
pub(crate) mod names;
mod open;
mod time;
mod tree;

use std::cell::RefCell;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cap_std::fs::{Metadata, MetadataExt};
use rundos_roms::CodePage;

use self::attributes::AttributeStore;
use self::cache::Cache;
pub use self::cache::write_pending;
use self::file::HostFile;
use self::line_ends::{CrlfPatterns, LineEnds};
use self::tree::Tree;
use crate::handles::Handles;
use crate::notices::printable;
use crate::sharing::span;
use crate::{
    Attributes, Cursor, Drive, Entry, FileId, FsError, FsResult, Geometry, MAX_FILE_SIZE,
    MountError, MountOptions, OpenOptions, Opened, SECTOR_SIZE, ShortName, Timestamp, Volume,
};

const SECTORS_PER_CLUSTER: u8 = 64;
const CLUSTERS: u32 = 0xFFF0;
/// Many programs take the count for a signed word.
const MAX_FREE_CLUSTERS: u64 = 0x7FFF;

pub struct HostDrive {
    tree: Tree,
    read_only: bool,
    crlf: CrlfPatterns,
    attributes: AttributeStore,
    cache: Rc<RefCell<Cache>>,
    /// Each with its attributes, for as long as they lack the archive bit that a write sets.
    handles: Handles<(HostFile, Option<Attributes>)>,
    last_opened: PathBuf,
    last_lf_file: Option<(FileId, PathBuf)>,
}

fn free_bytes(file: impl AsFd) -> u64 {
    rustix::fs::fstatvfs(file).map_or(u64::MAX, |disk| disk.f_bavail.saturating_mul(disk.f_frsize))
}

fn entry_of(name: ShortName, metadata: &Metadata, attributes: Attributes) -> Entry {
    let size = if metadata.is_dir() { 0 } else { metadata.len().min(MAX_FILE_SIZE.into()) as u32 };
    Entry { name, attributes, modified: time::to_dos(metadata.mtime()), size, first_cluster: 0 }
}

impl HostDrive {
    pub fn new(path: &Path, options: &MountOptions) -> Result<Self, MountError> {
        Ok(Self {
            tree: Tree::new(path, options.code_page)?,
            read_only: options.read_only,
            crlf: CrlfPatterns::new(&options.crlf)?,
            attributes: AttributeStore::default(),
            cache: Cache::shared(),
            handles: Handles::new(),
            last_opened: PathBuf::new(),
            last_lf_file: None,
        })
    }

    fn check_writable(&self) -> FsResult<()> {
        if self.read_only { Err(FsError::WriteProtected) } else { Ok(()) }
    }

    /// The drive with nothing buffered, for any call that another process could wait on.
    fn settled(&mut self) -> &mut Self {
        self.cache.borrow_mut().settle();
        self
    }

    /// Runs a change to the contents of a file, and sets its archive bit.
    fn modify<T>(
        &mut self,
        file: FileId,
        change: impl FnOnce(&mut HostFile, &mut Cache) -> FsResult<T>,
    ) -> FsResult<T> {
        let (handle, unarchived) = self.handles.get(file)?;
        let result = change(handle, &mut self.cache.borrow_mut())?;
        if let Some(attributes) = unarchived.take() {
            let set =
                self.attributes.set(&handle.descriptor.file, attributes | Attributes::ARCHIVE);
            set.map_err(|error| handle.descriptor.failure(&error))?;
        }
        Ok(result)
    }
}

impl Drop for HostDrive {
    fn drop(&mut self) {
        self.settled();
    }
}

impl Drive for HostDrive {
    fn volume(&mut self) -> Volume {
        Volume::without_sectors(Geometry::made_up(SECTORS_PER_CLUSTER, CLUSTERS), self.read_only)
    }

    fn free_clusters(&mut self) -> FsResult<u32> {
        let cluster = u64::from(SECTORS_PER_CLUSTER) * SECTOR_SIZE as u64;
        Ok((free_bytes(&self.tree.root) / cluster).min(MAX_FREE_CLUSTERS) as u32)
    }

    /// A directory has nowhere to keep a label.
    fn set_label(&mut self, _: Option<ShortName>) -> FsResult<()> {
        self.check_writable().and(Err(FsError::AccessDenied))
    }

    fn set_code_page(&mut self, page: CodePage) {
        self.tree.set_code_page(page);
    }

    fn entry(&mut self, path: &[ShortName]) -> FsResult<Entry> {
        let Some(&name) = path.last() else { return Ok(Entry::root()) };
        let (place, metadata) = self.settled().tree.existing(path)?;
        Ok(self.describe(name, &place.path, &metadata))
    }

    fn find(
        &mut self,
        directory: &[ShortName],
        pattern: ShortName,
        from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        self.settled().search(directory, pattern, from)
    }

    fn set_attributes(&mut self, path: &[ShortName], attributes: Attributes) -> FsResult<()> {
        let (place, _) = self.settled().tree.existing(path)?;
        self.check_writable()?;
        let set = self.peek(&place.path).and_then(|file| self.attributes.set(&file, attributes));
        set.map_err(|error| self.tree.error(&place.path, &error))
    }

    fn remove_file(&mut self, path: &[ShortName]) -> FsResult<()> {
        self.settled().remove(path, false)
    }

    fn rename(&mut self, from: &[ShortName], to: &[ShortName]) -> FsResult<()> {
        self.settled().move_entry(from, to)
    }

    fn create_directory(&mut self, path: &[ShortName], now: Timestamp) -> FsResult<()> {
        self.settled().make_directory(path, now)
    }

    fn remove_directory(&mut self, path: &[ShortName]) -> FsResult<()> {
        self.settled().remove(path, true)
    }

    fn open(&mut self, path: &[ShortName], options: OpenOptions) -> FsResult<Opened> {
        self.settled().open_file(path, options)
    }

    fn read(&mut self, file: FileId, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        let (handle, _) = self.handles.get(file)?;
        let count = handle.read(&mut self.cache.borrow_mut(), position, buffer)?;
        let noted = self.last_lf_file.as_ref().is_some_and(|(last, _)| *last == file);
        if handle.line_ends == LineEnds::Lf && (!noted || position == 0) {
            self.last_lf_file = Some((file, handle.descriptor.shown.clone()));
        }
        Ok(count)
    }

    fn write(&mut self, file: FileId, position: u32, data: &[u8]) -> FsResult<usize> {
        self.modify(file, |handle, cache| handle.write(cache, position, data))
    }

    fn size(&mut self, file: FileId) -> FsResult<u32> {
        self.handles.get(file)?.0.size(&mut self.cache.borrow_mut())
    }

    fn set_size(&mut self, file: FileId, size: u32) -> FsResult<()> {
        self.modify(file, |handle, cache| handle.set_size(cache, size))
    }

    fn lock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        self.settled().handles.get(file)?.0.lock(span(start, length as usize))
    }

    fn unlock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        self.settled().handles.get(file)?.0.unlock(&span(start, length as usize))
    }

    fn commit(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        if modified.is_some() {
            self.check_writable()?;
        }
        self.settled().handles.get(file)?.0.commit(modified)
    }

    fn close(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        let committed = self.commit(file, modified);
        self.handles.remove(file)?;
        if let Some((last, _)) = self.last_lf_file.as_mut().filter(|(last, _)| *last == file) {
            // The number will pass to another file.
            *last = FileId(u32::MAX);
        }
        committed
    }

    fn flush(&mut self) -> FsResult<()> {
        if self.cache.borrow_mut().settle() { Ok(()) } else { Err(FsError::Io) }
    }

    fn read_sectors(&mut self, _: u32, _: &mut [u8]) -> FsResult<()> {
        Err(FsError::NoSectors)
    }

    fn write_sectors(&mut self, _: u32, _: &[u8]) -> FsResult<()> {
        Err(FsError::NoSectors)
    }

    fn host_path(&mut self, path: &[ShortName]) -> String {
        let mut host = PathBuf::new();
        for (index, &name) in path.iter().enumerate() {
            host = match self.tree.locate(&path[..=index]) {
                Ok(place) => place.path,
                Err(_) => host.join(names::lower_case(name, self.tree.page)),
            };
        }
        printable(&self.tree.shown(&host))
    }

    fn take_notices(&mut self) -> Vec<String> {
        self.tree.notices.take()
    }

    fn dos_path(&mut self, relative: &Path) -> FsResult<Vec<ShortName>> {
        self.tree.dos_path(relative)
    }

    fn last_lf_file(&mut self) -> Option<String> {
        self.last_lf_file.as_ref().map(|(_, path)| printable(path))
    }
}

//! A host directory with FAT semantics.

mod attributes;
mod cache;
mod ends;
mod entries;
mod file;
mod listing;
mod long_names;
mod mentions;
pub(crate) mod names;
mod open;
mod private;
mod protection;
mod publish;
mod sources;
mod staging;
mod stems;
mod store;
pub(crate) mod temporaries;
pub(crate) mod time;
mod translation;
mod tree;

use std::cell::RefCell;
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cap_std::fs::Metadata;
use rundos_roms::CodePage;

use self::attributes::AttributeStore;
use self::cache::Cache;
pub use self::cache::{Descriptor, Inode, write_pending};
use self::file::HostFile;
pub use self::mentions::Mentions;
pub use self::protection::names_git;
pub use self::publish::{Failure, Publisher};
pub use self::sources::{OtherText, Sources, is_source};
pub use self::staging::Staging;
pub use self::stems::Stems;
pub use self::stems::{is_alias_of, looks_like_alias};
pub use self::store::{LinkTarget, Store, is_escape};
use self::tree::Tree;
use crate::handles::Handles;
use crate::notices::printable;
use crate::sharing::span;
use crate::text::{Choice, HostText};
use crate::{
    Attributes, Cursor, Details, Drive, Entry, FileId, FsError, FsResult, Geometry, Kind, LongName,
    Lookup, MAX_FILE_SIZE, MountError, MountOptions, OpenOptions, Opened, Pattern, Property,
    SECTOR_SIZE, ShortName, Timestamp, Volume,
};

const SECTORS_PER_CLUSTER: u8 = 64;
const CLUSTERS: u32 = 0xFFF0;
/// Many programs take the count for a signed word.
const MAX_FREE_CLUSTERS: u64 = 0x7FFF;

pub struct HostDrive {
    tree: Tree,
    read_only: bool,
    refusal: Option<String>,
    configuration: Vec<PathBuf>,
    number: u8,
    point: Vec<ShortName>,
    origin: PathBuf,
    sources: Sources,
    attributes: AttributeStore,
    cache: Rc<RefCell<Cache>>,
    handles: Handles<HostFile>,
    last_opened: PathBuf,
}

fn free_bytes(file: impl AsFd) -> u64 {
    rustix::fs::fstatvfs(file).map_or(u64::MAX, |disk| disk.f_bavail.saturating_mul(disk.f_frsize))
}

fn entry_of(name: ShortName, metadata: &Metadata, attributes: Attributes) -> Entry {
    let size = if metadata.is_dir() { 0 } else { metadata.len().min(MAX_FILE_SIZE.into()) as u32 };
    Entry { name, attributes, modified: time::modified(metadata), size, first_cluster: 0 }
}

impl HostDrive {
    pub fn new(store: Store, options: MountOptions) -> Result<Self, MountError> {
        Ok(Self {
            tree: Tree::new(store, options.code_page, options.omits_dot_names),
            read_only: options.read_only,
            refusal: options.refusal,
            configuration: options.configuration,
            number: options.drive,
            point: options.point,
            origin: options.origin,
            sources: Sources::new(&options.crlf, options.other_text)?,
            attributes: AttributeStore::default(),
            cache: Cache::shared(),
            handles: Handles::new(),
            last_opened: PathBuf::new(),
        })
    }

    fn check_writable(&self, path: &Path) -> FsResult<()> {
        if !self.read_only {
            return self.check_unprotected(path);
        }
        if let Some(text) = &self.refusal {
            self.tree.notices.add(&self.tree.shown(path), text);
        }
        Err(FsError::WriteProtected)
    }

    fn note_used(&self, names: &[ShortName], path: &Path) -> usize {
        let (names, path) = ([&self.point, names].concat(), self.origin.join(path));
        self.tree.store.workspace.usage.borrow_mut().add(self.number, &names, &path)
    }

    fn note_written(&self, used: usize) {
        self.tree.store.workspace.usage.borrow_mut().note_written(used);
    }

    /// Changes an existing file or directory, opened for its attributes.
    fn change_entry(
        &mut self,
        path: &[ShortName],
        action: impl FnOnce(&mut AttributeStore, &File) -> io::Result<()>,
    ) -> FsResult<()> {
        let (place, _) = self.settled().tree.existing(path)?;
        self.check_writable(&place.path)?;
        let result =
            self.tree.store.relabel(&place.path, |file| action(&mut self.attributes, file));
        result.map_err(|error| self.tree.error(&place.path, &error))
    }

    /// The drive with nothing buffered, for any call that another process could wait on.
    fn settled(&mut self) -> &mut Self {
        self.cache.borrow_mut().settle();
        self
    }

    /// Runs a change to the contents of a file.
    fn modify<T>(
        &mut self,
        file: FileId,
        position: u32,
        change: impl FnOnce(&mut HostFile, &mut Cache) -> FsResult<T>,
    ) -> FsResult<T> {
        let handle = self.handles.get(file)?;
        let appends = handle.is_append(&self.cache.borrow(), position);
        self.prepare_change(file, appends)?;
        let handle = self.handles.get(file)?;
        let result = change(handle, &mut self.cache.borrow_mut())?;
        if handle.is_for_copy {
            self.tree.store.workspace.usage.borrow_mut().note_copied_to(handle.descriptor.inode);
        }
        if let Some(used) = handle.unwritten.take() {
            let usage = &mut self.tree.store.workspace.usage.borrow_mut();
            usage.note_written(used);
            usage.forget_suspect(handle.descriptor.inode);
            handle.undecided = None;
        }
        self.set_archive_bit(file).and(Ok(result))
    }

    fn set_archive_bit(&mut self, file: FileId) -> FsResult<()> {
        let handle = self.handles.get(file)?;
        let Some(attributes) = handle.unarchived.take() else { return Ok(()) };
        let set = self.attributes.set(&handle.descriptor.file, attributes | Attributes::ARCHIVE);
        set.map_err(|error| handle.descriptor.failure(&error))
    }
}

impl Drop for HostDrive {
    fn drop(&mut self) {
        self.settled();
    }
}

impl Drive for HostDrive {
    fn volume(&mut self) -> Volume {
        let (geometry, store) =
            (Geometry::made_up(SECTORS_PER_CLUSTER, CLUSTERS), &self.tree.store);
        let is_public = !store.is_scratch() && store.workspace.build.is_none();
        // Threads of one process have numbers of their own, from the same range.
        let run_number = is_public.then(crate::os::run_number);
        Volume { run_number, ..Volume::without_sectors(geometry, self.read_only) }
    }

    fn free_clusters(&mut self) -> FsResult<u32> {
        let cluster = u64::from(SECTORS_PER_CLUSTER) * SECTOR_SIZE as u64;
        let root = self.tree.store.root().map_err(|e| self.tree.error(Path::new(""), &e))?;
        Ok((free_bytes(root) / cluster).min(MAX_FREE_CLUSTERS) as u32)
    }

    fn set_code_page(&mut self, page: CodePage) {
        self.tree.set_code_page(page);
    }

    fn entry(&mut self, path: &[ShortName]) -> FsResult<Entry> {
        self.settled().look_up(path)
    }

    fn find(
        &mut self,
        directory: &[ShortName],
        pattern: &Pattern,
        from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        self.settled().search(directory, pattern, from)
    }

    fn set(&mut self, path: &[ShortName], property: Property) -> FsResult<()> {
        match property {
            Property::Attributes(mut attributes) => {
                // A dot name is hidden whatever is stored, and must not stay so under another name.
                if names::is_dot_name(self.tree.locate(path)?.host_name()) {
                    attributes -= Attributes::HIDDEN;
                }
                self.change_entry(path, |store, file| store.set(file, attributes))
            }
            Property::Modified(time) => {
                self.change_entry(path, |_, file| time::stamp_file(file, time))
            }
            // A directory has nowhere to keep a label.
            Property::Label(_) => {
                self.check_writable(Path::new("")).and(Err(FsError::AccessDenied))
            }
        }
    }

    fn remove(&mut self, path: &[ShortName], kind: Kind) -> FsResult<()> {
        self.settled().remove_entry(path, kind == Kind::Directory)
    }

    fn rename(&mut self, from: &[ShortName], to: &[ShortName], details: &Details) -> FsResult<()> {
        self.settled().move_entry(from, to, details)
    }

    fn create_directory(
        &mut self,
        path: &[ShortName],
        now: Timestamp,
        details: &Details,
    ) -> FsResult<()> {
        self.settled().make_directory(path, now, details)
    }

    fn open(&mut self, path: &[ShortName], options: OpenOptions) -> FsResult<Opened> {
        self.settled().open_file(path, options)
    }

    fn read(&mut self, file: FileId, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        let handle = self.handles.get(file)?;
        let count = handle.read(&mut self.cache.borrow_mut(), position, buffer)?;
        if handle.is_for_copy && count > 0 {
            self.tree.store.workspace.usage.borrow_mut().note_copied_from(handle.descriptor.inode);
        }
        Ok(count)
    }

    fn undecided(&mut self, file: FileId, is_shell: bool) -> Option<Rc<HostText>> {
        self.undecided_text(file, is_shell)
    }

    fn show(&mut self, file: FileId, choice: Choice) {
        self.apply_choice(file, choice);
    }

    fn write(&mut self, file: FileId, position: u32, data: &[u8]) -> FsResult<usize> {
        self.modify(file, position, |handle, cache| handle.write(cache, position, data))
    }

    fn size(&mut self, file: FileId) -> FsResult<u32> {
        self.handles.get(file)?.size(&mut self.cache.borrow_mut())
    }

    fn set_size(&mut self, file: FileId, size: u32) -> FsResult<()> {
        if size == 0 {
            self.prepare_emptying(file)?;
        }
        self.modify(file, size, |handle, cache| handle.set_size(cache, size))
    }

    fn lock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        self.settled().prepare_lock(file)?;
        self.handles.get(file)?.lock(span(start, length as usize))
    }

    fn unlock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        self.settled().handles.get(file)?.unlock(&span(start, length as usize))
    }

    fn commit(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        if modified.is_some() {
            // A handle that can write was checked when it was opened.
            let handle = self.handles.get(file)?;
            if let Some(path) = (!handle.writable).then(|| handle.path.clone().unwrap_or_default())
            {
                self.check_writable(&path)?;
            }
            // Only its owner can mark a file.
            self.set_archive_bit(file).ok();
        }
        self.settled().handles.get(file)?.commit(modified)
    }

    fn close(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        let committed = self.commit(file, modified);
        self.handles.remove(file)?;
        committed
    }

    fn flush(&mut self) -> FsResult<()> {
        if self.cache.borrow_mut().settle() { Ok(()) } else { Err(FsError::Io) }
    }

    fn short_name(
        &mut self,
        directory: &[ShortName],
        long: &LongName,
        lookup: Lookup,
    ) -> FsResult<ShortName> {
        self.tree.short_name(directory, long, lookup)
    }

    fn details(&mut self, path: &[ShortName]) -> FsResult<Details> {
        self.details_of(path)
    }

    fn host_path(&mut self, path: &[ShortName]) -> String {
        let follow = |parent: PathBuf, &name| self.tree.probable_path(&parent, name);
        let host = path.iter().fold(PathBuf::new(), follow);
        printable(&self.tree.shown(&host))
    }

    fn take_notices(&mut self) -> Vec<String> {
        self.tree.notices.take()
    }

    fn plan_path(&mut self, point: &[ShortName], relative: &Path) -> FsResult<Vec<ShortName>> {
        Ok([point, &self.tree.plan_path(relative)?].concat())
    }
}

//! A drive as a trial has it: reads come from the real one, and changes stay in memory.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use rundos_fs::text::{Choice, HostText, Reason};
use rundos_fs::{
    Access, Attributes, Cursor, Details, Drive, Entry, FileId, FsError, FsResult, IfExists, Kind,
    LongName, Lookup, OpenOptions, Opened, Pattern, Property, ShortName, Timestamp, Volume,
};
use rundos_roms::CodePage;

/// Our own handles and cursors start here, above those of the real drive.
const OWN: u32 = 1 << 30;
/// How many bytes of files a trial may hold.
const CAPACITY: usize = 128 << 20;

type Names = Vec<ShortName>;

/// What a program did to a text file that it read.
#[derive(Clone, Copy, PartialEq)]
pub enum Change {
    /// It wrote into it, so offsets matter.
    Patched,
    /// It emptied, renamed or removed it.
    Replaced,
}

pub struct Seen {
    pub text: Rc<HostText>,
    pub change: Option<Change>,
    /// It read no more than a search gave for the size, and would lose the end of a longer view.
    pub stops_at_stored_size: bool,
    pub is_read_whole: bool,
}

struct Node {
    path: Names,
    entry: Entry,
    /// The real drive's handle, which serves reads until `bytes` is there.
    stored: Option<FileId>,
    bytes: Option<Vec<u8>>,
    is_writable: bool,
    is_view: bool,
}

/// The real drive's first answers. Other runs change it meanwhile, and trials must not differ by that.
#[derive(Default)]
pub struct Snapshot {
    entries: HashMap<Names, FsResult<Entry>>,
    sizes: HashMap<Names, u32>,
}

pub struct Overlay<'a> {
    real: &'a mut dyn Drive,
    snapshot: &'a mut Snapshot,
    nodes: Vec<Node>,
    /// The nodes before this one have handles of the real machine.
    inherited: usize,
    handles: HashMap<FileId, usize>,
    next_handle: u32,
    /// The paths that differ from the real drive's.
    changed: BTreeMap<Names, Option<usize>>,
    offered: Option<(Rc<HostText>, Vec<u8>)>,
    held: usize,
    pub seen: BTreeMap<Names, Seen>,
}

fn blank(name: ShortName, attributes: Attributes, modified: Timestamp) -> Entry {
    Entry { name, attributes, modified, size: 0, first_cluster: 0 }
}

impl<'a> Overlay<'a> {
    pub fn new(real: &'a mut dyn Drive, snapshot: &'a mut Snapshot) -> Self {
        let (nodes, inherited, handles, changed, offered, held, seen) = Default::default();
        let next_handle = OWN;
        Self {
            real,
            snapshot,
            nodes,
            inherited,
            handles,
            next_handle,
            changed,
            offered,
            held,
            seen,
        }
    }

    /// Takes over a file that the real machine has open.
    pub fn inherit(&mut self, path: &[ShortName], file: FileId) {
        let name = path.last().copied().unwrap_or(ShortName::BLANK);
        let unknown = blank(name, Attributes::ARCHIVE, Timestamp::EPOCH);
        let entry = self.entry(path).unwrap_or(unknown);
        let node = self.add(path, entry, Some(file));
        self.handles.insert(file, node);
        self.inherited = self.nodes.len();
    }

    /// Gives the bytes that the coming [`Drive::show`] shows.
    pub fn offer(&mut self, text: &Rc<HostText>, bytes: Vec<u8>) {
        self.offered = Some((Rc::clone(text), bytes));
    }

    pub fn is_full(&self) -> bool {
        self.held > CAPACITY
    }

    /// Each path that has changed, with its contents unless it was removed.
    pub fn changes(&mut self) -> impl Iterator<Item = (Names, Option<Vec<u8>>)> {
        std::mem::take(&mut self.changed).into_iter().map(|(path, node)| {
            (path, node.map(|node| self.nodes[node].bytes.take().unwrap_or_default()))
        })
    }

    fn add(&mut self, path: &[ShortName], entry: Entry, stored: Option<FileId>) -> usize {
        let (path, bytes) = (path.to_vec(), stored.is_none().then(Vec::new));
        self.held += size_of::<Node>();
        self.nodes.push(Node { path, entry, stored, bytes, is_writable: false, is_view: false });
        self.nodes.len() - 1
    }

    fn node_of(&self, file: FileId) -> FsResult<usize> {
        self.handles.get(&file).copied().ok_or(FsError::AccessDenied)
    }

    fn node_at(&mut self, path: &[ShortName]) -> FsResult<usize> {
        if let Some(node) = self.changed.get(path) {
            return node.ok_or(FsError::FileNotFound);
        }
        // The real machine's handle could deny the open.
        let is_idle = |&node: &usize| !self.handles.values().any(|&open| open == node);
        let mut idle = (0..self.inherited).filter(is_idle);
        if let Some(node) = idle.find(|&node| self.nodes[node].path == path) {
            return Ok(node);
        }
        let opened = self.real.open(path, OpenOptions::existing(Access::Read))?;
        Ok(self.add(path, opened.entry, Some(opened.file)))
    }

    fn put(&mut self, path: &[ShortName], node: Option<usize>) -> FsResult<()> {
        if self.real.volume().read_only {
            return Err(FsError::WriteProtected);
        }
        if let Some(seen) = self.seen.get_mut(path) {
            seen.change.get_or_insert(Change::Replaced);
        }
        self.changed.insert(path.to_vec(), node);
        Ok(())
    }

    fn make(
        &mut self,
        path: &[ShortName],
        attributes: Attributes,
        now: Timestamp,
    ) -> FsResult<usize> {
        let (&name, directory) = path.split_last().ok_or(FsError::AccessDenied)?;
        self.entry(directory).ok().filter(Entry::is_directory).ok_or(FsError::PathNotFound)?;
        let node = self.add(path, blank(name, attributes, now), None);
        self.put(path, Some(node)).map(|()| node)
    }

    fn length(&mut self, node: usize) -> FsResult<u32> {
        match &self.nodes[node] {
            Node { bytes: Some(bytes), .. } => Ok(bytes.len() as u32),
            Node { stored, path, .. } => {
                let size = self.real.size(stored.ok_or(FsError::AccessDenied)?)?;
                Ok(*self.snapshot.sizes.entry(path.clone()).or_insert(size))
            }
        }
    }

    /// The node's bytes, grown to `size` at least.
    fn own(&mut self, node: usize, size: usize) -> FsResult<&mut Vec<u8>> {
        let stored_size = self.length(node)? as usize;
        let Node { bytes, stored, .. } = &mut self.nodes[node];
        let unread = stored.filter(|_| bytes.is_none());
        let size = size.max(stored_size);
        self.held += size.saturating_sub(bytes.as_ref().map_or(0, Vec::len));
        if self.held > CAPACITY {
            return Err(FsError::AccessDenied);
        }
        let bytes = bytes.get_or_insert_default();
        bytes.resize(size.max(bytes.len()), 0);
        // A file that can only be written is as good as zeros.
        unread.map(|file| self.real.read(file, 0, &mut bytes[..stored_size]));
        Ok(bytes)
    }

    fn patch(&mut self, file: FileId, size: usize) -> FsResult<&mut Vec<u8>> {
        let node = self.node_of(file)?;
        let Node { path, is_view, .. } = &self.nodes[node];
        if let Some(seen) = self.seen.get_mut(path).filter(|_| *is_view) {
            seen.change = Some(Change::Patched);
        }
        if !self.changed.contains_key(path) {
            self.changed.insert(path.clone(), Some(node));
        }
        self.own(node, size)
    }

    fn describe(&self, node: usize) -> Entry {
        let Node { entry, bytes, .. } = &self.nodes[node];
        Entry { size: bytes.as_ref().map_or(entry.size, |bytes| bytes.len() as u32), ..*entry }
    }

    fn release(&mut self, node: usize) {
        if let Some(file) = self.nodes[node].stored.take_if(|_| node >= self.inherited) {
            self.real.close(file, None).ok();
        }
    }
}

impl Drop for Overlay<'_> {
    fn drop(&mut self) {
        (0..self.nodes.len()).for_each(|node| self.release(node));
    }
}

impl Drive for Overlay<'_> {
    fn volume(&mut self) -> Volume {
        self.real.volume()
    }

    /// The real count changes from one trial to the next.
    fn free_clusters(&mut self) -> FsResult<u32> {
        Ok(self.real.volume().geometry.clusters() / 2)
    }

    fn entry(&mut self, path: &[ShortName]) -> FsResult<Entry> {
        match self.changed.get(path) {
            Some(node) => Ok(self.describe(node.ok_or(FsError::FileNotFound)?)),
            None => {
                *self.snapshot.entries.entry(path.to_vec()).or_insert_with(|| self.real.entry(path))
            }
        }
    }

    fn find(
        &mut self,
        directory: &[ShortName],
        pattern: &Pattern,
        mut from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        while from.0 & !(OWN - 1) != OWN {
            match self.real.find(directory, pattern, from) {
                Ok(Some((entry, next))) => match [directory, &[entry.name]].concat() {
                    path if self.changed.contains_key(&path) => from = next,
                    _ => return Ok(Some((entry, next))),
                },
                Err(error) if !self.changed.contains_key(directory) => return Err(error),
                _ => from = Cursor(OWN),
            }
        }
        let is_match = |path: &[ShortName]| {
            path.split_last()
                .is_some_and(|(name, at)| at == directory && pattern.takes(*name, None))
        };
        let nodes = self.changed.iter().filter(|(path, _)| is_match(path)).filter_map(|(_, n)| *n);
        let next = nodes.filter(|&node| node as u32 >= from.0 - OWN).min();
        Ok(next.map(|node| (self.describe(node), Cursor(OWN + node as u32 + 1))))
    }

    fn set(&mut self, path: &[ShortName], _: Property) -> FsResult<()> {
        self.entry(path).map(drop)
    }

    fn remove(&mut self, path: &[ShortName], _: Kind) -> FsResult<()> {
        self.entry(path)?;
        self.put(path, None)
    }

    fn rename(&mut self, from: &[ShortName], to: &[ShortName], _: &Details) -> FsResult<()> {
        let (Some(&name), Err(_)) = (to.last(), self.entry(to)) else {
            return Err(FsError::Exists);
        };
        let mut node = self.node_at(from)?;
        self.own(node, 0)?;
        // An editor's backup has the host's bytes, and not the view.
        if let Some(seen) = self.seen.get(from).filter(|seen| seen.change.is_none()) {
            let original = seen.text.bytes.clone();
            node = self.add(from, self.nodes[node].entry, None);
            self.nodes[node].bytes = Some(original);
        }
        self.put(from, None)?;
        (self.nodes[node].path, self.nodes[node].entry.name) = (to.to_vec(), name);
        self.put(to, Some(node))
    }

    fn create_directory(
        &mut self,
        path: &[ShortName],
        now: Timestamp,
        _: &Details,
    ) -> FsResult<()> {
        match self.entry(path) {
            Ok(_) => Err(FsError::Exists),
            Err(_) => self.make(path, Attributes::DIRECTORY, now).map(drop),
        }
    }

    fn open(&mut self, path: &[ShortName], options: OpenOptions) -> FsResult<Opened> {
        let is_writable = options.access != Access::Read;
        let found = self.entry(path);
        let node = match (found, options.if_exists) {
            (Ok(_), IfExists::Fail) => return Err(FsError::Exists),
            (Ok(entry), _)
                if entry.is_directory()
                    || is_writable
                        && (entry.attributes.contains(Attributes::READ_ONLY)
                            || self.real.volume().read_only) =>
            {
                return Err(FsError::AccessDenied);
            }
            (Ok(_), IfExists::Open) => self.node_at(path)?,
            (Err(error), _) if !options.create => return Err(error),
            _ => self.make(path, options.attributes, options.now)?,
        };
        self.nodes[node].is_writable = is_writable;
        self.next_handle += 1;
        let file = FileId(self.next_handle);
        self.handles.insert(file, node);
        Ok(Opened { file, entry: self.describe(node), existed: found.is_ok() })
    }

    fn undecided(&mut self, file: FileId, is_shell: bool) -> Option<Rc<HostText>> {
        let node = &self.nodes[self.node_of(file).ok()?];
        let text = self.real.undecided(node.stored.filter(|_| node.bytes.is_none())?, is_shell)?;
        // The real drive was not told that the file is open for update.
        (!node.is_writable || text.reason == Reason::Source).then_some(text)
    }

    fn show(&mut self, file: FileId, _: Choice) {
        let (Ok(node), Some((text, bytes))) = (self.node_of(file), self.offered.take()) else {
            return;
        };
        let node = &mut self.nodes[node];
        self.held += bytes.len();
        (node.bytes, node.is_view) = (Some(bytes), true);
        let seen = Seen { text, change: None, stops_at_stored_size: false, is_read_whole: false };
        self.seen.entry(node.path.clone()).or_insert(seen);
    }

    fn read(&mut self, file: FileId, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        let node = &self.nodes[self.node_of(file)?];
        let Some(bytes) = &node.bytes else {
            return self.real.read(node.stored.ok_or(FsError::AccessDenied)?, position, buffer);
        };
        let mut rest = bytes.get(position as usize..).unwrap_or_default();
        let count = std::io::Read::read(&mut rest, buffer).unwrap_or(0);
        if let Some(seen) = self.seen.get_mut(&node.path).filter(|_| node.is_view) {
            let end = position as usize + count;
            // Reading by bytes or by blocks, a program can stop there by chance.
            let is_by_size = count > 1 && !end.is_multiple_of(128) && !rest.is_empty();
            seen.stops_at_stored_size = is_by_size && end == seen.text.bytes.len();
            seen.is_read_whole |= rest.is_empty();
        }
        Ok(count)
    }

    fn write(&mut self, file: FileId, position: u32, data: &[u8]) -> FsResult<usize> {
        let end = position as usize + data.len();
        self.patch(file, end)?[position as usize..end].copy_from_slice(data);
        Ok(data.len())
    }

    fn size(&mut self, file: FileId) -> FsResult<u32> {
        self.length(self.node_of(file)?)
    }

    fn set_size(&mut self, file: FileId, size: u32) -> FsResult<()> {
        self.patch(file, size as usize).map(|bytes| bytes.truncate(size as usize))
    }

    fn close(&mut self, file: FileId, _: Option<Timestamp>) -> FsResult<()> {
        let node = self.handles.remove(&file).ok_or(FsError::AccessDenied)?;
        self.release(node);
        Ok(())
    }

    /// The real drive knows the 8.3 name of a file that only the trial has made.
    fn short_name(
        &mut self,
        directory: &[ShortName],
        long: &LongName,
        lookup: Lookup,
    ) -> FsResult<ShortName> {
        self.real.short_name(directory, long, lookup).or_else(|error| {
            let is_changed = self.changed.keys().any(|path| path.starts_with(directory));
            let name = is_changed
                .then(|| self.real.short_name(directory, long, Lookup::OrNew))
                .ok_or(error)??;
            self.changed.contains_key(&[directory, &[name]].concat()).then_some(name).ok_or(error)
        })
    }

    fn details(&mut self, path: &[ShortName]) -> FsResult<Details> {
        self.real.details(path).or_else(|_| self.entry(path).map(|_| Details::default()))
    }

    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> FsResult<()> {
        self.real.read_sectors(first, buffer)
    }

    fn write_sectors(&mut self, _: u32, _: &[u8]) -> FsResult<()> {
        Err(FsError::WriteProtected)
    }

    fn lock(&mut self, _: FileId, _: u32, _: u32) -> FsResult<()> {
        Ok(())
    }

    fn unlock(&mut self, _: FileId, _: u32, _: u32) -> FsResult<()> {
        Ok(())
    }

    fn commit(&mut self, _: FileId, _: Option<Timestamp>) -> FsResult<()> {
        Ok(())
    }

    fn flush(&mut self) -> FsResult<()> {
        Ok(())
    }

    fn set_code_page(&mut self, _: CodePage) {}

    fn host_path(&mut self, _: &[ShortName]) -> String {
        String::new()
    }

    fn take_notices(&mut self) -> Vec<String> {
        Vec::new()
    }
}

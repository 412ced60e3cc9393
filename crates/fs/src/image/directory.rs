//! Directory entries as they lie in an image.

use super::fat::{Cluster, Fat};
use super::vfat;
use crate::{Attributes, Entry, FsError, FsResult, ShortName, Timestamp};

/// What stands for the root, here and in `..` entries.
pub const ROOT: Cluster = 0;
const SIZE: u32 = 32;
const MAX_SLOTS: u32 = 0x1_0000;
const END: u8 = 0;
pub const DELETED: u8 = 0xE5;
/// Stands for a first letter that is E5h.
const ESCAPED: u8 = 0x05;
pub const LONG_NAME: u8 = 0x0F;

pub type Slot = [u8; SIZE as usize];

/// One slot of a directory.
#[derive(Clone, Copy)]
pub struct Record {
    pub directory: Cluster,
    pub index: u32,
    pub offset: u64,
    pub bytes: Slot,
}

impl Record {
    /// An empty entry that has no place yet.
    pub fn new(name: ShortName, attributes: Attributes, now: Timestamp) -> Self {
        let mut record = Self { directory: ROOT, index: 0, offset: 0, bytes: Slot::default() };
        record.set_name(name);
        record.set_attributes(attributes);
        record.set_modified(now);
        record
    }

    fn word(&self, at: usize) -> u16 {
        u16::from_le_bytes([self.bytes[at], self.bytes[at + 1]])
    }

    fn is_free(&self) -> bool {
        matches!(self.bytes[0], END | DELETED)
    }

    pub fn is_long_name(&self) -> bool {
        !self.is_free() && self.bytes[11] & 0x3F == LONG_NAME
    }

    pub fn is_label(&self) -> bool {
        !self.is_free() && !self.is_long_name() && self.attributes().contains(Attributes::LABEL)
    }

    /// A file or a directory.
    pub fn is_entry(&self) -> bool {
        !self.is_free() && !self.attributes().contains(Attributes::LABEL)
    }

    pub fn is_directory(&self) -> bool {
        self.attributes().contains(Attributes::DIRECTORY)
    }

    /// An entry other than `.` and `..`.
    pub fn is_child(&self) -> bool {
        self.is_entry() && self.bytes[0] != b'.'
    }

    pub fn name(&self) -> ShortName {
        let mut name = ShortName(std::array::from_fn(|at| self.bytes[at]));
        if name.0[0] == ESCAPED {
            name.0[0] = DELETED;
        }
        name
    }

    pub fn set_name(&mut self, name: ShortName) {
        self.bytes[..11].copy_from_slice(&name.0);
        if self.bytes[0] == DELETED {
            self.bytes[0] = ESCAPED;
        }
        self.bytes[vfat::CASE_BITS] = 0;
    }

    pub fn attributes(&self) -> Attributes {
        Attributes::from_bits_truncate(self.bytes[11])
    }

    pub fn set_attributes(&mut self, attributes: Attributes) {
        self.bytes[11] = attributes.bits();
    }

    pub fn set_modified(&mut self, stamp: Timestamp) {
        self.bytes[22..24].copy_from_slice(&stamp.time.to_le_bytes());
        self.bytes[24..26].copy_from_slice(&stamp.date.to_le_bytes());
    }

    pub fn cluster(&self) -> Cluster {
        self.word(26)
    }

    pub fn size(&self) -> u32 {
        if self.is_directory() {
            0
        } else {
            u32::from(self.word(28)) | u32::from(self.word(30)) << 16
        }
    }

    pub fn set_contents(&mut self, cluster: Cluster, size: u32) {
        self.bytes[26..28].copy_from_slice(&cluster.to_le_bytes());
        self.bytes[28..].copy_from_slice(&size.to_le_bytes());
    }

    pub fn entry(&self) -> Entry {
        let modified = Timestamp { time: self.word(22), date: self.word(24) };
        Entry {
            name: self.name(),
            attributes: self.attributes(),
            modified,
            size: self.size(),
            first_cluster: self.cluster(),
        }
    }
}

impl Fat {
    /// `None` past the space that the directory has.
    pub fn slot(&mut self, directory: Cluster, index: u32) -> FsResult<Option<Record>> {
        let offset = if directory == ROOT {
            let root = self.sector_offset(self.geometry.root_sector());
            (index < self.geometry.root_entries.into()).then(|| root + u64::from(index * SIZE))
        } else if index < MAX_SLOTS {
            self.locate(directory, index * SIZE)?.map(|(offset, _)| offset)
        } else {
            None
        };
        let Some(offset) = offset else { return Ok(None) };
        Ok(Some(Record { directory, index, offset, bytes: self.disk.array(offset)? }))
    }

    pub fn store(&mut self, record: &Record) -> FsResult<()> {
        self.disk.write(record.offset, &record.bytes)
    }

    /// The first wanted slot from `first` on, before the end mark.
    pub fn search(
        &mut self,
        directory: Cluster,
        first: u32,
        wanted: impl Fn(&Record) -> bool,
    ) -> FsResult<Option<Record>> {
        for index in first..MAX_SLOTS {
            match self.slot(directory, index)? {
                Some(record) if record.bytes[0] == END => break,
                Some(record) if wanted(&record) => return Ok(Some(record)),
                Some(_) => {}
                None => break,
            }
        }
        Ok(None)
    }

    pub fn directory(&mut self, path: &[ShortName]) -> FsResult<Cluster> {
        path.iter().try_fold(ROOT, |directory, &name| {
            let found = self.child(directory, name)?.filter(Record::is_directory);
            found.map(|record| record.cluster()).ok_or(FsError::PathNotFound)
        })
    }

    fn child(&mut self, directory: Cluster, name: ShortName) -> FsResult<Option<Record>> {
        let own = self.index(directory)?.slots.get(&name).copied();
        own.map_or(Ok(None), |own| self.slot(directory, own))
    }

    /// The directory that holds `path`, its last name, and its entry if it has one.
    pub fn look_up(
        &mut self,
        path: &[ShortName],
    ) -> FsResult<(Cluster, ShortName, Option<Record>)> {
        let (&name, above) = path.split_last().ok_or(FsError::AccessDenied)?;
        let directory = self.directory(above)?;
        match self.child(directory, name)? {
            None if !name.is_valid() => Err(FsError::FileNotFound),
            found => Ok((directory, name, found)),
        }
    }

    pub fn existing(&mut self, path: &[ShortName]) -> FsResult<Record> {
        self.look_up(path)?.2.ok_or(FsError::FileNotFound)
    }

    /// The slot at `index`, for which the directory grows if it must.
    fn slot_made(&mut self, directory: Cluster, index: u32) -> FsResult<Record> {
        let can_grow = directory != ROOT && index < MAX_SLOTS;
        if self.slot(directory, index)?.is_none() && can_grow && self.free_clusters()? > 0 {
            let length = self.chain(directory)?.len();
            self.resize(directory, length + 1)?;
            self.zero(directory, index * SIZE, self.cluster_size() as usize)?;
        }
        self.slot(directory, index)?.ok_or(FsError::DirectoryFull)
    }

    /// The first `count` free slots in a row.
    fn free_slots(&mut self, directory: Cluster, count: usize) -> FsResult<Vec<Record>> {
        let (mut run, mut is_past_end) = (Vec::new(), false);
        let mut index = self.index(directory)?.first_free.get(&count).copied().unwrap_or(0);
        while run.len() < count {
            let record = self.slot_made(directory, index)?;
            // What follows the end mark may be anything.
            is_past_end |= record.bytes[0] == END;
            if is_past_end || record.is_free() {
                run.push(record)
            } else {
                run.clear()
            }
            index += 1;
        }
        if is_past_end && let Some(next) = self.slot(directory, index)? {
            self.disk.write(next.offset, &[END])?;
        }
        self.index(directory)?.first_free.insert(count, index);
        Ok(run)
    }

    /// Gives an entry a place, after its long name if it has one.
    pub fn add(
        &mut self,
        directory: Cluster,
        entry: Record,
        long: Option<&str>,
    ) -> FsResult<Record> {
        let mut slots = long.map(|long| vfat::parts(long, &entry.bytes)).unwrap_or_default();
        slots.push(entry.bytes);
        let mut placed = entry;
        for (place, bytes) in self.free_slots(directory, slots.len())?.into_iter().zip(slots) {
            placed = Record { bytes, ..place };
            self.store(&placed)?;
        }
        self.index(directory)?.insert(&placed, long);
        Ok(placed)
    }

    /// Frees the slot, but not the clusters.
    pub fn unlink(&mut self, record: &Record) -> FsResult<()> {
        self.unindex(record)?;
        self.drop_long_name(record)?;
        self.disk.write(record.offset, &[DELETED])
    }
}

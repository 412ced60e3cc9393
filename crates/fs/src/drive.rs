//! What the kernel asks of a drive. Paths are lists of names from the root, with no `.` or `..`.

use std::path::Path;
use std::rc::Rc;

use bitflags::bitflags;
use rundos_roms::CodePage;

use crate::text::{Choice, HostText};
use crate::{LongName, Pattern, ShortName};

/// The usual one.
pub const SECTOR_SIZE: usize = 512;
pub const CD_SECTOR_SIZE: u16 = 2048;
/// File positions are signed in DOS.
pub const MAX_FILE_SIZE: u32 = i32::MAX as u32;

bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Attributes: u8 {
        const READ_ONLY = 0x01;
        const HIDDEN = 0x02;
        const SYSTEM = 0x04;
        const LABEL = 0x08;
        const DIRECTORY = 0x10;
        const ARCHIVE = 0x20;
    }
}

impl Attributes {
    /// The bits that a program may change.
    pub const SETTABLE: Self =
        Self::READ_ONLY.union(Self::HIDDEN).union(Self::SYSTEM).union(Self::ARCHIVE);
}

/// Local date and time, packed as in a directory entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timestamp {
    pub date: u16,
    pub time: u16,
}

impl Timestamp {
    /// 1980-01-01 00:00.
    pub const EPOCH: Self = Self { date: 0x21, time: 0 };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: ShortName,
    pub attributes: Attributes,
    pub modified: Timestamp,
    pub size: u32,
    /// 0 except on an image.
    pub first_cluster: u16,
}

impl Entry {
    pub(crate) fn directory(name: ShortName, modified: Timestamp) -> Self {
        Self { name, attributes: Attributes::DIRECTORY, modified, size: 0, first_cluster: 0 }
    }

    pub(crate) fn root() -> Self {
        Self::directory(ShortName::BLANK, Timestamp::EPOCH)
    }

    pub fn is_directory(&self) -> bool {
        self.attributes.contains(Attributes::DIRECTORY)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FsError {
    #[error("file not found")]
    FileNotFound,
    #[error("path not found")]
    PathNotFound,
    #[error("access denied")]
    AccessDenied,
    #[error("the name is taken")]
    Exists,
    #[error("too many open files")]
    TooManyOpen,
    #[error("the drive is read-only")]
    WriteProtected,
    #[error("sharing violation")]
    SharingViolation,
    #[error("lock violation")]
    LockViolation,
    #[error("no room for another directory entry")]
    DirectoryFull,
    #[error("sector not found")]
    SectorNotFound,
    #[error("the drive has no sectors")]
    NoSectors,
    #[error("the two paths are on different mounts")]
    OtherMount,
    #[error("the drive has no disk that can be read")]
    NotReady,
    #[error("the file's disk has been changed")]
    DiskChanged,
    /// The cause is among the drive's notices.
    #[error("the host failed")]
    Io,
}

pub type FsResult<T> = Result<T, FsError>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
    ReadWrite,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    Compatibility,
    DenyAll,
    DenyWrite,
    DenyRead,
    DenyNone,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfExists {
    Fail,
    Open,
    /// Empty the file and give it the new attributes.
    Replace,
}

/// What a file is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    /// It is used for what it holds, and may be shown as DOS text.
    Program,
    /// It is one end of a copy of bytes, so no text is converted.
    Copy,
    /// Only its size is wanted, so it does not count as used.
    Size,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpenOptions<'a> {
    pub intent: Intent,
    pub access: Access,
    pub sharing: Sharing,
    pub if_exists: IfExists,
    pub create: bool,
    /// For a file that is created or replaced. The new handle may write even with `READ_ONLY`.
    pub attributes: Attributes,
    /// The guest's clock, for a file that is created or replaced.
    pub now: Timestamp,
    /// For a file that is created or replaced.
    pub details: &'a Details,
}

impl OpenOptions<'_> {
    /// Opens an existing file in compatibility mode.
    pub fn existing(access: Access) -> Self {
        Self {
            intent: Intent::Program,
            access,
            sharing: Sharing::Compatibility,
            if_exists: IfExists::Open,
            create: false,
            attributes: Attributes::empty(),
            now: Timestamp::EPOCH,
            details: Details::NONE,
        }
    }

    /// Whether an existing file could change through this open.
    pub(crate) fn modifies(&self) -> bool {
        self.access != Access::Read || self.if_exists == IfExists::Replace
    }

    pub(crate) fn new_attributes(&self) -> Attributes {
        self.attributes & Attributes::SETTABLE | Attributes::ARCHIVE
    }
}

/// One open of a file on one drive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opened {
    pub file: FileId,
    pub entry: Entry,
    pub existed: bool,
}

/// The BIOS parameter block: real for an image, made up but consistent for a directory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    pub sector_size: u16,
    pub sectors_per_cluster: u8,
    pub reserved_sectors: u16,
    pub fats: u8,
    pub root_entries: u16,
    pub total_sectors: u32,
    pub media: u8,
    pub sectors_per_fat: u16,
    pub sectors_per_track: u16,
    pub heads: u16,
    /// Where the volume starts on its disk.
    pub hidden_sectors: u32,
}

impl Geometry {
    /// A FAT16 hard disk with that many clusters.
    pub(crate) fn made_up(sectors_per_cluster: u8, clusters: u32) -> Self {
        let mut geometry = Self {
            sector_size: SECTOR_SIZE as u16,
            sectors_per_cluster,
            reserved_sectors: 1,
            fats: 2,
            root_entries: 512,
            total_sectors: 0,
            media: 0xF8,
            sectors_per_fat: (clusters + 2).div_ceil(SECTOR_SIZE as u32 / 2) as u16,
            sectors_per_track: 63,
            heads: 128,
            hidden_sectors: 63,
        };
        geometry.total_sectors = geometry.data_sector() + clusters * u32::from(sectors_per_cluster);
        geometry
    }

    pub fn root_sector(&self) -> u32 {
        u32::from(self.reserved_sectors) + u32::from(self.fats) * u32::from(self.sectors_per_fat)
    }

    pub fn data_sector(&self) -> u32 {
        self.root_sector()
            + (u32::from(self.root_entries) * 32).div_ceil(self.sector_size.max(1).into())
    }

    pub fn clusters(&self) -> u32 {
        let data_sectors = self.total_sectors.saturating_sub(self.data_sector());
        data_sectors / u32::from(self.sectors_per_cluster.max(1))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Volume {
    pub geometry: Geometry,
    pub read_only: bool,
    pub removable: bool,
    /// The size of the whole disk; 0 where sectors cannot be reached.
    pub disk_sectors: u32,
    /// The size of a CD, and 0 for any other disk.
    pub cd_sectors: u32,
    pub serial: u32,
    pub label: Option<ShortName>,
    /// A number below 2^22 that no other run has now, for names that must not collide. `None`
    /// where no other run can make files, or can see those of this one.
    pub run_number: Option<u32>,
}

impl Volume {
    pub(crate) fn without_sectors(geometry: Geometry, read_only: bool) -> Self {
        // A fixed serial number keeps runs reproducible from one machine to the next.
        let serial = 0x1981_0812;
        Self {
            geometry,
            read_only,
            removable: false,
            disk_sectors: 0,
            cd_sectors: 0,
            serial,
            label: None,
            run_number: None,
        }
    }
}

/// Where a search goes on. It stays valid while entries are added and removed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cursor(pub u32);

/// What an entry has that DOS cannot see. A new entry gets those that are given for it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Details {
    pub long: Option<LongName>,
    /// The name that it was made under, which DOS cut. In upper case, in the code page.
    pub given: Option<Vec<u8>>,
    /// The host's permissions.
    pub mode: Option<u32>,
}

impl Details {
    pub const NONE: &'static Self = &Self { long: None, given: None, mode: None };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    Existing,
    /// If no entry has the name, a free 8.3 name under which to make one.
    OrNew,
}

/// What can be changed about an entry without opening it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    Attributes(Attributes),
    Modified(Timestamp),
    /// Of the root.
    Label(Option<ShortName>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    File,
    Directory,
}

/// A drive with FAT semantics. The defaults are those of one that cannot change.
#[allow(unused_variables)]
pub trait Drive {
    /// Cheap enough to call at start-up.
    fn volume(&mut self) -> Volume;
    fn free_clusters(&mut self) -> FsResult<u32>;
    fn set_code_page(&mut self, page: CodePage);

    /// The empty path is the root directory.
    fn entry(&mut self, path: &[ShortName]) -> FsResult<Entry>;
    /// The first match at or after `from`, and the cursor that follows it. `Cursor(0)` starts a
    /// search. Subdirectories begin with `.` and `..`; the label is not listed.
    fn find(
        &mut self,
        directory: &[ShortName],
        pattern: &Pattern,
        from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>>;
    fn set(&mut self, path: &[ShortName], property: Property) -> FsResult<()> {
        Err(FsError::WriteProtected)
    }
    fn remove(&mut self, path: &[ShortName], kind: Kind) -> FsResult<()> {
        Err(FsError::WriteProtected)
    }
    /// Never replaces: a taken name is `Exists`. With `to` as `from`, it changes the long name.
    fn rename(&mut self, from: &[ShortName], to: &[ShortName], details: &Details) -> FsResult<()> {
        Err(FsError::WriteProtected)
    }
    fn create_directory(
        &mut self,
        path: &[ShortName],
        now: Timestamp,
        details: &Details,
    ) -> FsResult<()> {
        Err(FsError::WriteProtected)
    }

    fn open(&mut self, path: &[ShortName], options: OpenOptions) -> FsResult<Opened>;
    /// The text of an open file that a view could change, until [`Self::show`] has chosen one. The
    /// shell takes any line ends, so its reads earn no hint.
    fn undecided(&mut self, _file: FileId, _is_shell: bool) -> Option<Rc<HostText>> {
        None
    }
    fn show(&mut self, _file: FileId, _choice: Choice) {}
    /// Short only at the end of the file.
    fn read(&mut self, file: FileId, position: u32, buffer: &mut [u8]) -> FsResult<usize>;
    /// Short only when the disk is full.
    fn write(&mut self, file: FileId, position: u32, data: &[u8]) -> FsResult<usize> {
        Err(FsError::WriteProtected)
    }
    fn size(&mut self, file: FileId) -> FsResult<u32>;
    fn set_size(&mut self, file: FileId, size: u32) -> FsResult<()> {
        Err(FsError::WriteProtected)
    }
    fn lock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        Ok(())
    }
    fn unlock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        Ok(())
    }
    /// Writes out what is buffered and, if given, stamps the file (also on a read-only handle).
    fn commit(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        modified.map_or(Ok(()), |_| Err(FsError::WriteProtected))
    }
    /// Commits, then releases the handle and its locks, even if the commit failed.
    fn close(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()>;
    /// Puts everything written so far on the host and leaves an image consistent. Cheap when
    /// there is nothing to do: it is called at every time slice and before every wait.
    fn flush(&mut self) -> FsResult<()> {
        Ok(())
    }

    /// The 8.3 name of the entry of `directory` that is called `long`: the one spelled just so, or
    /// else one that differs in letter case.
    fn short_name(
        &mut self,
        _directory: &[ShortName],
        _long: &LongName,
        _: Lookup,
    ) -> FsResult<ShortName> {
        Err(FsError::FileNotFound)
    }
    fn details(&mut self, path: &[ShortName]) -> FsResult<Details> {
        self.entry(path).map(|_| Details::default())
    }

    /// Sectors count from the start of the disk, not of the volume.
    fn read_sectors(&mut self, _first: u32, _buffer: &mut [u8]) -> FsResult<()> {
        Err(FsError::NoSectors)
    }
    fn write_sectors(&mut self, _first: u32, _data: &[u8]) -> FsResult<()> {
        Err(FsError::NoSectors)
    }

    /// The directory record that a CD has for `path`.
    fn cd_record(&mut self, path: &[ShortName]) -> FsResult<Vec<u8>> {
        Err(FsError::NoSectors)
    }

    /// Puts in the disk whose turn it is, if any are waiting, and says whether it has `directory`.
    fn next_disk(&mut self, directory: &[ShortName]) -> Option<bool> {
        None
    }
    /// Whether the disk has been changed since this was last asked, or a path was last used.
    fn take_change_line(&mut self) -> bool {
        false
    }

    /// Where `path` is, or would be, on the host. For traces and messages only.
    fn host_path(&mut self, path: &[ShortName]) -> String;
    /// Messages for the user that have come up since the last call.
    fn take_notices(&mut self) -> Vec<String>;

    /// The DOS path of a host path, given without `..` from the directory that is mounted at
    /// `point`. It need not exist: what is created under the answer gets it.
    fn plan_path(&mut self, _point: &[ShortName], _relative: &Path) -> FsResult<Vec<ShortName>> {
        Err(FsError::PathNotFound)
    }
}

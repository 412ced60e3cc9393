//! A FAT12 or FAT16 disk image.

mod boot;
mod check;
mod directory;
mod disk;
mod entries;
mod fat;
mod file;
mod floppy;
mod held;
mod index;
mod names;
mod vfat;

use std::path::Path;

use rundos_roms::CodePage;

pub use self::boot::starts_with_volume;
use self::directory::{ROOT, Record};
pub use self::disk::Disk;
use self::fat::Fat;
use self::file::ImageFile;
pub use self::floppy::Floppy;
pub use self::held::HeldBlocks;
use crate::handles::Handles;
use crate::notices::printable;
use crate::sharing::span;
use crate::{
    Attributes, Cursor, Details, Drive, Entry, FileId, FsError, FsResult, Kind, LongName, Lookup,
    MountError, MountOptions, OpenOptions, Opened, Pattern, Property, ShortName, Timestamp, Volume,
};

const FIXED_DISK: u8 = 0xF8;

pub struct ImageDrive {
    fat: Fat,
    handles: Handles<ImageFile>,
    /// No sector has been written directly since the volume was found sound.
    checked: bool,
    page: CodePage,
}

impl ImageDrive {
    /// A damaged volume can be mounted only on request and read-only, to save what is left.
    pub fn new(mut disk: Disk, options: &MountOptions) -> Result<Self, MountError> {
        let geometry = boot::find_volume(&mut disk)?;
        let mut fat = Fat::new(disk, geometry);
        let damage = check::find_damage(&mut fat);
        match damage.unwrap_or_else(|_| Some(fat.disk.notices.take().concat())) {
            Some(damage) if options.read_only => _ = fat.disk.damaged(&damage),
            Some(damage) => return Err(MountError::Damaged(damage)),
            None => {}
        }
        Ok(Self { fat, handles: Handles::new(), checked: true, page: options.code_page })
    }

    /// Comes before every change to a file or directory.
    fn begin_change(&mut self) -> FsResult<()> {
        self.fat.disk.check_writable()?;
        if !self.checked {
            let damage = match boot::find_volume(&mut self.fat.disk) {
                Ok(_) => check::find_damage(&mut self.fat)?,
                Err(error) => Some(error.to_string()),
            };
            damage.map_or(Ok(()), |damage| Err(self.fat.disk.damaged(&damage)))?;
            self.checked = true;
        }
        self.fat.disk.flush_if_large()
    }

    fn sector_range(&self, first: u32, length: usize) -> FsResult<u64> {
        let offset = u64::from(first) * u64::from(self.fat.geometry.sector_size);
        let inside = offset + length as u64 <= self.fat.disk.size;
        if inside { Ok(offset) } else { Err(FsError::SectorNotFound) }
    }
}

impl Drive for ImageDrive {
    fn volume(&mut self) -> Volume {
        let geometry = self.fat.geometry;
        let serial = self.extended_field(boot::SERIAL).and_then(|at| self.fat.disk.array(at).ok());
        let label = self.fat.search(ROOT, 0, Record::is_label).ok().flatten();
        Volume {
            geometry,
            read_only: self.fat.disk.read_only,
            removable: geometry.hidden_sectors == 0 && geometry.media != FIXED_DISK,
            disk_sectors: (self.fat.disk.size / u64::from(geometry.sector_size))
                .try_into()
                .unwrap_or(u32::MAX),
            cd_sectors: 0,
            serial: serial.map_or(0, u32::from_le_bytes),
            label: label.map(|record| record.name()),
            run_number: None,
        }
    }

    fn free_clusters(&mut self) -> FsResult<u32> {
        self.fat.free_clusters()
    }

    fn set_code_page(&mut self, page: CodePage) {
        self.page = page;
    }

    fn entry(&mut self, path: &[ShortName]) -> FsResult<Entry> {
        if path.is_empty() { Ok(Entry::root()) } else { Ok(self.fat.existing(path)?.entry()) }
    }

    fn find(
        &mut self,
        directory: &[ShortName],
        pattern: &Pattern,
        from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        let directory = self.fat.directory(directory)?;
        let wanted = |record: &Record| record.is_entry() && pattern.may_take(record.name());
        let mut next = from.0;
        if let Some(name) = pattern.name().filter(ShortName::is_valid) {
            let own = self.fat.index(directory)?.slots.get(&name).filter(|&&own| own >= next);
            let Some(&own) = own else { return Ok(None) };
            let record = self.fat.slot(directory, own)?;
            return Ok(record.map(|record| (record.entry(), Cursor(u32::MAX))));
        }
        while let Some(record) = self.fat.search(directory, next, wanted)? {
            next = record.index + 1;
            let long = self.long_name(&record)?;
            if pattern.takes(record.name(), long.as_ref().map(|long| &*long.text)) {
                return Ok(Some((record.entry(), Cursor(next))));
            }
        }
        Ok(None)
    }

    fn set(&mut self, path: &[ShortName], property: Property) -> FsResult<()> {
        if let Property::Label(label) = property {
            return self.change_label(label);
        }
        let mut record = self.fat.existing(path)?;
        self.begin_change()?;
        if let Property::Attributes(attributes) = property {
            let fixed = record.attributes() - Attributes::SETTABLE;
            record.set_attributes(fixed | attributes & Attributes::SETTABLE);
        } else if let Property::Modified(modified) = property {
            record.set_modified(modified);
        }
        self.fat.store(&record)
    }

    fn remove(&mut self, path: &[ShortName], kind: Kind) -> FsResult<()> {
        let entry = self.fat.existing(path).map(|record| record.offset);
        self.remove_entry(path, kind == Kind::Directory)?;
        let disk = &self.fat.disk;
        entry.map(|entry| disk.workspace.losses.forget_cut_file(&disk.path, entry))
    }

    fn rename(&mut self, from: &[ShortName], to: &[ShortName], details: &Details) -> FsResult<()> {
        self.move_entry(from, to, details)
    }

    fn create_directory(
        &mut self,
        path: &[ShortName],
        now: Timestamp,
        details: &Details,
    ) -> FsResult<()> {
        self.make_directory(path, now, details)
    }

    fn open(&mut self, path: &[ShortName], options: OpenOptions) -> FsResult<Opened> {
        self.open_file(path, options)
    }

    fn read(&mut self, file: FileId, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        self.read_file(file, position, buffer)
    }

    fn write(&mut self, file: FileId, position: u32, data: &[u8]) -> FsResult<usize> {
        self.write_file(file, position, data)
    }

    fn size(&mut self, file: FileId) -> FsResult<u32> {
        Ok(self.record(file)?.size())
    }

    fn set_size(&mut self, file: FileId, size: u32) -> FsResult<()> {
        self.set_file_size(file, size)
    }

    fn lock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        let region = span(start, length as usize);
        self.unlocked(file, &region)?;
        self.handles.get(file)?.regions.add(region)
    }

    fn unlock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        self.handles.get(file)?.regions.remove(&span(start, length as usize))
    }

    fn commit(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        // A file deleted while open has no entry to stamp.
        if let (Some(stamp), Ok(mut record)) = (modified, self.record(file)) {
            self.begin_change()?;
            record.set_modified(stamp);
            record.set_attributes(record.attributes() | Attributes::ARCHIVE);
            self.fat.store(&record)?;
        }
        self.flush()
    }

    fn close(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        let committed = self.commit(file, modified);
        self.handles.remove(file).and(committed)
    }

    fn flush(&mut self) -> FsResult<()> {
        self.fat.disk.flush()
    }

    fn short_name(
        &mut self,
        directory: &[ShortName],
        long: &LongName,
        lookup: Lookup,
    ) -> FsResult<ShortName> {
        self.name_for(directory, long, lookup)
    }

    fn details(&mut self, path: &[ShortName]) -> FsResult<Details> {
        let record = self.fat.existing(path)?;
        Ok(Details { long: self.long_name(&record)?, ..Details::default() })
    }

    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> FsResult<()> {
        let offset = self.sector_range(first, buffer.len())?;
        self.fat.disk.read(offset, buffer)
    }

    fn write_sectors(&mut self, first: u32, data: &[u8]) -> FsResult<()> {
        let offset = self.sector_range(first, data.len())?;
        self.fat.disk.flush_if_large()?;
        self.fat.disk.write(offset, data)?;
        self.checked = false;
        self.fat.forget();
        // The program may be FORMAT.
        if let Ok(geometry) = boot::find_volume(&mut self.fat.disk) {
            self.fat.geometry = geometry;
        }
        Ok(())
    }

    fn host_path(&mut self, path: &[ShortName]) -> String {
        let names: Vec<_> = path.iter().map(|name| self.page.decode_all(&name.dotted())).collect();
        let inside = format!("{}::/{}", self.fat.disk.path.display(), names.join("/"));
        printable(Path::new(&inside))
    }

    fn take_notices(&mut self) -> Vec<String> {
        self.fat.disk.notices.take()
    }
}

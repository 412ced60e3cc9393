//! Passing each call to the medium that it is for.

use std::rc::Rc;

use rundos_roms::CodePage;

use super::{MountTable, OpenFile};
use crate::notices::printable;
use crate::text::{Choice, HostText};
use crate::{
    Cursor, Details, Drive, Entry, FileId, FsError, FsResult, IfExists, Kind, LongName, Lookup,
    MemoryDrive, OpenOptions, Opened, Pattern, Property, ShortName, Timestamp, Volume,
};

impl Drive for MountTable {
    fn volume(&mut self) -> Volume {
        let chief = self.chief().drive().map(|drive| drive.volume());
        let mut volume =
            chief.unwrap_or_else(|_| Volume { removable: true, ..MemoryDrive::new([]).volume() });
        if self.turns.is_empty() {
            volume = Volume::without_sectors(volume.geometry, volume.read_only);
        }
        for (_, medium) in &self.points[1..] {
            if let Ok(other) = self.media[*medium].drive().map(|drive| drive.volume()) {
                volume.read_only &= other.read_only;
                volume.run_number = volume.run_number.or(other.run_number);
            }
        }
        Volume { removable: volume.removable || self.turns.len() > 1, ..volume }
    }

    fn free_clusters(&mut self) -> FsResult<u32> {
        self.chief().drive()?.free_clusters()
    }

    fn set_code_page(&mut self, page: CodePage) {
        self.media.iter_mut().for_each(|medium| medium.options.code_page = page);
        self.drives().for_each(|drive| drive.set_code_page(page));
    }

    fn entry(&mut self, path: &[ShortName]) -> FsResult<Entry> {
        match path.last() {
            Some(&name) if self.is_way(path) => Ok(self.way_entry(path, name)),
            _ => self.at(path, |drive, rest| drive.entry(rest)),
        }
    }

    fn find(
        &mut self,
        directory: &[ShortName],
        pattern: &Pattern,
        from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        self.search(directory, pattern, from)
    }

    fn set(&mut self, path: &[ShortName], property: Property) -> FsResult<()> {
        self.change(path, FsError::AccessDenied, |drive, rest| drive.set(rest, property))
    }

    fn remove(&mut self, path: &[ShortName], kind: Kind) -> FsResult<()> {
        self.change(path, FsError::AccessDenied, |drive, rest| drive.remove(rest, kind))
    }

    fn rename(&mut self, from: &[ShortName], to: &[ShortName], details: &Details) -> FsResult<()> {
        let (source, target) = (self.route(from), self.route(to));
        if self.is_way(to) {
            return Err(FsError::Exists);
        }
        self.change(from, FsError::AccessDenied, |drive, rest| match source == target {
            true => drive.rename(rest, &to[target.1..], details),
            false => drive.entry(rest).and(Err(FsError::OtherMount)),
        })
    }

    fn create_directory(
        &mut self,
        path: &[ShortName],
        now: Timestamp,
        details: &Details,
    ) -> FsResult<()> {
        self.change(path, FsError::Exists, |drive, rest| drive.create_directory(rest, now, details))
    }

    fn open(&mut self, path: &[ShortName], options: OpenOptions) -> FsResult<Opened> {
        let is_new = options.if_exists == IfExists::Fail;
        let refusal = if is_new { FsError::Exists } else { FsError::AccessDenied };
        let opened = self.change(path, refusal, |drive, rest| drive.open(rest, options))?;
        let medium = self.route(path).0;
        let generation = self.media[medium].generation;
        let file = self.handles.insert(OpenFile { medium, generation, file: opened.file })?;
        Ok(Opened { file, ..opened })
    }

    fn undecided(&mut self, file: FileId, is_shell: bool) -> Option<Rc<HostText>> {
        self.with(file, |drive, file| Ok(drive.undecided(file, is_shell))).ok()?
    }

    fn show(&mut self, file: FileId, choice: Choice) {
        _ = self.with(file, |drive, file| {
            drive.show(file, choice);
            Ok(())
        });
    }

    fn read(&mut self, file: FileId, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        self.with(file, |drive, file| drive.read(file, position, buffer))
    }

    fn write(&mut self, file: FileId, position: u32, data: &[u8]) -> FsResult<usize> {
        self.with(file, |drive, file| drive.write(file, position, data))
    }

    fn size(&mut self, file: FileId) -> FsResult<u32> {
        self.with(file, |drive, file| drive.size(file))
    }

    fn set_size(&mut self, file: FileId, size: u32) -> FsResult<()> {
        self.with(file, |drive, file| drive.set_size(file, size))
    }

    fn lock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        self.with(file, |drive, file| drive.lock(file, start, length))
    }

    fn unlock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        self.with(file, |drive, file| drive.unlock(file, start, length))
    }

    fn commit(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        self.with(file, |drive, file| drive.commit(file, modified))
    }

    fn close(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        let closed = self.with(file, |drive, file| drive.close(file, modified));
        self.handles.remove(file)?;
        // What was only read needs nothing of its disk.
        if closed == Err(FsError::DiskChanged) && modified.is_none() { Ok(()) } else { closed }
    }

    fn flush(&mut self) -> FsResult<()> {
        let mut result = Ok(());
        self.drives().for_each(|drive| result = result.and(drive.flush()));
        result
    }

    fn short_name(
        &mut self,
        directory: &[ShortName],
        long: &LongName,
        lookup: Lookup,
    ) -> FsResult<ShortName> {
        let page = self.media[self.media.len() - 1].options.code_page;
        match ShortName::of_host(&long.text, page) {
            Some(name) if self.ways_from(directory).contains(&name) => Ok(name),
            _ => self.at(directory, |drive, rest| drive.short_name(rest, long, lookup)),
        }
    }

    fn details(&mut self, path: &[ShortName]) -> FsResult<Details> {
        match self.is_way(path) {
            true => Ok(Details::default()),
            false => self.at(path, |drive, rest| drive.details(rest)),
        }
    }

    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> FsResult<()> {
        self.root()?.read_sectors(first, buffer)
    }

    fn write_sectors(&mut self, first: u32, data: &[u8]) -> FsResult<()> {
        self.root()?.write_sectors(first, data)
    }

    fn cd_record(&mut self, path: &[ShortName]) -> FsResult<Vec<u8>> {
        self.at(path, |drive, rest| drive.cd_record(rest))
    }

    fn next_disk(&mut self, directory: &[ShortName]) -> Option<bool> {
        let next = *self.turns.get(1)?;
        self.turns.rotate_left(1);
        self.points[0].1 = next;
        let has_directory = self.entry(directory).is_ok_and(|entry| entry.is_directory());
        self.change_line = true;
        let disk = &mut self.media[next];
        let letter = char::from(b'A' + disk.options.drive);
        disk.notices.push(format!("{letter}: now has {}", printable(&disk.path)));
        Some(has_directory)
    }

    fn take_change_line(&mut self) -> bool {
        self.root().is_err() | std::mem::take(&mut self.change_line)
    }

    fn host_path(&mut self, path: &[ShortName]) -> String {
        let (medium, depth) = self.route(path);
        let medium = &mut self.media[medium];
        let inside = medium.drive().map(|drive| drive.host_path(&path[depth..]));
        inside.unwrap_or_else(|_| printable(&medium.path))
    }

    fn take_notices(&mut self) -> Vec<String> {
        let mut all: Vec<_> = self.media.iter_mut().flat_map(|it| it.notices.drain(..)).collect();
        all.extend(self.drives().flat_map(|drive| drive.take_notices()));
        all
    }

    fn plan_path(
        &mut self,
        point: &[ShortName],
        relative: &std::path::Path,
    ) -> FsResult<Vec<ShortName>> {
        let names = self.at(point, |drive, _| drive.plan_path(point, relative))?;
        let is_covered = self.route(&names) != self.route(point);
        if is_covered { Err(FsError::OtherMount) } else { Ok(names) }
    }
}

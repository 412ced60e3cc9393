//! The drives' side of the boundary.

use rundos_fs::{
    Attributes, Cursor, Drive, Entry, FileId, FsError, FsResult, Geometry, MAX_LONG_NAME,
    OpenOptions, Opened, ShortName, Spelling, Timestamp, Volume,
};
use rundos_roms::CodePage;

use super::notes::HOST_PATH;
use super::questions::Question;
use super::wire::{Wire, put_slice};
use super::{Boundary, ReplayProblem};

/// Stands in when the tape has failed, until the run returns.
const NO_VOLUME: Volume = Volume {
    geometry: Geometry {
        sectors_per_cluster: 1,
        reserved_sectors: 1,
        fats: 1,
        root_entries: 16,
        total_sectors: 8,
        media: 0xF8,
        sectors_per_fat: 1,
        sectors_per_track: 8,
        heads: 1,
        hidden_sectors: 0,
    },
    read_only: true,
    removable: false,
    disk_sectors: 0,
    serial: 0,
    label: None,
};

/// What a question is about: paths, other arguments, and bytes to write.
struct Request<'a, A>(&'a [&'a [ShortName]], A, &'a [u8]);

fn plain<A>(arguments: A) -> Request<'static, A> {
    Request(&[], arguments, &[])
}

impl Boundary<'_> {
    fn real_drive(&mut self) -> &mut dyn Drive {
        self.outside.drive(self.drive).expect("the drives do not change during a run")
    }

    fn ask_drive<T: Wire>(
        &mut self,
        question: Question,
        Request(paths, arguments, data): Request<impl Wire>,
        ask: impl FnOnce(&mut dyn Drive) -> FsResult<T>,
    ) -> FsResult<T> {
        let drive = self.drive;
        let request = |out: &mut Vec<u8>| {
            drive.put(out);
            paths.iter().for_each(|path| put_slice(path, out));
            arguments.put(out);
            out.extend_from_slice(data);
        };
        let ask = |this: &mut Self| {
            let answer = ask(this.real_drive());
            paths.iter().for_each(|path| this.note_host_path(path));
            answer
        };
        self.exchange(question, request, ask).unwrap_or(Err(FsError::Io))
    }

    fn ask_name(
        &mut self,
        question: Question,
        directory: &[ShortName],
        long: &[u8],
        ask: impl FnOnce(&mut dyn Drive) -> FsResult<ShortName>,
    ) -> FsResult<ShortName> {
        self.ask_drive(question, Request(&[directory], (), long), ask)
    }

    fn note_host_path(&mut self, path: &[ShortName]) {
        if let Some(tape) = self.tape.as_mut().filter(|tape| tape.is_saving())
            && let Some(drive) = self.outside.drive(self.drive)
        {
            tape.notes.add(HOST_PATH, self.drive, path, || drive.host_path(path).into_bytes());
        }
    }
}

impl Drive for Boundary<'_> {
    fn volume(&mut self) -> Volume {
        let volume = self.ask_drive(Question::Volume, Request(&[&[]], (), &[]), |d| Ok(d.volume()));
        let is_possible = |Volume { geometry, .. }: &Volume| {
            geometry.sectors_per_cluster > 0 && geometry.sectors_per_track > 0 && geometry.heads > 0
        };
        volume.ok().filter(|volume| !self.is_replay() || is_possible(volume)).unwrap_or_else(|| {
            self.fail(ReplayProblem::Damaged);
            NO_VOLUME
        })
    }

    fn free_clusters(&mut self) -> FsResult<u32> {
        self.ask_drive(Question::FreeClusters, plain(()), |drive| drive.free_clusters())
    }

    fn set_label(&mut self, label: Option<ShortName>) -> FsResult<()> {
        self.ask_drive(Question::SetLabel, plain(label), |drive| drive.set_label(label))
    }

    fn set_code_page(&mut self, page: CodePage) {
        if self.is_live() {
            self.real_drive().set_code_page(page);
        }
        self.tape().count_question();
    }

    fn entry(&mut self, path: &[ShortName]) -> FsResult<Entry> {
        self.ask_drive(Question::Entry, Request(&[path], (), &[]), |drive| drive.entry(path))
    }

    fn find(
        &mut self,
        directory: &[ShortName],
        pattern: ShortName,
        from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        self.ask_drive(Question::Find, Request(&[directory], (pattern, from), &[]), |drive| {
            drive.find(directory, pattern, from)
        })
    }

    fn set_attributes(&mut self, path: &[ShortName], attributes: Attributes) -> FsResult<()> {
        self.ask_drive(Question::SetAttributes, Request(&[path], attributes, &[]), |drive| {
            drive.set_attributes(path, attributes)
        })
    }

    fn set_modified(&mut self, path: &[ShortName], modified: Timestamp) -> FsResult<()> {
        self.ask_drive(Question::SetModified, Request(&[path], modified, &[]), |drive| {
            drive.set_modified(path, modified)
        })
    }

    fn remove_file(&mut self, path: &[ShortName]) -> FsResult<()> {
        self.ask_drive(Question::RemoveFile, Request(&[path], (), &[]), |d| d.remove_file(path))
    }

    fn rename(&mut self, from: &[ShortName], to: &[ShortName]) -> FsResult<()> {
        self.ask_drive(Question::Rename, Request(&[from, to], (), &[]), |d| d.rename(from, to))
    }

    fn create_directory(&mut self, path: &[ShortName], now: Timestamp) -> FsResult<()> {
        self.ask_drive(Question::CreateDirectory, Request(&[path], now, &[]), |drive| {
            drive.create_directory(path, now)
        })
    }

    fn remove_directory(&mut self, path: &[ShortName]) -> FsResult<()> {
        self.ask_drive(Question::RemoveDirectory, Request(&[path], (), &[]), |drive| {
            drive.remove_directory(path)
        })
    }

    fn open(&mut self, path: &[ShortName], options: OpenOptions) -> FsResult<Opened> {
        self.ask_drive(Question::Open, Request(&[path], options, &[]), |d| d.open(path, options))
    }

    fn read(&mut self, file: FileId, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        let request = plain((file, (position, buffer.len())));
        let bytes = self.ask_drive(Question::Read, request, |drive| {
            drive.read(file, position, buffer).map(|count| buffer[..count].to_vec())
        })?;
        self.deliver(&bytes, buffer).ok_or(FsError::Io)
    }

    fn write(&mut self, file: FileId, position: u32, data: &[u8]) -> FsResult<usize> {
        let request = Request(&[], (file, position), data);
        let count = self.ask_drive(Question::Write, request, |d| d.write(file, position, data))?;
        self.at_most(data.len(), count).ok_or(FsError::Io)
    }

    fn size(&mut self, file: FileId) -> FsResult<u32> {
        self.ask_drive(Question::Size, plain(file), |drive| drive.size(file))
    }

    fn set_size(&mut self, file: FileId, size: u32) -> FsResult<()> {
        self.ask_drive(Question::SetSize, plain((file, size)), |drive| drive.set_size(file, size))
    }

    fn lock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        let request = plain((file, (start, length)));
        self.ask_drive(Question::Lock, request, |drive| drive.lock(file, start, length))
    }

    fn unlock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        let request = plain((file, (start, length)));
        self.ask_drive(Question::Unlock, request, |drive| drive.unlock(file, start, length))
    }

    fn commit(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        self.ask_drive(Question::Commit, plain((file, modified)), |d| d.commit(file, modified))
    }

    fn close(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        self.ask_drive(Question::Close, plain((file, modified)), |d| d.close(file, modified))
    }

    fn flush(&mut self) -> FsResult<()> {
        self.poll(Question::Flush, |this| this.real_drive().flush().err()).map_or(Ok(()), Err)
    }

    fn short_name(&mut self, directory: &[ShortName], long: &[u8]) -> FsResult<ShortName> {
        self.ask_name(Question::ShortName, directory, long, |d| d.short_name(directory, long))
    }

    fn reserve_name(&mut self, directory: &[ShortName], long: &[u8]) -> FsResult<ShortName> {
        self.ask_name(Question::ReserveName, directory, long, |d| d.reserve_name(directory, long))
    }

    fn long_name(&mut self, path: &[ShortName]) -> FsResult<Vec<u8>> {
        let request = Request(&[path], (), &[]);
        let long = self.ask_drive(Question::LongName, request, |drive| drive.long_name(path))?;
        self.at_most(MAX_LONG_NAME, long.len()).and(Some(long)).ok_or(FsError::Io)
    }

    fn host_spelling(&mut self, path: &[ShortName]) -> FsResult<Spelling> {
        let request = Request(&[path], (), &[]);
        let spelling =
            self.ask_drive(Question::HostSpelling, request, |d| d.host_spelling(path))?;
        self.at_most(MAX_LONG_NAME, spelling.name.len()).and(Some(spelling)).ok_or(FsError::Io)
    }

    fn reserve_spelling(
        &mut self,
        directory: &[ShortName],
        spelling: &Spelling,
    ) -> FsResult<ShortName> {
        let request = Request(&[directory], spelling.has_twin, &spelling.name);
        self.ask_drive(Question::ReserveSpelling, request, |d| {
            d.reserve_spelling(directory, spelling)
        })
    }

    fn note_given_name(&mut self, path: &[ShortName], given: &[u8]) -> FsResult<()> {
        let request = Request(&[path], (), given);
        self.ask_drive(Question::NoteGivenName, request, |d| d.note_given_name(path, given))
    }

    fn has_given_name(&mut self, path: &[ShortName], given: &[u8]) -> FsResult<bool> {
        let request = Request(&[path], (), given);
        self.ask_drive(Question::HasGivenName, request, |d| d.has_given_name(path, given))
    }

    fn run_number(&mut self) -> Option<u32> {
        let number = self.ask_drive(Question::RunNumber, plain(()), |drive| Ok(drive.run_number()));
        number.ok()?.filter(|number| *number < 1 << 22)
    }

    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> FsResult<()> {
        let bytes =
            self.ask_drive(Question::ReadSectors, plain((first, buffer.len())), |drive| {
                drive.read_sectors(first, buffer).map(|()| buffer.to_vec())
            })?;
        self.deliver(&bytes, buffer).map(drop).ok_or(FsError::Io)
    }

    fn write_sectors(&mut self, first: u32, data: &[u8]) -> FsResult<()> {
        self.ask_drive(Question::WriteSectors, Request(&[], first, data), |drive| {
            drive.write_sectors(first, data)
        })
    }

    /// This is no question of the machine's, so a trace may ask it of any recording.
    fn host_path(&mut self, path: &[ShortName]) -> String {
        match &self.tape {
            Some(tape) if tape.is_replay() => tape.notes.host_path(self.drive, path),
            _ => self.real_drive().host_path(path),
        }
    }

    fn excuse_next_read(&mut self) {
        if self.is_live() {
            self.real_drive().excuse_next_read();
        }
    }

    fn open_next_for_copy(&mut self) {
        if self.is_live() {
            self.real_drive().open_next_for_copy();
        }
    }

    fn take_notices(&mut self) -> Vec<String> {
        let ask =
            |this: &mut Self| Some(this.real_drive().take_notices()).filter(|n| !n.is_empty());
        self.poll(Question::Notices, ask).unwrap_or_default()
    }
}

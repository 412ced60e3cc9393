//! The drives' side of the boundary.

use rundos_fs::{
    Attributes, Cursor, Drive, Entry, FileId, FsError, FsResult, Geometry, MAX_LONG_NAME,
    OpenOptions, Opened, ShortName, Spelling, Timestamp, Volume,
};
use rundos_roms::CodePage;

use crate::questions::Question;
use crate::wire::{Wire, put_slice};
use crate::{Boundary, ReplayProblem};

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

impl Boundary {
    fn ask_drive<T: Wire>(
        &mut self,
        question: Question,
        Request(paths, arguments, data): Request<impl Wire>,
    ) -> FsResult<T> {
        let drive = self.drive;
        let request = |out: &mut Vec<u8>| {
            drive.put(out);
            paths.iter().for_each(|path| put_slice(path, out));
            arguments.put(out);
            out.extend_from_slice(data);
        };
        self.exchange(question, request).unwrap_or(Err(FsError::Io))
    }

    fn ask_name(
        &mut self,
        question: Question,
        directory: &[ShortName],
        long: &[u8],
    ) -> FsResult<ShortName> {
        self.ask_drive(question, Request(&[directory], (), long))
    }
}

impl Drive for Boundary {
    fn volume(&mut self) -> Volume {
        let volume = self.ask_drive(Question::Volume, Request(&[&[]], (), &[]));
        let is_possible = |Volume { geometry, .. }: &Volume| {
            geometry.sectors_per_cluster > 0 && geometry.sectors_per_track > 0 && geometry.heads > 0
        };
        volume.ok().filter(|volume| is_possible(volume)).unwrap_or_else(|| {
            self.fail(ReplayProblem::Damaged);
            NO_VOLUME
        })
    }

    fn free_clusters(&mut self) -> FsResult<u32> {
        self.ask_drive(Question::FreeClusters, plain(()))
    }

    fn set_label(&mut self, label: Option<ShortName>) -> FsResult<()> {
        self.ask_drive(Question::SetLabel, plain(label))
    }

    fn set_code_page(&mut self, _: CodePage) {}

    fn entry(&mut self, path: &[ShortName]) -> FsResult<Entry> {
        self.ask_drive(Question::Entry, Request(&[path], (), &[]))
    }

    fn find(
        &mut self,
        directory: &[ShortName],
        pattern: ShortName,
        from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        self.ask_drive(Question::Find, Request(&[directory], (pattern, from), &[]))
    }

    fn set_attributes(&mut self, path: &[ShortName], attributes: Attributes) -> FsResult<()> {
        self.ask_drive(Question::SetAttributes, Request(&[path], attributes, &[]))
    }

    fn set_modified(&mut self, path: &[ShortName], modified: Timestamp) -> FsResult<()> {
        self.ask_drive(Question::SetModified, Request(&[path], modified, &[]))
    }

    fn remove_file(&mut self, path: &[ShortName]) -> FsResult<()> {
        self.ask_drive(Question::RemoveFile, Request(&[path], (), &[]))
    }

    fn rename(&mut self, from: &[ShortName], to: &[ShortName]) -> FsResult<()> {
        self.ask_drive(Question::Rename, Request(&[from, to], (), &[]))
    }

    fn create_directory(&mut self, path: &[ShortName], now: Timestamp) -> FsResult<()> {
        self.ask_drive(Question::CreateDirectory, Request(&[path], now, &[]))
    }

    fn remove_directory(&mut self, path: &[ShortName]) -> FsResult<()> {
        self.ask_drive(Question::RemoveDirectory, Request(&[path], (), &[]))
    }

    fn open(&mut self, path: &[ShortName], options: OpenOptions) -> FsResult<Opened> {
        self.ask_drive(Question::Open, Request(&[path], options, &[]))
    }

    fn read(&mut self, file: FileId, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        let request = plain((file, (position, buffer.len())));
        let bytes: Vec<u8> = self.ask_drive(Question::Read, request)?;
        self.deliver(&bytes, buffer).ok_or(FsError::Io)
    }

    fn write(&mut self, file: FileId, position: u32, data: &[u8]) -> FsResult<usize> {
        let request = Request(&[], (file, position), data);
        let count = self.ask_drive(Question::Write, request)?;
        self.at_most(data.len(), count).ok_or(FsError::Io)
    }

    fn size(&mut self, file: FileId) -> FsResult<u32> {
        self.ask_drive(Question::Size, plain(file))
    }

    fn set_size(&mut self, file: FileId, size: u32) -> FsResult<()> {
        self.ask_drive(Question::SetSize, plain((file, size)))
    }

    fn lock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        let request = plain((file, (start, length)));
        self.ask_drive(Question::Lock, request)
    }

    fn unlock(&mut self, file: FileId, start: u32, length: u32) -> FsResult<()> {
        let request = plain((file, (start, length)));
        self.ask_drive(Question::Unlock, request)
    }

    fn commit(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        self.ask_drive(Question::Commit, plain((file, modified)))
    }

    fn close(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        self.ask_drive(Question::Close, plain((file, modified)))
    }

    fn flush(&mut self) -> FsResult<()> {
        self.poll(Question::Flush).map_or(Ok(()), Err)
    }

    fn short_name(&mut self, directory: &[ShortName], long: &[u8]) -> FsResult<ShortName> {
        self.ask_name(Question::ShortName, directory, long)
    }

    fn reserve_name(&mut self, directory: &[ShortName], long: &[u8]) -> FsResult<ShortName> {
        self.ask_name(Question::ReserveName, directory, long)
    }

    fn long_name(&mut self, path: &[ShortName]) -> FsResult<Vec<u8>> {
        let request = Request(&[path], (), &[]);
        let long: Vec<u8> = self.ask_drive(Question::LongName, request)?;
        self.at_most(MAX_LONG_NAME, long.len()).and(Some(long)).ok_or(FsError::Io)
    }

    fn host_spelling(&mut self, path: &[ShortName]) -> FsResult<Spelling> {
        let request = Request(&[path], (), &[]);
        let spelling: Spelling = self.ask_drive(Question::HostSpelling, request)?;
        self.at_most(MAX_LONG_NAME, spelling.name.len()).and(Some(spelling)).ok_or(FsError::Io)
    }

    fn reserve_spelling(
        &mut self,
        directory: &[ShortName],
        spelling: &Spelling,
    ) -> FsResult<ShortName> {
        let request = Request(&[directory], spelling.has_twin, &spelling.name);
        self.ask_drive(Question::ReserveSpelling, request)
    }

    fn note_given_name(&mut self, path: &[ShortName], given: &[u8]) -> FsResult<()> {
        let request = Request(&[path], (), given);
        self.ask_drive(Question::NoteGivenName, request)
    }

    fn has_given_name(&mut self, path: &[ShortName], given: &[u8]) -> FsResult<bool> {
        let request = Request(&[path], (), given);
        self.ask_drive(Question::HasGivenName, request)
    }

    fn run_number(&mut self) -> Option<u32> {
        let number: FsResult<Option<u32>> = self.ask_drive(Question::RunNumber, plain(()));
        number.ok()?.filter(|number| *number < 1 << 22)
    }

    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> FsResult<()> {
        let bytes: Vec<u8> = self.ask_drive(Question::ReadSectors, plain((first, buffer.len())))?;
        self.deliver(&bytes, buffer).map(drop).ok_or(FsError::Io)
    }

    fn write_sectors(&mut self, first: u32, data: &[u8]) -> FsResult<()> {
        self.ask_drive(Question::WriteSectors, Request(&[], first, data))
    }

    fn host_path(&mut self, path: &[ShortName]) -> String {
        self.tape.notes.host_path(self.drive, path)
    }

    fn take_notices(&mut self) -> Vec<String> {
        self.poll(Question::Notices).unwrap_or_default()
    }
}

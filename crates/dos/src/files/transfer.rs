//! Reading, writing, seeking and locking: from an SFT entry to its file, stream or device.

use rundos_cpu::FarPtr;
use rundos_fs::{Drive, FileId, FsResult};
use rundos_pc::SeekOrigin;

use super::open::{READ_ONLY, WRITE_ONLY, access_of, is_compatibility};
use super::{Location, OpenTarget};
use crate::error::{DiskError, Locus, attempt};
use crate::runtime::Dos;
use crate::tables::{SftEntry, SftFlags};
use crate::{DosError, DosResult, Flow};

impl Dos<'_> {
    /// 3Fh.
    pub(crate) fn read(&mut self, handle: u16, buffer: FarPtr, count: u16) -> DosResult<u16> {
        self.read_entry(self.entry_of(handle)?, buffer, count)
    }

    /// 40h. A full disk is no error: the count is just short.
    pub(crate) fn write(&mut self, handle: u16, data: FarPtr, count: u16) -> DosResult<u16> {
        self.write_entry(self.entry_of(handle)?, data, count)
    }

    /// Zeros, in the last transfer's buffer: linkers read and write a few bytes at a time.
    fn spare_buffer(&mut self, count: u16) -> Vec<u8> {
        let mut bytes = std::mem::take(&mut self.kernel_mut().files.open.buffer);
        bytes.resize(count.into(), 0);
        bytes
    }

    fn keep_buffer(&mut self, mut bytes: Vec<u8>) {
        bytes.clear();
        self.kernel_mut().files.open.buffer = bytes;
    }

    fn refuse_access(&self, entry: SftEntry, refused: u16) -> Result<(), DosError> {
        let allowed = access_of(self.get(entry.mode())) != refused;
        allowed.then_some(()).ok_or(DosError::AccessDenied)
    }

    pub(crate) fn read_entry(&mut self, entry: SftEntry, to: FarPtr, count: u16) -> DosResult<u16> {
        self.refuse_access(entry, WRITE_ONLY)?;
        let bytes = match self.target(entry)? {
            _ if count == 0 => return Ok(0),
            OpenTarget::Device(device) => {
                self.note_locus(Locus::Serial);
                let read = self.read_device(entry, device, to, count)?;
                if !self.machine.leaves_what_dos_does() {
                    return Ok(read);
                }
                if self.get(entry.flags()).contains(SftFlags::NUL) {
                    self.update(entry.flags(), |flags| flags - SftFlags::MORE_INPUT);
                }
                self.advance(entry, read.into());
                return Ok(read);
            }
            OpenTarget::Stream(stream) => self.read_stream(stream, count)?,
            OpenTarget::File(location, file) => {
                let bytes = self.peek_file(entry, &location, file, count)?;
                self.advance(entry, bytes.len());
                self.observer.file_read(&location, bytes.len());
                bytes
            }
        };
        self.write_bytes(to, &bytes);
        let read = bytes.len() as u16;
        self.keep_buffer(bytes);
        Ok(read)
    }

    pub(crate) fn write_entry(
        &mut self,
        entry: SftEntry,
        from: FarPtr,
        count: u16,
    ) -> DosResult<u16> {
        self.refuse_access(entry, READ_ONLY)?;
        match self.target(entry)? {
            OpenTarget::Device(device) => {
                self.note_locus(Locus::Serial);
                let written = self.write_device(entry, device, from, count)?;
                if self.machine.leaves_what_dos_does() {
                    self.advance(entry, written.into());
                }
                Ok(written)
            }
            target => {
                let mut bytes = self.spare_buffer(count);
                self.machine.pc.read_as_processor(from.linear(), &mut bytes);
                let written = self.write_target(entry, &target, &bytes);
                self.keep_buffer(bytes);
                written
            }
        }
    }

    /// Writes bytes as they are. To a file, none at all sets its length.
    pub(crate) fn write_plain(&mut self, entry: SftEntry, bytes: &[u8]) -> DosResult<u16> {
        self.write_target(entry, &self.target(entry)?, bytes)
    }

    pub(crate) fn write_target(
        &mut self,
        entry: SftEntry,
        target: &OpenTarget,
        bytes: &[u8],
    ) -> DosResult<u16> {
        let written = match *target {
            // The echo of a read goes this way too, so the handle's mode does not matter.
            OpenTarget::Device(device) => {
                return self.send_to_device(entry, device, bytes).map(|()| bytes.len() as u16);
            }
            OpenTarget::Stream(stream) => self.write_stream(stream, bytes)?,
            OpenTarget::File(ref location, file) => {
                self.refuse_access(entry, READ_ONLY)?;
                // What is left over is mostly zero, which costs the journal nothing.
                let left = self.once(|dos| {
                    Ok(bytes.len().wrapping_sub(dos.write_file(entry, location, file, bytes)?))
                })?;
                bytes.len().wrapping_sub(left)
            }
        };
        self.note_locus(Locus::Disk);
        self.note_written(entry);
        if self.get(entry.mode()) & SftEntry::COMMIT_WRITES != 0 {
            self.commit_entry(entry)?;
        }
        Ok(written as u16)
    }

    /// The bytes at the file's position, which does not move.
    pub(crate) fn peek_file(
        &mut self,
        entry: SftEntry,
        location: &Location,
        file: FileId,
        count: u16,
    ) -> DosResult<Vec<u8>> {
        let position = self.get(entry.position());
        let mut bytes = self.spare_buffer(count);
        let is_shell = self.is_in_shell();
        let length = self.on_file(entry, location, false, |drive| {
            if is_shell {
                drive.excuse_next_read();
            }
            drive.read(file, position, &mut bytes)
        })?;
        bytes.truncate(length);
        Ok(bytes)
    }

    pub(crate) fn advance(&mut self, entry: SftEntry, count: usize) {
        self.update(entry.position(), |position| position.wrapping_add(count as u32));
    }

    fn write_file(
        &mut self,
        entry: SftEntry,
        location: &Location,
        file: FileId,
        bytes: &[u8],
    ) -> DosResult<usize> {
        let position = self.get(entry.position());
        if bytes.is_empty() {
            // DOS has no way to say that the disk was too full for a new length.
            match attempt(
                self.on_file(entry, location, true, |drive| drive.set_size(file, position)),
            )? {
                Ok(()) => self.set(entry.size(), position),
                Err(error) => log::warn!("setting a file's length to {position}: {error}"),
            }
            return Ok(0);
        }
        let written =
            self.on_file(entry, location, true, |drive| drive.write(file, position, bytes))?;
        self.advance(entry, written);
        if written > 0 {
            let end = self.get(entry.position());
            self.update(entry.size(), |size| size.max(end));
        }
        self.observer.file_written(location, written);
        Ok(written)
    }

    /// Touching bytes that another has locked is an error, as under SHARE.
    fn on_file<T>(
        &mut self,
        entry: SftEntry,
        location: &Location,
        writing: bool,
        action: impl FnOnce(&mut dyn Drive) -> FsResult<T>,
    ) -> DosResult<T> {
        let mode = self.get(entry.mode());
        let is_quiet = mode & SftEntry::NO_CRITICAL_ERRORS != 0;
        match self.on_drive(location.drive, writing, action) {
            Err(Flow::Error(error @ DosError::LockViolation))
                if is_compatibility(mode) && !is_quiet =>
            {
                Err(Flow::Critical(DiskError { error, drive: location.drive, writing }))
            }
            Err(Flow::Critical(failure)) if is_quiet => Err(failure.error.into()),
            result => result,
        }
    }

    /// 42h. Any position is accepted, also one before the start.
    pub(crate) fn seek(&mut self, handle: u16, offset: u32, origin: u8) -> DosResult<u32> {
        let entry = self.entry_of(handle)?;
        let origins = [SeekOrigin::Start, SeekOrigin::Current, SeekOrigin::End];
        let origin = *origins.get(usize::from(origin)).ok_or(DosError::InvalidFunction)?;
        let position = match (self.target(entry)?, origin) {
            (OpenTarget::Stream(stream), _) => self.seek_stream(stream, origin, offset as i32)?,
            (OpenTarget::Device(_), SeekOrigin::End) | (_, SeekOrigin::Start) => offset,
            (_, SeekOrigin::Current) => self.get(entry.position()).wrapping_add(offset),
            (OpenTarget::File(location, file), SeekOrigin::End) => {
                let size = self.on_drive(location.drive, false, |drive| drive.size(file))?;
                self.set(entry.size(), size);
                size.wrapping_add(offset)
            }
        };
        self.set(entry.position(), position);
        Ok(position)
    }

    /// 5C00h. A lock on a device succeeds, and holds nothing.
    pub(crate) fn lock(&mut self, handle: u16, start: u32, length: u32) -> DosResult<()> {
        match self.target(self.entry_of(handle)?)? {
            OpenTarget::File(location, file) => {
                self.on_drive(location.drive, false, |drive| drive.lock(file, start, length))
            }
            _ => Ok(()),
        }
    }

    /// 5C01h. The range must be just one that was locked.
    pub(crate) fn unlock(&mut self, handle: u16, start: u32, length: u32) -> DosResult<()> {
        match self.target(self.entry_of(handle)?)? {
            OpenTarget::File(location, file) => {
                self.on_drive(location.drive, false, |drive| drive.unlock(file, start, length))
            }
            _ => Err(DosError::LockViolation.into()),
        }
    }

    /// Whether the mode of the entry forbids reading.
    pub(crate) fn cannot_read(&self, entry: SftEntry) -> bool {
        self.refuse_access(entry, WRITE_ONLY).is_err()
    }
}

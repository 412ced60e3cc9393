//! Reading, writing, seeking and locking: from an SFT entry to its file, stream or device.

use rundos_cpu::FarPtr;
use rundos_fs::{Drive, FileId, FsResult};
use rundos_pc::SeekOrigin;

use super::{Location, OpenTarget};
use crate::error::{DiskError, attempt};
use crate::runtime::Dos;
use crate::tables::{SftEntry, SftFlags};
use crate::{DosError, DosResult, Flow};

const ACCESS: u16 = 0x0F;
const READ_ONLY: u16 = 0;
const WRITE_ONLY: u16 = 1;

impl Dos<'_> {
    pub(crate) fn read(&mut self, handle: u16, buffer: FarPtr, count: u16) -> DosResult<u16> {
        self.read_entry(self.entry_of(handle)?, buffer, count)
    }

    pub(crate) fn write(&mut self, handle: u16, data: FarPtr, count: u16) -> DosResult<u16> {
        self.write_entry(self.entry_of(handle)?, data, count)
    }

    fn refuse_access(&self, entry: SftEntry, refused: u16) -> Result<(), DosError> {
        let allowed = self.get(entry.mode()) & ACCESS != refused;
        allowed.then_some(()).ok_or(DosError::AccessDenied)
    }

    pub(crate) fn read_entry(&mut self, entry: SftEntry, to: FarPtr, count: u16) -> DosResult<u16> {
        self.refuse_access(entry, WRITE_ONLY)?;
        let bytes = match self.target(entry)? {
            _ if count == 0 => return Ok(0),
            OpenTarget::Device(device) => return self.read_device(entry, device, to, count),
            OpenTarget::Stream(stream) => self.read_stream(stream, count)?,
            OpenTarget::File(location, file) => {
                let bytes = self.peek_file(entry, &location, file, count)?;
                self.advance(entry, bytes.len());
                self.observer.file_read(&location, bytes.len());
                bytes
            }
        };
        self.write_bytes(to, &bytes);
        Ok(bytes.len() as u16)
    }

    pub(crate) fn write_entry(
        &mut self,
        entry: SftEntry,
        from: FarPtr,
        count: u16,
    ) -> DosResult<u16> {
        self.refuse_access(entry, READ_ONLY)?;
        match self.target(entry)? {
            OpenTarget::Device(device) => self.write_device(entry, device, from, count),
            _ => {
                let bytes = self.read_buffer(from, count);
                self.write_plain(entry, &bytes)
            }
        }
    }

    /// Writes bytes as they are. To a file, none at all sets its length.
    pub(crate) fn write_plain(&mut self, entry: SftEntry, bytes: &[u8]) -> DosResult<u16> {
        let written = match self.target(entry)? {
            // The echo of a read goes this way too, so the handle's mode does not matter.
            OpenTarget::Device(device) => {
                return self.send_to_device(entry, device, bytes).map(|()| bytes.len() as u16);
            }
            OpenTarget::Stream(stream) => self.write_stream(stream, bytes)?,
            OpenTarget::File(location, file) => {
                self.refuse_access(entry, READ_ONLY)?;
                self.once(|dos| dos.write_file(entry, &location, file, bytes))?
            }
        };
        self.update(entry.flags(), |flags| flags - SftFlags::CLEAN);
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
        let mut bytes = vec![0; count.into()];
        let length =
            self.on_file(location, false, |drive| drive.read(file, position, &mut bytes))?;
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
            match attempt(self.on_file(location, true, |drive| drive.set_size(file, position)))? {
                Ok(()) => self.set(entry.size(), position),
                Err(error) => log::warn!("setting a file's length to {position}: {error}"),
            }
            return Ok(0);
        }
        let written = self.on_file(location, true, |drive| drive.write(file, position, bytes))?;
        self.advance(entry, written);
        if written > 0 {
            let end = self.get(entry.position());
            self.update(entry.size(), |size| size.max(end));
        }
        self.observer.file_written(location, written);
        Ok(written)
    }

    /// Touching bytes that another has locked is a critical error, as under SHARE.
    fn on_file<T>(
        &mut self,
        location: &Location,
        writing: bool,
        action: impl FnOnce(&mut dyn Drive) -> FsResult<T>,
    ) -> DosResult<T> {
        match self.on_drive(location.drive, writing, action) {
            Err(Flow::Error(error @ DosError::LockViolation)) => {
                Err(Flow::Critical(DiskError { error, drive: location.drive, writing }))
            }
            result => result,
        }
    }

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

    pub(crate) fn lock(&mut self, handle: u16, start: u32, length: u32) -> DosResult<()> {
        let (location, file) = self.lockable(handle)?;
        self.on_drive(location.drive, false, |drive| drive.lock(file, start, length))
    }

    pub(crate) fn unlock(&mut self, handle: u16, start: u32, length: u32) -> DosResult<()> {
        let (location, file) = self.lockable(handle)?;
        self.on_drive(location.drive, false, |drive| drive.unlock(file, start, length))
    }

    fn lockable(&self, handle: u16) -> Result<(std::sync::Arc<Location>, FileId), DosError> {
        match self.target(self.entry_of(handle)?)? {
            OpenTarget::File(location, file) => Ok((location, file)),
            _ => Err(DosError::InvalidFunction),
        }
    }
}

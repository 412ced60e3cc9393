//! One open file on a host drive.

use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::rc::Rc;

use rustix::process::{Resource, getrlimit};

use super::cache::{Cache, Descriptor, LARGE};
use super::line_ends::LineEnds;
use super::{free_bytes, time};
use crate::locks;
use crate::memory::read_slice;
use crate::sharing::{Regions, span};
use crate::{FsError, FsResult, MAX_FILE_SIZE, Timestamp};

/// Writes are held back only while the host has this much room, so that a full disk is reported
/// by the write that meets it.
const SPARE_ROOM: u64 = 16 << 20;
/// How much may be written before the room is measured again.
const CREDIT: usize = 1 << 20;

pub struct HostFile {
    pub descriptor: Rc<Descriptor>,
    pub writable: bool,
    pub denies_writing: bool,
    /// The sharing mode invites other processes in, so every transfer goes straight to the host.
    pub shared: bool,
    /// The contents with CR LF endings, if they are shown so.
    pub translated: Option<Vec<u8>>,
    pub line_ends: LineEnds,
    /// The time of creation, until it is on the host.
    pub created: Option<Timestamp>,
    regions: Regions,
    /// The epoch of the cache in which nobody else had a lock.
    unlocked_in: Option<u64>,
    credit: usize,
    size_limit: Option<u32>,
}

impl HostFile {
    pub fn new(descriptor: Descriptor) -> Self {
        Self {
            descriptor: Rc::new(descriptor),
            writable: false,
            denies_writing: false,
            shared: false,
            translated: None,
            line_ends: LineEnds::Other,
            created: None,
            regions: Regions::default(),
            unlocked_in: None,
            credit: 0,
            size_limit: None,
        }
    }

    /// Checks for locks on `region`, and returns whether the cache may serve it.
    fn admit(&mut self, cache: &mut Cache, region: Range<u64>) -> FsResult<bool> {
        if self.unlocked_in == Some(cache.epoch) {
            return Ok(true);
        }
        let file = &self.descriptor.file;
        if !self.shared && self.regions.is_empty() && !locks::held_by_another(file, &locks::RECORDS)
        {
            self.unlocked_in = Some(cache.epoch);
            return Ok(true);
        }
        cache.settle();
        if locks::held_by_another(file, &region) { Err(FsError::LockViolation) } else { Ok(false) }
    }

    pub fn read(&mut self, cache: &mut Cache, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        if let Some(text) = &self.translated {
            return Ok(read_slice(text, position, buffer));
        }
        let count = if self.admit(cache, span(position, buffer.len()))? {
            cache.read(&self.descriptor, position, buffer)?
        } else {
            self.descriptor.read(position.into(), buffer)?
        };
        self.line_ends.observe(position, &buffer[..count]);
        Ok(count)
    }

    fn report_failure(&self) -> FsResult<()> {
        if self.descriptor.failed.take() { Err(FsError::Io) } else { Ok(()) }
    }

    /// Checks that the file may change, and returns how large it may grow.
    fn begin_change(&mut self) -> FsResult<u32> {
        if self.translated.is_some() {
            let text =
                "not writing into a file that --crlf translates; leave it out of the pattern";
            self.descriptor.notices.add(&self.descriptor.shown, text);
            return Err(FsError::AccessDenied);
        }
        if !self.writable {
            return Err(FsError::AccessDenied);
        }
        self.report_failure()?;
        // Staying within `ulimit -f` gives a short write instead of SIGXFSZ.
        Ok(*self.size_limit.get_or_insert_with(|| {
            getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX).min(MAX_FILE_SIZE.into()) as u32
        }))
    }

    fn has_room_for(&mut self, length: usize) -> bool {
        if self.credit < length && free_bytes(&self.descriptor.file) >= SPARE_ROOM {
            self.credit = CREDIT;
        }
        let enough = self.credit >= length;
        self.credit = self.credit.saturating_sub(length);
        enough
    }

    pub fn write(&mut self, cache: &mut Cache, position: u32, data: &[u8]) -> FsResult<usize> {
        let room = self.begin_change()?.saturating_sub(position) as usize;
        let data = &data[..data.len().min(room)];
        if data.is_empty() {
            return Ok(0);
        }
        let cached = self.admit(cache, span(position, data.len()))?;
        if cached && self.has_room_for(data.len()) && data.len() < LARGE {
            cache.write(&self.descriptor, position, data);
            return Ok(data.len());
        }
        cache.drain();
        let count = self.descriptor.write(position.into(), data)?;
        cache.patch(self.descriptor.inode, position, &data[..count]);
        Ok(count)
    }

    pub fn size(&self, cache: &mut Cache) -> FsResult<u32> {
        if let Some(text) = &self.translated {
            return Ok(text.len() as u32);
        }
        cache.drain();
        let metadata = self.descriptor.file.metadata().map_err(|e| self.descriptor.failure(&e))?;
        Ok(metadata.size().min(MAX_FILE_SIZE.into()) as u32)
    }

    pub fn set_size(&mut self, cache: &mut Cache, size: u32) -> FsResult<()> {
        if size > self.begin_change()? {
            return Err(FsError::AccessDenied);
        }
        cache.settle();
        let old = self.size(cache)?;
        self.admit(cache, size.min(old).into()..size.max(old).into())?;
        self.descriptor.file.set_len(size.into()).map_err(|error| self.descriptor.failure(&error))
    }

    pub fn lock(&mut self, region: Range<u64>) -> FsResult<()> {
        self.regions.add(region.clone())?;
        locks::hold(&self.descriptor.file, &region);
        if locks::held_by_another(&self.descriptor.file, &region) {
            self.unlock(&region)?;
            return Err(FsError::LockViolation);
        }
        Ok(())
    }

    pub fn unlock(&mut self, region: &Range<u64>) -> FsResult<()> {
        self.regions.remove(region)?;
        locks::release(&self.descriptor.file, region);
        Ok(())
    }

    /// The cache must be settled.
    pub fn commit(&mut self, modified: Option<Timestamp>) -> FsResult<()> {
        if let Some(stamp) = modified.or(self.created.take()) {
            match time::stamp_file(&self.descriptor.file, stamp) {
                // Only its owner can date a file; others who write it leave the present time.
                Err(error) if error.kind() != std::io::ErrorKind::PermissionDenied => {
                    return Err(self.descriptor.failure(&error));
                }
                _ => {}
            }
        }
        self.report_failure()
    }
}

impl Drop for HostFile {
    fn drop(&mut self) {
        locks::release_all(&self.descriptor.file);
    }
}

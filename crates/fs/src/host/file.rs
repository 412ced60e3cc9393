//! One open file on a host drive.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::PathBuf;
use std::rc::Rc;
use std::time::SystemTime;

use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use super::cache::{Cache, Descriptor, Inode, LARGE};
use super::sources::Reason;
use super::translation::Undecided;
use super::{free_bytes, time};
use crate::locks::{self, Claimed};
use crate::memory::read_slice;
use crate::sharing::{Claim, Regions, Rights, span};
use crate::site::Site;
use crate::{Attributes, FsError, FsResult, MAX_FILE_SIZE, Timestamp};

/// Writes are held back only while the host has this much room, so that a full disk is reported
/// by the write that meets it.
const SPARE_ROOM: u64 = 16 << 20;
/// How much may be written before the room is measured again.
const CREDIT: usize = 1 << 20;
/// With less room than this, a file of up to `MAX_KEPT` bytes is kept in memory while it is replaced.
const AMPLE_ROOM: u64 = 4 << 30;
const MAX_KEPT: u64 = 16 << 20;

pub struct HostFile {
    pub descriptor: Rc<Descriptor>,
    pub writable: bool,
    /// The sharing mode invites other processes in, so every transfer goes straight to the host.
    pub shared: bool,
    /// The contents as they are shown, if that is not as they are.
    pub translated: Option<(Vec<u8>, Reason)>,
    /// It is one end of a copy of bytes, and is never translated.
    pub is_for_copy: bool,
    pub undecided: Option<Undecided>,
    /// The time of creation, until it is on the host.
    pub created: Option<Timestamp>,
    /// The file's attributes, for as long as they lack the archive bit that a change sets.
    pub unarchived: Option<Attributes>,
    /// The file's place in the run's usage, until it is noted there as written.
    pub unwritten: Option<usize>,
    /// From the drive's root. `None` once the run has deleted the file.
    pub path: Option<PathBuf>,
    /// Where other runs can meet it.
    pub public: Option<Site>,
    /// A build must copy the file before it changes it, other than by appending.
    pub is_exposed: bool,
    /// It has been changed other than by appending.
    pub is_patched: bool,
    /// The bytes that appends have added, unless another process has come between them.
    pub appended: Option<Range<u64>>,
    /// This open has created or replaced the file.
    pub is_new: bool,
    pub has_locked: bool,
    has_read: bool,
    /// What the file held before it was emptied, and when that was written.
    old_contents: Option<(Vec<u8>, SystemTime)>,
    claim: Claim,
    claimed: Option<Claimed>,
    regions: Regions,
    /// The epoch of the cache in which nobody else had a lock.
    unlocked_in: Option<u64>,
    credit: usize,
    size_limit: Option<u32>,
}

/// Removes what one handle has appended to a file, unless another has appended too.
pub fn take_back_appends(file: &File, appended: Option<Range<u64>>) {
    if let Some(added) =
        appended.filter(|added| file.metadata().is_ok_and(|now| now.len() == added.end))
    {
        file.set_len(added.start).ok();
    }
}

impl HostFile {
    pub fn new(descriptor: Descriptor, claim: Claim, claimed: Claimed) -> Self {
        Self {
            descriptor: Rc::new(descriptor),
            writable: false,
            shared: false,
            translated: None,
            is_for_copy: false,
            undecided: None,
            created: None,
            unarchived: None,
            unwritten: None,
            path: None,
            public: None,
            is_exposed: false,
            is_patched: false,
            appended: None,
            has_read: false,
            old_contents: None,
            is_new: false,
            has_locked: false,
            claim,
            claimed: Some(claimed),
            regions: Regions::default(),
            unlocked_in: None,
            credit: 0,
            size_limit: None,
        }
    }

    pub fn denies_writing(&self) -> bool {
        self.claim.denies.contains(Rights::WRITE)
    }

    /// Goes on with a private copy of the file. The cache must be settled.
    pub fn pass_to(&mut self, file: File, inode: Inode) {
        let old = &self.descriptor;
        locks::release_all(&old.file);
        self.claimed = locks::announce(&file, inode, self.claim);
        self.descriptor = Rc::new(old.with_file(file, inode));
        (self.is_exposed, self.appended) = (false, None);
        if self.writable {
            self.descriptor.workspace.note_writer(&self.descriptor);
        }
    }

    /// Checks for locks on `region`, and returns whether the cache may serve it.
    fn admit(&mut self, cache: &mut Cache, region: Range<u64>, rights: Rights) -> FsResult<bool> {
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
        let is_locked = if rights == Rights::READ {
            // Only bytes that exist can be refused.
            let size = || file.metadata().map_or(u64::MAX, |metadata| metadata.size());
            locks::forbids_reading(file, &region)
                && locks::forbids_reading(file, &(region.start..region.end.min(size())))
        } else {
            locks::held_by_another(file, &region)
        };
        if is_locked { Err(FsError::LockViolation) } else { Ok(false) }
    }

    pub fn read(&mut self, cache: &mut Cache, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        if !std::mem::replace(&mut self.has_read, true)
            && let Some(site) = &self.public
        {
            let temporaries = &mut self.descriptor.workspace.temporaries.borrow_mut();
            temporaries.note_read(site, self.descriptor.inode, position, self.writable);
        }
        if let Some((text, _)) = &self.translated {
            return Ok(read_slice(text, position, buffer));
        }
        if self.admit(cache, span(position, buffer.len()), Rights::READ)? {
            cache.read(&self.descriptor, position, buffer)
        } else {
            self.descriptor.read(position.into(), buffer)
        }
    }

    fn report_failure(&self) -> FsResult<()> {
        if self.descriptor.failed.take() { Err(FsError::Io) } else { Ok(()) }
    }

    /// Checks that the file may change, and returns how large it may grow. Text that no pattern
    /// names may have a change that `keeps_offsets`.
    fn begin_change(&mut self, keeps_offsets: bool) -> FsResult<u32> {
        if let Some((_, reason)) = self.translated
            && (reason == Reason::Named || !keeps_offsets)
        {
            let text = match reason {
                Reason::Named => "leave it out of the pattern",
                _ => "use --crlf none",
            };
            let text = format!("not writing into a file that --crlf translates; {text}");
            self.descriptor.notices.add(&self.descriptor.shown, text);
            return Err(FsError::AccessDenied);
        }
        if !self.writable {
            return Err(FsError::AccessDenied);
        }
        self.report_failure()?;
        self.descriptor.workspace.note_activity();
        if !self.descriptor.is_unsaved.replace(true) {
            self.note_touched();
        }
        Ok(self.size_limit())
    }

    /// Staying within `ulimit -f` gives a short write instead of SIGXFSZ.
    fn size_limit(&mut self) -> u32 {
        *self.size_limit.get_or_insert_with(|| {
            getrlimit(Resource::Fsize).current.unwrap_or(u64::MAX).min(MAX_FILE_SIZE.into()) as u32
        })
    }

    /// Comes before a host file is emptied, so that it can be put back if its successor does not fit.
    pub fn keep_old_contents(&mut self) {
        let limit = self.size_limit();
        let file = &self.descriptor.file;
        let Some(found) = self.public.as_ref().and_then(|_| file.metadata().ok()) else { return };
        if (1..=MAX_KEPT.min(limit.into())).contains(&found.len())
            && self.old_contents.is_none()
            && (limit < MAX_FILE_SIZE || free_bytes(file) < AMPLE_ROOM)
        {
            let mut contents = vec![0; found.len() as usize];
            self.old_contents = file
                .read_exact_at(&mut contents, 0)
                .ok()
                .map(|()| contents)
                .zip(found.modified().ok());
        }
    }

    /// Undoes as much as can be of a change that the host has cut short.
    fn take_back(&mut self) {
        let Descriptor { file, inode, workspace, .. } = &*self.descriptor;
        let is_restored = self.old_contents.take().is_some_and(|(contents, modified)| {
            // An append may have left the descriptor so that it writes only at the end.
            let restored = file.set_len(0).and_then(|()| file.write_all_at(&contents, 0));
            restored.map(|()| file.set_modified(modified)).is_ok()
        });
        workspace.losses.set_expendable(*inode, self.is_new && !is_restored);
        if self.is_exposed {
            take_back_appends(file, self.appended.take());
        }
    }

    fn note_touched(&self) {
        self.descriptor.workspace.note_touched(self.descriptor.inode);
    }

    fn has_room_for(&mut self, length: usize) -> bool {
        if self.credit < length && free_bytes(&self.descriptor.file) >= SPARE_ROOM {
            self.credit = CREDIT;
        }
        let enough = self.credit >= length;
        self.credit = self.credit.saturating_sub(length);
        enough
    }

    /// A program that locks records knows where it writes.
    pub fn is_append(&self, cache: &Cache, position: u32) -> bool {
        match &self.translated {
            Some((text, _)) => text.len() == position as usize,
            None => !self.has_locked && cache.ends.is_end(&self.descriptor, position),
        }
    }

    pub fn write(&mut self, cache: &mut Cache, position: u32, data: &[u8]) -> FsResult<usize> {
        let appends = self.is_append(cache, position);
        let limit = self.begin_change(appends)?;
        let room = limit.saturating_sub(position) as usize;
        // A position beyond any file is the program's own mistake.
        if data.len() > room && position <= MAX_FILE_SIZE {
            self.descriptor.lose(&Errno::FBIG.into());
        }
        let data = &data[..data.len().min(room)];
        if data.is_empty() {
            return Ok(0);
        }
        let cached = self.admit(cache, span(position, data.len()), Rights::WRITE)?;
        cache.set_appending(&self.descriptor, appends)?;
        if appends && self.appended.is_none() {
            // The position is not the host's in a translated file.
            let end = self.descriptor.file.metadata().map_or(0, |found| found.len());
            self.appended = Some(end..end);
        }
        let count = if cached && self.has_room_for(data.len()) && data.len() < LARGE {
            cache.write(&self.descriptor, position, data);
            data.len()
        } else {
            cache.drain();
            let count = self.descriptor.write(position.into(), data)?;
            cache.patch(self.descriptor.inode, position, &data[..count]);
            count
        };
        cache.ends.note_changed(&self.descriptor);
        if let Some(added) = self.appended.as_mut().filter(|_| appends) {
            added.end += count as u64;
        }
        match &mut self.translated {
            Some((text, _)) => text.extend_from_slice(&data[..count]),
            None if appends => cache.ends.note_seen(&self.descriptor, position + count as u32),
            None => {}
        }
        Ok(count)
    }

    pub fn size(&self, cache: &mut Cache) -> FsResult<u32> {
        if let Some((text, _)) = &self.translated {
            return Ok(text.len() as u32);
        }
        cache.drain();
        let metadata = self.descriptor.file.metadata().map_err(|e| self.descriptor.failure(&e))?;
        let size = metadata.size().min(MAX_FILE_SIZE.into()) as u32;
        if self.writable {
            cache.ends.note_seen(&self.descriptor, size);
        }
        Ok(size)
    }

    pub fn set_size(&mut self, cache: &mut Cache, size: u32) -> FsResult<()> {
        // Run-time libraries write nothing at the end, and must not cut off what others have added.
        let is_at_end = self.is_append(cache, size);
        if size > self.begin_change(is_at_end || size == 0)? {
            if size <= MAX_FILE_SIZE {
                self.descriptor.lose(&Errno::FBIG.into());
            }
            return Err(FsError::AccessDenied);
        }
        if is_at_end && size > 0 {
            return Ok(());
        }
        // SHARE would have refused the open of a program that knows nothing of sharing.
        if !self.claim.is_shared
            && locks::is_shared_by_another_run(self.descriptor.inode)
            && size < self.size(cache)?
        {
            return Err(FsError::LockViolation);
        }
        self.translated = None;
        cache.settle();
        if size == 0 {
            self.keep_old_contents();
        }
        let old = self.size(cache)?;
        self.admit(cache, size.min(old).into()..size.max(old).into(), Rights::WRITE)?;
        cache.ends.note_changed(&self.descriptor);
        self.descriptor.file.set_len(size.into()).map_err(|error| self.descriptor.lose(&error))
    }

    pub fn lock(&mut self, region: Range<u64>) -> FsResult<()> {
        self.regions.add(region.clone())?;
        self.has_locked = true;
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
        if self.descriptor.is_unsaved.take() {
            self.descriptor.workspace.note_saved();
            crate::os::check_written(&self.descriptor.file)
                .map_err(|error| self.descriptor.lose(&error))?;
        }
        if let Some(stamp) = modified.or(self.created.take()) {
            self.note_touched();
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
        if self.descriptor.is_cut.get() {
            self.take_back();
        }
        locks::release_all(&self.descriptor.file);
        let is_rewritten = self.is_new || self.is_patched;
        if let Some(site) = self.public.as_ref().filter(|_| is_rewritten || self.appended.is_some())
        {
            let appended = self.appended.as_ref().filter(|_| !is_rewritten).map(|own| own.start);
            let temporaries = &mut self.descriptor.workspace.temporaries.borrow_mut();
            temporaries.note_closed(site.name(), self.descriptor.inode, appended);
        }
    }
}

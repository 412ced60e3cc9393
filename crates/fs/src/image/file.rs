//! Open files in an image. The directory entry is always current, so handles agree.

use std::ops::Range;

use super::ImageDrive;
use super::directory::Record;
use crate::sharing::{Claim, Regions, span};
use crate::{
    Access, Attributes, FileId, FsError, FsResult, IfExists, MAX_FILE_SIZE, OpenOptions, Opened,
    ShortName,
};

pub struct ImageFile {
    /// Only its place counts. `None` once the file is deleted.
    pub record: Option<Record>,
    pub regions: Regions,
    claim: Claim,
    writable: bool,
}

impl ImageFile {
    pub fn is_of(&self, record: &Record) -> bool {
        self.record.is_some_and(|own| own.offset == record.offset)
    }
}

impl ImageDrive {
    pub(super) fn open_file(
        &mut self,
        path: &[ShortName],
        options: OpenOptions,
    ) -> FsResult<Opened> {
        let (directory, name, found) = self.fat.look_up(path)?;
        let claim = Claim::of(&options);
        let record = match found {
            Some(record) => self.reopen(record, options, claim)?,
            None if options.create => {
                self.begin_change()?;
                self.add_entry(
                    directory,
                    Record::new(name, options.new_attributes(), options.now),
                    options.details,
                )?
            }
            None => return Err(FsError::FileNotFound),
        };
        let writable = options.access != Access::Read;
        let handle =
            ImageFile { record: Some(record), regions: Regions::default(), claim, writable };
        Ok(Opened {
            file: self.handles.insert(handle)?,
            entry: record.entry(),
            existed: found.is_some(),
        })
    }

    fn reopen(
        &mut self,
        mut record: Record,
        options: OpenOptions,
        claim: Claim,
    ) -> FsResult<Record> {
        if options.if_exists == IfExists::Fail {
            return Err(FsError::Exists);
        }
        let protected =
            self.fat.disk.read_only || record.attributes().contains(Attributes::READ_ONLY);
        if record.is_directory() || options.modifies() && protected {
            return Err(FsError::AccessDenied);
        }
        if self
            .handles
            .iter()
            .any(|other| other.is_of(&record) && other.claim.conflicts_with(claim))
        {
            return Err(FsError::SharingViolation);
        }
        if options.if_exists == IfExists::Replace {
            self.begin_change()?;
            record.set_attributes(options.new_attributes());
            record.set_modified(options.now);
            self.resize(&mut record, 0)?;
        }
        Ok(record)
    }

    pub(super) fn record(&mut self, file: FileId) -> FsResult<Record> {
        let place = self.handles.get(file)?.record.ok_or(FsError::AccessDenied)?;
        let record = Record { bytes: self.fat.disk.array(place.offset)?, ..place };
        // Sectors may have been written over it.
        if record.is_child() && !record.is_directory() {
            Ok(record)
        } else {
            Err(FsError::AccessDenied)
        }
    }

    /// The entry of a file, unless another handle has locked part of `region`.
    pub(super) fn unlocked(&mut self, file: FileId, region: &Range<u64>) -> FsResult<Record> {
        let record = self.record(file)?;
        let own = usize::from(self.handles.get(file)?.regions.overlap(region));
        let all =
            self.handles.iter().filter(|any| any.is_of(&record) && any.regions.overlap(region));
        if all.count() > own { Err(FsError::LockViolation) } else { Ok(record) }
    }

    pub(super) fn read_file(
        &mut self,
        file: FileId,
        position: u32,
        buffer: &mut [u8],
    ) -> FsResult<usize> {
        let count = buffer.len().min(self.record(file)?.size().saturating_sub(position) as usize);
        let record = self.unlocked(file, &span(position, count))?;
        self.fat.transfer(record.cluster(), position, count, |disk, offset, range| {
            disk.read(offset, &mut buffer[range])
        })?;
        Ok(count)
    }

    /// The entry of a file that is about to change in `region`, and how large it can grow.
    fn prepare(&mut self, file: FileId, region: Range<u64>) -> FsResult<(Record, u32)> {
        if !self.handles.get(file)?.writable {
            return Err(FsError::AccessDenied);
        }
        self.begin_change()?;
        let record = self.unlocked(file, &region)?;
        let clusters = self.fat.chain(record.cluster())?.len() as u32 + self.fat.free_clusters()?;
        Ok((record, clusters.saturating_mul(self.fat.cluster_size()).min(MAX_FILE_SIZE)))
    }

    fn resize(&mut self, record: &mut Record, size: u32) -> FsResult<()> {
        let clusters = size.div_ceil(self.fat.cluster_size()) as usize;
        let first = self.fat.resize(record.cluster(), clusters)?;
        record.set_contents(first, size);
        record.set_attributes(record.attributes() | Attributes::ARCHIVE);
        self.fat.store(record)
    }

    /// Pads a file with zeros in steps, between which the image can be flushed.
    fn fill_to(&mut self, record: &mut Record, size: u32) -> FsResult<()> {
        while record.size() < size {
            let (old, step) = (record.size(), (size - record.size()).min(1 << 20));
            self.resize(record, old + step)?;
            self.fat.zero(record.cluster(), old, step as usize)?;
            self.fat.disk.flush_if_large()?;
        }
        Ok(())
    }

    pub(super) fn write_file(
        &mut self,
        file: FileId,
        position: u32,
        data: &[u8],
    ) -> FsResult<usize> {
        let (mut record, limit) = self.prepare(file, span(position, data.len()))?;
        let count = data.len().min(limit.saturating_sub(position) as usize);
        if count < data.len() && position <= MAX_FILE_SIZE {
            self.fat.disk.workspace.losses.note_cut_file(&self.fat.disk.path, record.offset);
        }
        if count > 0 {
            self.fill_to(&mut record, position)?;
            let size = record.size().max(position + count as u32);
            self.resize(&mut record, size)?;
            self.fat.transfer(record.cluster(), position, count, |disk, offset, range| {
                disk.write(offset, &data[range])
            })?;
        }
        Ok(count)
    }

    pub(super) fn set_file_size(&mut self, file: FileId, size: u32) -> FsResult<()> {
        let old = self.record(file)?.size();
        let (mut record, limit) = self.prepare(file, size.min(old).into()..size.max(old).into())?;
        if size > limit {
            return Err(FsError::AccessDenied);
        }
        self.fill_to(&mut record, size)?;
        self.resize(&mut record, size)
    }
}

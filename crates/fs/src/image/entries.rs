//! Changes to the directories and the label of an image.

use super::directory::{ROOT, Record};
use super::{ImageDrive, boot};
use crate::{Attributes, Details, FsError, FsResult, ShortName, Timestamp};

impl ImageDrive {
    /// Points the open files of an entry at its new place, or at none.
    fn move_handles(&mut self, from: &Record, to: Option<Record>) {
        for handle in self.handles.iter_mut().filter(|handle| handle.is_of(from)) {
            handle.record = to;
        }
    }

    /// Removes a file or, if `directory`, an empty directory.
    pub(super) fn remove_entry(&mut self, path: &[ShortName], directory: bool) -> FsResult<()> {
        if directory {
            self.fat.directory(path)?;
        }
        let record = self.fat.existing(path)?;
        self.begin_change()?;
        let refused = if directory {
            self.fat.search(record.cluster(), 0, Record::is_child)?.is_some()
        } else {
            record.attributes().intersects(Attributes::DIRECTORY | Attributes::READ_ONLY)
        };
        if refused {
            return Err(FsError::AccessDenied);
        }
        self.fat.resize(record.cluster(), 0)?;
        self.move_handles(&record, None);
        self.fat.unlink(&record)
    }

    fn vacant(&mut self, path: &[ShortName]) -> FsResult<(u16, ShortName)> {
        let (directory, name, found) = self.fat.look_up(path)?;
        self.begin_change()?;
        found.map_or(Ok((directory, name)), |_| Err(FsError::Exists))
    }

    pub(super) fn add_entry(
        &mut self,
        directory: u16,
        entry: Record,
        details: &Details,
    ) -> FsResult<Record> {
        let long = self.name_to_store(directory, entry.name(), details)?;
        self.fat.add(directory, entry, long.as_deref())
    }

    pub(super) fn move_entry(
        &mut self,
        from: &[ShortName],
        to: &[ShortName],
        details: &Details,
    ) -> FsResult<()> {
        let source = self.fat.existing(from)?;
        let (directory, name) =
            if from == to { (source.directory, source.name()) } else { self.vacant(to)? };
        // A new spelling is all that a rename to the same 8.3 name can be for.
        if from == to && details.long.is_none() {
            return Err(FsError::Exists);
        }
        self.begin_change()?;
        if to.len() > from.len() && to.starts_with(from) {
            return Err(FsError::AccessDenied);
        }
        let (mut target, long) = (source, self.name_to_store(directory, name, details)?);
        target.set_name(name);
        if directory == source.directory && long.is_none() {
            self.fat.unindex(&source)?;
            self.fat.drop_long_name(&source)?;
        } else {
            target = self.fat.add(directory, target, long.as_deref())?;
            self.fat.unlink(&source)?;
            let is_link = |record: &Record| record.name() == ShortName::DOT_DOT;
            if source.is_directory()
                && let Some(mut link) = self.fat.search(source.cluster(), 0, is_link)?
            {
                link.set_contents(directory, 0);
                self.fat.store(&link)?;
            }
        }
        self.move_handles(&source, Some(target));
        self.fat.store(&target)?;
        // Last, since the source may have had the same names.
        self.fat.index(directory).map(|index| index.insert(&target, long.as_deref()))
    }

    pub(super) fn make_directory(
        &mut self,
        path: &[ShortName],
        now: Timestamp,
        details: &Details,
    ) -> FsResult<()> {
        let (parent, name) = self.vacant(path)?;
        let mut record =
            self.add_entry(parent, Record::new(name, Attributes::DIRECTORY, now), details)?;
        let fat = &mut self.fat;
        if fat.free_clusters()? == 0 {
            return fat.unlink(&record).and(Err(FsError::DirectoryFull));
        }
        let own = fat.resize(0, 1)?;
        fat.indexes.remove(&own);
        fat.zero(own, 0, fat.cluster_size() as usize)?;
        for (name, cluster) in [(ShortName::DOT, own), (ShortName::DOT_DOT, parent)] {
            let mut link = Record::new(name, Attributes::DIRECTORY, now);
            link.set_contents(cluster, 0);
            fat.add(own, link, None)?;
        }
        record.set_contents(own, 0);
        fat.store(&record)
    }

    /// The offset of a field that only the boot sectors of DOS 4 and later have.
    pub(super) fn extended_field(&mut self, field: u64) -> Option<u64> {
        let (start, (at, mark)) = (self.fat.sector_offset(0), boot::EXTENDED_MARK);
        (self.fat.disk.array(start + at) == Ok([mark])).then_some(start + field)
    }

    pub(super) fn change_label(&mut self, label: Option<ShortName>) -> FsResult<()> {
        self.begin_change()?;
        if label.is_some_and(|label| !label.is_valid()) {
            return Err(FsError::AccessDenied);
        }
        match (self.fat.search(ROOT, 0, Record::is_label)?, label) {
            (Some(mut record), Some(label)) => {
                record.set_name(label);
                self.fat.store(&record)?;
            }
            (Some(record), None) => self.fat.unlink(&record)?,
            (None, Some(label)) => {
                self.fat.add(
                    ROOT,
                    Record::new(label, Attributes::LABEL, Timestamp::EPOCH),
                    None,
                )?;
            }
            (None, None) => {}
        }
        let Some(offset) = self.extended_field(boot::LABEL) else { return Ok(()) };
        self.fat.disk.write(offset, &label.map_or(*b"NO NAME    ", |label| label.0))
    }
}

//! Describing, finding, renaming and removing the entries of host directories.

use std::path::Path;

use cap_std::fs::{Metadata, MetadataExt};

use super::attributes::is_read_only;
use super::cache::Inode;
use super::tree::Place;
use super::{HostDrive, entry_of, names, time};
use crate::{
    Attributes, Cursor, Details, Entry, FsError, FsResult, Pattern, ShortName, Timestamp, locks,
};

const DOTS: [ShortName; 2] = [ShortName::DOT, ShortName::DOT_DOT];
const END: Cursor = Cursor(u32::MAX);

impl HostDrive {
    pub(super) fn describe(&self, name: ShortName, path: &Path, metadata: &Metadata) -> Entry {
        let file = self.peek(path).ok();
        let mut entry = entry_of(name, metadata, self.attributes.get(file.as_ref(), metadata));
        if path.file_name().is_some_and(names::is_dot_name) {
            entry.attributes |= Attributes::HIDDEN;
        }
        if let Some(file) = file.filter(|_| metadata.is_file())
            && let Some(size) = self.shown_size(path, &file, metadata)
        {
            entry.size = size;
        }
        entry
    }

    pub(super) fn look_up(&mut self, path: &[ShortName]) -> FsResult<Entry> {
        let Some(&name) = path.last() else { return Ok(Entry::root()) };
        let place = self.tree.locate_to_read(path)?;
        Ok(self.describe(name, &place.path, place.found.as_ref().ok_or(FsError::FileNotFound)?))
    }

    pub(super) fn details_of(&mut self, path: &[ShortName]) -> FsResult<Details> {
        let (place, metadata) = self.tree.existing(path)?;
        let file = self.peek(&place.path).ok();
        let given = self.attributes.given_name(file.as_ref(), &metadata);
        Ok(Details { long: Some(self.tree.long_name(&place)), given, mode: Some(metadata.mode()) })
    }

    fn give_details(&mut self, path: &Path, details: &Details) {
        if (details.given.is_some() || details.mode.is_some())
            && let Ok(file) = self.peek(path)
        {
            self.attributes.give(&file, details, false);
        }
    }

    /// A cursor counts the two dot entries, in the root too, and then the listing's slots.
    pub(super) fn search(
        &mut self,
        directory: &[ShortName],
        pattern: &Pattern,
        from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        if let Some(name) = pattern.name().filter(|name| !DOTS.contains(name)) {
            return if from.0 == 0 { self.search_one(directory, name) } else { Ok(None) };
        }
        let parent = match self.tree.remembered(directory) {
            Some(parent) if from.0 != 0 => parent,
            _ => {
                let parent = self.tree.directory(directory)?;
                self.tree.refresh(&parent)?;
                parent
            }
        };
        let first = from.0 as usize;
        if let Some(index) = (first..DOTS.len()).find(|&index| pattern.takes(DOTS[index], None))
            && !directory.is_empty()
        {
            let metadata = self.tree.store.metadata(&parent).or(Err(FsError::PathNotFound))?;
            let entry = Entry::directory(DOTS[index], time::modified(&metadata));
            return Ok(Some((entry, Cursor(index as u32 + 1))));
        }
        let mut slot = first.saturating_sub(DOTS.len());
        while let Some((index, name, host)) = self.tree.listing(&parent).next_match(pattern, slot) {
            let path = parent.join(host);
            slot = index + 1;
            // What cannot be opened is not shown, so no wildcard reaches it.
            if let Ok(metadata) = self.tree.store.metadata(&path)
                && (metadata.is_file() || metadata.is_dir())
            {
                let next = Cursor((slot + DOTS.len()) as u32);
                return Ok(Some((self.describe(name, &path, &metadata), next)));
            }
        }
        Ok(None)
    }

    fn search_one(
        &mut self,
        directory: &[ShortName],
        name: ShortName,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        match self.look_up(&[directory, &[name]].concat()) {
            Ok(entry) => Ok(Some((entry, END))),
            Err(FsError::FileNotFound | FsError::AccessDenied) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// A file stays where it is while another run has it open in a sharing mode. The guest's
    /// own handles are no obstacle: period programs delete files that they still have open.
    fn check_not_in_use(&self, place: &Place, metadata: &Metadata) -> FsResult<()> {
        let own = self
            .handles
            .iter()
            .any(|file| file.denies_writing() && file.descriptor.inode == Inode::of(metadata));
        let denied = locks::is_shared_by_another_run(Inode::of(metadata))
            || !own && self.peek(&place.path).is_ok_and(|file| locks::denies_writing(&file));
        if denied { Err(FsError::SharingViolation) } else { Ok(()) }
    }

    /// Removes a file or, if `directory`, an empty directory.
    pub(super) fn remove_entry(&mut self, path: &[ShortName], directory: bool) -> FsResult<()> {
        let found = self.tree.existing(path);
        let (place, metadata) = match found {
            Err(FsError::FileNotFound) if directory => Err(FsError::PathNotFound),
            Ok((_, ref metadata)) if directory && !metadata.is_dir() => Err(FsError::PathNotFound),
            found => found,
        }?;
        self.check_movable(&place.path)?;
        // As on the host, a link to a directory is deleted like a file.
        let is_directory =
            metadata.is_dir() && (directory || !self.tree.store.is_link(&place.path));
        if is_directory != directory || is_read_only(&metadata) {
            return Err(FsError::AccessDenied);
        }
        // No other run may replace it between the check and the deletion.
        let _turn = self.tree.store.turn(&place.path);
        if !self.is_read_back(&place.path) {
            self.check_not_in_use(&place, &metadata)?;
        }
        self.remove_place(&place, &metadata, directory)?;
        self.tree.note_removed(&place);
        self.attributes.forget(&metadata);
        Ok(())
    }

    fn vacant(&mut self, path: &[ShortName], details: &Details) -> FsResult<Place> {
        let place = self.tree.locate_new(path, details)?;
        self.check_writable(&place.path)?;
        if place.found.is_some() { Err(FsError::Exists) } else { Ok(place) }
    }

    pub(super) fn move_entry(
        &mut self,
        from: &[ShortName],
        to: &[ShortName],
        details: &Details,
    ) -> FsResult<()> {
        let (source, metadata) = self.tree.existing(from)?;
        self.check_movable(&source.path)?;
        let target = match &details.long {
            Some(long) if from == to && long.text != source.host_name() => {
                self.tree.respelled(&source, long)?
            }
            _ => self.vacant(to, details)?,
        };
        self.check_not_in_use(&source, &metadata)?;
        self.rename_place(&source, &target, &metadata)?;
        self.tree.note_removed(&source);
        self.tree.note_created(&target);
        self.give_details(&target.path, details);
        if metadata.is_file() {
            self.note_written(self.note_used(to, &target.path));
        }
        Ok(())
    }

    pub(super) fn make_directory(
        &mut self,
        path: &[ShortName],
        now: Timestamp,
        details: &Details,
    ) -> FsResult<()> {
        let place = self.vacant(path, details)?;
        let made = self.tree.change(&place.parent, |tree| tree.store.create_directory(&place.path));
        let fail = |error| self.tree.error(&place.path, &error);
        made.map_err(fail)?;
        self.peek(&place.path).and_then(|made| time::stamp_file(&made, now)).map_err(fail)?;
        self.tree.note_created(&place);
        self.give_details(&place.path, details);
        Ok(())
    }
}

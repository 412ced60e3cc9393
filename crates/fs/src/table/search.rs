//! Listing a directory that is a mount point, or lies on the way to one.

use super::MountTable;
use crate::{Cursor, Entry, FsError, FsResult, Pattern, ShortName, Timestamp};

/// A search gives the dots, the medium's entries under its own cursors, and then the mount points.
const AFTER_DOT: u32 = 0xFFFF_0000;
const AFTER_DOTS: u32 = AFTER_DOT + 1;
const FIRST_POINT: u32 = AFTER_DOT + 2;

impl MountTable {
    /// The names in `directory` that lead to mount points.
    pub(super) fn ways_from(&self, directory: &[ShortName]) -> Vec<ShortName> {
        let next = |(point, _): &(Vec<_>, _)| point.strip_prefix(directory)?.first().copied();
        let mut names: Vec<_> = self.points.iter().filter_map(next).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Whether a mount point is at or below `path`.
    pub(super) fn is_way(&self, path: &[ShortName]) -> bool {
        !path.is_empty() && self.points.iter().any(|(point, _)| point.starts_with(path))
    }

    pub(super) fn way_entry(&mut self, path: &[ShortName], name: ShortName) -> Entry {
        let own = self.at(path, |drive, rest| drive.entry(rest)).ok();
        let own = own.filter(|own| own.is_directory() && own.name == name);
        own.unwrap_or(Entry::directory(name, Timestamp::EPOCH))
    }

    pub(super) fn search(
        &mut self,
        directory: &[ShortName],
        pattern: &Pattern,
        Cursor(mut from): Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        let (ways, is_way) = (self.ways_from(directory), self.is_way(directory));
        if !is_way && ways.is_empty() {
            return self.at(directory, |drive, rest| drive.find(rest, pattern, Cursor(from)));
        }
        let dots = [(0, ShortName::DOT, AFTER_DOT), (AFTER_DOT, ShortName::DOT_DOT, AFTER_DOTS)];
        for (at, name, next) in dots {
            if is_way && from == at {
                if pattern.takes(name, None) {
                    return Ok(Some((Entry::directory(name, Timestamp::EPOCH), Cursor(next))));
                }
                from = next;
            }
        }
        if from == AFTER_DOTS {
            from = 0;
        }
        while from < AFTER_DOT {
            match self.at(directory, |drive, rest| drive.find(rest, pattern, Cursor(from))) {
                Ok(Some((entry, next))) if entry.name.is_valid() && !ways.contains(&entry.name) => {
                    return Ok(Some((entry, next)));
                }
                Ok(Some((_, next))) if next.0 < AFTER_DOT => from = next.0,
                Ok(_) | Err(FsError::PathNotFound) => from = FIRST_POINT,
                Err(error) => return Err(error),
            }
        }
        let mut rest = (FIRST_POINT..).zip(ways).filter(|&(at, _)| at >= from);
        Ok(rest.find(|&(_, name)| pattern.takes(name, None)).map(|(at, name)| {
            (self.way_entry(&[directory, &[name]].concat(), name), Cursor(at + 1))
        }))
    }
}

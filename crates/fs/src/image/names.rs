//! Finding the entries of an image by their long names, and giving new ones an alias.

use std::collections::{HashSet, VecDeque};
use std::ffi::OsStr;

use super::ImageDrive;
use super::directory::Record;
use super::fat::Cluster;
use crate::host::names::{alias_stem, numbered, plain};
use crate::{FsError, FsResult, MAX_LONG_NAME, ShortName};

/// A name is used by the call that reserves it, or never.
const MAX_RESERVED: usize = 16;

struct Reservation {
    directory: Cluster,
    short: ShortName,
    long: String,
}

/// The long names of entries that are about to be made.
#[derive(Default)]
pub struct Reservations(VecDeque<Reservation>);

impl Reservations {
    pub fn holds(&self, directory: Cluster, short: ShortName) -> bool {
        self.0.iter().any(|own| (own.directory, own.short) == (directory, short))
    }

    fn take(&mut self, directory: Cluster, short: ShortName) -> Option<String> {
        let at = self.0.iter().position(|own| (own.directory, own.short) == (directory, short))?;
        self.0.remove(at).map(|own| own.long)
    }
}

fn differ_in_case_at_most(one: &str, other: &str) -> bool {
    one.chars().flat_map(char::to_lowercase).eq(other.chars().flat_map(char::to_lowercase))
}

fn is_valid(long: &str) -> bool {
    (1..=MAX_LONG_NAME).contains(&long.encode_utf16().count())
        && !long.ends_with(['.', ' '])
        && !long.contains(|character: char| character < ' ' || "\"*/:<>?\\|".contains(character))
}

impl ImageDrive {
    fn children(&mut self, directory: Cluster) -> FsResult<Vec<(ShortName, Option<String>)>> {
        let (mut children, mut next) = (Vec::new(), 0);
        while let Some(record) = self.fat.search(directory, next, Record::is_child)? {
            children.push((record.name(), self.fat.long_name(&record)?));
            next = record.index + 1;
        }
        Ok(children)
    }

    fn among(&self, children: &[(ShortName, Option<String>)], long: &str) -> Option<ShortName> {
        let by_long = |is_it: fn(&str, &str) -> bool| {
            children.iter().find(|(_, own)| own.as_ref().is_some_and(|own| is_it(own, long)))
        };
        let short = plain(OsStr::new(long), self.page);
        let found = by_long(|own, long| own == long).or_else(|| by_long(differ_in_case_at_most));
        found.or_else(|| children.iter().find(|(own, _)| Some(*own) == short)).map(|child| child.0)
    }

    pub(super) fn find_long(
        &mut self,
        directory: &[ShortName],
        long: &[u8],
    ) -> FsResult<ShortName> {
        let directory = self.fat.directory(directory)?;
        let children = self.children(directory)?;
        self.among(&children, &self.page.decode_all(long)).ok_or(FsError::FileNotFound)
    }

    pub(super) fn reserve(&mut self, directory: &[ShortName], long: &[u8]) -> FsResult<ShortName> {
        let (directory, long) = (self.fat.directory(directory)?, self.page.decode_all(long));
        if !is_valid(&long) {
            return Err(FsError::AccessDenied);
        }
        let children = self.children(directory)?;
        let is_superseded = |own: &Reservation| {
            own.directory == directory && differ_in_case_at_most(&own.long, &long)
        };
        self.reserved.0.retain(|own| !is_superseded(own));
        let free_alias = || {
            let reserved = self.reserved.0.iter().filter(|own| own.directory == directory);
            let taken: HashSet<_> =
                children.iter().map(|child| child.0).chain(reserved.map(|own| own.short)).collect();
            let stem = alias_stem(OsStr::new(&long), self.page);
            (1..).map(|number| numbered(stem, number)).find(|alias| !taken.contains(alias))
        };
        let short = self.among(&children, &long).or_else(|| plain(OsStr::new(&long), self.page));
        let short = short.or_else(free_alias).ok_or(FsError::DirectoryFull)?;
        self.reserved.take(directory, short);
        self.reserved.0.truncate(MAX_RESERVED - 1);
        self.reserved.0.push_front(Reservation { directory, short, long });
        Ok(short)
    }

    /// The long name that a new entry is to have, unless its 8.3 name says as much.
    pub(super) fn name_to_store(&mut self, directory: Cluster, short: ShortName) -> Option<String> {
        self.reserved
            .take(directory, short)
            .filter(|long| *long != self.page.decode_all(&short.dotted()))
    }

    pub(super) fn name_of(&mut self, path: &[ShortName]) -> FsResult<Vec<u8>> {
        if path.is_empty() {
            return Ok(Vec::new());
        }
        let record = self.fat.existing(path)?;
        let long = self.fat.long_name(&record)?.filter(|long| is_valid(long));
        let encoded = long
            .and_then(|long| long.chars().map(|character| self.page.encode(character)).collect());
        Ok(encoded.unwrap_or_else(|| record.cased_name()))
    }
}

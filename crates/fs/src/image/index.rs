//! What is known of a directory once it has been read, so that a look-up or a new entry does not
//! read it again.

use std::collections::HashMap;

use super::directory::Record;
use super::fat::{Cluster, Fat};
use crate::long_name::folded;
use crate::{FsResult, ShortName};

/// The directories of a damaged image can share their clusters.
const MAX_INDEXES: usize = 256;
/// More than the slots of an entry, and of a gap before it that was too small for another.
const REACH: u32 = 128;

#[derive(Default)]
pub struct Index {
    pub slots: HashMap<ShortName, u32>,
    /// By the folded long name: each spelling, with its entry.
    long_names: HashMap<String, Vec<(String, ShortName)>>,
    /// By a number of slots: no earlier run of that many is free.
    pub first_free: HashMap<usize, u32>,
    /// By stem: every alias with a lower number is taken.
    pub first_alias: HashMap<ShortName, u32>,
}

impl Index {
    pub fn insert(&mut self, record: &Record, long: Option<&str>) {
        if !record.is_child() {
            return;
        }
        self.slots.entry(record.name()).or_insert(record.index);
        if let Some(long) = long {
            self.long_names.entry(folded(long)).or_default().push((long.into(), record.name()));
        }
    }

    /// The entry that is spelled just so, or else one that differs in letter case.
    pub fn called(&self, long: &str) -> Option<ShortName> {
        let twins = self.long_names.get(&folded(long))?;
        twins.iter().find(|(own, _)| own == long).or(twins.first()).map(|twin| twin.1)
    }
}

impl Fat {
    pub fn index(&mut self, directory: Cluster) -> FsResult<&mut Index> {
        if !self.indexes.contains_key(&directory) {
            if self.indexes.len() == MAX_INDEXES {
                self.indexes.clear();
            }
            let (mut index, mut next) = (Index::default(), 0);
            while let Some(record) = self.search(directory, next, Record::is_child)? {
                index.insert(&record, self.long_name(&record)?.as_deref());
                next = record.index + 1;
            }
            self.indexes.insert(directory, index);
        }
        Ok(self.indexes.entry(directory).or_default())
    }

    /// Comes before an entry loses its names.
    pub fn unindex(&mut self, record: &Record) -> FsResult<()> {
        let (name, long) = (record.name(), self.long_name(record)?);
        let index = self.index(record.directory)?;
        if index.slots.get(&name) == Some(&record.index) {
            index.slots.remove(&name);
        }
        if let Some(twins) = long.and_then(|long| index.long_names.get_mut(&folded(&long))) {
            twins.retain(|twin| twin.1 != name);
        }
        for first in index.first_free.values_mut() {
            *first = record.index.saturating_sub(REACH).min(*first);
        }
        index.first_alias.clear();
        Ok(())
    }
}

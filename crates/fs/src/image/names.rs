//! Finding the entries of an image by their long names, and giving new ones an alias.

use super::ImageDrive;
use super::directory::Record;
use super::fat::Cluster;
use crate::host::names::{alias_stem, numbered};
use crate::{Details, FsError, FsResult, LongName, Lookup, ShortName};

impl ImageDrive {
    fn called(&mut self, directory: Cluster, long: &LongName) -> FsResult<Option<ShortName>> {
        let (index, short) =
            (self.fat.index(directory)?, ShortName::of_host(&long.text, self.page));
        let found = long.text.to_str().and_then(|text| index.called(text));
        Ok(found.or(short.filter(|short| index.slots.contains_key(short))))
    }

    pub(super) fn name_for(
        &mut self,
        directory: &[ShortName],
        long: &LongName,
        lookup: Lookup,
    ) -> FsResult<ShortName> {
        let directory = self.fat.directory(directory)?;
        let found = self.called(directory, long)?;
        if lookup == Lookup::Existing {
            return found.ok_or(FsError::FileNotFound);
        }
        if !long.is_valid() {
            return Err(FsError::AccessDenied);
        }
        let page = self.page;
        if let Some(name) = found.or(ShortName::of_host(&long.text, page)) {
            return Ok(name);
        }
        let (stem, index) = (alias_stem(&long.text, page), self.fat.index(directory)?);
        let number = index.first_alias.entry(stem).or_insert(1);
        while index.slots.contains_key(&numbered(stem, *number, page)) {
            *number += 1;
        }
        Ok(numbered(stem, *number, page))
    }

    /// The long name that the entry `short` is to have, unless its 8.3 name says as much.
    pub(super) fn name_to_store(
        &mut self,
        directory: Cluster,
        short: ShortName,
        details: &Details,
    ) -> FsResult<Option<String>> {
        let Some(long) = details.long.as_ref().filter(|long| long.is_valid()) else {
            return Ok(None);
        };
        if self.called(directory, long)?.is_some_and(|holder| holder != short) {
            return Err(FsError::Exists);
        }
        let text = long.text.to_string_lossy().into_owned();
        Ok(Some(text).filter(|text| *text != self.page.decode_all(&short.dotted())))
    }

    pub(super) fn long_name(&mut self, record: &Record) -> FsResult<Option<LongName>> {
        let long = self.fat.long_name(record)?.map(LongName::stored).filter(LongName::is_valid);
        let cased =
            Some(record.cased_name(self.page)).filter(|cased| *cased != record.name().dotted());
        Ok(long.or_else(|| Some(LongName::stored(self.page.decode_all(&cased?)))))
    }
}

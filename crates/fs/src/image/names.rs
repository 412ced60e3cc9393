//! Finding the entries of an image by their long names, and giving new ones an alias.

use std::collections::HashSet;

use super::ImageDrive;
use super::directory::Record;
use super::fat::Cluster;
use crate::host::names::{alias_stem, numbered};
use crate::long_name::folded;
use crate::{Details, FsError, FsResult, LongName, Lookup, ShortName};

type Children = Vec<(ShortName, Option<String>)>;

impl ImageDrive {
    fn children(&mut self, directory: Cluster) -> FsResult<Children> {
        let (mut children, mut next) = (Vec::new(), 0);
        while let Some(record) = self.fat.search(directory, next, Record::is_child)? {
            children.push((record.name(), self.fat.long_name(&record)?));
            next = record.index + 1;
        }
        Ok(children)
    }

    fn among(&self, children: &Children, long: &LongName) -> Option<ShortName> {
        let text = long.text.to_str()?;
        let (wanted, short) = (folded(text), ShortName::of_host(&long.text, self.page));
        let by_long = |is_it: &dyn Fn(&str) -> bool| {
            children.iter().find(|(_, own)| own.as_deref().is_some_and(is_it))
        };
        let found = by_long(&|own| own == text).or_else(|| by_long(&|own| folded(own) == wanted));
        found.or_else(|| children.iter().find(|(own, _)| Some(*own) == short)).map(|child| child.0)
    }

    pub(super) fn name_for(
        &mut self,
        directory: &[ShortName],
        long: &LongName,
        lookup: Lookup,
    ) -> FsResult<ShortName> {
        let directory = self.fat.directory(directory)?;
        let children = self.children(directory)?;
        let found = self.among(&children, long);
        if lookup == Lookup::Existing {
            return found.ok_or(FsError::FileNotFound);
        }
        let taken: HashSet<_> = children.iter().map(|child| child.0).collect();
        if !long.is_valid() {
            return Err(FsError::AccessDenied);
        }
        let plain = ShortName::of_host(&long.text, self.page);
        let stem = alias_stem(&long.text, self.page);
        let mut aliases = (1..).map(|number| numbered(stem, number, self.page));
        let name = found.or(plain).or_else(|| aliases.find(|it| !taken.contains(it)));
        name.ok_or(FsError::DirectoryFull)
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
        let children = self.children(directory)?;
        if self.among(&children, long).is_some_and(|holder| holder != short) {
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

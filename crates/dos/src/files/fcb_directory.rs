//! Searching, deleting and renaming with the patterns of an FCB.

use rundos_cpu::FarPtr;
use rundos_fs::{Attributes, Cursor, Entry, ShortName};

use super::Location;
use super::fcb::{EXTENDED_MARK, Fcb};
use super::search::Search;
use crate::error::attempt;
use crate::runtime::Dos;
use crate::tables::SwapArea;
use crate::{DosError, DosResult};

impl Dos<'_> {
    pub(crate) fn fcb_find_first(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, attributes) = self.fcb_at(at);
        let location = self.fcb_location(fcb)?;
        let (search, found) = self.start_search(&location, attributes.unwrap_or_default())?;
        self.report_to_fcb(fcb, attributes, search, found)
    }

    pub(crate) fn fcb_find_next(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, attributes) = self.fcb_at(at);
        let mut search = Search {
            directory: self.get(fcb.directory()),
            pattern: self.fcb_name(fcb.name())?,
            attributes: attributes.unwrap_or_default(),
            cursor: Cursor(self.get(fcb.cursor())),
        };
        let found = self.continue_search(&mut search)?;
        self.report_to_fcb(fcb, attributes, search, found)
    }

    /// The result is a drive number and a directory entry, extended if the question was.
    fn report_to_fcb(
        &mut self,
        fcb: Fcb,
        extended: Option<Attributes>,
        search: Search,
        found: Option<Entry>,
    ) -> DosResult<()> {
        self.set(fcb.cursor(), search.cursor.0);
        self.set(fcb.directory(), search.directory);
        let entry = found.ok_or(DosError::NoMoreFiles)?;
        let mut result = Vec::new();
        if let Some(attributes) = extended {
            result.extend([EXTENDED_MARK, 0, 0, 0, 0, 0, attributes.bits()]);
        }
        result.push(self.drive_by_number(self.get(fcb.drive()))? + 1);
        result.extend(entry.name.0);
        result.push(entry.attributes.bits());
        result.extend([0; 10]);
        result.extend(
            [entry.modified.time, entry.modified.date, entry.first_cluster]
                .map(u16::to_le_bytes)
                .as_flattened(),
        );
        result.extend(entry.size.to_le_bytes());
        self.write_bytes(self.get(SwapArea::THE.dta()), &result);
        Ok(())
    }

    /// All that a search would show, taken before anything changes.
    fn matches(&mut self, at: FarPtr) -> DosResult<(Location, Vec<Entry>)> {
        let (fcb, attributes) = self.fcb_at(at);
        let location = self.fcb_location(fcb)?;
        if self.device_at(&location)?.is_some() {
            return Err(DosError::AccessDenied.into());
        }
        let (mut search, mut found) =
            self.start_search(&location, attributes.unwrap_or_default())?;
        let mut entries = Vec::new();
        while let Some(entry) = found {
            entries.extend((entry.name.0[0] != b'.').then_some(entry));
            found = self.continue_search(&mut search)?;
        }
        Ok((location.parent(), entries))
    }

    /// Succeeds if anything was deleted. Read-only files and directories are passed over.
    pub(crate) fn fcb_delete(&mut self, at: FarPtr) -> DosResult<()> {
        let (directory, entries) = self.once(|dos| dos.matches(at))?;
        let mut result = Err(DosError::FileNotFound);
        for entry in entries {
            let location = directory.child(entry.name);
            self.uncache(&location)?;
            let deleted = self.once(|dos| {
                attempt(dos.on_drive(location.drive, true, |drive| {
                    match entry.attributes.contains(Attributes::LABEL) {
                        true => drive.set_label(None),
                        false => drive.remove_file(&location.names),
                    }
                }))
            })?;
            result = result.or(deleted);
        }
        Ok(result?)
    }

    /// A `?` in the new name keeps the old name's character.
    pub(crate) fn fcb_rename(&mut self, at: FarPtr) -> DosResult<()> {
        let template = self.fcb_name(self.fcb_at(at).0.new_name())?;
        let (directory, entries) = self.once(|dos| dos.matches(at))?;
        if entries.is_empty() {
            return Err(DosError::FileNotFound.into());
        }
        for entry in entries {
            let keep = |at: usize| if template.0[at] == b'?' { entry.name } else { template }.0[at];
            let name = ShortName(std::array::from_fn(keep));
            let (from, to) = (directory.child(entry.name), directory.child(name));
            self.uncache(&from)?;
            self.once(|dos| {
                if entry.attributes.contains(Attributes::LABEL) {
                    return dos.on_drive(to.drive, true, |drive| drive.set_label(Some(name)));
                }
                if dos.device_at(&to)?.is_some() {
                    return Err(DosError::AccessDenied.into());
                }
                dos.rename_location(&from, &to)
            })?;
        }
        Ok(())
    }
}

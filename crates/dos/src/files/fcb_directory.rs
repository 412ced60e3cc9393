//! Searching, deleting and renaming with the patterns of an FCB.

use rundos_cpu::FarPtr;
use rundos_fs::{Attributes, Cursor, Entry};

use super::fcb::{EXTENDED_MARK, Fcb};
use super::resolve::Purpose;
use super::search::Search;
use crate::runtime::Dos;
use crate::tables::SwapArea;
use crate::{DosError, DosResult};

/// The bytes between a directory entry's attributes and its time.
const RESERVED_IN_ENTRY: usize = 10;

impl Dos<'_> {
    /// 11h. The FCB itself keeps the state of the search.
    pub(crate) fn fcb_find_first(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, attributes) = self.fcb_at(at);
        let location = self.fcb_location(fcb)?;
        let (search, found) = self.start_sized_search(
            &location,
            location.name().into(),
            attributes.unwrap_or_default(),
        )?;
        self.report_to_fcb(fcb, attributes, search, found)
    }

    /// 12h.
    pub(crate) fn fcb_find_next(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, attributes) = self.fcb_at(at);
        let mut search = Search {
            directory: self.get(fcb.directory()),
            pattern: self.fcb_name(fcb.name())?.into(),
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
        result.extend([0; RESERVED_IN_ENTRY]);
        result.extend(
            [entry.modified.time, entry.modified.date, entry.first_cluster]
                .map(u16::to_le_bytes)
                .as_flattened(),
        );
        result.extend(entry.size.to_le_bytes());
        self.write_bytes(self.get(SwapArea::THE.dta()), &result);
        Ok(())
    }

    /// 13h.
    pub(crate) fn fcb_delete(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, attributes) = self.fcb_at(at);
        let pattern = self.fcb_victim(fcb, Purpose::Use)?.location;
        let entries = self.matches(&pattern, attributes.unwrap_or_default())?;
        self.delete_all(&pattern.parent(), &entries, attributes.unwrap_or_default())
    }

    /// 17h. The new name is in the FCB, after the old one.
    pub(crate) fn fcb_rename(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, attributes) = self.fcb_at(at);
        let template = self.fcb_name(fcb.new_name())?;
        let pattern = self.fcb_victim(fcb, Purpose::Use)?.location;
        self.rename_all(&pattern, &pattern.parent().child(template), attributes.unwrap_or_default())
    }
}

//! The dates of files under SOURCE_DATE_EPOCH.
//!
//! A compiler asks for the date of a file that it is reading, to put it in the object. A make asks
//! about files that it does not read, and must get the truth.

use rundos_fs::{Entry, Timestamp};

use crate::Location;
use crate::runtime::Dos;
use crate::system::time::Moment;
use crate::tables::SftEntry;

impl Dos<'_> {
    /// The host's time, where the guest's clock is set back and must not date outputs.
    pub(crate) fn real_timestamp(&mut self) -> Option<Timestamp> {
        let start = self.config().services.source_date?.real_start?;
        Some(Moment::at(start + self.world.host().elapsed()).timestamp())
    }

    /// The shell's copies keep the real dates.
    fn source_date(&self, entry: SftEntry) -> Option<Timestamp> {
        let shown = self.config().services.source_date?.shown;
        let is_input = self.get(entry.process()) == self.psp().0 && !self.has_changed(entry);
        (is_input && !self.is_in_shell()).then(|| Moment::at(shown).timestamp())
    }

    /// What function 5700h reports. Some makes open a file only to make that call.
    pub(super) fn shown_time(&self, entry: SftEntry) -> Timestamp {
        let fixed = self.source_date(entry).filter(|_| self.get(entry.position()) > 0);
        fixed.unwrap_or_else(|| self.entry_time(entry))
    }

    /// What a search reports of an entry of `directory`.
    pub(super) fn shown_entry(&self, directory: &Location, entry: Entry) -> Entry {
        if self.config().services.source_date.is_none() {
            return entry;
        }
        let open = self.entries_at(&directory.child(entry.name));
        let fixed = open.into_iter().find_map(|own| self.source_date(own));
        Entry { modified: fixed.unwrap_or(entry.modified), ..entry }
    }
}

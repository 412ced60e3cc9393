//! The dates of files under SOURCE_DATE_EPOCH.
//!
//! A compiler asks for the date of a file that it is reading, to put it in the object. A make asks
//! about files that it does not read, and must get the truth.

use std::collections::HashSet;

use rundos_fs::{Entry, Timestamp};

use crate::runtime::Dos;
use crate::system::time::Moment;
use crate::tables::SftEntry;
use crate::{Location, OpenTarget};

/// The files for which a process has been shown the fixed date. It may ask again after the close.
#[derive(Clone, Default)]
pub(super) struct Inputs {
    /// They count until the next.
    process_switches: u64,
    files: HashSet<Location>,
}

impl Dos<'_> {
    /// The host's time, where the guest's clock is set back and must not date outputs.
    pub(crate) fn real_timestamp(&mut self) -> Option<Timestamp> {
        let start = self.config().services.source_date?.real_start?;
        Some(Moment::at(start + self.world.host().elapsed()).timestamp())
    }

    /// The shell's copies keep the real dates.
    fn source_date(&self) -> Option<Timestamp> {
        let shown = self.config().services.source_date?.shown;
        (!self.is_in_shell()).then(|| Moment::at(shown).timestamp())
    }

    fn is_input(&self, entry: SftEntry) -> bool {
        self.get(entry.process()) == self.psp().0 && !self.has_changed(entry)
    }

    fn inputs(&mut self) -> &mut HashSet<Location> {
        let process_switches = self.machine.process_switches();
        let inputs = &mut self.kernel_mut().files.inputs;
        if inputs.process_switches != process_switches {
            *inputs = Inputs { process_switches, files: HashSet::new() };
        }
        &mut inputs.files
    }

    /// What function 5700h reports. Some makes open a file only to make that call.
    pub(super) fn shown_time(&mut self, entry: SftEntry) -> Timestamp {
        if let Some(fixed) = self.source_date().filter(|_| self.is_input(entry))
            && let Some(OpenTarget::File(location, _)) = self.machine.open_target(entry)
            && (self.get(entry.position()) > 0
                || self.world.reads_next(&|| self.machine.fork(self.regs), self.regs.bx()))
        {
            self.inputs().insert(Location::clone(&location));
            return fixed;
        }
        self.entry_time(entry)
    }

    /// What a search reports of an entry of `directory`.
    pub(super) fn shown_entry(&mut self, directory: &Location, entry: Entry) -> Entry {
        let Some(modified) = self.source_date() else { return entry };
        let location = directory.child(entry.name);
        if self.entries_at(&location).into_iter().any(|own| self.is_input(own)) {
            self.inputs().insert(location.clone());
        }
        if self.inputs().contains(&location) { Entry { modified, ..entry } } else { entry }
    }
}

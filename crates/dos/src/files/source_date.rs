//! Dates under SOURCE_DATE_EPOCH.
//!
//! A compiler asks for the date of a file that it is reading, to put it in the object. A make asks
//! about files that it does not read, and must get the truth.

use std::collections::{BTreeSet, HashSet};

use rundos_fs::{Entry, Timestamp};

use crate::runtime::Dos;
use crate::system::time::Moment;
use crate::tables::{Psp, SftEntry};
use crate::{DosResult, Location, OpenTarget};

#[derive(Clone, Default)]
pub(super) struct Dating {
    /// The files for which the process has been shown the fixed date. It may ask after the close.
    inputs: HashSet<Location>,
    /// When that was.
    process_switches: u64,
    /// The processes that have run another to its end. One that stays resident, such as an
    /// extender's loader, does not count.
    parents: BTreeSet<u16>,
}

impl Dos<'_> {
    /// The host's time, where the guest's clock is set back and must not date outputs.
    fn real_clock(&mut self) -> Option<Moment> {
        let start = self.config().services.source_date?.real_start?;
        Some(Moment::at(start + self.world.host().elapsed()))
    }

    pub(crate) fn real_timestamp(&mut self) -> Option<Timestamp> {
        self.real_clock().map(Moment::timestamp)
    }

    pub(crate) fn note_child_ended(&mut self, child: Psp, parent: Psp) {
        if self.config().services.source_date.is_some() {
            let parents = &mut self.kernel_mut().files.dating.parents;
            parents.remove(&child.0);
            parents.insert(parent.0);
        }
    }

    /// What functions 2Ah and 2Ch report. Borland's MAKE takes the time after a command for the date
    /// of its target, and compares that with real ones.
    pub(crate) fn shown_clock(&mut self) -> DosResult<Moment> {
        let clock = self.clock()?;
        let is_parent = self.kernel().files.dating.parents.contains(&self.psp().0);
        let real = (is_parent && !self.is_in_shell()).then(|| self.real_clock());
        Ok(real.flatten().unwrap_or(clock))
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
        let dating = &mut self.kernel_mut().files.dating;
        if std::mem::replace(&mut dating.process_switches, process_switches) != process_switches {
            dating.inputs.clear();
        }
        &mut dating.inputs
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

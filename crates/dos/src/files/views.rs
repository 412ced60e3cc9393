//! Letting the world choose how a text file is shown, before a program learns anything of it.
//!
//! The call in progress must not have changed the caller's registers yet.

use std::path::Path;

use rundos_fs::text::Choice;
use rundos_fs::{Access, Attributes, Entry, FileId, Intent, OpenOptions, Pattern, is_source};
use rundos_pc::Fault;

use super::search::Search;
use super::{Location, OpenTarget};
use crate::runtime::{Dos, PendingRead};
use crate::tables::SftEntry;
use crate::{DosResult, StopReason};

impl Dos<'_> {
    /// The size of the file in the view that is chosen, if there was a choice to make.
    fn choose_view(
        &mut self,
        location: &Location,
        file: FileId,
        reads: bool,
    ) -> DosResult<Option<u32>> {
        let is_by_shell = self.is_in_shell();
        let drive = self.world.drive(location.drive);
        let Some(text) = &drive.and_then(|drive| drive.undecided(file, is_by_shell)) else {
            return Ok(None);
        };
        let (machine, registers) = (&*self.machine, self.regs);
        let read = PendingRead { location, text, is_by_shell, machine, registers };
        let stop = |request| StopReason::Fault(Fault::Requested(request));
        Ok(match self.world.choose_view(&read).map_err(stop)? {
            Choice::Converted(view) if !reads => Some(text.shown(view).len() as u32),
            choice => self.world.drive(location.drive).and_then(|drive| {
                drive.show(file, choice);
                drive.size(file).ok()
            }),
        })
    }

    pub(super) fn settle_view(&mut self, entry: SftEntry) -> DosResult<()> {
        if let Some(OpenTarget::File(location, file)) = self.machine.open_target(entry)
            && let Some(size) = self.choose_view(&location, file, true)?
        {
            self.set(entry.size(), size);
        }
        Ok(())
    }

    /// Some programs look a source up by its name, and then read as many bytes as they were told.
    pub(super) fn start_sized_search(
        &mut self,
        location: &Location,
        pattern: Pattern,
        attributes: Attributes,
    ) -> DosResult<(Search, Option<Entry>)> {
        let is_for_one = pattern.name().is_some();
        let (search, mut first) = self.start_search(location, pattern, attributes)?;
        if let Some(found) = first.as_mut().filter(|_| is_for_one) {
            self.measure(location, found)?;
        }
        Ok((search, first))
    }

    fn measure(&mut self, location: &Location, found: &mut Entry) -> DosResult<()> {
        let name = String::from_utf8_lossy(&found.name.dotted()).into_owned();
        if found.is_directory() || !is_source(Path::new(&name)) || self.is_in_shell() {
            return Ok(());
        }
        let options = OpenOptions { intent: Intent::Size, ..OpenOptions::existing(Access::Read) };
        let drive = self.world.drive(location.drive);
        if let Some(Ok(opened)) = drive.map(|drive| drive.open(&location.names, options)) {
            let size = self.choose_view(location, opened.file, false);
            self.world.drive(location.drive).map(|drive| drive.close(opened.file, None));
            found.size = size?.unwrap_or(found.size);
        }
        Ok(())
    }
}

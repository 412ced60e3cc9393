//! Letting the world choose how a text file is shown, before a program learns anything of it.

use super::OpenTarget;
use crate::runtime::{Dos, PendingRead};
use crate::tables::SftEntry;

impl Dos<'_> {
    /// The call must not have changed the caller's registers yet.
    pub(super) fn settle_view(&mut self, entry: SftEntry) -> Option<()> {
        let OpenTarget::File(location, file) = self.machine.open_target(entry)? else {
            return None;
        };
        let is_by_shell = self.is_in_shell();
        let text = &self.world.drive(location.drive)?.undecided(file, is_by_shell)?;
        let (machine, registers) = (&*self.machine, self.regs);
        let read = PendingRead { location: &location, text, is_by_shell, machine, registers };
        let choice = self.world.choose_view(&read);
        let drive = self.world.drive(location.drive)?;
        drive.show(file, choice);
        let size = drive.size(file).ok()?;
        self.set(entry.size(), size);
        Some(())
    }
}

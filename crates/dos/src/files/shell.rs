//! What the built-in shell asks about names, and no DOS call can tell.

use rundos_fs::{LongName, ShortName};

use super::resolve::{Naming, Purpose};
use super::{Location, Resolved};
use crate::DosResult;
use crate::resident::SHELL_IMAGE;
use crate::runtime::Dos;
use crate::tables::{Field, Psp};

impl Dos<'_> {
    /// Whether the current process is the built-in shell or one of its commands.
    pub(super) fn is_in_shell(&self) -> bool {
        let code = Field::<[u8; SHELL_IMAGE.len()]>::at(self.psp().address().plus(Psp::SIZE));
        self.psp() == self.machine.root_psp() || self.get(code) == SHELL_IMAGE
    }

    fn original(&mut self, path: &[u8]) -> DosResult<Location> {
        Ok(self.translate(path, Naming::Short, Purpose::Use)?.location)
    }

    /// For a call that makes a copy of the entry whose path is at ES:DI.
    pub(super) fn resolve_copy_of_argument(
        &mut self,
        text: &[u8],
        purpose: Purpose,
    ) -> DosResult<Resolved> {
        let source = self.original(&self.read_path(self.regs.es_di()))?;
        self.resolve_copy(text, self.naming(), purpose, &source)
    }

    pub(crate) fn stored_name(&mut self, path: &[u8]) -> DosResult<Option<LongName>> {
        let location = self.original(path)?;
        self.long_name_at(&location)
    }

    pub(crate) fn name_of_copy(&mut self, source: &[u8], target: &[u8]) -> DosResult<ShortName> {
        let source = self.original(source)?;
        Ok(self.resolve_copy(target, Naming::Short, Purpose::Make, &source)?.seen.name())
    }
}

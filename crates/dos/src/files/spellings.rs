//! The letter case of host names, which no DOS call can carry from a file to its copy.

use rundos_fs::{ShortName, Spelling};

use super::resolve::{Naming, Purpose};
use crate::DosResult;
use crate::runtime::Dos;

impl Dos<'_> {
    pub(crate) fn host_spelling(&mut self, path: &[u8]) -> DosResult<Spelling> {
        let location = self.resolve(path, Naming::Short, Purpose::Use)?.location;
        self.on_drive(location.drive, false, |drive| drive.host_spelling(&location.names))
    }

    /// The 8.3 name under which to make something so spelled, in the directory of `pattern`.
    pub(crate) fn reserve_spelling(
        &mut self,
        pattern: &[u8],
        spelling: &Spelling,
    ) -> DosResult<ShortName> {
        let directory = self.translate(pattern, Naming::Short, Purpose::Search)?.location.parent();
        self.on_drive(directory.drive, true, |d| d.reserve_spelling(&directory.names, spelling))
    }
}

//! Names that are no 8.3 names. DOS calls take them as the user wrote them, but give back aliases.

use rundos_dos::DosError;

use super::{Dos, Found};
use crate::failure::{Failure, Result};
use crate::{paths, wildcards};

impl Dos<'_, '_, '_> {
    /// The name that the drive has for an existing file, if the code page can spell it.
    fn long_name(&mut self, path: &[u8]) -> Result<Option<Vec<u8>>> {
        let page = self.code_page()?;
        Ok(self.guest.long_name(path)?.and_then(|long| long.spelled(page)))
    }

    /// Whether the last name is no 8.3 name, and is just what an existing file is called.
    pub fn is_exact(&mut self, path: &[u8]) -> Result<bool> {
        let name = self.paths().name(path);
        let long = if self.paths().is_short(name) { None } else { self.long_name(path)? };
        long.map_or(Ok(false), |long| Ok(self.upper(&long)? == self.upper(name)?))
    }

    /// A path as it is shown: with the drive's own last name, where long names are on.
    pub fn shown_path(&mut self, path: &[u8]) -> Result<Vec<u8>> {
        let long = if self.services().long_names { self.long_name(path)? } else { None };
        Ok(long.map_or_else(|| path.to_vec(), |long| self.paths().beside(path, &long)))
    }

    /// The name to show for a file that a search in the directory of `pattern` has found.
    pub fn shown_name(&mut self, pattern: &[u8], found: &Found) -> Result<Vec<u8>> {
        if found.is_link() {
            return Ok(found.name().to_vec());
        }
        Ok(self
            .paths()
            .name(&self.shown_path(&self.paths().beside(pattern, found.name()))?)
            .to_vec())
    }

    /// AX for a call that gives a file the name `path`: the classic function, or its 71xxh form,
    /// which keeps the letter case. A name in capitals, or with one in its extension, is in the
    /// manner of DOS, and gets the drive's usual case.
    pub(super) fn naming_function(&self, function: u8, path: &[u8]) -> u16 {
        const LONG_NAMES: u8 = 0x71;
        let name = &*self.first_page().masked(self.paths().name(path));
        let keeps_case = self.services().long_names
            && (name == b"*.*" || name.iter().any(u8::is_ascii_lowercase))
            && !paths::split_extension(name).1.iter().any(u8::is_ascii_uppercase);
        u16::from_be_bytes(if keeps_case { [LONG_NAMES, function] } else { [function, 0] })
    }

    /// The true name, but with a pattern as it was written.
    pub fn full_name(&mut self, path: &[u8]) -> Result<Vec<u8>> {
        match self.paths().split(path) {
            _ if self.paths().before_backslash(path).is_some() => {
                Err(Failure::Dos(DosError::PathNotFound))
            }
            (directory, name) if wildcards::occur_in(name) => {
                Ok(self.paths().join(&self.true_name(directory)?, name))
            }
            _ => self.true_name(path),
        }
    }

    /// The path that a copy of `source` gets as `target`, whose wildcards it fills in.
    pub fn path_of_copy(&mut self, source: &[u8], target: &[u8]) -> Result<Vec<u8>> {
        let name = self.guest.name_of_copy(source, target)?.map_err(Failure::Dos)?;
        Ok(self.paths().beside(target, &name.dotted()))
    }
}

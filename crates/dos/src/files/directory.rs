//! Making, removing and choosing directories.

use rundos_cpu::FarPtr;
use rundos_fs::{Kind, has_wildcards};

use super::Location;
use super::resolve::{Naming, Purpose, Resolved, blame_path};
use crate::error::attempt;
use crate::runtime::Dos;
use crate::{DosError, DosResult, layout};

/// The longest current directory that a CDS holds, with its drive.
pub(super) const MAX_DIRECTORY: usize = 66;
/// `C:\`, which function 47h leaves out.
pub(super) const ROOT_LENGTH: usize = 3;

impl Dos<'_> {
    /// The current directory of each letter that has it on the mounted `drive`.
    pub(super) fn current_directories(&self, drive: u8) -> impl Iterator<Item = Location> {
        let letters = (0..layout::DRIVES).filter(|&letter| self.machine.has_drive(letter));
        let places =
            letters.map(|at| self.machine.mounted_place(self.machine.current_directory(at)));
        places.filter(move |place| place.drive == drive)
    }

    /// 39h. DOS makes no directory that is too deep to become current.
    pub(crate) fn mkdir(&mut self, path: FarPtr) -> DosResult<()> {
        let (text, purpose) = (self.read_path(path), Purpose::MakeNew);
        let Resolved { location, details, .. } =
            &blame_path(match has_wildcards(&text) && self.is_in_shell() {
                true => self.resolve_copy_of_argument(&text, purpose),
                false => self.resolve(&text, self.naming(), purpose),
            })?;
        self.refuse_device(location, DosError::AccessDenied)?;
        if location.names.is_empty() || location.text().len() > MAX_DIRECTORY {
            return Err(DosError::AccessDenied.into());
        }
        let now = self.timestamp()?;
        let made = self
            .on_drive(location.drive, true, |d| d.create_directory(&location.names, now, details));
        match attempt(blame_path(made))? {
            Err(DosError::FileExists) => Err(DosError::AccessDenied.into()),
            result => Ok(result?),
        }
    }

    /// 3Ah. DOS gives a pattern the same error as a current directory.
    pub(crate) fn rmdir(&mut self, path: FarPtr) -> DosResult<()> {
        let path = blame_path(self.resolve_at(path, Purpose::Search))?;
        let location = &path.location;
        self.refuse_device(location, DosError::AccessDenied)?;
        if location.name().has_wildcards()
            || self.current_directories(location.drive).any(|current| current == *location)
        {
            return Err(DosError::CurrentDirectory.into());
        }
        if location.names.is_empty() {
            return Err(DosError::AccessDenied.into());
        }
        blame_path(self.spare_stranger(&path))?;
        let removed =
            self.on_drive(location.drive, true, |d| d.remove(&location.names, Kind::Directory));
        match attempt(blame_path(removed))? {
            Err(DosError::PathNotFound) if self.inspect(location)?.is_some() => {
                Err(DosError::AccessDenied.into())
            }
            result => Ok(result?),
        }
    }

    /// 3Bh. Each drive has its own current directory, so this does not change the drive.
    pub(crate) fn chdir(&mut self, path: FarPtr) -> DosResult<()> {
        self.change_directory(&self.read_path(path), self.naming()).map(drop)
    }

    /// Makes a directory current, and its drive too.
    pub(crate) fn enter_directory(&mut self, text: &[u8]) -> DosResult<()> {
        let drive = self.change_directory(text, Naming::Short)?;
        self.set_drive(drive).map(drop)
    }

    fn change_directory(&mut self, text: &[u8], naming: Naming) -> DosResult<u8> {
        let path = blame_path(self.resolve(text, naming, Purpose::Use))?;
        let (drive, text) = (path.seen.drive, self.machine.substituted(path.seen).text());
        if text.len() > MAX_DIRECTORY || !self.machine.has_drive(drive) {
            return Err(DosError::PathNotFound.into());
        }
        if !path.location.names.is_empty() {
            self.refuse_device(&path.location, DosError::AccessDenied)?;
            if !blame_path(self.entry_at(&path.location))?.is_directory() {
                return Err(DosError::AccessDenied.into());
            }
        }
        self.write_text(self.machine.cds(drive).address(), &text);
        Ok(drive)
    }

    /// 47h.
    pub(crate) fn getcwd(&mut self, drive: u8, buffer: FarPtr) -> DosResult<()> {
        let text = self.machine.current_directory(self.drive_by_number(drive)?).text();
        self.write_text(buffer, &text[ROOT_LENGTH..]);
        Ok(())
    }
}

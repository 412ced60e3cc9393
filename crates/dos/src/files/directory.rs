//! Calls that take a path and leave no handle.

use rundos_cpu::FarPtr;
use rundos_fs::{Attributes, ShortName};

use super::{Location, Wildcards};
use crate::runtime::Dos;
use crate::{DosError, DosResult, Flow, layout};

/// The longest current directory that a CDS holds, with its drive.
const MAX_DIRECTORY: usize = 66;

/// A directory that is not there is a missing path, not a missing file.
fn as_directory<T>(result: DosResult<T>) -> DosResult<T> {
    match result {
        Err(Flow::Error(DosError::FileNotFound)) => Err(DosError::PathNotFound.into()),
        result => result,
    }
}

impl Dos<'_> {
    /// Resolves a path that must not name a device, failing with `if_device` when it does.
    fn resolve_file(&mut self, path: FarPtr, if_device: DosError) -> DosResult<Location> {
        let location = self.resolve_at(path, Wildcards::Refused)?;
        if self.device_at(&location)?.is_some() { Err(if_device.into()) } else { Ok(location) }
    }

    /// The current directory of each letter that has it on the mounted `drive`.
    fn current_directories(&self, drive: u8) -> impl Iterator<Item = Location> {
        let letters = (0..layout::DRIVES).filter(|&letter| self.machine.has_drive(letter));
        let places =
            letters.map(|at| self.machine.mounted_place(self.machine.current_directory(at)));
        places.filter(move |place| place.drive == drive)
    }

    pub(crate) fn mkdir(&mut self, path: FarPtr) -> DosResult<()> {
        let location = as_directory(self.resolve_file(path, DosError::AccessDenied))?;
        if location.names.is_empty() {
            return Err(DosError::AccessDenied.into());
        }
        if location.text().len() > MAX_DIRECTORY {
            return Err(DosError::PathNotFound.into());
        }
        let now = self.timestamp()?;
        as_directory(
            self.on_drive(location.drive, true, |d| d.create_directory(&location.names, now)),
        )
    }

    pub(crate) fn rmdir(&mut self, path: FarPtr) -> DosResult<()> {
        let location = as_directory(self.resolve_file(path, DosError::PathNotFound))?;
        if self.current_directories(location.drive).any(|current| current == location) {
            return Err(DosError::CurrentDirectory.into());
        }
        if location.names.is_empty() {
            return Err(DosError::AccessDenied.into());
        }
        as_directory(self.on_drive(location.drive, true, |d| d.remove_directory(&location.names)))
    }

    pub(crate) fn chdir(&mut self, path: FarPtr) -> DosResult<()> {
        self.change_directory(&self.read_path(path)).map(drop)
    }

    /// Makes a directory current, and its drive too.
    pub(crate) fn enter_directory(&mut self, text: &[u8]) -> DosResult<()> {
        let drive = self.change_directory(text)?;
        self.set_drive(drive).map(drop)
    }

    fn change_directory(&mut self, text: &[u8]) -> DosResult<u8> {
        let location = as_directory(self.resolve(text, Wildcards::Refused))?;
        let seen = self.machine.locate_as_seen(text)?;
        let (drive, mut text) = (seen.drive, self.machine.substituted(seen).text());
        if text.len() > MAX_DIRECTORY
            || !self.machine.has_drive(drive)
            || !self.is_directory(&location)?
        {
            return Err(DosError::PathNotFound.into());
        }
        text.push(0);
        self.write_bytes(self.machine.cds(drive).address(), &text);
        Ok(drive)
    }

    pub(crate) fn getcwd(&mut self, drive: u8, buffer: FarPtr) -> DosResult<()> {
        let text = self.machine.current_directory(self.drive_by_number(drive)?).text();
        self.write_bytes(buffer, &[&text[3..], &[0]].concat());
        Ok(())
    }

    pub(crate) fn delete(&mut self, path: FarPtr) -> DosResult<()> {
        let location = self.resolve_file(path, DosError::AccessDenied)?;
        self.on_drive(location.drive, true, |drive| drive.remove_file(&location.names))
    }

    pub(crate) fn rename(&mut self, from: FarPtr, to: FarPtr) -> DosResult<()> {
        let from = self.resolve_file(from, DosError::AccessDenied)?;
        let to = self.resolve_file(to, DosError::AccessDenied)?;
        self.rename_location(&from, &to)
    }

    pub(super) fn rename_location(&mut self, from: &Location, to: &Location) -> DosResult<()> {
        if from.drive != to.drive {
            return Err(DosError::NotSameDevice.into());
        }
        if self
            .current_directories(from.drive)
            .any(|current| current.names.starts_with(&from.names))
        {
            return Err(DosError::CurrentDirectory.into());
        }
        // DOS renames a directory, but does not move one.
        if from.parent() != to.parent() && self.is_directory(from)? {
            return Err(DosError::AccessDenied.into());
        }
        self.on_drive(from.drive, true, |drive| drive.rename(&from.names, &to.names))
    }

    pub(crate) fn get_attributes(&mut self, path: FarPtr) -> DosResult<u16> {
        let location = self.resolve_file(path, DosError::FileNotFound)?;
        let entry = self.on_drive(location.drive, false, |drive| drive.entry(&location.names))?;
        Ok(entry.attributes.bits().into())
    }

    pub(crate) fn set_attributes(&mut self, path: FarPtr, attributes: u16) -> DosResult<()> {
        let location = self.resolve_file(path, DosError::FileNotFound)?;
        let attributes = Attributes::from_bits(attributes as u8)
            .filter(|wanted| !wanted.intersects(Attributes::DIRECTORY | Attributes::LABEL))
            .ok_or(DosError::AccessDenied)?;
        self.on_drive(location.drive, true, |drive| {
            drive.set_attributes(&location.names, attributes)
        })
    }

    pub(super) fn label(&mut self, drive: u8) -> DosResult<Option<ShortName>> {
        Ok(self.volume(drive)?.label)
    }

    pub(super) fn create_label(&mut self, location: &Location) -> DosResult<()> {
        if self.label(location.drive)?.is_some() {
            return Err(DosError::AccessDenied.into());
        }
        self.on_drive(location.drive, true, |drive| drive.set_label(Some(location.name())))
    }
}

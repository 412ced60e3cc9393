//! Calls that change a directory entry without opening it.

use rundos_cpu::FarPtr;
use rundos_fs::{Attributes, Details, Kind, Property, ShortName};

use super::Location;
use super::names::trimmed;
use super::path::split_last;
use super::resolve::{Naming, Purpose, Resolved, blame_path};
use crate::error::{Locus, attempt};
use crate::runtime::Dos;
use crate::{DosError, DosResult};

impl Dos<'_> {
    pub(super) fn refuse_device(&mut self, location: &Location, error: DosError) -> DosResult<()> {
        if self.device_at(location)?.is_some() { Err(error.into()) } else { Ok(()) }
    }

    /// Resolves a path that must not name a device, failing with `if_device` when it does.
    pub(super) fn resolve_file(
        &mut self,
        path: FarPtr,
        if_device: DosError,
    ) -> DosResult<Resolved> {
        let resolved = self.resolve_at(path, Purpose::Use);
        let path = if self.naming() == Naming::Short { blame_path(resolved) } else { resolved }?;
        self.refuse_device(&path.location, if_device)?;
        Ok(path)
    }

    /// 41h. It searches for files only, so a directory is "not found".
    pub(crate) fn delete(&mut self, path: FarPtr) -> DosResult<()> {
        let path = self.resolve_file(path, DosError::AccessDenied)?;
        let location = &path.location;
        self.spare_stranger(&path)?;
        match attempt(
            self.on_drive(location.drive, true, |d| d.remove(&location.names, Kind::File)),
        )? {
            Err(DosError::AccessDenied)
                if !location.names.is_empty()
                    && self.inspect(location)?.is_some_and(|entry| entry.is_directory()) =>
            {
                Err(DosError::FileNotFound.into())
            }
            result => Ok(result?),
        }
    }

    /// 56h. It moves a file within its drive, and never replaces one.
    pub(crate) fn rename(&mut self, from: FarPtr, to: FarPtr) -> DosResult<()> {
        let from = self.resolve_file(from, DosError::AccessDenied)?;
        let (text, naming, is_shell) = (self.read_path(to), self.naming(), self.is_in_shell());
        let Resolved { location: to, mut details, .. } = blame_path(match is_shell {
            true => self.resolve_copy(&text, naming, Purpose::Make, &from.location),
            false => self.resolve(&text, naming, Purpose::Make),
        })?;
        self.spare_stranger(&from)?;
        let (from, typed) = (from.location, trimmed(split_last(&text, self.machine.code_page()).1));
        details.mode = None;
        if from == to {
            let respells = naming == Naming::Long || is_shell && self.has_long_names();
            details.long = Some(self.typed(typed)).filter(|long| respells && long.is_valid());
        } else if from.name() == to.name() && details.long.is_none() {
            // A file that moves keeps its name. Lower case is what it would get anyway.
            let usual = self.machine.code_page().decode_all(&to.name().dotted()).to_lowercase();
            details.long =
                self.name_to_carry(&from, from.drive)?.filter(|long| long.text != *usual);
        }
        self.rename_location(&from, &to, &details)
    }

    pub(super) fn rename_location(
        &mut self,
        from: &Location,
        to: &Location,
        details: &Details,
    ) -> DosResult<()> {
        self.refuse_device(to, DosError::AccessDenied)?;
        if from.drive != to.drive {
            return Err(DosError::NotSameDevice.into());
        }
        if from.names.is_empty() {
            return Err(DosError::FileNotFound.into());
        }
        // DOS spares only a current directory itself, and so strands those below it.
        if self.current_directories(from.drive).any(|at| at.names.starts_with(&from.names)) {
            return Err(DosError::CurrentDirectory.into());
        }
        // DOS renames a directory, but only function 7156h moves one.
        let may_move = self.naming() == Naming::Long && !to.names.starts_with(&from.names);
        if from.parent() != to.parent() && !may_move && self.is_directory(from)? {
            return Err(DosError::AccessDenied.into());
        }
        match attempt(
            self.on_drive(from.drive, true, |d| d.rename(&from.names, &to.names, details)),
        )? {
            Err(DosError::FileExists) => Err(DosError::AccessDenied.into()),
            result => Ok(result?),
        }
    }

    /// 4300h.
    pub(crate) fn get_attributes(&mut self, path: FarPtr) -> DosResult<u16> {
        let location = self.resolve_file(path, DosError::FileNotFound)?.location;
        Ok(self.entry_at(&location)?.attributes.bits().into())
    }

    /// 4301h. A root has no entry to keep attributes in, yet DOS reports success.
    pub(crate) fn set_attributes(&mut self, path: FarPtr, attributes: u16) -> DosResult<()> {
        let location = self.resolve_file(path, DosError::AccessDenied)?.location;
        let attributes = self.settable(attributes)?;
        if location.names.is_empty() {
            return Ok(());
        }
        self.on_drive(location.drive, true, |d| {
            d.set(&location.names, Property::Attributes(attributes))
        })
    }

    /// Refuses the bits that say what kind of thing an entry is.
    pub(super) fn settable(&mut self, bits: u16) -> Result<Attributes, DosError> {
        if bits & !u16::from(Attributes::SETTABLE.bits()) != 0 {
            self.note_locus(Locus::Unknown);
            return Err(DosError::AccessDenied);
        }
        Ok(Attributes::from_bits_truncate(bits as u8))
    }

    pub(super) fn label(&mut self, drive: u8) -> DosResult<Option<ShortName>> {
        Ok(self.volume(drive)?.label)
    }

    pub(super) fn create_label(&mut self, location: &Location) -> DosResult<()> {
        if self.label(location.drive)?.is_some() {
            return Err(DosError::AccessDenied.into());
        }
        self.on_drive(location.drive, true, |drive| {
            drive.set(&[], Property::Label(Some(location.name())))
        })
    }
}

//! From the text of a path to a drive and a list of 8.3 names.

use rundos_cpu::FarPtr;
use rundos_fs::{Attributes, ShortName};
use rundos_roms::CodePage;

use crate::error::attempt;
use crate::runtime::Dos;
use crate::tables::{DeviceAttributes, DeviceHeader, read_until};
use crate::{DosError, DosResult, Machine};

/// The size of DOS's own path buffers, with the final NUL.
pub const MAX_PATH: u16 = 128;
const DEVICE_DIRECTORY: ShortName = ShortName(*b"DEV        ");

/// A place on a drive. It need not exist.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    /// A: is 0.
    pub drive: u8,
    pub names: Vec<ShortName>,
}

impl Location {
    /// `C:\DIR\NAME.EXT`, in the code page.
    pub fn text(&self) -> Vec<u8> {
        let names: Vec<Vec<u8>> = self.names.iter().map(ShortName::dotted).collect();
        [&[b'A' + self.drive, b':', b'\\'], &names.join(&b'\\')[..]].concat()
    }

    /// The last name; blank for a root.
    pub fn name(&self) -> ShortName {
        self.names.last().copied().unwrap_or(ShortName::BLANK)
    }

    pub fn parent(&self) -> Self {
        let length = self.names.len().saturating_sub(1);
        Self { drive: self.drive, names: self.names[..length].to_vec() }
    }

    pub fn child(&self, name: ShortName) -> Self {
        Self { drive: self.drive, names: [&self.names[..], &[name]].concat() }
    }

    /// Where a path with no drive leads from this directory.
    pub fn follow(mut self, path: &[u8], page: CodePage) -> Result<Self, DosError> {
        if path.first().is_some_and(|&first| is_separator(first)) {
            self.names.clear();
        }
        // People write devices as "PRN:".
        let path = path.strip_suffix(b":").unwrap_or(path);
        let mut components = path.split(|&byte| is_separator(byte)).peekable();
        while let Some(component) = components.next() {
            let is_last = components.peek().is_none();
            match component.trim_ascii_end() {
                b"" if is_last && !path.is_empty() && !self.names.is_empty() => {
                    return Err(DosError::PathNotFound);
                }
                b"" | b"." => {}
                b".." => _ = self.names.pop().ok_or(DosError::PathNotFound)?,
                component => match short_name(component, page) {
                    Some(name) if is_last || !name.has_wildcards() => self.names.push(name),
                    _ if is_last => return Err(DosError::FileNotFound),
                    _ => return Err(DosError::PathNotFound),
                },
            }
        }
        if self.text().len() < MAX_PATH.into() { Ok(self) } else { Err(DosError::PathNotFound) }
    }
}

/// Whether the last name of a path may be a pattern.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wildcards {
    Allowed,
    Refused,
}

/// The drive that a path names, if any, and the rest of it.
pub fn split_drive(path: &[u8]) -> (Option<u8>, &[u8]) {
    match path.trim_ascii() {
        [letter, b':', rest @ ..] => (Some(letter.to_ascii_uppercase().wrapping_sub(b'A')), rest),
        rest => (None, rest),
    }
}

pub fn is_separator(byte: u8) -> bool {
    byte == b'\\' || byte == b'/'
}

pub fn is_name_character(byte: u8) -> bool {
    byte >= b' ' && !b".\"/\\[]:|<>+=;,".contains(&byte)
}

/// Fills a blank-padded field from `text`, dropping what does not fit.
pub fn fill_field(field: &mut [u8], text: &[u8], page: CodePage) {
    field.fill(b' ');
    for (at, &byte) in text.iter().enumerate().take(field.len()) {
        if byte == b'*' {
            return field[at..].fill(b'?');
        }
        field[at] = page.to_upper(byte);
    }
}

/// Reduces one component to 8.3. Programs leave all sorts of junk after an extension.
pub(super) fn short_name(component: &[u8], page: CodePage) -> Option<ShortName> {
    let mut parts = component.splitn(2, |&byte| byte == b'.');
    let (base, rest) = (parts.next()?, parts.next().unwrap_or_default());
    let extension = rest.split(|&byte| !is_name_character(byte) || byte == b' ').next()?;
    let mut name = ShortName::BLANK;
    fill_field(&mut name.0[..8], base, page);
    fill_field(&mut name.0[8..], extension, page);
    (!name.base().is_empty() && base.iter().all(|&byte| is_name_character(byte))).then_some(name)
}

impl Machine {
    /// Where a path leads, judged from its text alone.
    pub fn locate(&self, text: &[u8]) -> Result<Location, DosError> {
        let place = self.mounted_place(self.locate_as_seen(text)?);
        if place.text().len() < MAX_PATH.into() { Ok(place) } else { Err(DosError::PathNotFound) }
    }

    /// The same, under the letter that the program used.
    pub(super) fn locate_as_seen(&self, text: &[u8]) -> Result<Location, DosError> {
        let (drive, rest) = split_drive(text);
        let drive = drive.unwrap_or_else(|| self.current_drive());
        let start = self.start_of_paths(drive).filter(|_| !text.is_empty());
        start.ok_or(DosError::PathNotFound)?.follow(rest, self.code_page())
    }
}

impl Dos<'_> {
    pub(crate) fn read_path(&self, at: FarPtr) -> Vec<u8> {
        read_until(self.memory(), at, 0, MAX_PATH)
    }

    pub(crate) fn resolve_at(&mut self, at: FarPtr, wildcards: Wildcards) -> DosResult<Location> {
        self.resolve(&self.read_path(at), wildcards)
    }

    pub(crate) fn resolve(&mut self, text: &[u8], wildcards: Wildcards) -> DosResult<Location> {
        let location = self.machine.locate(text)?;
        self.observer.path_resolved(self.world, &location);
        if wildcards == Wildcards::Refused && location.name().has_wildcards() {
            return Err(DosError::FileNotFound.into());
        }
        Ok(location)
    }

    /// A drive as FCBs and most calls number it: 0 is the current one.
    pub(crate) fn drive_by_number(&self, number: u8) -> Result<u8, DosError> {
        let drive = number.checked_sub(1).unwrap_or_else(|| self.machine.current_drive());
        if self.machine.has_drive(drive) { Ok(drive) } else { Err(DosError::InvalidDrive) }
    }

    /// The mounted drive behind that one.
    pub(crate) fn disk_by_number(&self, number: u8) -> Result<u8, DosError> {
        Ok(self.machine.root_of(self.drive_by_number(number)?).drive)
    }

    pub(crate) fn is_directory(&mut self, location: &Location) -> DosResult<bool> {
        if location.names.is_empty() {
            return Ok(true);
        }
        let entry = attempt(self.on_drive(location.drive, false, |d| d.entry(&location.names)))?;
        Ok(entry.is_ok_and(|entry| entry.attributes.contains(Attributes::DIRECTORY)))
    }

    /// A device is in every directory that exists, and in `\DEV`, under any extension.
    pub(crate) fn device_at(&mut self, location: &Location) -> DosResult<Option<DeviceHeader>> {
        let name = location.name();
        let memory = self.memory();
        let found = DeviceHeader::chain(memory).find(|header| {
            header.name().get(memory) == name.0[..8]
                && header.attributes().get(memory).contains(DeviceAttributes::CHARACTER)
        });
        let Some(header) = found.filter(|&header| self.device_answers_to(header, name)) else {
            return Ok(None);
        };
        let directory = location.parent();
        if directory.names == [DEVICE_DIRECTORY] || self.is_directory(&directory)? {
            Ok(Some(header))
        } else {
            Err(DosError::PathNotFound.into())
        }
    }

    pub(crate) fn truename(&mut self, path: FarPtr, buffer: FarPtr) -> DosResult<()> {
        let text = self.read_path(path);
        let location = self.resolve(&text, Wildcards::Allowed)?;
        let is_bare = !text.iter().any(|&byte| is_separator(byte))
            || location.parent().names == [DEVICE_DIRECTORY];
        let mut name = if is_bare && self.device_at(&location)?.is_some() {
            [&[b'A' + location.drive, b':', b'/'], &location.name().dotted()[..]].concat()
        } else {
            location.text()
        };
        name.push(0);
        self.write_bytes(buffer, &name);
        Ok(())
    }

    pub(crate) fn stored_name(&mut self, path: &[u8]) -> DosResult<Option<Vec<u8>>> {
        let location = self.resolve(path, Wildcards::Refused)?;
        if location.names.is_empty() || !self.config().services.files.exact_names {
            return Ok(None);
        }
        self.on_drive(location.drive, false, |drive| drive.long_name(&location.names)).map(Some)
    }
}

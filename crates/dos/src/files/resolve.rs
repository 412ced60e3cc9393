//! From the path that a call was given to the file or device that it means.

use std::sync::Arc;

use rundos_cpu::FarPtr;
use rundos_fs::{Details, Entry, ShortName};

use super::names::Trail;
use super::path::is_separator;
use super::{Location, split_drive};
use crate::calls::LONG_NAME_CALLS;
use crate::error::{Locus, attempt};
use crate::runtime::Dos;
use crate::tables::{DeviceAttributes, DeviceHeader, read_until};
use crate::{DosError, DosResult, Flow};

/// The longest path that a call takes, with its NUL. DOS limits only the path that results.
pub(super) const MAX_GIVEN_PATH: u16 = 260;
const DEVICE_DIRECTORY: ShortName = ShortName(*b"DEV        ");

/// What a call wants with the last name of its path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// It may be a pattern.
    Search,
    Use,
    /// It may be made. It keeps a long name if those are on, or if the cut one is another file's.
    Make,
    /// It is made only if it is not there, and the program wants to hear if it is.
    MakeNew,
}

impl Purpose {
    pub(super) fn makes(self) -> bool {
        matches!(self, Self::Make | Self::MakeNew)
    }
}

/// Which rules a path follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Naming {
    Short,
    /// Those of functions 71xxh: nothing is cut, and few characters are refused.
    Long,
}

#[derive(Clone)]
pub struct Resolved {
    /// On the mounted drives, with SUBST and JOIN undone.
    pub location: Location,
    /// Under the letter that the program used.
    pub(super) seen: Location,
    /// For an entry that is made there.
    pub(super) details: Details,
    /// What to tell the user, if only a cut name leads to the entry that is there.
    pub(super) stranger: Option<Arc<str>>,
}

/// For the calls that blame the path, where an open would blame the file.
pub(super) fn blame_path<T>(result: DosResult<T>) -> DosResult<T> {
    match result {
        Err(Flow::Error(DosError::FileNotFound)) => Err(DosError::PathNotFound.into()),
        result => result,
    }
}

impl Dos<'_> {
    pub(crate) fn read_path(&self, at: FarPtr) -> Vec<u8> {
        read_until(self.memory(), at, 0, MAX_GIVEN_PATH)
    }

    /// Most of functions 71xxh are the old calls but for this.
    pub(super) fn naming(&self) -> Naming {
        if self.regs.ah() == LONG_NAME_CALLS { Naming::Long } else { Naming::Short }
    }

    pub(crate) fn resolve_at(&mut self, at: FarPtr, purpose: Purpose) -> DosResult<Resolved> {
        self.resolve(&self.read_path(at), self.naming(), purpose)
    }

    pub(super) fn resolve(
        &mut self,
        text: &[u8],
        naming: Naming,
        purpose: Purpose,
    ) -> DosResult<Resolved> {
        let mut path = self.translate(text, naming, purpose)?;
        if naming == Naming::Short {
            path.seen = path.seen.refuse_final_separator(text, self.machine.code_page())?;
        }
        self.announce_path(&path.location);
        let name = path.location.name();
        if purpose != Purpose::Search && name.has_wildcards() && self.device_named(name).is_none() {
            return Err(DosError::FileNotFound.into());
        }
        Ok(path)
    }

    /// As [`Self::resolve`], but any path that can be written down will do.
    pub(super) fn translate(
        &mut self,
        text: &[u8],
        naming: Naming,
        purpose: Purpose,
    ) -> DosResult<Resolved> {
        let (drive, rest) = split_drive(text);
        if rest.is_empty() {
            return Err(DosError::FileNotFound.into());
        }
        if is_network_path(text) {
            log::warn!("a path that starts with two backslashes needs a network redirector");
            return Err(DosError::InvalidFunction.into());
        }
        self.note_locus(Locus::Disk);
        let start = self.start_of(drive, rest).ok_or(DosError::PathNotFound)?;
        let (mut trail, origin) = (Trail::default(), (start.drive, start.names.len()));
        let seen = start.walk(rest, self.machine.code_page(), |directory, component, is_last| {
            let purpose = is_last.then_some(purpose);
            // The shell uses functions 71xxh only for the letter case of a new name. To those, the
            // 8.3 name that a search gave it could mean a twin in capitals.
            match naming == Naming::Long
                && (purpose.is_some_and(Purpose::makes) || !self.is_in_shell())
            {
                true => self.long_component(directory, component, purpose, &mut trail),
                false => self.classic_name(directory, component, purpose, &mut trail),
            }
        });
        let seen = seen.inspect_err(|_| self.world.note_dead_end(origin, rest))?;
        self.conclude(seen, trail, purpose)
    }

    /// DOS knows a bare device before it looks at the drive, so `Q:NUL` exists and `Q:\NUL` does not.
    fn start_of(&self, drive: Option<u8>, rest: &[u8]) -> Option<Location> {
        let current = self.machine.current_drive();
        self.machine.start_of_paths(drive.unwrap_or(current)).or_else(|| {
            self.device_named(ShortName::cut(rest, self.machine.code_page())?)?;
            self.machine.start_of_paths(current)
        })
    }

    /// What is at `location`, for a call that could go on without knowing.
    pub(super) fn inspect(&mut self, location: &Location) -> DosResult<Option<Entry>> {
        Ok(attempt(self.entry_at(location))?.ok())
    }

    pub(super) fn entry_at(&mut self, location: &Location) -> DosResult<Entry> {
        self.on_drive(location.drive, false, |drive| drive.entry(&location.names))
    }

    pub(super) fn is_directory(&mut self, location: &Location) -> DosResult<bool> {
        Ok(location.names.is_empty()
            || attempt(self.entry_at(location))?.is_ok_and(|entry| entry.is_directory()))
    }

    /// The character device that has this name, under any extension.
    pub(crate) fn device_named(&self, name: ShortName) -> Option<DeviceHeader> {
        let memory = self.memory();
        let found = DeviceHeader::chain(memory).find(|header| {
            header.name().get(memory) == name.0[ShortName::BASE]
                && header.attributes().get(memory).contains(DeviceAttributes::CHARACTER)
        });
        found.filter(|&header| self.device_answers_to(header, name))
    }

    /// A device is in every directory that exists, and in `\DEV`.
    pub(crate) fn device_at(&mut self, location: &Location) -> DosResult<Option<DeviceHeader>> {
        let Some(header) = self.device_named(location.name()) else { return Ok(None) };
        let directory = location.parent();
        if directory.names != [DEVICE_DIRECTORY] && !self.is_directory(&directory)? {
            return Err(DosError::PathNotFound.into());
        }
        self.note_locus(Locus::Unknown);
        Ok(Some(header))
    }

    /// 60h. The path need not exist. A forward slash in the answer marks a device.
    pub(crate) fn truename(&mut self, path: FarPtr, buffer: FarPtr) -> DosResult<()> {
        let text = self.read_path(path);
        if is_network_path(&text) {
            let name = self.normalized(&text[..text.len().min(usize::from(super::MAX_PATH) - 1)]);
            self.write_text(buffer, &name);
            return Ok(());
        }
        let Resolved { location, seen, .. } =
            self.translate(&text, Naming::Short, Purpose::Search)?;
        self.announce_path(&location);
        let page = self.machine.code_page();
        let is_bare = !page.masked(&text).iter().any(|&byte| is_separator(byte))
            || location.parent().names == [DEVICE_DIRECTORY];
        let mut name = location.text();
        if is_bare && self.device_at(&location)?.is_some() {
            name = [&[b'A' + location.drive, b':', b'/'], &location.name().dotted()[..]].concat();
        } else if seen.refuse_final_separator(&text, page).is_err() && !location.names.is_empty() {
            name.push(b'\\');
        }
        self.write_text(buffer, &name);
        Ok(())
    }

    /// In upper case, and with backslashes.
    pub(crate) fn normalized(&self, text: &[u8]) -> Vec<u8> {
        let page = self.machine.code_page();
        page.map_single(text, |byte| if byte == b'/' { b'\\' } else { page.to_upper(byte) })
    }
}

/// `\\SERVER\SHARE`.
fn is_network_path(text: &[u8]) -> bool {
    matches!(text, &[first, second, ..] if is_separator(first) && is_separator(second))
}

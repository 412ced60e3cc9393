//! Turning paths between their long and short forms.

use rundos_cpu::FarPtr;
use rundos_fs::{ShortName, fill_field, is_name_character};

use crate::files::directory::{MAX_DIRECTORY, ROOT_LENGTH};
use crate::files::names::trimmed;
use crate::files::path::{not_found, walk};
use crate::files::resolve::{MAX_GIVEN_PATH, Naming, Purpose, blame_path};
use crate::files::{Location, split_drive};
use crate::runtime::Dos;
use crate::tables::{Cds, Field};
use crate::{DosError, DosResult, layout};

/// What 7160h is to give, in CL.
const FULL: u8 = 0;
const SHORT: u8 = 1;
const LONG: u8 = 2;
/// In CH: keep a letter that SUBST made.
const KEEP_LETTER: u8 = 0x80;

/// What 71AAh is to do, in BH.
const SUBSTITUTE: u8 = 0;
const END_SUBSTITUTION: u8 = 1;
const QUERY_SUBSTITUTION: u8 = 2;

/// In DH: 71A8h is to give the name as a directory entry holds it.
const AS_ENTRY: u8 = 0;

/// Fails if the path would not fit in the caller's buffer.
fn joined(drive: u8, names: &[Vec<u8>]) -> Result<Vec<u8>, DosError> {
    let text = [&[b'A' + drive, b':', b'\\'], &names.join(&b'\\')[..]].concat();
    if text.len() < MAX_GIVEN_PATH.into() { Ok(text) } else { Err(DosError::PathNotFound) }
}

impl Dos<'_> {
    /// The long form of each name. One that is not there keeps its short form.
    fn long_names_of(&mut self, seen: &Location) -> DosResult<Vec<Vec<u8>>> {
        let mut names = Vec::new();
        for depth in 1..=seen.names.len() {
            let step = Location { drive: seen.drive, names: seen.names[..depth].to_vec() };
            let place = self.machine.mounted_place(step.clone());
            let long = match place.names.is_empty() {
                true => None,
                false => self.spelled_name_at(&place)?,
            };
            names.push(long.unwrap_or_else(|| step.name().dotted()));
        }
        Ok(names)
    }

    fn long_text(&mut self, seen: &Location) -> DosResult<Vec<u8>> {
        Ok(joined(seen.drive, &self.long_names_of(seen)?)?)
    }

    /// 7147h.
    pub(crate) fn long_getcwd(&mut self, drive: u8, buffer: FarPtr) -> DosResult<()> {
        let text = self.long_text(&self.machine.current_directory(self.drive_by_number(drive)?))?;
        self.write_text(buffer, &text[ROOT_LENGTH..]);
        Ok(())
    }

    /// 7160h. The short and the long form are only known of a file that exists.
    pub(crate) fn long_truename(
        &mut self,
        path: FarPtr,
        form: u8,
        options: u8,
        buffer: FarPtr,
    ) -> DosResult<()> {
        let keeps_letter = options & KEEP_LETTER != 0;
        let text = match form {
            FULL => self.full_path(&self.read_path(path), keeps_letter)?,
            SHORT | LONG => {
                let path = self.resolve_at(path, Purpose::Use)?;
                if self.device_at(&path.location)?.is_none() {
                    self.entry_at(&path.location)?;
                }
                let place = if keeps_letter { path.seen } else { path.location };
                if form == SHORT { place.text() } else { self.long_text(&place)? }
            }
            _ => return Err(DosError::InvalidFunction.into()),
        };
        self.write_text(buffer, &text);
        Ok(())
    }

    /// The path from the root, with its own names just as they were given.
    fn full_path(&mut self, text: &[u8], keeps_letter: bool) -> DosResult<Vec<u8>> {
        let (drive, rest) = split_drive(text);
        let drive = drive.unwrap_or_else(|| self.machine.current_drive());
        let mut start = self.machine.start_of_paths(drive).ok_or(DosError::PathNotFound)?;
        let mut root_depth = 0;
        if !keeps_letter {
            root_depth = self.machine.root_of(drive).names.len();
            start = self.machine.substituted(start);
        }
        let page = self.machine.code_page();
        let names =
            walk(self.long_names_of(&start)?, root_depth, rest, page, |_, component, is_last| {
                let name = trimmed(component);
                let literal = name.iter().map(|&byte| match byte {
                    b'*' | b'?' if is_last => b'_',
                    byte => byte,
                });
                let is_valid = self.is_long_name(&literal.collect::<Vec<_>>());
                is_valid.then(|| name.to_vec()).ok_or(not_found(is_last))
            })?;
        Ok(joined(start.drive, &names)?)
    }

    /// 71A8h. It looks at no directory, so the alias has no number yet.
    pub(crate) fn make_short_name(
        &mut self,
        long: FarPtr,
        form: u8,
        buffer: FarPtr,
    ) -> DosResult<()> {
        let given = self.read_path(long);
        let long = trimmed(&given);
        if !self.is_long_name(long) {
            return Err(DosError::FileNotFound.into());
        }
        let dot = long.iter().rposition(|&byte| byte == b'.').filter(|&dot| dot > 0);
        let (base, extension) = long.split_at(dot.unwrap_or(long.len()));
        let (mut name, page) = (ShortName::BLANK, self.machine.code_page());
        for (field, part) in [(ShortName::BASE, base), (ShortName::EXTENSION, extension)] {
            let kept: Vec<u8> = part.iter().copied().filter(|byte| !b". ".contains(byte)).collect();
            let legal =
                page.map_single(&kept, |byte| if is_name_character(byte) { byte } else { b'_' });
            fill_field(&mut name.0[field], &legal, page);
        }
        match form {
            _ if !name.is_valid_in(page) => return Err(DosError::FileNotFound.into()),
            AS_ENTRY => self.set(Field::at(buffer), name),
            _ => self.write_text(buffer, &name.dotted()),
        }
        Ok(())
    }

    /// 71AAh. It edits the letter's CDS, as the SUBST command does. Mounted letters stay as they are.
    pub(crate) fn subst(&mut self, action: u8, drive: u8, path: FarPtr) -> DosResult<()> {
        let drive = drive.checked_sub(1).unwrap_or_else(|| self.machine.current_drive());
        let is_substituted = self.machine.is_substituted(drive);
        let is_free = drive < layout::DRIVES
            && !is_substituted
            && !self.machine.mounted_drives().contains(&drive);
        let (text, root_length, flags) = match action {
            SUBSTITUTE if is_free => {
                let target =
                    blame_path(self.resolve(&self.read_path(path), Naming::Long, Purpose::Use))?;
                let text = target.location.text();
                if text.len() > MAX_DIRECTORY || !self.is_directory(&target.location)? {
                    return Err(DosError::PathNotFound.into());
                }
                let dpb = self.get(self.machine.cds(target.location.drive).dpb());
                self.set(self.machine.cds(drive).dpb(), dpb);
                let length = text.strip_suffix(b"\\").unwrap_or(&text).len() as u16;
                (text, length, Cds::IN_USE | Cds::SUBSTITUTED)
            }
            END_SUBSTITUTION if is_substituted && drive != self.machine.current_drive() => {
                (Location { drive, names: Vec::new() }.text(), Cds::PLAIN_ROOT_LENGTH, 0)
            }
            QUERY_SUBSTITUTION if is_substituted => {
                let text = self.long_text(&self.machine.root_of(drive))?;
                self.write_text(path, &text);
                return Ok(());
            }
            SUBSTITUTE..=QUERY_SUBSTITUTION => return Err(DosError::InvalidDrive.into()),
            _ => return Err(DosError::InvalidFunction.into()),
        };
        let cds = self.machine.cds(drive);
        self.write_text(cds.address(), &text);
        self.set(cds.root_length(), root_length);
        self.set(cds.flags(), flags);
        Ok(())
    }
}

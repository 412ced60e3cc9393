//! Names that are no 8.3 names, in the calls that know only those.
//!
//! DOS cuts `report2024.txt` to REPORT20.TXT and refuses `in.txt.out`. On a host, both are ordinary
//! names. So a file that has exactly that name comes first, and a cut must not cost another its data.

use rundos_fs::{Entry, FsError, ShortName};

use super::long_names::is_long_name;
use super::path::{BASE, EXTENSION, dos_name, is_name_character, parts, short_name};
use super::resolve::{Naming, Purpose, Resolved};
use super::{Location, split_drive};
use crate::error::attempt;
use crate::resident::SHELL_IMAGE;
use crate::runtime::Dos;
use crate::tables::{Field, Psp};
use crate::{DosError, DosResult};

/// A name that lost characters on its way to 8.3.
#[derive(Clone)]
pub(super) struct Cut {
    location: Location,
    /// In upper case.
    given: Vec<u8>,
}

/// Whether both parts fit and hold nothing that DOS would refuse, pad or expand.
fn fits((base, extension): (&[u8], &[u8])) -> bool {
    let is_plain = |&byte: &u8| is_name_character(byte) && !b" *?".contains(&byte);
    (1..=BASE.len()).contains(&base.len())
        && extension.len() <= EXTENSION.len()
        && base.iter().chain(extension).all(is_plain)
}

pub(super) fn is_8_3(component: &[u8]) -> bool {
    fits(parts(component)) && !component.ends_with(b".")
}

/// A host may have both `Makefile` and `makefile`, and then the first needs its exact spelling.
fn is_mixed_case(component: &[u8]) -> bool {
    component.iter().any(u8::is_ascii_uppercase) && component.iter().any(u8::is_ascii_lowercase)
}

/// Programs pass names as they were in an FCB: `NAME    .EXT`.
fn unpadded(component: &[u8]) -> (&[u8], &[u8]) {
    let (base, extension) = parts(component);
    (base.trim_ascii_end(), extension.trim_ascii_end())
}

impl Dos<'_> {
    /// The name that a component means in a call from before long names.
    pub(super) fn classic_name(
        &mut self,
        directory: &Location,
        component: &[u8],
        is_last: bool,
        making: bool,
        cuts: &mut Vec<Cut>,
    ) -> DosResult<ShortName> {
        let by_dos = dos_name(component, is_last, self.machine.code_page());
        let services = &self.config().services.files;
        let keeps_long = services.long_names && making;
        let is_pattern = component.iter().any(|byte| b"*?".contains(byte));
        if !(services.exact_names || services.long_names)
            || is_pattern
            || is_8_3(component) && !is_mixed_case(component)
        {
            return Ok(by_dos?);
        }
        let (base, extension) = unpadded(component);
        let is_device = by_dos.is_ok_and(|name| self.device_named(name).is_some());
        if !(is_device && is_8_3(component))
            && let Some(name) = self.existing_name(directory, component)?
        {
            return Ok(name);
        }
        if fits((base, extension)) {
            return Ok(by_dos?);
        }
        let given = component.trim_ascii_end();
        if given != component
            && let Some(name) = self.existing_name(directory, given)?
        {
            return Ok(name);
        }
        if keeps_long && !is_device && is_long_name(given) && !given.starts_with(b" ") {
            return self.new_name(directory, given);
        }
        let name = by_dos?;
        if !is_device && (base.len() > BASE.len() || extension.len() > EXTENSION.len()) {
            let location = self.machine.mounted_place(directory.child(name));
            cuts.push(Cut { location, given: self.normalized(given) });
        }
        Ok(name)
    }

    /// The 8.3 name of the entry that is called `long`, in a directory as the program sees it.
    pub(super) fn existing_name(
        &mut self,
        directory: &Location,
        long: &[u8],
    ) -> DosResult<Option<ShortName>> {
        let place = self.machine.mounted_place(directory.clone());
        let found = self.on_drive(place.drive, false, |drive| drive.short_name(&place.names, long));
        Ok(attempt(found)?.ok())
    }

    /// The 8.3 name under which to make something that is called `long`.
    pub(super) fn new_name(&mut self, directory: &Location, long: &[u8]) -> DosResult<ShortName> {
        let place = self.machine.mounted_place(directory.clone());
        self.on_drive(place.drive, true, |drive| drive.reserve_name(&place.names, long))
    }

    /// Refuses to change a file that a path reaches only by being cut, unless it was made so.
    ///
    /// A name of the program's own, such as HIGHSCORES.DAT, was written for DOS and means what DOS
    /// makes of it. With long names on, it would have been kept whole, so it means no such file.
    pub(super) fn spare_unnamed(&mut self, path: &Resolved) -> DosResult<()> {
        let long_names = self.config().services.files.long_names;
        for Cut { location, given } in &path.cuts {
            if !long_names && !self.comes_from_user(given) {
                continue;
            }
            let is_own = self.on_drive(location.drive, false, |drive| {
                match drive.has_given_name(&location.names, given) {
                    Err(FsError::FileNotFound | FsError::PathNotFound) => Ok(true),
                    answer => answer,
                }
            })?;
            if is_own {
                continue;
            }
            if long_names {
                return Err(DosError::FileNotFound.into());
            }
            let page = self.machine.code_page();
            let [given, cut] = [given, &location.name().dotted()].map(|name| page.decode_all(name));
            self.world.host().notice(&format!(
                "DOS cuts {given} to {cut}, which exists and was left alone; \
                 name it so, or use --long-names"
            ));
            return Err(DosError::AccessDenied.into());
        }
        Ok(())
    }

    /// Lets what has just been made under a cut name be changed under that name, in later runs too.
    pub(super) fn note_made(&mut self, path: &Resolved) -> DosResult<()> {
        let Some(Cut { location, given }) = path.cuts.last() else { return Ok(()) };
        if *location == path.location {
            let noted =
                self.on_drive(location.drive, true, |d| d.note_given_name(&location.names, given));
            attempt(noted)?.ok();
        }
        Ok(())
    }

    /// Whether the shell was given the name, or a command line has it. Tools change extensions, so
    /// a long base is enough.
    fn comes_from_user(&self, given: &[u8]) -> bool {
        let (base, _) = parts(given);
        let word = if base.len() > BASE.len() { base } else { given };
        let has_word =
            |tail: &[u8]| self.normalized(tail).windows(word.len()).any(|part| part == word);
        self.is_in_shell() || has_word(&self.config().tail) || self.machine.tails().any(has_word)
    }

    /// The argument that the name in an FCB was parsed from, if function 29h had to shorten it.
    /// A long base may have been given another extension since.
    pub(super) fn argument_behind(&self, name: ShortName) -> Option<Vec<u8>> {
        let tail = self
            .machine
            .tail_of(self.psp())
            .filter(|_| self.config().services.files.exact_names)?;
        let mut behind = None;
        for argument in crate::arguments(tail) {
            let text = split_drive(argument).1;
            let word = text.split(|&byte| !is_name_character(byte) && byte != b'.').next()?;
            let (base, rest) = parts(word);
            let kept = &word[..word.len() - rest.len() + parts(rest).0.len()];
            let Some(parsed) = short_name(kept, self.machine.code_page()) else { continue };
            if parsed == name && is_8_3(word) {
                return None;
            } else if parsed == name {
                behind = Some(word.to_vec());
            } else if base.len() > BASE.len() && parsed.base() == name.base() {
                behind.get_or_insert_with(|| [base, &name.dotted()[name.base().len()..]].concat());
            }
        }
        behind
    }

    /// Whether the current process is the built-in shell or one of its commands.
    pub(super) fn is_in_shell(&self) -> bool {
        let code = Field::<[u8; SHELL_IMAGE.len()]>::at(self.psp().address().plus(Psp::SIZE));
        self.psp() == self.machine.root_psp() || self.get(code) == SHELL_IMAGE
    }

    /// Whether `pattern` matches an entry only by its alias, as `*.DOC` does `notes.docx`.
    pub(super) fn matches_by_accident(
        &mut self,
        directory: &Location,
        entry: &Entry,
        pattern: ShortName,
    ) -> DosResult<bool> {
        let names_alias = !pattern.0[BASE].contains(&b'?');
        let takes_any_ending = pattern.0.ends_with(b"?");
        if names_alias || takes_any_ending || !self.config().services.files.exact_names {
            return Ok(false);
        }
        let long = attempt(self.long_name_at(&directory.child(entry.name)))?.unwrap_or_default();
        let dot = long.iter().rposition(|&byte| byte == b'.');
        Ok(dot.is_some_and(|dot| long[dot + 1..].len() > entry.name.extension().len()))
    }

    pub(super) fn long_name_at(&mut self, location: &Location) -> DosResult<Vec<u8>> {
        self.on_drive(location.drive, false, |drive| drive.long_name(&location.names))
    }

    /// The last name of `path` as its drive stores it.
    pub(crate) fn stored_name(&mut self, path: &[u8]) -> DosResult<Option<Vec<u8>>> {
        if !self.config().services.files.exact_names {
            return Ok(None);
        }
        let location = self.resolve(path, Naming::Short, Purpose::Use)?.location;
        (!location.names.is_empty()).then(|| self.long_name_at(&location)).transpose()
    }
}

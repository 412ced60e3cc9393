//! DOS's path parser, which judges a path by its text alone.
//!
//! It cuts long parts to 8.3 and drops blank padding, but refuses all else: `IN.TXT.OUT` is no name.

use rundos_fs::ShortName;
use rundos_roms::CodePage;

use super::Location;
use crate::{DosError, Machine};

/// The size of DOS's own path buffers, with the final NUL.
pub const MAX_PATH: u16 = 128;
/// Where the two parts are in a [`ShortName`].
pub(super) const BASE: std::ops::Range<usize> = 0..8;
pub(super) const EXTENSION: std::ops::Range<usize> = 8..11;

/// The drive that a path names, if any, and the rest of it.
pub fn split_drive(path: &[u8]) -> (Option<u8>, &[u8]) {
    match path {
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

/// What is before and after the first dot.
pub(super) fn parts(component: &[u8]) -> (&[u8], &[u8]) {
    let mut parts = component.splitn(2, |&byte| byte == b'.');
    (parts.next().unwrap_or_default(), parts.next().unwrap_or_default())
}

/// Reduces one component to 8.3, unless DOS refuses it.
pub(super) fn short_name(component: &[u8], page: CodePage) -> Option<ShortName> {
    let (base, extension) = parts(component);
    let mut name = ShortName::BLANK;
    fill_field(&mut name.0[BASE], base, page);
    fill_field(&mut name.0[EXTENSION], extension, page);
    let is_legal = base.iter().chain(extension).all(|&byte| is_name_character(byte));
    (is_legal && name.0[0] != b' ').then_some(name)
}

/// A name that is missing or malformed is the file's fault if it is the last, else the path's.
pub(super) fn not_found(is_last: bool) -> DosError {
    if is_last { DosError::FileNotFound } else { DosError::PathNotFound }
}

/// As [`short_name`], for a component of a path, where only the last may be a pattern.
pub(super) fn dos_name(
    component: &[u8],
    is_last: bool,
    page: CodePage,
) -> Result<ShortName, DosError> {
    let name = short_name(component, page).filter(|name| is_last || !name.has_wildcards());
    name.ok_or(not_found(is_last))
}

impl Location {
    /// Where a path with no drive leads from this directory.
    pub fn follow(self, path: &[u8], page: CodePage) -> Result<Self, DosError> {
        let end = self.walk(path, |_, component, is_last| dos_name(component, is_last, page))?;
        end.refuse_final_separator(path)
    }

    /// Follows `path`. `name_in` gives the name that a component stands for in a directory, and is
    /// told whether it is the last. As in DOS, `..` undoes a name that need not exist.
    pub(super) fn walk<E: From<DosError>>(
        mut self,
        path: &[u8],
        mut name_in: impl FnMut(&Self, &[u8], bool) -> Result<ShortName, E>,
    ) -> Result<Self, E> {
        if path.first().is_some_and(|&first| is_separator(first)) {
            self.names.clear();
        }
        let mut components = path.split(|&byte| is_separator(byte)).peekable();
        while let Some(component) = components.next() {
            match component {
                b"" | b"." => {}
                b".." => _ = self.names.pop().ok_or(DosError::PathNotFound)?,
                _ => self.names.push(name_in(&self, component, components.peek().is_none())?),
            }
        }
        Ok(self.within_limit()?)
    }

    pub(super) fn within_limit(self) -> Result<Self, DosError> {
        if self.text().len() < MAX_PATH.into() { Ok(self) } else { Err(DosError::PathNotFound) }
    }

    /// Only a root may be written with a backslash at its end.
    pub(super) fn refuse_final_separator(self, path: &[u8]) -> Result<Self, DosError> {
        let is_open = path.last().is_some_and(|&last| is_separator(last));
        if is_open && !self.names.is_empty() { Err(DosError::PathNotFound) } else { Ok(self) }
    }
}

impl Machine {
    /// Where a path leads, judged from its text alone.
    pub fn locate(&self, text: &[u8]) -> Result<Location, DosError> {
        let (drive, rest) = split_drive(text);
        let start = self.start_of_paths(drive.unwrap_or_else(|| self.current_drive()));
        let start = start.filter(|_| !text.is_empty()).ok_or(DosError::PathNotFound)?;
        self.mounted_place(start.follow(rest, self.code_page())?).within_limit()
    }
}

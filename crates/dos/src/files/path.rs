//! DOS's path parser, which judges a path by its text alone.

use rundos_fs::ShortName;
use rundos_roms::CodePage;

use super::Location;
use crate::{DosError, Machine};

/// The size of DOS's own path buffers, with the final NUL.
pub const MAX_PATH: u16 = 128;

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

pub(super) fn ends_in_separator(path: &[u8], page: CodePage) -> bool {
    page.masked(path).last().is_some_and(|&last| is_separator(last))
}

/// The drive and directory of a path with the separator after them, and its last name.
pub(super) fn split_last(path: &[u8], page: CodePage) -> (&[u8], &[u8]) {
    let last = page.split(split_drive(path).1, is_separator).last().unwrap_or_default();
    path.split_at(path.len() - last.len())
}

/// Follows `path` from the directory `names`, whose first `root` are above its letter's root.
/// `name_in` gives the name that a component stands for in a directory, and is told whether it is
/// the last. As in DOS, `..` undoes a name that need not exist.
pub(super) fn walk<N, E: From<DosError>>(
    mut names: Vec<N>,
    root: usize,
    path: &[u8],
    page: CodePage,
    mut name_in: impl FnMut(&[N], &[u8], bool) -> Result<N, E>,
) -> Result<Vec<N>, E> {
    if path.first().is_some_and(|&first| is_separator(first)) {
        names.truncate(root);
    }
    let mut components = page.split(path, is_separator).peekable();
    while let Some(component) = components.next() {
        match component {
            b"" | b"." => {}
            b".." if names.len() > root => _ = names.pop(),
            b".." => return Err(DosError::PathNotFound.into()),
            _ => names.push(name_in(&names, component, components.peek().is_none())?),
        }
    }
    Ok(names)
}

/// A name that is missing or malformed is the file's fault if it is the last, else the path's.
pub(super) fn not_found(is_last: bool) -> DosError {
    if is_last { DosError::FileNotFound } else { DosError::PathNotFound }
}

/// As [`ShortName::cut`], for a component of a path, where only the last may be a pattern.
pub(super) fn dos_name(
    component: &[u8],
    is_last: bool,
    page: CodePage,
) -> Result<ShortName, DosError> {
    let name = ShortName::cut(component, page).filter(|name| is_last || !name.has_wildcards());
    name.ok_or(not_found(is_last))
}

impl Location {
    /// Where a path with no drive leads from this directory.
    pub fn follow(self, path: &[u8], page: CodePage) -> Result<Self, DosError> {
        let end =
            self.walk(path, page, |_, component, is_last| dos_name(component, is_last, page))?;
        end.refuse_final_separator(path, page)
    }

    /// Follows a path with no drive, asking `name_in` about each name in its directory.
    pub fn walk<E: From<DosError>>(
        self,
        path: &[u8],
        page: CodePage,
        mut name_in: impl FnMut(&Self, &[u8], bool) -> Result<ShortName, E>,
    ) -> Result<Self, E> {
        let drive = self.drive;
        let names = walk(self.names, 0, path, page, |names, component, is_last| {
            name_in(&Self { drive, names: names.to_vec() }, component, is_last)
        })?;
        Ok(Self { drive, names }.within_limit()?)
    }

    pub(super) fn within_limit(self) -> Result<Self, DosError> {
        if self.text().len() < MAX_PATH.into() { Ok(self) } else { Err(DosError::PathNotFound) }
    }

    /// Only a root may be written with a backslash at its end.
    pub(super) fn refuse_final_separator(
        self,
        path: &[u8],
        page: CodePage,
    ) -> Result<Self, DosError> {
        let is_open = ends_in_separator(path, page);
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

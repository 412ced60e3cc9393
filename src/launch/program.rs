//! Finding PROGRAM, which may be a host or a DOS path, in any case and without its extension.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rundos_dos::Location;

use super::{Launcher, encode};
use crate::{Error, status};

const EXTENSIONS: [&str; 3] = [".COM", ".EXE", ".BAT"];

/// The names to try. The name as given comes last if it has no extension, since a native
/// program of that name often lies beside the DOS one.
fn spellings(name: &OsStr) -> Vec<OsString> {
    let last = name.as_bytes().rsplit(|byte| b"/\\:".contains(byte)).next().unwrap_or_default();
    let mut names: Vec<_> =
        EXTENSIONS.map(|extension| [name, extension.as_ref()].into_iter().collect()).into();
    names.insert(if last.contains(&b'.') { 0 } else { names.len() }, name.to_owned());
    names
}

/// The existing path that differs from `path` in case at most.
pub fn in_any_case(path: &Path) -> Option<PathBuf> {
    if path.exists() {
        return Some(path.to_owned());
    }
    let parent = path.parent().filter(|parent| *parent != "").unwrap_or(Path::new("."));
    let wanted = path.file_name()?;
    let entries = in_any_case(parent)?.read_dir().ok()?.flatten();
    entries
        .filter(|entry| entry.file_name().eq_ignore_ascii_case(wanted))
        .map(|entry| entry.path())
        .min()
}

pub fn find_host_file(path: &Path) -> Option<PathBuf> {
    in_any_case(path).filter(|found| found.is_file())
}

impl Launcher<'_> {
    pub(super) fn find_program(&mut self, name: &OsStr) -> Result<Location, Error> {
        let program = self.search(name)?;
        // A compiler's driver looks for its passes there.
        if self.is_build && program.drive != self.drives.shell_drive {
            self.environment.put_on_path(&program.parent());
        }
        Ok(program)
    }

    fn search(&mut self, name: &OsStr) -> Result<Location, Error> {
        let is_host_path = name.as_bytes().contains(&b'/');
        let is_bare = !name.as_bytes().iter().any(|byte| b"/\\:".contains(byte));
        if !is_host_path && let Some(found) = self.find_on_drives(b"", name) {
            return Ok(found);
        }
        if let Some(file) =
            spellings(name).iter().find_map(|name| find_host_file(&self.base.join(name)))
        {
            return self.admit(&file);
        }
        let mut directories = vec![Vec::new()];
        if is_bare {
            // A program of the user's comes before the built-in one of its name.
            let built_in = self.drives.shell().parent().text();
            directories = self.environment.path();
            directories.retain(|directory| !directory.eq_ignore_ascii_case(&built_in));
            directories.push(built_in);
        }
        let found = directories.iter().find_map(|directory| self.find_on_drives(directory, name));
        found.ok_or_else(|| match self.base.join(name).metadata() {
            Ok(_) => {
                Error::new(status::NOT_LOADABLE, format!("{}: not a regular file", name.display()))
            }
            Err(_) => {
                let places = if is_bare { ", here or on the DOS PATH" } else { "" };
                let message =
                    format!("{}: no such .COM, .EXE or .BAT file{places}", name.display());
                Error::new(status::NOT_FOUND, message)
            }
        })
    }

    fn find_on_drives(&mut self, directory: &[u8], name: &OsStr) -> Option<Location> {
        spellings(name).iter().find_map(|name| {
            let text = encode(name, self.page).ok()?;
            let separator: &[u8] = if matches!(directory, [] | [.., b':']) { b"" } else { b"\\" };
            let (location, is_cut) = self.follow(&[directory, separator, &text].concat())?;
            // A long name must not start the program that has its first eight letters.
            (!is_cut && !self.drives.entry(&location)?.is_directory()).then_some(location)
        })
    }

    /// Gives a host file a DOS path, mounting its directory if no drive holds it.
    fn admit(&mut self, file: &Path) -> Result<Location, Error> {
        let failure = |cause: &dyn std::fmt::Display| {
            Error::new(status::NOT_LOADABLE, format!("{}: {cause}", file.display()))
        };
        let file = file.canonicalize().map_err(|error| failure(&error))?;
        // A file that lies too deep for a DOS path is as good as outside.
        if let Some(location) =
            self.drives.location_of(&file).and_then(|at| self.follow(&at.text()))
        {
            return Ok(location.0);
        }
        let root = self.drives.add_directory(file.parent().unwrap_or(&file), true)?;
        self.environment.put_on_path(&root);
        let name = Path::new(file.file_name().unwrap_or_default());
        let found = self.drives.location_in(root.drive, name).or_else(|| {
            // A dot name is there only once it has been given.
            let names = self.drives.get(root.drive)?.plan_path(&[], name).ok()?;
            Some(Location { names, ..root })
        });
        found.ok_or_else(|| failure(&"DOS cannot read it"))
    }
}

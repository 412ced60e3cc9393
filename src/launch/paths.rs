//! DOS paths before a run: the starting directory, `--dos-path` and `--host-path`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use rundos_dos::{DosError, Location, split_drive};
use rundos_fs::{LongName, ShortName};

use super::{Launcher, encode};
use crate::Error;
use crate::build::real_path;
use crate::options::Options;

/// Where relative host paths start: at `-C`, which itself starts at `directory`.
pub fn base_directory(options: &Options, directory: &Path) -> Result<PathBuf, Error> {
    let Some(given) = &options.files.directory else { return Ok(directory.to_owned()) };
    let base = directory.join(given);
    let failure = |error| Error::usage(format!("-C {}: {error}", given.display()));
    base.join(".").metadata().map(|_| base).map_err(failure)
}

/// What `--dos-path` and `--host-path` print, if either is given.
pub fn translate_paths(options: &Options) -> Option<Result<Vec<u8>, Error>> {
    let (to_dos, to_host) = (&options.files.dos_path, &options.files.host_path);
    let translate = || {
        let base = base_directory(options, Path::new(""))?;
        let (mut launcher, mut lines) = (Launcher::new(options, &base)?, Vec::new());
        for path in to_dos {
            lines.push(launcher.dos_path(path)?.into_bytes());
        }
        for path in to_host {
            lines.push(launcher.host_path(path)?.into_os_string().into_vec());
        }
        Ok([lines.join(&b'\n'), vec![b'\n']].concat())
    };
    (!to_dos.is_empty() || !to_host.is_empty()).then(translate)
}

impl Launcher<'_> {
    /// Where a DOS path leads from the starting directory, and whether its last name was cut.
    pub(super) fn follow(&mut self, text: &[u8]) -> Option<(Location, bool)> {
        let (drive, rest) = split_drive(text);
        let drive = drive.unwrap_or(self.directory.drive);
        let mut start = self.directory.clone();
        if drive != start.drive {
            start = Location { drive, names: Vec::new() };
        }
        let (page, mut is_cut) = (self.page, false);
        let at = start.walk(rest, page, |above, name, _| {
            let long = LongName::typed(name, page);
            let exact =
                ShortName::exact(name, page).or_else(|| self.drives.short_name(above, &long));
            is_cut = exact.is_none();
            exact.or_else(|| ShortName::cut(name, page)).ok_or(DosError::PathNotFound)
        });
        Some((at.ok()?, is_cut))
    }

    /// A build, and a run with `-C`, starts where the host's paths do, if a drive holds that.
    pub(super) fn enter_start(&mut self, options: &Options) -> Result<(), Error> {
        if options.files.build || options.files.directory.is_some() {
            let found = self.drives.place(&real_path(self.base), false)?;
            self.directory = found.unwrap_or_else(|| self.directory.clone());
        }
        let Some(text) = &options.files.cwd else { return Ok(()) };
        let found = self.follow(&encode(text, self.page)?).map(|(at, _)| at);
        let found =
            found.filter(|at| self.drives.entry(at).is_some_and(|entry| entry.is_directory()));
        self.directory = found.ok_or_else(|| {
            Error::usage(format!(
                "--cwd {}: no such directory on the mounted drives",
                text.display()
            ))
        })?;
        Ok(())
    }

    fn dos_path(&mut self, given: &Path) -> Result<String, Error> {
        let failure = |cause| Error::usage(format!("--dos-path {}: {cause}", given.display()));
        let real = real_path(&self.base.join(given));
        let location = self.drives.place(&real, false)?;
        let location =
            location.ok_or_else(|| failure("it is on no drive; mount one with --drive"))?;
        // Outside a build, an alias depends on the other names that are there with it.
        let has_alias = location.name().0.contains(&b'~')
            && !given.as_os_str().as_encoded_bytes().contains(&b'~');
        if !self.is_build && has_alias && !real.exists() {
            return Err(failure("no such file, and a long name has no alias until it exists"));
        }
        Ok(self.page.decode_all(&location.text()))
    }

    fn host_path(&mut self, given: &OsStr) -> Result<PathBuf, Error> {
        let failure = |cause| Error::usage(format!("--host-path {}: {cause}", given.display()));
        let found = self.follow(&encode(given, self.page)?);
        let (Location { drive, names }, _) = found.ok_or_else(|| failure("that is no DOS path"))?;
        let is_directory = self.drives.is_in_directory(drive, &names);
        let host = self.drives.get(drive).filter(|_| is_directory).map(|d| d.host_path(&names));
        // An image may be mounted at a directory.
        let host = host.filter(|host| !host.contains("::/"));
        Ok(real_path(host.ok_or_else(|| failure("its drive is no host directory"))?.as_ref()))
    }
}

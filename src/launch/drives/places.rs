//! Where host paths are on the drives.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use rundos_dos::Location;
use rundos_fs::{FsError, LongName, Lookup, ShortName, UsedFile};

use super::{Drives, Root};
use crate::Error;

/// The longest path of a directory that DOS can enter, with its drive.
const MAX_DIRECTORY: usize = 66;

impl Drives {
    /// Whether a real path is under a mounted directory.
    pub fn holds(&self, real: &Path) -> bool {
        self.roots.iter().any(|root| real.starts_with(&root.real))
    }

    /// Whether a host directory is mounted at or above this place.
    pub fn is_in_directory(&self, drive: u8, names: &[ShortName]) -> bool {
        self.roots.iter().any(|root| root.drive == drive && names.starts_with(&root.point))
    }

    /// `None` for a file on the scratch drive.
    pub fn real_path_of(&self, file: &UsedFile) -> Option<PathBuf> {
        self.real_path_in(file.drive, &file.path)
    }

    fn real_path_in(&self, drive: u8, path: &Path) -> Option<PathBuf> {
        let root = self.roots.iter().find(|root| root.drive == drive && root.point.is_empty());
        root.map(|root| root.real.join(path)).or_else(|| path.is_absolute().then(|| path.into()))
    }

    /// The 8.3 name of an existing entry.
    pub fn short_name(&mut self, above: &Location, long: &LongName) -> Option<ShortName> {
        self.quietly(above.drive, |drive| {
            drive.short_name(&above.names, long, Lookup::Existing).ok()
        })
    }

    /// Where an existing file is, given its host path: absolute, or from the root of a drive.
    pub fn location_in(&mut self, drive: u8, path: &Path) -> Option<Location> {
        match path.is_absolute() {
            true => self.location_among(path, |root| root.drive == drive),
            false => self.location_below(Location { drive, names: Vec::new() }, path),
        }
    }

    /// `None` also if another mount covers the file.
    fn location_below(&mut self, point: Location, relative: &Path) -> Option<Location> {
        relative.iter().try_fold(point, |above, name| {
            let next = above.child(self.short_name(&above, &LongName::stored(name))?);
            (!self.points.contains(&next)).then_some(next)
        })
    }

    /// Where an existing file is on the drives, given its canonical host path.
    pub fn location_of(&mut self, file: &Path) -> Option<Location> {
        self.location_among(file, |_| true)
    }

    fn location_among(&mut self, file: &Path, wanted: impl Fn(&&Root) -> bool) -> Option<Location> {
        let within = |root: &Root| {
            let point = Location { drive: root.drive, names: root.point.clone() };
            Some((point, file.strip_prefix(&root.real).ok()?))
        };
        let holders: Vec<_> = self.roots.iter().filter(wanted).filter_map(within).collect();
        holders.into_iter().find_map(|(point, relative)| self.location_below(point, relative))
    }

    /// Where a real path is or would be, on a writable drive if one has it. If none has, and with
    /// `may_mount`, its directory is mounted read-only.
    pub fn place(&mut self, real: &Path, may_mount: bool) -> Result<Option<Location>, Error> {
        let is_directory = real.is_dir();
        let holders = self.roots.iter().filter(|root| real.starts_with(&root.real));
        let read_only = holders.clone().all(|root| root.read_only);
        for root in holders.filter(|root| root.read_only == read_only) {
            let drive = self.mounted[usize::from(root.drive)].as_mut();
            let relative = real.strip_prefix(&root.real).ok();
            let names = match drive.zip(relative).map(|(on, path)| on.plan_path(&root.point, path))
            {
                Some(Ok(names)) => names,
                Some(Err(FsError::OtherMount)) => continue,
                _ => return Ok(None),
            };
            let location = Location { drive: root.drive, names };
            let directory = if is_directory { location.clone() } else { location.parent() };
            if directory.text().len() <= MAX_DIRECTORY {
                return Ok(Some(location));
            }
        }
        // A directory that lies too deep for DOS, or under a mount point, gets a letter too, with the same rights.
        let nearest = real.ancestors().find(|above| above.is_dir());
        let is_new = |directory: &&Path| self.roots.iter().all(|root| root.real != *directory);
        match nearest.filter(is_new).filter(|&directory| may_mount || self.holds(directory)) {
            Some(directory) => {
                self.add_directory(directory, read_only).and_then(|_| self.place(real, false))
            }
            None => Ok(None),
        }
    }

    /// As `place`, for the target of a link whose `stem` the outputs should get.
    pub fn place_as(
        &mut self,
        real: &Path,
        stem: Option<&OsStr>,
        may_mount: bool,
    ) -> Result<Option<Location>, Error> {
        let location = self.place(real, may_mount)?;
        if let (Some(location), Some(stem)) = (&location, stem) {
            self.workspace().redirect_stem(location.name(), stem);
        }
        Ok(location)
    }
}

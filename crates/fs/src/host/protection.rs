//! What no program may change on a writable drive, because the host later obeys it: a repository's
//! `.git`, and the configuration files of this run.

use std::os::unix::fs::MetadataExt as _;
use std::path::{Path, PathBuf};

use cap_std::fs::MetadataExt;

use super::HostDrive;
use crate::{FsError, FsResult};

pub fn names_git(path: &Path) -> bool {
    path.iter().any(|name| name.eq_ignore_ascii_case(".git"))
}

impl HostDrive {
    fn refuse(&self, path: &Path, text: &str) -> FsResult<()> {
        self.tree.notices.add(&self.tree.shown(path), text);
        Err(FsError::AccessDenied)
    }

    fn leads_into_git(&self, path: &Path) -> bool {
        let store = &self.tree.store;
        let mut links = path.ancestors().filter(|step| *step != "" && store.is_link(step));
        let target = |link| store.root().and_then(|root| root.canonicalize(link));
        names_git(path) || links.any(|link| target(link).is_ok_and(|target| names_git(&target)))
    }

    /// Links and overlapping drives give a file other paths, so this goes by its inode.
    fn is_one_of<'p>(&self, path: &Path, mut others: impl Iterator<Item = &'p Path>) -> bool {
        !self.configuration.is_empty()
            && self.tree.store.metadata(path).is_ok_and(|own| {
                let is_same =
                    |other: std::fs::Metadata| (other.dev(), other.ino()) == (own.dev(), own.ino());
                others.any(|other| other.metadata().is_ok_and(is_same))
            })
    }

    pub(super) fn check_unprotected(&self, path: &Path) -> FsResult<()> {
        if self.leads_into_git(path) {
            self.refuse(path, "not changing .git; to allow it, mount .git itself with --drive")
        } else if self.tree.store.is_protected_by_link(path) {
            self.refuse(path, "not changing a read-only drive, or .git, through a symbolic link")
        } else if self.is_one_of(path, self.configuration.iter().map(PathBuf::as_path)) {
            self.refuse(path, "not changing a configuration file of this run")
        } else {
            Ok(())
        }
    }

    /// With its directory out of the way, another file could take the place of a configuration.
    pub(super) fn check_movable(&self, path: &Path) -> FsResult<()> {
        self.check_writable(path)?;
        let real: Vec<_> = self.configuration.iter().flat_map(|file| file.canonicalize()).collect();
        let above = self.configuration.iter().chain(&real).flat_map(|file| file.ancestors());
        match self.is_one_of(path, above) {
            true => self
                .refuse(path, "not moving or removing the way to a configuration file of this run"),
            false => Ok(()),
        }
    }
}

//! Symbolic links that leave their drive for another mounted directory.
//!
//! The host's own resolution only chooses that directory. What is then opened goes through its
//! descriptor, and so cannot lie outside it.

use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cap_std::fs::Dir;

use super::Store;
use crate::host::names_git;
use crate::site::Site;

/// A directory that the user has mounted.
pub struct LinkTarget {
    pub real: PathBuf,
    pub root: Rc<Dir>,
    pub read_only: bool,
}

/// This is how cap-std reports a path that leaves its directory.
pub fn is_escape(error: &io::Error) -> bool {
    error.raw_os_error().is_none() && error.kind() == io::ErrorKind::PermissionDenied
}

impl Store {
    /// Where a link leads now, and whether that is read-only.
    fn target(&self, link: &Path) -> Option<(Site, bool)> {
        let real = self.location.as_ref()?.join(link).canonicalize().ok()?;
        let targets = self.workspace.link_targets.borrow();
        let holders = targets.iter().filter(|target| real.starts_with(&target.real));
        let nearest = holders.max_by_key(|it| (it.real.as_os_str().len(), !it.read_only))?;
        let path = real.strip_prefix(&nearest.real).ok()?.to_owned();
        Some((Site { root: Rc::clone(&nearest.root), path }, nearest.read_only))
    }

    /// Where `path` is, if such a link is on the way.
    pub(super) fn beyond_link(&self, path: &Path) -> Option<(Site, bool)> {
        let links = self.links.borrow();
        let link = path.ancestors().find(|above| !links.is_empty() && links.contains(*above))?;
        let (mut site, read_only) = self.target(link)?;
        site.path.extend(path.strip_prefix(link).ok()?);
        Some((site, read_only))
    }

    /// For a path that has left its directory. True if the link to blame is followed from now on.
    pub(super) fn learn_link(&self, path: &Path) -> bool {
        let escapes = |step: &&Path| {
            self.site(step).and_then(|site| site.metadata()).is_err_and(|error| is_escape(&error))
        };
        let link = path.ancestors().take_while(escapes).last();
        link.is_some_and(|link| {
            self.target(link).is_some() && self.links.borrow_mut().insert(link.to_owned())
        })
    }

    /// A link itself is removed or renamed, not its target.
    pub(super) fn entry_site(&self, path: &Path) -> io::Result<Site> {
        match path.parent().zip(path.file_name()) {
            Some((parent, name)) if self.links.borrow().contains(path) => {
                Ok(self.site(parent)?.join(name))
            }
            _ => self.site(path),
        }
    }

    /// Whether a link leads `path` into a read-only drive, or into another drive's `.git`.
    pub fn is_protected_by_link(&self, path: &Path) -> bool {
        self.beyond_link(path).is_some_and(|(site, read_only)| {
            let real = site.canonical().or_else(|_| site.parent().canonical());
            read_only || real.is_ok_and(|real| names_git(&real.path))
        })
    }
}

//! The files under a drive's root as this run sees them: the host's, with the run's own over them.
//!
//! Paths start at the root, and cap-std keeps them under it.

mod direct;
mod links;
mod staged;

use std::cell::{OnceCell, RefCell};
use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cap_std::ambient_authority;
use cap_std::fs::{Dir, Metadata};

use self::direct::Direct;
pub use self::links::{LinkTarget, is_escape};
use self::staged::Staged;
use super::Inode;
use crate::board::Turn;
use crate::site::{Site, or_dot};
use crate::{Access, SCRATCH_DIRECTORY, Workspace};

pub struct Store {
    root: OnceCell<Rc<Dir>>,
    /// `None` for the scratch drive.
    location: Option<PathBuf>,
    /// The links that have been found to lead into other mounted directories.
    links: RefCell<HashSet<PathBuf>>,
    pub workspace: Rc<Workspace>,
}

/// How a run's changes reach the host.
trait Layer {
    /// Where the contents are that the run finds under a name.
    fn resolve(&self, site: Site) -> io::Result<(Site, Option<Turn>)>;
    fn amend_listing(&self, directory: &Site, names: &mut Vec<OsString>);
    fn create(&self, site: Site, joins: bool) -> io::Result<File>;
    /// Puts a file of the run's own in the place of `model`: a copy, or an empty one like it.
    fn make_private(&self, site: Site, model: &File, keeps_contents: bool) -> io::Result<()>;
    fn remove_file(&self, site: Site) -> io::Result<()>;
    fn create_directory(&self, site: Site) -> io::Result<()>;
    fn remove_directory(&self, site: Site) -> io::Result<()>;
    fn rename(&self, from: Site, to: Site) -> io::Result<()>;
}

impl Store {
    pub fn new(location: &Path, workspace: Rc<Workspace>) -> io::Result<Self> {
        let root = Rc::new(Dir::open_ambient_dir(location, ambient_authority())?).into();
        Ok(Self { root, location: Some(location.to_owned()), links: Default::default(), workspace })
    }

    pub fn scratch(workspace: Rc<Workspace>) -> Self {
        Self { root: OnceCell::new(), location: None, links: Default::default(), workspace }
    }

    pub fn is_scratch(&self) -> bool {
        self.location.is_none()
    }

    pub fn root(&self) -> io::Result<&Rc<Dir>> {
        if let Some(root) = self.root.get() {
            return Ok(root);
        }
        let made = self.workspace.scratch.path().and_then(|scratch| {
            let location = scratch.join("drive");
            fs::create_dir_all(location.join(SCRATCH_DIRECTORY))?;
            Dir::open_ambient_dir(location, ambient_authority())
        });
        let root = self.watch(Path::new(""), made)?;
        Ok(self.root.get_or_init(|| Rc::new(root)))
    }

    /// The host's entry, whatever the run sees in its place.
    pub fn site(&self, path: &Path) -> io::Result<Site> {
        match self.beyond_link(path) {
            Some((site, _)) => Ok(site),
            None => Ok(Site { root: Rc::clone(self.root()?), path: path.to_owned() }),
        }
    }

    /// `path` as the user would write it.
    pub fn shown(&self, path: &Path) -> PathBuf {
        match self.location.as_deref() {
            Some(location) if location == "." => or_dot(path).into(),
            Some(location) => location.join(path),
            None => Path::new("(scratch)").join(path),
        }
    }

    fn staged(&self) -> Option<Staged<'_>> {
        let build = self.workspace.build.as_ref().filter(|_| !self.is_scratch())?;
        Some(Staged { store: self, staging: &build.staging })
    }

    /// Gives the default outside a build.
    fn in_build<T: Default>(&self, path: &Path, action: impl FnOnce(Staged, Site) -> T) -> T {
        let staged = self.staged().and_then(|staged| Some(action(staged, self.site(path).ok()?)));
        staged.unwrap_or_default()
    }

    fn layer<T>(&self, action: impl FnOnce(&dyn Layer) -> T) -> T {
        match self.staged() {
            Some(staged) => action(&staged),
            None => action(&Direct(self)),
        }
    }

    /// Notes a change that the host had no room for.
    fn watch<T>(&self, path: &Path, result: io::Result<T>) -> io::Result<T> {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        result.inspect_err(|error| {
            if matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge) {
                self.workspace.losses.note_lost_write(&self.shown(path), error);
            }
        })
    }

    fn change<T>(
        &self,
        path: &Path,
        action: impl FnOnce(&dyn Layer, Site) -> io::Result<T>,
    ) -> io::Result<T> {
        let site = self.site(path)?;
        self.workspace.note_activity();
        self.watch(path, self.layer(|layer| action(layer, site)))
    }

    fn look<T>(&self, path: &Path, look: impl FnOnce(&Site) -> io::Result<T>) -> io::Result<T> {
        let site = self.site(path)?;
        let (site, _turn) = self.layer(|layer| layer.resolve(site))?;
        look(&site)
    }

    pub fn is_link(&self, path: &Path) -> bool {
        let Ok(site) = self.entry_site(path) else { return false };
        site.entry().is_ok_and(|found| found.is_symlink()) && !self.is_changed(path)
    }

    /// Whether a build has changed what the name means.
    pub fn is_changed(&self, path: &Path) -> bool {
        self.in_build(path, |staged, site| staged.change_at(&site).is_some())
    }

    /// The metadata of `path`, or of its target if it is a link.
    pub fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        loop {
            match self.look(path, Site::metadata) {
                Err(error) if is_escape(&error) && self.learn_link(path) => {}
                found => return found,
            }
        }
    }

    /// Opens a file or a directory.
    pub fn open(&self, path: &Path, access: Access) -> io::Result<File> {
        self.look(path, |site| site.open(access))
    }

    /// Changes with a directory's names where its change time on the host does not.
    pub fn generation(&self, directory: &Path) -> u64 {
        self.in_build(directory, |staged, site| staged.generation(&site).unwrap_or(0))
    }

    pub fn names(&self, directory: &Path) -> io::Result<Vec<OsString>> {
        let site = self.site(directory)?;
        let entries = site.root.read_dir(or_dot(&site.path))?;
        let mut names: Vec<_> =
            entries.map(|entry| Ok(entry?.file_name())).collect::<io::Result<_>>()?;
        self.layer(|layer| layer.amend_listing(&site, &mut names));
        Ok(names)
    }

    /// Fails if the name is taken. With `joins`, the program would have opened a file of that name.
    pub fn create(&self, path: &Path, joins: bool) -> io::Result<File> {
        self.change(path, |layer, site| layer.create(site, joins))
    }

    pub fn make_private(&self, path: &Path, model: &File, keeps_contents: bool) -> io::Result<()> {
        self.change(path, |layer, site| layer.make_private(site, model, keeps_contents))
    }

    pub fn remove_file(&self, path: &Path) -> io::Result<()> {
        self.change(path, |layer, _| layer.remove_file(self.entry_site(path)?))
    }

    pub fn create_directory(&self, path: &Path) -> io::Result<()> {
        self.change(path, |layer, site| layer.create_directory(site))
    }

    pub fn remove_directory(&self, path: &Path) -> io::Result<()> {
        self.change(path, |layer, _| layer.remove_directory(self.entry_site(path)?))
    }

    pub fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        self.change(to, |layer, _| layer.rename(self.entry_site(from)?, self.entry_site(to)?))
    }

    /// Whether a change to the file would show to others before the build is published.
    pub fn is_exposed(&self, path: &Path) -> bool {
        self.in_build(path, |staged, site| staged.is_exposed(site))
    }

    /// Tells a build what the program found when it opened a name.
    pub fn note_opened(&self, path: &Path, found: Option<&Metadata>) {
        self.in_build(path, |staged, site| staged.note_opened(site, found));
    }

    /// Tells a build that the program has changed a file other than by appending.
    pub fn note_patched(&self, path: &Path) {
        self.in_build(path, |staged, site| staged.stop_joining(&site));
    }

    /// Changes the attributes or the date of an entry, so that a build can undo it.
    pub fn relabel(
        &self,
        path: &Path,
        change: impl FnOnce(&File) -> io::Result<()>,
    ) -> io::Result<()> {
        self.in_build(path, |staged, site| staged.keep_labels(site).ok());
        let file = self.open(path, Access::Read)?;
        let before = Metadata::from_file(&file)?;
        change(&file)?;
        if Metadata::from_file(&file)?.modified()? != before.modified()? {
            self.workspace.note_touched(Inode::of(&before));
        }
        Ok(())
    }

    /// The host's entry, if other runs can meet this one there while it works.
    pub fn public_site(&self, path: &Path) -> Option<Site> {
        self.site(path).ok().filter(|_| !self.is_scratch() && self.workspace.build.is_none())
    }

    /// Keeps other runs from changing what `path` means.
    pub fn turn(&self, path: &Path) -> Option<Turn> {
        self.workspace.temporaries.borrow().turn(self.public_site(path)?.name())
    }

    /// Whether emptying the open file `inode` would destroy what is not this run's to destroy now.
    pub fn must_keep(&self, path: &Path, inode: Inode) -> bool {
        let Some(site) = self.public_site(path) else { return self.is_exposed(path) };
        let temporaries = self.workspace.temporaries.borrow();
        !temporaries.is_own(site.name(), inode)
            && site.entry().map_or(true, |found| temporaries.is_contested(&site, &found))
    }
}

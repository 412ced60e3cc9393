//! The files under a drive's root as this run sees them: the host's, and in a build its own.
//!
//! Paths start at the root, and cap-std keeps them under it.

use std::cell::{OnceCell, RefCell};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt as _;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cap_std::ambient_authority;
use cap_std::fs::{Dir, Metadata, OpenOptionsExt};
use rustix::fs::renameat;
use rustix::io::Errno;

use super::staging::{Change, ChangedDirectory, Staging};
use super::{Inode, publish};
use crate::{Access, SCRATCH_DIRECTORY, Workspace};

/// Should a FIFO or terminal have taken a file's place, opening it neither waits nor attaches.
const OPEN_FLAGS: i32 = libc::O_NONBLOCK | libc::O_NOCTTY;

pub struct Store {
    root: OnceCell<Dir>,
    /// `None` for the scratch drive.
    location: Option<PathBuf>,
    pub workspace: Rc<Workspace>,
}

/// The root's own path is empty.
fn or_dot(path: &Path) -> &Path {
    if path.as_os_str().is_empty() { Path::new(".") } else { path }
}

fn split(path: &Path) -> (&Path, &OsStr) {
    (path.parent().unwrap_or(path), path.file_name().unwrap_or_default())
}

pub fn rename_without_replacing(from: (&Dir, &OsStr), to: (&Dir, &OsStr)) -> io::Result<()> {
    match crate::os::rename_if_absent(from, to) {
        // Not every file system can do that in one step.
        Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => match to.0.symlink_metadata(to.1) {
            Ok(_) => Err(Errno::EXIST.into()),
            Err(_) => Ok(renameat(from.0, from.1, to.0, to.1)?),
        },
        result => Ok(result?),
    }
}

impl Store {
    pub fn new(location: &Path, workspace: Rc<Workspace>) -> io::Result<Self> {
        let root = Dir::open_ambient_dir(location, ambient_authority())?.into();
        Ok(Self { root, location: Some(location.to_owned()), workspace })
    }

    pub fn scratch(workspace: Rc<Workspace>) -> Self {
        Self { root: OnceCell::new(), location: None, workspace }
    }

    pub fn is_scratch(&self) -> bool {
        self.location.is_none()
    }

    pub fn root(&self) -> io::Result<&Dir> {
        if let Some(root) = self.root.get() {
            return Ok(root);
        }
        let location = self.workspace.scratch_path("drive")?;
        fs::create_dir_all(location.join(SCRATCH_DIRECTORY))?;
        let root = Dir::open_ambient_dir(location, ambient_authority())?;
        Ok(self.root.get_or_init(|| root))
    }

    /// `path` as the user would write it.
    pub fn shown(&self, path: &Path) -> PathBuf {
        match self.location.as_deref() {
            Some(location) if location == "." => or_dot(path).into(),
            Some(location) => location.join(path),
            None => Path::new("(scratch)").join(path),
        }
    }

    fn staging(&self) -> Option<&RefCell<Staging>> {
        Some(&self.workspace.build.as_ref().filter(|_| !self.is_scratch())?.staging)
    }

    /// Looks at the run's own changes to a directory, if it has made any.
    fn changes<T>(&self, path: &Path, look: impl FnOnce(&mut ChangedDirectory) -> T) -> Option<T> {
        let directories = &mut self.staging()?.borrow_mut().directories;
        let root = self.root().ok().filter(|_| !directories.is_empty())?;
        directories.get_mut(&Inode::of(&root.metadata(or_dot(path)).ok()?)).map(look)
    }

    fn change_at(&self, path: &Path) -> Option<Change> {
        let (parent, name) = split(path);
        self.changes(parent, |directory| directory.changes.get(name).cloned())?
    }

    /// Gives a name to a private file, or frees it. Returns the private file that had the name.
    fn stage(
        &self,
        path: &Path,
        file: Option<PathBuf>,
        joins: bool,
    ) -> io::Result<Option<PathBuf>> {
        let (parent, name) = split(path);
        let handle = self.root()?.open_dir(or_dot(parent))?;
        let staging = &mut self.staging().ok_or(io::ErrorKind::Unsupported)?.borrow_mut();
        let directory = staging.directories.entry(Inode::of(&handle.dir_metadata()?));
        let directory = directory.or_insert_with(|| {
            let shown = self.shown(path).parent().map(Path::to_owned).unwrap_or_default();
            ChangedDirectory { handle, shown, changes: Default::default(), generation: 0 }
        });
        let old = directory.changes.get(name).cloned().unwrap_or_else(|| Change {
            hides: directory.handle.symlink_metadata(name).ok().as_ref().map(Inode::of),
            ..Change::default()
        });
        let hides = old.hides.filter(|_| !joins || directory.changes.contains_key(name));
        directory.set(name, Change { file, hides, joins: joins && hides.is_none() });
        Ok(old.file)
    }

    fn new_private_file(&self, staging: &RefCell<Staging>) -> io::Result<(PathBuf, File)> {
        let count = &mut staging.borrow_mut().files_made;
        *count += 1;
        let path = self.workspace.scratch_path(format!("{count:012}"))?;
        File::create_new(&path).map(|file| (path, file))
    }

    pub fn is_link(&self, path: &Path) -> bool {
        let on_host = self.root().and_then(|root| root.symlink_metadata(or_dot(path)));
        on_host.is_ok_and(|found| found.is_symlink()) && self.change_at(path).is_none()
    }

    /// Where `path` leads if it is a link.
    fn target(&self, path: &Path) -> io::Result<PathBuf> {
        if self.is_link(path) { self.root()?.canonicalize(path) } else { Ok(path.to_owned()) }
    }

    /// The private file that `path` means, if it does not mean the host's.
    fn private_file(&self, path: &Path) -> io::Result<Option<PathBuf>> {
        if self.staging().is_none_or(|staging| staging.borrow().directories.is_empty()) {
            return Ok(None);
        }
        let change = self.change_at(&self.target(path)?);
        change.map(|change| change.file.ok_or(Errno::NOENT.into())).transpose()
    }

    /// Whether a change to the file would show to others before the build has ended.
    pub fn is_exposed(&self, path: &Path) -> bool {
        self.staging().is_some() && matches!(self.private_file(path), Ok(None))
    }

    /// The metadata of `path`, or of its target if it is a link.
    pub fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        if path.as_os_str().is_empty() {
            return self.root()?.dir_metadata();
        }
        if let Some(file) = self.private_file(path)? {
            return file.metadata().map(Metadata::from_just_metadata);
        }
        let metadata = self.root()?.symlink_metadata(path)?;
        if metadata.is_symlink() { self.root()?.metadata(path) } else { Ok(metadata) }
    }

    pub fn generation(&self, directory: &Path) -> u64 {
        self.changes(directory, |directory| directory.generation).unwrap_or(0)
    }

    pub fn names(&self, directory: &Path) -> io::Result<Vec<OsString>> {
        let entries = self.root()?.read_dir(or_dot(directory))?;
        let mut names: Vec<_> =
            entries.map(|entry| Ok(entry?.file_name())).collect::<io::Result<_>>()?;
        self.changes(directory, |ChangedDirectory { changes, .. }| {
            names.retain(|name| !changes.contains_key(name));
            let private = changes.iter().filter(|(_, change)| change.file.is_some());
            names.extend(private.map(|(name, _)| name.clone()));
        });
        Ok(names)
    }

    /// Opens a file or a directory.
    pub fn open(&self, path: &Path, access: Access) -> io::Result<File> {
        let (read, write) = (access != Access::Write, access != Access::Read);
        if let Some(file) = self.private_file(path)? {
            return File::options().read(read).write(write).custom_flags(OPEN_FLAGS).open(file);
        }
        let mut options = cap_std::fs::OpenOptions::new();
        options.read(read).write(write).custom_flags(OPEN_FLAGS);
        Ok(self.root()?.open_with(or_dot(path), &options)?.into_std())
    }

    /// Fails if the name is taken. For `joins`, see [`Change`].
    pub fn create(&self, path: &Path, joins: bool) -> io::Result<File> {
        let Some(staging) = self.staging() else {
            let mut options = cap_std::fs::OpenOptions::new();
            options.read(true).write(true).create_new(true);
            return Ok(self.root()?.open_with(path, &options)?.into_std());
        };
        let is_taken = match (self.change_at(path), self.root()?.symlink_metadata(path)) {
            (Some(change), _) => change.file.is_some(),
            (None, Err(error)) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            (None, found) => found.is_ok(),
        };
        if is_taken {
            return Err(Errno::EXIST.into());
        }
        let (private, file) = self.new_private_file(staging)?;
        self.stage(path, Some(private), joins).map(|_| file)
    }

    /// Puts a private file in the place of an exposed one: a copy, or an empty one of its mode.
    pub fn make_private(&self, path: &Path, keeps_contents: bool) -> io::Result<()> {
        let Some(staging) = self.staging() else { return Ok(()) };
        let (private, file) = self.new_private_file(staging)?;
        if keeps_contents {
            publish::copy(&self.open(path, Access::Read)?, &file, true)?;
        } else {
            let mode = cap_std::fs::MetadataExt::mode(&self.metadata(path)?);
            file.set_permissions(std::os::unix::fs::PermissionsExt::from_mode(mode & 0o777))?;
        }
        self.stage(&self.target(path)?, Some(private), false).map(drop)
    }

    pub fn remove_file(&self, path: &Path) -> io::Result<()> {
        match self.staging() {
            Some(_) => self.stage(path, None, false)?.map_or(Ok(()), fs::remove_file),
            None => self.root()?.remove_file(path),
        }
    }

    /// Directories and links change on the host at once, so their new names must be free there.
    fn apply_removal(&self, path: &Path) -> io::Result<()> {
        let (parent, name) = split(path);
        self.changes(parent, |directory| directory.apply_removal(name)).unwrap_or(Ok(()))
    }

    pub fn create_directory(&self, path: &Path) -> io::Result<()> {
        self.apply_removal(path).and_then(|()| self.root()?.create_dir(path))
    }

    pub fn remove_directory(&self, path: &Path) -> io::Result<()> {
        if let Some(removals) = self.changes(path, |directory| directory.removals()) {
            if !self.names(path)?.is_empty() {
                return Err(Errno::NOTEMPTY.into());
            }
            removals.iter().try_for_each(|name| self.apply_removal(&path.join(name)))?;
        }
        self.root()?.remove_dir(path)
    }

    /// Whether renaming `path` is a change that a build keeps to itself, by way of a private copy.
    pub fn moves_privately(&self, path: &Path) -> bool {
        self.is_exposed(path)
            && self.root().and_then(|root| root.symlink_metadata(path)).is_ok_and(|m| m.is_file())
    }

    pub fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        if let Some(Change { file: file @ Some(_), .. }) = self.change_at(from) {
            self.stage(to, file, false)?;
            return self.stage(from, None, false).map(drop);
        }
        self.apply_removal(to)?;
        let [(source, old), (target, new)] = [from, to].map(split);
        let [source, target] = [source, target].map(|path| self.root()?.open_dir(or_dot(path)));
        rename_without_replacing((&source?, old), (&target?, new))
    }
}

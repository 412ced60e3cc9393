//! A host directory for one run: `$TMPDIR/rundos-UID/PID-N`.
//!
//! Its run holds a lock on it. One without a lock was left by a run that was killed.

use std::cell::OnceCell;
use std::fs::{self, DirBuilder, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cap_std::fs::Dir;

use crate::site::Site;

/// How often to try again when other runs take a name, or remove the parent, at the same moment.
const ATTEMPTS: u32 = 1000;
const OWNER_ONLY: u32 = 0o700;
/// Starts the name of a file that lies beside an output until it takes its place.
pub const LITTER_PREFIX: &str = ".rundos-";
/// Ends the name of one that is a link to a file on its way to another name.
pub const LINK_SUFFIX: &str = "-moved";

struct Locked {
    path: PathBuf,
    /// It holds the lock.
    handle: Rc<Dir>,
}

/// Made when it is first used.
#[derive(Default)]
pub struct ScratchDirectory(OnceCell<Locked>);

fn user() -> u32 {
    rustix::process::geteuid().as_raw()
}

/// Where this user's scratch directories may be. The second is for a `TMPDIR` that is of no use.
fn parents() -> Vec<PathBuf> {
    let given = std::path::absolute(std::env::temp_dir()).ok().filter(|given| given != "/tmp");
    let places = given.into_iter().chain([PathBuf::from("/tmp")]);
    places.map(|place| place.join(format!("rundos-{}", user()))).collect()
}

/// In a directory that all may write, somebody else could have taken the name first.
fn check_private(parent: &Path) -> io::Result<()> {
    let found = parent.symlink_metadata()?;
    if found.is_dir() && found.uid() == user() && found.mode() & 0o022 == 0 {
        return Ok(());
    }
    Err(io::Error::other("it is not a private directory of this user"))
}

fn make(path: &Path) -> io::Result<()> {
    DirBuilder::new().mode(OWNER_ONLY).create(path)
}

/// Fails if another run holds the lock, or has removed the directory before letting it go.
fn lock(path: PathBuf) -> io::Result<Locked> {
    let file = File::open(&path)?;
    file.try_lock()?;
    if file.metadata()?.ino() != path.symlink_metadata()?.ino() {
        return Err(io::ErrorKind::NotFound.into());
    }
    Ok(Locked { path, handle: Rc::new(Dir::from_std_file(file)) })
}

fn create_in(parent: &Path) -> io::Result<Locked> {
    use io::ErrorKind::{AlreadyExists, NotFound, ResourceBusy, WouldBlock};
    for attempt in 0..ATTEMPTS {
        make(parent).or_else(|e| if e.kind() == AlreadyExists { Ok(()) } else { Err(e) })?;
        let path = parent.join(format!("{}-{attempt}", std::process::id()));
        match check_private(parent).and_then(|()| make(&path)).and_then(|()| lock(path)) {
            Err(error) if matches!(error.kind(), AlreadyExists | NotFound | WouldBlock) => {}
            result => return result,
        }
    }
    Err(ResourceBusy.into())
}

fn create() -> io::Result<Locked> {
    let (mut failures, mut kind) = (Vec::new(), io::ErrorKind::Other);
    for parent in parents() {
        match create_in(&parent) {
            Ok(locked) => return Ok(locked),
            Err(error) if error.kind() == io::ErrorKind::StorageFull => {
                kind = error.kind();
                failures.push(format!("{}: {error}", parent.display()));
            }
            Err(error) => failures.push(format!("{}: {error}", parent.display())),
        }
    }
    Err(io::Error::new(kind, format!("no scratch directory; set TMPDIR ({})", failures.join("; "))))
}

/// No guest can make a link, so each is a note of litter.
fn remove_litter(directory: &Path) {
    let notes = directory.read_dir().into_iter().flatten().flatten();
    for litter in notes.filter_map(|note| fs::read_link(note.path()).ok()) {
        let name = litter.file_name().unwrap_or_default().to_string_lossy();
        let is_only_copy = name.ends_with(LINK_SUFFIX)
            && litter.symlink_metadata().is_ok_and(|found| found.nlink() == 1);
        if name.starts_with(LITTER_PREFIX) && !is_only_copy {
            fs::remove_file(&litter).ok();
        }
    }
}

/// A file that all of this user's runs find, whatever their `TMPDIR`.
#[cfg(any(feature = "posix", not(target_os = "linux")))]
pub fn shared_file(name: &str) -> io::Result<File> {
    let parent = PathBuf::from(format!("/tmp/rundos-{}-shared", user()));
    make(&parent).ok();
    check_private(&parent)?;
    File::options().read(true).append(true).create(true).open(parent.join(name))
}

fn clear_abandoned(parent: &Path) -> io::Result<()> {
    check_private(parent)?;
    let directories = parent.read_dir()?.flatten();
    for entry in directories.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir())) {
        if let Ok(abandoned) = lock(entry.path()) {
            remove_litter(&abandoned.path);
            fs::remove_dir_all(&abandoned.path).ok();
        }
    }
    fs::remove_dir(parent)
}

impl ScratchDirectory {
    fn locked(&self) -> io::Result<&Locked> {
        if let Some(locked) = self.0.get() {
            return Ok(locked);
        }
        let locked = create()?;
        Ok(self.0.get_or_init(|| locked))
    }

    pub fn path(&self) -> io::Result<&Path> {
        Ok(&self.locked()?.path)
    }

    pub fn site(&self) -> io::Result<Site> {
        Ok(Site { root: Rc::clone(&self.locked()?.handle), path: PathBuf::new() })
    }

    /// A name for a hidden file in `directory`, which a later run removes if this one is killed.
    pub fn litter_name(&self, directory: &Path, suffix: &str) -> String {
        let name = format!("{LITTER_PREFIX}{:x}{suffix}", RandomState::new().hash_one(()));
        let litter = std::path::absolute(directory.join(&name));
        litter.and_then(|litter| symlink(litter, self.path()?.join(&name))).ok();
        name
    }
}

impl Drop for ScratchDirectory {
    /// What cannot be removed now is left to a later run.
    fn drop(&mut self) {
        if let Some(locked) = self.0.take() {
            fs::remove_dir_all(&locked.path).ok();
        }
        for parent in parents() {
            clear_abandoned(&parent).ok();
        }
    }
}

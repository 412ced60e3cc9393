//! A host directory for one run: `$TMPDIR/rundos-UID/PID-N`.
//!
//! Its run holds a lock on it. One without a lock was left by a run that was killed.

use std::cell::OnceCell;
use std::fs::{self, DirBuilder, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, symlink};
use std::path::{Path, PathBuf};

/// How often to try again when other runs take a name, or remove the parent, at the same moment.
const ATTEMPTS: u32 = 1000;
const OWNER_ONLY: u32 = 0o700;
/// Starts the name of a file that lies beside an output until it takes its place.
pub const LITTER_PREFIX: &str = ".rundos-";

struct Locked {
    path: PathBuf,
    _lock: File,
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
    Ok(Locked { path, _lock: file })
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
    let mut failures = Vec::new();
    for parent in parents() {
        match create_in(&parent) {
            Ok(locked) => return Ok(locked),
            Err(error) => failures.push(format!("{}: {error}", parent.display())),
        }
    }
    Err(io::Error::other(format!("no scratch directory; set TMPDIR ({})", failures.join("; "))))
}

/// Leaves a link beside `own`, a file in the scratch directory, so that a later run removes `litter`
/// if this one is killed.
pub fn note_litter(own: &Path, litter: &Path) {
    std::path::absolute(litter)
        .and_then(|litter| symlink(litter, own.with_extension("litter")))
        .ok();
}

/// No guest can make a link, so each is a note of litter.
fn remove_litter(directory: &Path) {
    for entry in directory.read_dir().into_iter().flatten().flatten() {
        match fs::read_link(entry.path()) {
            Ok(litter)
                if litter
                    .file_name()
                    .is_some_and(|name| name.to_string_lossy().starts_with(LITTER_PREFIX)) =>
            {
                fs::remove_file(litter).ok();
            }
            Ok(_) => {}
            Err(_) => remove_litter(&entry.path()),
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
    pub fn path(&self) -> io::Result<&Path> {
        if let Some(locked) = self.0.get() {
            return Ok(&locked.path);
        }
        let locked = create()?;
        Ok(&self.0.get_or_init(|| locked).path)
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

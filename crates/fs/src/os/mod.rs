//! The calls that only Linux has, and what stands in for each on other hosts.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsRawFd, IntoRawFd};

#[cfg_attr(all(target_os = "linux", not(feature = "posix")), path = "linux.rs")]
#[cfg_attr(not(all(target_os = "linux", not(feature = "posix"))), path = "posix.rs")]
mod host;

pub use host::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LockKind {
    Shared,
    Exclusive,
}

/// A lock that somebody else holds.
pub struct Lock {
    pub start: u64,
    /// `None` if it runs on for ever.
    pub end: Option<u64>,
    /// Locks of rundos never do.
    pub belongs_to_process: bool,
}

impl From<libc::flock> for Lock {
    fn from(lock: libc::flock) -> Self {
        let (start, length) = (lock.l_start as u64, lock.l_len as u64);
        Self {
            start,
            end: (length > 0).then(|| start + length),
            belongs_to_process: lock.l_pid != -1,
        }
    }
}

/// A network file system reports a full disk only when a descriptor is closed, and dropping a
/// `File` ignores that.
pub fn check_written(file: &File) -> io::Result<()> {
    // With no descriptor to spare there is no way to ask.
    let Ok(copy) = file.try_clone() else { return Ok(()) };
    // SAFETY: the descriptor is ours alone, and is not used again.
    let result = unsafe { libc::close(copy.into_raw_fd()) };
    match (result != 0).then(io::Error::last_os_error) {
        Some(error) if error.kind() != io::ErrorKind::Interrupted => Err(error),
        _ => Ok(()),
    }
}

/// A lock command of `fcntl`, where no `kind` unlocks. Gives the lock that the host has left in the
/// request, if there is one.
fn lock_call(
    file: &File,
    command: i32,
    kind: Option<LockKind>,
    region: &Range<u64>,
) -> Option<Lock> {
    if region.is_empty() {
        return None;
    }
    // SAFETY: `flock` holds only integers.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    lock.l_type = match kind {
        Some(LockKind::Shared) => libc::F_RDLCK,
        Some(LockKind::Exclusive) => libc::F_WRLCK,
        None => libc::F_UNLCK,
    } as _;
    lock.l_start = region.start as _;
    lock.l_len = (region.end - region.start) as _;
    // SAFETY: the descriptor is open, and these commands take a pointer to a `flock`.
    let done = unsafe { libc::fcntl(file.as_raw_fd(), command, &mut lock) } == 0;
    (done && lock.l_type != libc::F_UNLCK as libc::c_short).then(|| lock.into())
}

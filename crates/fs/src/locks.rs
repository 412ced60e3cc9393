//! Sharing modes and record locks as open-file-description locks, which hold alike between
//! handles, drives and processes, and end when their process does.
//!
//! An exclusive host lock needs a descriptor that can write. So every lock is a shared one, and
//! its taker then looks for anyone else's.

use std::fs::File;
use std::ops::Range;
use std::os::fd::AsRawFd;

use crate::sharing::{Claim, Rights};

/// Every region that DOS can name.
pub const RECORDS: Range<u64> = 0..1 << 33;
/// An open locks a byte for reading and one for writing here for what it uses...
const USES: u64 = 1 << 40;
/// ...and here for what it denies.
const DENIES: u64 = USES + 4;

fn request(file: &File, command: i32, kind: i32, region: &Range<u64>) -> Option<libc::flock> {
    if region.is_empty() {
        return None;
    }
    // SAFETY: `flock` holds only integers.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    lock.l_type = kind as _;
    lock.l_start = region.start as _;
    lock.l_len = (region.end - region.start) as _;
    // SAFETY: the descriptor is open, and these commands take a pointer to a `flock`.
    (unsafe { libc::fcntl(file.as_raw_fd(), command, &mut lock) } == 0).then_some(lock)
}

/// On a file system without locks this does nothing, as on a DOS without SHARE.
pub fn hold(file: &File, region: &Range<u64>) {
    // The second form is for a file that can only be opened for writing.
    request(file, libc::F_OFD_SETLK, libc::F_RDLCK as _, region)
        .or_else(|| request(file, libc::F_OFD_SETLK, libc::F_WRLCK as _, region));
}

pub fn release(file: &File, region: &Range<u64>) {
    request(file, libc::F_OFD_SETLK, libc::F_UNLCK as _, region);
}

/// Closing is not enough while a child that another thread is starting shares the descriptor.
pub fn release_all(file: &File) {
    release(file, &(0..DENIES + 2));
}

fn other_lock(file: &File, region: &Range<u64>) -> Option<libc::flock> {
    request(file, libc::F_OFD_GETLK, libc::F_WRLCK as _, region)
        .filter(|lock| lock.l_type != libc::F_UNLCK as libc::c_short)
}

pub fn held_by_another(file: &File, region: &Range<u64>) -> bool {
    other_lock(file, region).is_some()
}

fn marks(base: u64, rights: Rights) -> Range<u64> {
    let start = base + u64::from(!rights.contains(Rights::READ));
    start..base + 1 + u64::from(rights.contains(Rights::WRITE))
}

/// A host program's lock on a whole file covers the marks too, but says nothing about sharing.
fn marked(file: &File, base: u64, rights: Rights) -> bool {
    other_lock(file, &marks(base, rights)).is_some_and(|lock| lock.l_start as u64 >= USES)
}

/// Announces an open. Returns whether the other opens allow it.
pub fn claim(file: &File, claim: Claim) -> bool {
    hold(file, &marks(USES, claim.uses));
    hold(file, &marks(DENIES, claim.denies));
    !marked(file, DENIES, claim.uses) && !marked(file, USES, claim.denies)
}

/// Whether some open forbids changing the file.
pub fn denies_writing(file: &File) -> bool {
    marked(file, DENIES, Rights::WRITE)
}

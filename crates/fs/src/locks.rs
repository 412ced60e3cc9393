//! Sharing modes and record locks as open-file-description locks, which hold alike between
//! handles, drives and processes, and end when their process does.
//!
//! An exclusive host lock needs a descriptor that can write. So every lock is a shared one, and
//! its taker then looks for anyone else's. On a file system without locks all this does nothing, as
//! on a DOS without SHARE.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::File;
use std::ops::Range;

use cap_std::fs::Metadata;

use crate::host::Inode;
use crate::os::LockKind::{Exclusive, Shared};
use crate::os::{Lock, other_lock};
pub use crate::os::{hold, release};
use crate::sharing::{Claim, Rights};

/// Every region that DOS can name.
pub const RECORDS: Range<u64> = 0..1 << 33;
/// Where a mounted image marks what it uses...
const IMAGE_USES: u64 = 1 << 40;
/// ...and any open marks what it denies.
const DENIES: u64 = IMAGE_USES + 4;

/// Closing is not enough while a child that another thread is starting shares the descriptor.
pub fn release_all(file: &File) {
    release(file, &(0..DENIES + 2));
}

pub fn held_by_another(file: &File, region: &Range<u64>) -> bool {
    other_lock(file, Exclusive, region).is_some()
}

/// Whether somebody else's lock forbids reading `region`. A host program's shared lock does not.
pub fn forbids_reading(file: &File, region: &Range<u64>) -> bool {
    let is_of_dos =
        |lock: &Lock| !lock.belongs_to_process && lock.end.is_some_and(|end| end <= RECORDS.end);
    other_lock(file, Shared, region).is_some()
        || other_lock(file, Exclusive, region).is_some_and(|lock| is_of_dos(&lock))
}

/// A byte for reading and the next for writing.
fn marks(base: u64, rights: Rights) -> Range<u64> {
    let start = base + u64::from(!rights.contains(Rights::READ));
    start..base + 1 + u64::from(rights.contains(Rights::WRITE))
}

/// A host program's lock on a whole file covers the marks too, but says nothing about sharing.
fn marked(file: &File, base: u64, rights: Rights) -> bool {
    let lock = other_lock(file, Exclusive, &marks(base, rights));
    lock.is_some_and(|lock| lock.start >= IMAGE_USES)
}

/// Whether some open forbids changing the file.
pub fn denies_writing(file: &File) -> bool {
    marked(file, DENIES, Rights::WRITE)
}

/// What the opens of this thread use. A mark on the file itself would keep host programs from
/// locking it, so the marks are on `/`, at an offset that stands for the file.
struct Uses {
    board: Option<File>,
    counts: HashMap<u64, usize>,
}

thread_local!(static USES: RefCell<Uses> =
    RefCell::new(Uses { board: File::open("/").ok(), counts: HashMap::new() }));

/// After the two marks of use comes the one for an open in a sharing mode.
fn first_mark(inode: Inode) -> u64 {
    inode.hash() >> 4 << 2
}

fn shared_mark(inode: Inode) -> Range<u64> {
    first_mark(inode) + 2..first_mark(inode) + 3
}

/// As under SHARE, such a file cannot be deleted, renamed or emptied.
pub fn is_shared_by_another_run(inode: Inode) -> bool {
    let is_held = |board: &File| held_by_another(board, &shared_mark(inode));
    USES.with_borrow(|uses| uses.board.as_ref().is_some_and(is_held))
}

/// Whether other runs do no more than read the file, and let others read it too.
pub fn is_at_most_read(file: &File, inode: Inode) -> bool {
    let is_written =
        |board: &File| held_by_another(board, &marks(first_mark(inode), Rights::WRITE));
    !marked(file, DENIES, Rights::READ)
        && !USES.with_borrow(|uses| uses.board.as_ref().is_some_and(is_written))
}

/// An open that has been announced, until this is dropped.
pub struct Claimed([Range<u64>; 2]);

impl Drop for Claimed {
    fn drop(&mut self) {
        USES.with_borrow_mut(|Uses { board, counts }| {
            for mark in self.0.clone().into_iter().flatten() {
                if *counts.entry(mark).and_modify(|count| *count -= 1).or_default() == 0 {
                    counts.remove(&mark);
                    board.iter().for_each(|board| release(board, &(mark..mark + 1)));
                }
            }
        });
    }
}

/// Announces an open, if the other opens allow it.
pub fn announce(file: &File, inode: Inode, claim: Claim) -> Option<Claimed> {
    let [used, denied] = [claim.uses, claim.denies].map(|rights| marks(first_mark(inode), rights));
    let own = [used, if claim.is_shared { shared_mark(inode) } else { 0..0 }];
    hold(file, &marks(DENIES, claim.denies));
    let is_in_use = USES.with_borrow_mut(|Uses { board, counts }| {
        let is_used_here = denied.clone().any(|mark| counts.contains_key(&mark));
        for region in &own {
            region.clone().for_each(|mark| *counts.entry(mark).or_default() += 1);
            board.iter().for_each(|board| hold(board, region));
        }
        is_used_here || board.as_ref().is_some_and(|board| held_by_another(board, &denied))
    });
    let is_marked = marked(file, DENIES, claim.uses) || marked(file, IMAGE_USES, claim.denies);
    let is_kept = claim.empties && is_shared_by_another_run(inode);
    let claimed = Some(Claimed(own)).filter(|_| !is_in_use && !is_marked && !is_kept);
    if claimed.is_none() {
        release_all(file);
    }
    claimed
}

/// Announces that an image is mounted, for as long as it is open. Returns whether others allow it.
pub fn claim(file: &File, claim: Claim) -> bool {
    hold(file, &marks(IMAGE_USES, claim.uses));
    Metadata::from_file(file).is_ok_and(|found| announce(file, Inode::of(&found), claim).is_some())
}

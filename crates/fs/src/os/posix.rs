//! Any POSIX host. `linux.rs` says what each function is for.
//!
//! A POSIX lock belongs to the process, and ends when any of its descriptors for the file is closed.
//! So locks are taken on one file that stays open, at an offset that stands for the file meant, and a
//! table tells this process's open files apart. They hold among one user's runs, not against host
//! programs.

use std::ffi::{CStr, CString, OsStr};
use std::fs::File;
use std::ops::Range;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use cap_std::fs::{Dir, Metadata};
use rustix::io::{Errno, Result};

use super::{Lock, LockKind, lock_call};
use crate::host::Inode;

static BOARD: LazyLock<Option<File>> = LazyLock::new(|| crate::scratch::shared_file("locks").ok());
static HELD: Mutex<Vec<(RawFd, Range<u64>)>> = Mutex::new(Vec::new());

fn held() -> MutexGuard<'static, Vec<(RawFd, Range<u64>)>> {
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

fn on_board(file: &File, region: &Range<u64>) -> Range<u64> {
    let base = Metadata::from_file(file).map_or(0, |found| Inode::of(&found).hash() >> 3);
    base + region.start..base + region.end
}

fn board_call(command: i32, kind: Option<LockKind>, region: &Range<u64>) -> Option<Lock> {
    lock_call(BOARD.as_ref()?, command, kind, region)
}

pub fn hold(file: &File, region: &Range<u64>) {
    if !region.is_empty() {
        let (region, mut held) = (on_board(file, region), held());
        board_call(libc::F_SETLK, Some(LockKind::Shared), &region);
        held.push((file.as_raw_fd(), region));
    }
}

pub fn release(file: &File, region: &Range<u64>) {
    let (region, mut held) = (on_board(file, region), held());
    let mut released = Vec::new();
    for (fd, own) in std::mem::take(&mut *held) {
        if fd != file.as_raw_fd() {
            held.push((fd, own));
            continue;
        }
        released.push(own.start.max(region.start)..own.end.min(region.end));
        let rest = [own.start..own.end.min(region.start), own.start.max(region.end)..own.end];
        held.extend(rest.into_iter().filter(|part| !part.is_empty()).map(|part| (fd, part)));
    }
    held.sort_by_key(|(_, own)| own.start);
    // Only the parts that no other open file of this process holds.
    for Range { mut start, end } in released.into_iter().filter(|part| !part.is_empty()) {
        for (_, kept) in held.iter() {
            board_call(libc::F_SETLK, None, &(start..kept.start.min(end)));
            start = start.max(kept.end);
        }
        board_call(libc::F_SETLK, None, &(start..end));
    }
}

pub fn other_lock(file: &File, kind: LockKind, region: &Range<u64>) -> Option<Lock> {
    let wanted = on_board(file, region);
    let overlaps = |own: &Range<u64>| own.start.max(wanted.start) < own.end.min(wanted.end);
    let is_held = kind == LockKind::Exclusive
        && (held().iter().any(|(fd, own)| *fd != file.as_raw_fd() && overlaps(own))
            || board_call(libc::F_GETLK, Some(kind), &wanted).is_some());
    if is_held {
        return Some(Lock {
            start: region.start,
            end: Some(region.end),
            belongs_to_process: false,
        });
    }
    lock_call(file, libc::F_GETLK, Some(kind), region)
}

pub fn attribute_names(_: &File) -> Vec<CString> {
    Vec::new()
}

pub fn get_attribute(_: &File, _: &CStr, _: &mut [u8]) -> Result<usize> {
    Err(Errno::NOTSUP)
}

pub fn set_attribute(_: &File, _: &CStr, _: Option<&[u8]>) -> Result<()> {
    Err(Errno::NOTSUP)
}

/// A link fails if the name is taken. What cannot be linked, such as a directory, is not supported.
pub fn rename_if_absent(from: (&Dir, &OsStr), to: (&Dir, &OsStr)) -> Result<()> {
    use rustix::fs::{AtFlags, linkat, unlinkat};
    match linkat(from.0, from.1, to.0, to.1, AtFlags::empty()) {
        Ok(()) => unlinkat(from.0, from.1, AtFlags::empty())
            .inspect_err(|_| _ = unlinkat(to.0, to.1, AtFlags::empty())),
        Err(Errno::EXIST) => Err(Errno::EXIST),
        Err(_) => Err(Errno::NOTSUP),
    }
}

pub fn path_of_standard_output() -> Option<PathBuf> {
    None
}

pub fn run_number() -> u32 {
    std::process::id()
}

#[derive(Default)]
pub struct PipePeeker(());

impl PipePeeker {
    pub fn peek(&mut self, _: BorrowedFd, _: &mut [u8]) -> Result<Option<usize>> {
        Ok(None)
    }
}

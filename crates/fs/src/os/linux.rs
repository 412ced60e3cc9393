//! Linux.

use std::ffi::{CStr, CString, OsStr};
use std::fs::File;
use std::ops::Range;
use std::os::fd::{BorrowedFd, OwnedFd};
use std::path::PathBuf;

use cap_std::fs::Dir;
use rustix::fs::{
    RenameFlags, XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr, renameat_with,
};
use rustix::io::{Errno, Result, read};
use rustix::pipe::{PipeFlags, SpliceFlags, pipe_with, tee};

use super::{Lock, LockKind, lock_call};

/// Takes a shared lock that belongs to this open file, not to the process.
pub fn hold(file: &File, region: &Range<u64>) {
    // The second form is for a file that can only be opened for writing.
    lock_call(file, libc::F_OFD_SETLK, Some(LockKind::Shared), region)
        .or_else(|| lock_call(file, libc::F_OFD_SETLK, Some(LockKind::Exclusive), region));
}

pub fn release(file: &File, region: &Range<u64>) {
    lock_call(file, libc::F_OFD_SETLK, None, region);
}

/// A lock that would keep this open file from taking one of this kind.
pub fn other_lock(file: &File, kind: LockKind, region: &Range<u64>) -> Option<Lock> {
    lock_call(file, libc::F_OFD_GETLK, Some(kind), region)
}

pub fn attribute_names(file: &File) -> Vec<CString> {
    let mut list = [0; 4096];
    let length = flistxattr(file, &mut list).unwrap_or(0);
    let names = list[..length].split_inclusive(|&byte| byte == 0);
    names.filter_map(|name| Some(CStr::from_bytes_with_nul(name).ok()?.to_owned())).collect()
}

pub fn get_attribute(file: &File, name: &CStr, value: &mut [u8]) -> Result<usize> {
    fgetxattr(file, name, value)
}

/// With no value, removes the extended attribute.
pub fn set_attribute(file: &File, name: &CStr, value: Option<&[u8]>) -> Result<()> {
    match value {
        Some(value) => fsetxattr(file, name, value, XattrFlags::empty()),
        None => fremovexattr(file, name),
    }
}

pub fn rename_if_absent(from: (&Dir, &OsStr), to: (&Dir, &OsStr)) -> Result<()> {
    renameat_with(from.0, from.1, to.0, to.1, RenameFlags::NOREPLACE)
}

pub fn path_of_standard_output() -> Option<PathBuf> {
    std::fs::read_link("/proc/self/fd/1").ok()
}

/// No other run on this host has the same number at the same time.
pub fn run_number() -> u32 {
    rustix::thread::gettid().as_raw_pid() as u32
}

/// Reads from a pipe and leaves the bytes in it.
#[derive(Default)]
pub struct PipePeeker(Option<(OwnedFd, OwnedFd)>);

impl PipePeeker {
    /// `None` if the host cannot.
    pub fn peek(&mut self, pipe: BorrowedFd, buffer: &mut [u8]) -> Result<Option<usize>> {
        let (outlet, inlet) = match &self.0 {
            Some(mirror) => mirror,
            None => &*self.0.insert(pipe_with(PipeFlags::CLOEXEC)?),
        };
        let (count, mut done) = match tee(pipe, inlet, buffer.len(), SpliceFlags::NONBLOCK) {
            Ok(count) => (count, 0),
            Err(error @ (Errno::INTR | Errno::AGAIN)) => return Err(error),
            // Sandboxes refuse the call, each with an error of its own.
            Err(_) => return Ok(None),
        };
        // What stayed in the mirror would come out at the next look.
        while done < count {
            done += rustix::io::retry_on_intr(|| read(outlet, &mut buffer[done..count]))?;
        }
        Ok(Some(count))
    }
}

//! Memory for translated code. It is never mapped writable: code goes in through a file
//! descriptor, which costs a sixth of what changing the protection back and forth does.

use std::ffi::c_void;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::ptr;

use rustix::fs::{MemfdFlags, memfd_create};
use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};
use rustix::process::{Resource, getrlimit};

pub const CAPACITY: u32 = 8 << 20;

pub struct CodeMemory {
    file: File,
    address: usize,
}

impl CodeMemory {
    pub fn new() -> io::Result<Self> {
        // Passing `ulimit -f` would kill the process.
        if getrlimit(Resource::Fsize).current.is_some_and(|limit| limit < CAPACITY.into()) {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let file = File::from(memfd_create("rundos-code", MemfdFlags::CLOEXEC)?);
        file.set_len(CAPACITY.into())?;
        let protection = ProtFlags::READ | ProtFlags::EXEC;
        // SAFETY: a new mapping, at an address of the kernel's choice.
        let start = unsafe {
            mmap(ptr::null_mut(), CAPACITY as usize, protection, MapFlags::SHARED, &file, 0)
        }?;
        Ok(Self { file, address: start.expose_provenance() })
    }

    pub fn address(&self) -> usize {
        self.address
    }

    pub fn write(&self, offset: u32, code: &[u8]) -> io::Result<()> {
        assert!(offset as usize + code.len() <= CAPACITY as usize);
        self.file.write_all_at(code, offset.into())
    }
}

impl Drop for CodeMemory {
    fn drop(&mut self) {
        let start = ptr::with_exposed_provenance_mut::<c_void>(self.address);
        // SAFETY: the mapping is ours, and no code in it is running.
        if let Err(error) = unsafe { munmap(start, CAPACITY as usize) } {
            log::warn!("cannot unmap translated code: {error}");
        }
    }
}

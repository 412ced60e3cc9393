//! Devices that hold no data.

use super::Device;
use crate::runtime::Dos;
use crate::{DosError, DosResult};

pub struct Nul;

impl Device for Nul {
    /// NUL is always ready, though a read gives nothing.
    fn peek(&self, _: &mut Dos) -> DosResult<Option<u8>> {
        Ok(Some(0))
    }

    fn write(&self, _: &mut Dos, data: &[u8]) -> DosResult<usize> {
        Ok(data.len())
    }
}

/// Programs open EMMXXXX0 only to see that it is a device and ready.
pub struct MemoryManager;

impl Device for MemoryManager {}

/// The header that the drives' DPBs point to. Sectors are reached through INT 25h and 26h.
pub struct Disks;

impl Device for Disks {
    fn read(&self, _: &mut Dos, _: u16) -> DosResult<Vec<u8>> {
        Err(DosError::BadCommand.into())
    }
}

//! Memory as instructions reach it: a fast way for plain RAM, and a bytewise way for the rest.

use std::ops::Range;

use super::{Memory, SHORT_OPERAND};
use crate::op::Width;
use crate::{Access, Bus, WatchHit};

/// After this many slow reads it pays to mark the ROM, in case that is what made them slow.
const PATIENCE: u32 = 256;

/// None if no number has that length.
#[inline(always)]
fn copy_number(from: &[u8], to: &mut [u8], length: usize) -> Option<()> {
    match length {
        8 => *to.first_chunk_mut::<8>()? = *from.first_chunk()?,
        4 => *to.first_chunk_mut::<4>()? = *from.first_chunk()?,
        2 => *to.first_chunk_mut::<2>()? = *from.first_chunk()?,
        10 => *to.first_chunk_mut::<10>()? = *from.first_chunk()?,
        _ => return None,
    }
    Some(())
}

impl Memory {
    /// Whether an operand in plain memory can be written directly.
    #[inline(always)]
    pub(crate) fn is_unmarked(&self, at: usize, width: Width) -> bool {
        self.load(self.marks + at, width) == 0
    }

    /// By physical address, for one that is known to be plain.
    #[inline(always)]
    pub(crate) fn bytes_from(&self, at: usize) -> &[u8] {
        &self.store[at..]
    }

    #[inline(always)]
    pub(crate) fn load(&self, at: usize, width: Width) -> u32 {
        let bytes = &self.store[at..at + 4];
        match width {
            Width::Byte => bytes[0].into(),
            Width::Word => u16::from_le_bytes([bytes[0], bytes[1]]).into(),
            Width::Dword => u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]),
        }
    }

    /// Writes at an address that is plain and unmarked.
    #[inline(always)]
    pub(crate) fn store(&mut self, at: usize, width: Width, value: u32) {
        // Single bytes, which the compiler merges: a slice copy would be a call in some builds.
        let (bytes, place) = (value.to_le_bytes(), &mut self.store[at..at + 4]);
        match width {
            Width::Byte => place[0] = bytes[0],
            Width::Word => (place[0], place[1]) = (bytes[0], bytes[1]),
            Width::Dword => [place[0], place[1], place[2], place[3]] = bytes,
        }
    }

    #[inline]
    pub(crate) fn store_if_unmarked(&mut self, at: usize, bytes: &[u8]) -> bool {
        let unmarked = super::all_bits(&self.store[self.marks + at..][..bytes.len()]) == 0;
        if unmarked {
            self.store[at..][..bytes.len()].copy_from_slice(bytes);
        }
        unmarked
    }

    /// The plain bytes of a number to be read, or zeros for one that can be written directly.
    /// Each size has its own code, as a load wider than the last store would stall.
    #[inline(always)]
    pub(crate) fn short_operand(
        &self,
        at: usize,
        length: usize,
        write: bool,
    ) -> Option<[u8; SHORT_OPERAND]> {
        let mut bytes = [0; SHORT_OPERAND];
        copy_number(&self.store[if write { self.marks + at } else { at }..], &mut bytes, length)?;
        (!write || bytes[..8] == [0; 8] && bytes[8..10] == [0; 2]).then_some(bytes)
    }

    #[inline(always)]
    pub(crate) fn store_short_operand(
        &mut self,
        at: usize,
        length: usize,
        bytes: &[u8; SHORT_OPERAND],
    ) {
        copy_number(bytes, &mut self.store[at..], length);
    }

    /// Copies as `memmove` does, if the destination is plain RAM.
    #[inline]
    pub(crate) fn copy_block(&mut self, from: usize, to: usize, length: usize) -> bool {
        let plain = self.block_mut(to as u32, length).is_some();
        if plain {
            self.store.copy_within(from..from + length, to);
        }
        plain
    }

    pub(crate) fn guest_read(&mut self, bus: &mut dyn Bus, linear: u32) -> u8 {
        let address = self.physical(linear);
        self.touch(address.saturating_add(1));
        self.slow_reads = self.slow_reads.wrapping_add(1);
        if self.slow_reads.is_multiple_of(PATIENCE) {
            self.mark_rom();
        }
        self.check_watchpoints(address, Access::Read);
        if self.device_window.contains(&address) {
            bus.device_read(address)
        } else {
            self.read8(address)
        }
    }

    pub(crate) fn guest_write(&mut self, bus: &mut dyn Bus, linear: u32, value: u8, patch: bool) {
        let address = self.physical(linear);
        if self.device_window.contains(&address) {
            self.check_watchpoints(address, Access::Write);
            bus.device_write(address, value);
        } else {
            self.write_checked(address, value, patch);
        }
    }

    pub(crate) fn has_device_window(&self) -> bool {
        !self.device_window.is_empty()
    }

    /// The start and length of the addresses at which an access only goes to the bus.
    #[inline]
    pub(crate) fn unwatched_device(&self) -> [u32; 2] {
        let Range { start, end } = self.device_window;
        [
            start,
            if self.watchpoints.is_empty() { end.min(super::HMA).saturating_sub(start) } else { 0 },
        ]
    }

    fn check_watchpoints(&mut self, address: u32, access: Access) {
        let mut watchpoints = self.watchpoints.iter();
        if watchpoints.any(|point| point.access == access && point.range.contains(&address)) {
            self.watch_hit.get_or_insert(WatchHit { address, access });
        }
    }

    /// The host address of physical address zero.
    #[inline(always)]
    pub(crate) fn host_address(&mut self) -> usize {
        self.store.as_mut_ptr().expose_provenance()
    }
}

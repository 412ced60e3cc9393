//! Memory as instructions reach it: a fast way for plain RAM, and a bytewise way for the rest.

use std::ops::Range;

use super::{HMA, Memory, SHORT_OPERAND};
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

/// A physical address at which four bytes and their marks lie in the store, so that the commonest
/// accesses need no second check.
#[derive(Clone, Copy)]
pub(crate) struct Plain(usize);

impl Plain {
    /// # Safety
    /// `at` must be below the size of the memory that it is used with, which must not be frozen.
    #[inline(always)]
    pub unsafe fn new(at: usize) -> Self {
        Self(at)
    }

    /// Every memory has the first mebibyte, at its own addresses.
    #[inline(always)]
    pub(super) fn below(end: u32, linear: u32) -> Option<Self> {
        debug_assert!(end <= HMA);
        (linear as usize + 4 <= end as usize).then_some(Self(linear as usize))
    }
}

#[inline(always)]
fn value_of(bytes: &[u8; 4], width: Width) -> u32 {
    match width {
        Width::Byte => bytes[0].into(),
        Width::Word => u16::from_le_bytes([bytes[0], bytes[1]]).into(),
        Width::Dword => u32::from_le_bytes(*bytes),
    }
}

#[inline(always)]
fn put(place: &mut [u8; 4], width: Width, value: u32) {
    // Single bytes, which the compiler merges: a slice copy would be a call in some builds.
    let bytes = value.to_le_bytes();
    match width {
        Width::Byte => place[0] = bytes[0],
        Width::Word => (place[0], place[1]) = (bytes[0], bytes[1]),
        Width::Dword => *place = bytes,
    }
}

impl Memory {
    #[inline(always)]
    fn four_bytes(&self, at: usize) -> &[u8; 4] {
        debug_assert!(at + 4 <= self.store.len());
        // SAFETY: the callers have `at` from a `Plain`, and a gap follows both bytes and marks.
        unsafe { &*self.store.as_ptr().add(at).cast() }
    }

    /// Whether an operand can be written directly.
    #[inline(always)]
    pub(crate) fn is_unmarked(&self, at: Plain, width: Width) -> bool {
        value_of(self.four_bytes(self.marks + at.0), width) == 0
    }

    #[inline(always)]
    pub(crate) fn load_plain(&self, at: Plain, width: Width) -> u32 {
        value_of(self.four_bytes(at.0), width)
    }

    /// The operand must be unmarked.
    #[inline(always)]
    pub(crate) fn store_plain(&mut self, at: Plain, width: Width, value: u32) {
        debug_assert!(at.0 + 4 <= self.marks);
        // SAFETY: as in `four_bytes`.
        put(unsafe { &mut *self.store.as_mut_ptr().add(at.0).cast() }, width, value);
    }

    /// By physical address, for one that is known to be plain.
    #[inline(always)]
    pub(crate) fn bytes_from(&self, at: usize) -> &[u8] {
        &self.store[at..]
    }

    #[inline(always)]
    pub(crate) fn load(&self, at: usize, width: Width) -> u32 {
        value_of(self.store[at..].first_chunk().expect("a gap follows the bytes"), width)
    }

    /// Writes at an address that is plain and unmarked.
    #[inline(always)]
    pub(crate) fn store(&mut self, at: usize, width: Width, value: u32) {
        put(self.store[at..].first_chunk_mut().expect("a gap follows the bytes"), width, value);
    }

    #[inline(always)]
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
        if self.tripwires.iter().any(|range| range.contains(&address)) {
            self.tripped.get_or_insert(address);
        }
        self.observe(linear, false);
        if self.device_window.contains(&address) {
            bus.device_read(address)
        } else {
            self.read8(address)
        }
    }

    pub(crate) fn guest_write(&mut self, bus: &mut dyn Bus, linear: u32, value: u8, patch: bool) {
        let address = self.physical(linear);
        self.observe(linear, true);
        if self.device_window.contains(&address) {
            self.check_watchpoints(address, Access::Write);
            bus.device_write(address, value);
        } else {
            self.write_checked(address, value, patch);
        }
    }

    fn observe(&mut self, linear: u32, is_write: bool) {
        if self.observed.iter().any(|range| range.contains(&linear)) {
            self.observations.push((linear, is_write));
        }
    }

    pub(crate) fn has_device_window(&self) -> bool {
        !self.device_window.is_empty()
    }

    /// The start and length of the addresses at which an access only goes to the bus.
    #[inline]
    pub(crate) fn unwatched_device(&self) -> [u32; 2] {
        let Range { start, end } = self.device_window;
        let is_unwatched = self.watchpoints.is_empty() && self.observed.is_empty();
        [start, if is_unwatched { end.min(HMA).saturating_sub(start) } else { 0 }]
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

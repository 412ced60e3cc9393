//! Memory as instructions reach it: a fast way for plain RAM, and a bytewise way for the rest.

use super::{MARKS, Memory};
use crate::op::Width;
use crate::{Access, Bus, WatchHit};

/// After this many slow reads it pays to mark the ROM, in case that is what made them slow.
const PATIENCE: u32 = 256;

impl Memory {
    /// The physical address of `length` bytes that can be read directly.
    #[inline(always)]
    pub(crate) fn plain(&self, segment: u16, offset: u16, length: u32) -> Option<usize> {
        let last_word = u32::from(offset) + length.saturating_sub(2);
        (last_word < u32::from(self.reach[usize::from(segment >> 8)]))
            .then_some(usize::from(segment) * 16 + usize::from(offset))
    }

    /// How many bytes from the start of a segment can be read directly.
    #[inline]
    pub(crate) fn plain_length(&self, segment: u16) -> u32 {
        self.reach[usize::from(segment >> 8)].into()
    }

    /// The physical address of an operand that can be written directly.
    #[inline(always)]
    pub(crate) fn writable(&self, segment: u16, offset: u16, width: Width) -> Option<usize> {
        self.plain(segment, offset, width.bytes()).filter(|at| self.load(MARKS + at, width) == 0)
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

    /// Writes at an address that [`Self::writable`] gave.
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

    fn check_watchpoints(&mut self, address: u32, access: Access) {
        let mut watchpoints = self.watchpoints.iter();
        if watchpoints.any(|point| point.access == access && point.range.contains(&address)) {
            self.watch_hit.get_or_insert(WatchHit { address, access });
        }
    }

    /// The host address of physical address zero.
    #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
    pub(crate) fn host_address(&mut self) -> usize {
        self.store.as_mut_ptr().expose_provenance()
    }
}

//! The marks with which a [sanitizer](crate::Sanitizer) picks the accesses that it sees.

use std::ops::Range;

use super::{Memory, all_bits};

/// Bits of a byte's mark. A clone of the memory has none.
pub mod tag {
    /// Any access is reported.
    pub const POISON: u8 = 0x20;
    /// A call has put its return address here. A write through a pointer is reported.
    pub const RETURN: u8 = 0x40;
    /// A push, a write to a stack frame or a return through it is reported.
    pub const NO_STACK: u8 = 0x80;
    /// A return address whose use, or loss to any write, is reported.
    pub const AWAITED: u8 = RETURN | NO_STACK;
    pub const ALL: u8 = POISON | RETURN | NO_STACK;
}

#[derive(Default)]
pub(crate) struct Tagging {
    /// The sanitizer has set its tags in this memory.
    pub is_current: bool,
    /// Poison counts for nothing, as in an allocator.
    pub is_lenient: bool,
    /// What the machine has written over tags since the last run.
    pub written: Vec<Range<u32>>,
}

impl Memory {
    #[inline]
    fn marks_of(&self, range: Range<u32>) -> &[u8] {
        let end = range.end.min(self.used) as usize;
        &self.store[self.marks..][(range.start as usize).min(end)..end]
    }

    /// The tags that any of the bytes has.
    #[inline]
    pub fn tags(&self, range: Range<u32>) -> u8 {
        all_bits(self.marks_of(range)) & tag::ALL
    }

    /// An access there goes to the bus, and so past any tags.
    pub(crate) fn is_device(&self, linear: u32) -> bool {
        self.device_window.contains(&linear)
    }

    #[inline]
    pub fn set_tags(&mut self, range: Range<u32>, tags: u8, on: bool) {
        self.mark(range, tags & tag::ALL, on);
    }

    /// While this is on, poison is passed over.
    pub fn set_lenient(&mut self, is_lenient: bool) {
        self.tagging.is_lenient = is_lenient;
    }

    /// The tags that do not concern an access through a pointer.
    #[inline]
    pub(crate) fn harmless_tags(&self) -> u8 {
        tag::NO_STACK | (tag::POISON * u8::from(self.tagging.is_lenient))
    }

    #[inline]
    pub(super) fn note_outside_write(&mut self, linear: u32, length: usize) {
        let range = linear..linear.saturating_add(length as u32);
        if self.tagging.is_current && self.tags(range.clone()) & !self.harmless_tags() != 0 {
            self.tagging.written.push(range);
        }
    }
}

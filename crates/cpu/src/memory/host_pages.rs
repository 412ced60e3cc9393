//! Dealing with many of the host's pages at once, where one fault for each would take long.

use std::ops::Range;

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod linux {
    use rustix::mm::{Advice, madvise};

    use super::Range;
    use crate::memory::PAGE;

    /// Less is quicker to look through than to fault in again.
    const WORTH_DISCARDING: usize = 256 << 10;

    fn whole_pages(bytes: &[u8]) -> Range<usize> {
        let head = bytes.as_ptr().align_offset(PAGE).min(bytes.len());
        head..bytes.len() - (bytes.len() - head) % PAGE
    }

    pub fn discard(bytes: &mut [u8]) -> Option<Range<usize>> {
        let pages = Some(whole_pages(bytes)).filter(|pages| pages.len() >= WORTH_DISCARDING)?;
        let start = bytes[pages.clone()].as_mut_ptr().cast();
        // SAFETY: the pages are borrowed mutably, and the allocator's memory is private and
        // anonymous, so this only fills them with zeros.
        unsafe { madvise(start, pages.len(), Advice::LinuxDontNeed) }.ok().map(|()| pages)
    }

    pub fn prepare_to_read(bytes: &[u8]) {
        let pages = &bytes[whole_pages(bytes)];
        // SAFETY: this changes no byte. An older kernel refuses it, and the faults then come singly.
        unsafe {
            madvise(pages.as_ptr().cast_mut().cast(), pages.len(), Advice::LinuxPopulateRead)
        }
        .ok();
    }
}

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
pub use linux::*;

/// Gives pages back to the host. The result is the part that now reads as zeros.
#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
pub fn discard(_: &mut [u8]) -> Option<Range<usize>> {
    None
}

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
pub fn prepare_to_read(_: &[u8]) {}

//! The decoder builds its tables from thousands of tiny boxes that live for ever. Packed into an
//! arena they take fewer pages and none of malloc's bookkeeping.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::UnsafeCell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

const ARENA: usize = 96 << 10;
const LARGEST: usize = 64;
const ALIGNMENT: usize = 8;

/// Serves the first small allocations from an arena that is never reused, and the rest as usual.
#[repr(C, align(8))]
pub struct Allocator {
    arena: UnsafeCell<[u8; ARENA]>,
    used: AtomicUsize,
}

// SAFETY: `used` hands each part of the arena to one caller only.
unsafe impl Sync for Allocator {}

impl Allocator {
    pub const fn new() -> Self {
        Self { arena: UnsafeCell::new([0; ARENA]), used: AtomicUsize::new(0) }
    }

    /// Zeroed bytes, if the arena takes this layout.
    fn take(&self, layout: Layout) -> Option<*mut u8> {
        if layout.size() > LARGEST || layout.align() > ALIGNMENT {
            return None;
        }
        let size = layout.size().next_multiple_of(ALIGNMENT);
        let grown = |used| Some(used + size).filter(|&end| end <= ARENA);
        let start = self.used.try_update(Relaxed, Relaxed, grown).ok()?;
        Some(self.arena.get().cast::<u8>().wrapping_add(start))
    }

    fn holds(&self, pointer: *mut u8) -> bool {
        pointer.addr().wrapping_sub(self.arena.get().addr()) < ARENA
    }
}

// SAFETY: parts of the arena are aligned, do not overlap and are never passed to `System`.
unsafe impl GlobalAlloc for Allocator {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.take(layout).unwrap_or_else(|| unsafe { System.alloc(layout) })
    }

    #[inline(never)]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.take(layout).unwrap_or_else(|| unsafe { System.alloc_zeroed(layout) })
    }

    #[inline(never)]
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        if !self.holds(pointer) {
            unsafe { System.dealloc(pointer, layout) };
        }
    }

    #[inline(never)]
    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe {
            if !self.holds(pointer) {
                return System.realloc(pointer, layout, size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(pointer, layout.size().min(size));
            }
            moved
        }
    }
}

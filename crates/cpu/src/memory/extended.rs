//! Memory above the high memory area. It is reserved on request, costs nothing until it is touched,
//! and is shared between clones page by page.

use std::alloc::{Layout, alloc_zeroed, handle_alloc_error};
use std::ops::{Range, RangeInclusive};
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, mem, ptr};

use super::{GAP, LOW, Memory, PAGE, READ_ONLY, ROM, all_bits, host_pages};
use crate::log::Change;

/// The part in use grows by this much. Each step makes the processor measure its segments again.
const STEP: u32 = 1 << 20;
/// Programs switch banks of video memory many thousand times a second, so these go in one piece.
const BANK_SIZES: RangeInclusive<usize> = 32 << 10..=64 << 10;

/// By number from the end of low memory. A page of zeros is absent.
pub(super) type Pages = Vec<Option<Arc<[u8; PAGE]>>>;

/// The host has no address space for so much guest memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory;

impl fmt::Display for OutOfMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the host cannot reserve that much memory")
    }
}

impl std::error::Error for OutOfMemory {}

fn layout(size: u32) -> Layout {
    Layout::array::<u8>(2 * (size as usize + GAP))
        .unwrap_or_else(|_| unreachable!("size is bounded"))
}

/// Zeros for `size` bytes and their marks.
fn try_reserve(size: u32) -> Option<Box<[u8]>> {
    let layout = layout(size);
    // SAFETY: the layout is not empty, and is that of the slice, whose bytes are all initialised.
    unsafe {
        let start = alloc_zeroed(layout);
        (!start.is_null())
            .then(|| Box::from_raw(ptr::slice_from_raw_parts_mut(start, layout.size())))
    }
}

pub(super) fn reserve(size: u32) -> Box<[u8]> {
    try_reserve(size).unwrap_or_else(|| handle_alloc_error(layout(size)))
}

/// Leaves pages of zeros untouched.
fn copy_pages(from: &[u8], to: &mut [u8]) {
    for (from, to) in from.chunks_exact(PAGE).zip(to.chunks_exact_mut(PAGE)) {
        if all_bits(from) != 0 {
            to.copy_from_slice(from);
        }
    }
}

impl Clone for Memory {
    /// The clone is frozen: it has only references to its extended pages until it runs or is written.
    fn clone(&self) -> Self {
        let mut clone = Self::new();
        copy_pages(self.bytes(), &mut clone.store);
        for rom in &self.rom {
            clone.protect(rom.clone());
        }
        clone.size = self.size;
        clone.frozen =
            (self.size > LOW).then(|| self.frozen.clone().unwrap_or_else(|| self.freeze()));
        clone.a20 = self.a20;
        clone.device_window = self.device_window.clone();
        clone.watch_hit = self.watch_hit;
        clone.tripwires = self.tripwires;
        clone.protections.clone_from(&self.protections);
        clone.fault_address = self.fault_address.clone();
        clone.observed.clone_from(&self.observed);
        clone.set_mirrors(&self.mirrors);
        clone.set_watchpoints(&self.watchpoints);
        clone
    }
}

impl Memory {
    /// The first megabyte and the high memory area.
    pub const LOW_SIZE: u32 = LOW;
    /// The most extended memory, and room for a frame buffer. Translated code reaches a byte's mark
    /// with a 32-bit displacement.
    pub const MAX_SIZE: u32 = (8 << 20) + if usize::BITS > 32 { 1 << 30 } else { 1 << 29 };

    /// The addresses below this one exist.
    pub fn size(&self) -> u32 {
        self.size
    }

    /// The addresses from this one on have never been touched.
    pub fn size_in_use(&self) -> u32 {
        self.used
    }

    /// Makes at least `size` bytes exist.
    pub fn grow(&mut self, size: u32) -> Result<(), OutOfMemory> {
        if size > Self::MAX_SIZE {
            return Err(OutOfMemory);
        }
        if size > self.size {
            let size = size.next_multiple_of(PAGE as u32);
            let store = try_reserve(size).ok_or(OutOfMemory)?;
            self.size = size;
            self.logged(Change::Grow(size), |this| this.move_into(store));
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn thaw(&mut self) {
        if self.frozen.is_some() {
            self.move_into(reserve(self.size));
        }
    }

    #[cold]
    fn move_into(&mut self, mut store: Box<[u8]>) {
        copy_pages(&self.store[..self.used as usize], &mut store);
        if let Some(pages) = self.frozen.take() {
            for (page, place) in pages.iter().zip(store[LOW as usize..].as_chunks_mut().0) {
                if let Some(page) = page {
                    *place = **page;
                }
            }
            self.used = LOW + (pages.len() * PAGE) as u32;
            self.last_frozen = Mutex::new(pages);
        }
        (self.store, self.marks) = (store, self.size as usize + GAP);
        self.page_marked = vec![false; self.size as usize / PAGE];
        self.overwrites.clear();
        (self.adopted, self.tagging.is_current) = (false, false);
        self.mark_rom();
        for rom in self.rom.clone() {
            self.mark(rom, ROM, true);
        }
        for pages in self.protections.clone().into_iter().filter(|pages| pages.is_readable) {
            self.mark(pages.range, READ_ONLY, true);
        }
        let (watchpoints, mirrors) =
            (mem::take(&mut self.watchpoints), mem::take(&mut self.mirrors));
        self.set_mirrors(&mirrors);
        self.set_watchpoints(&watchpoints);
    }

    /// Takes the addresses below `end` into use, as far as they exist.
    #[inline]
    pub(super) fn touch(&mut self, end: u32) {
        if end > self.used && end <= self.size {
            self.thaw();
            self.used = (LOW + (end - LOW).next_multiple_of(STEP)).clamp(self.used, self.size);
            self.measure_reach();
        }
    }

    /// A byte that is not in use, or lies in a frozen page.
    #[cold]
    pub(super) fn read_unused(&self, address: u32) -> u8 {
        if address >= self.size {
            return 0xFF;
        }
        let at = (address - LOW) as usize;
        let page = self.frozen.as_ref().and_then(|pages| pages.get(at / PAGE)?.as_ref());
        page.map_or(0, |page| page[at % PAGE])
    }

    fn live_pages(&self) -> &[[u8; PAGE]] {
        self.store[LOW as usize..self.used as usize].as_chunks().0
    }

    /// Comparing costs a clone a tenth of a millisecond a megabyte, and the guest's writes nothing.
    fn freeze(&self) -> Pages {
        let mut pages = self.last_frozen.lock().unwrap_or_else(PoisonError::into_inner);
        pages.resize(self.live_pages().len(), None);
        for (page, live) in pages.iter_mut().zip(self.live_pages()) {
            if page.as_deref() != Some(live) {
                *page = (*live != [0; PAGE]).then(|| Arc::new(*live));
            }
        }
        pages.clone()
    }

    /// The pages above [`Self::LOW_SIZE`] that are not all zeros, with their addresses.
    pub fn extended_pages(&self) -> impl Iterator<Item = (u32, &[u8])> {
        let live =
            self.live_pages().iter().map(|page| Some(page).filter(|&page| *page != [0; PAGE]));
        let frozen = self.frozen.iter().flatten().map(Option::as_deref);
        let addresses = (LOW..).step_by(PAGE);
        addresses.zip(live.chain(frozen)).filter_map(|(address, page)| Some((address, &page?[..])))
    }

    /// The bytes that this copy takes, with its share of the pages that it has in common with others.
    pub fn footprint(&self) -> usize {
        let own = self.store[..self.used as usize].chunks(PAGE).filter(|page| all_bits(page) != 0);
        let share = |page: &Option<Arc<_>>| {
            size_of_val(page) + page.as_ref().map_or(0, |page| PAGE / Arc::strong_count(page))
        };
        own.count() * PAGE + self.frozen.iter().flatten().map(share).sum::<usize>()
    }

    /// Fills a range with zeros, and leaves alone the pages that have nothing else.
    pub fn clear(&mut self, range: Range<u32>) {
        let range = range.start.min(self.size)..range.end.max(range.start).min(self.size);
        self.logged(Change::Clear(range.clone()), |this| this.clear_pages(range));
    }

    fn clear_pages(&mut self, range: Range<u32>) {
        self.thaw();
        let end = range.end.min(self.used);
        let mut start = range.start;
        while start < end {
            // A marked page may hold code or a watchpoint, which must see the write.
            let marked = &self.page_marked[start as usize / PAGE..(end as usize).div_ceil(PAGE)];
            let unmarked = marked.iter().position(|&is_marked| is_marked).unwrap_or(marked.len());
            let stop = end.min(((start as usize / PAGE + unmarked.max(1)) * PAGE) as u32);
            let bytes = &mut self.store[start as usize..stop as usize];
            let gone = (start >= LOW).then(|| host_pages::discard(bytes)).flatten();
            let gone = gone.map_or(stop..stop, |it| start + it.start as u32..start + it.end as u32);
            self.zero(start..gone.start);
            self.zero(gone.end..stop);
            start = stop;
        }
    }

    /// For a caller that is about to read all that is in use, most of which was never touched.
    pub(crate) fn prepare_to_read(&self) {
        host_pages::prepare_to_read(&self.store[..self.used as usize]);
    }

    fn zero(&mut self, Range { start, end }: Range<u32>) {
        for start in (start..end).step_by(PAGE) {
            let length = PAGE.min((end - start) as usize);
            if self.block(start, length).is_none_or(|bytes| all_bits(bytes) != 0) {
                self.fill(start, length, 0);
            }
        }
    }

    /// Copies as `memmove` does.
    pub fn copy(&mut self, from: u32, to: u32, length: usize) {
        let change = Change::Copy(from..from.saturating_add(length as u32), to);
        self.logged(change, |this| this.copy_pieces(from, to, length));
    }

    fn copy_pieces(&mut self, from: u32, to: u32, length: usize) {
        if BANK_SIZES.contains(&length)
            && let (Some(source), Some(target)) = (self.block(from, length), self.block(to, length))
            && (source == target || self.copy_block(from as usize, to as usize, length))
        {
            return;
        }
        let mut piece = [0; PAGE];
        let pieces = length.div_ceil(PAGE);
        for index in 0..pieces {
            let offset = PAGE * if to > from { pieces - 1 - index } else { index };
            let piece = &mut piece[..PAGE.min(length - offset)];
            self.read(from.wrapping_add(offset as u32), piece);
            // Zeros over zeros would only take the host's memory.
            let to = to.wrapping_add(offset as u32);
            if all_bits(piece) == 0 {
                self.clear(to..to.saturating_add(piece.len() as u32));
            } else {
                self.write(to, piece);
            }
        }
    }

    /// Of the `offsets` from `base`, the longest run that is plain memory: its first and its length.
    pub(crate) fn plain_part(&self, base: u32, offsets: Range<u64>) -> (u32, u32) {
        let mut longest = (0, 0);
        // Linear addresses wrap at 4 GiB. What a program reaches only so belongs to its parents.
        for origin in [i64::from(base), i64::from(base) - (1 << 32)] {
            if base >= LOW && longest.1 > 0 {
                break;
            }
            for piece in &self.plain {
                let start = (i64::from(piece.start) - origin).max(offsets.start as i64);
                let end = (i64::from(piece.end) - origin).min(offsets.end as i64);
                if end - start > i64::from(longest.1) {
                    longest = (start as u32, (end - start) as u32);
                }
            }
        }
        longest
    }
}

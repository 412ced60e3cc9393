//! Functions 0504h to 0507h: blocks whose pages are committed one by one. Only committed pages
//! count as memory.

use std::ops::Range;
use std::sync::Arc;

use rundos_cpu::FarPtr32;

use super::Host;
use super::error::{DpmiError, DpmiResult, require};
use super::memory::Block;
use crate::pool::{PAGE, Placement};

// A page's attributes.
const TYPE: u8 = 7;
pub const UNCOMMITTED: u8 = 0;
const COMMITTED: u8 = 1;
const SAME_TYPE: u8 = 3;
const WRITABLE: u8 = 8;
pub const PLAIN: u8 = COMMITTED | WRITABLE;

// The flags of functions 0504h and 0505h.
const COMMITS: u32 = 1;
const MOVES_DESCRIPTORS: u32 = 2;

pub type Attributes = Arc<Vec<u8>>;

impl Block {
    /// Follows a change of size.
    pub fn fit_attributes(&mut self, commits: bool) {
        let Some(attributes) = self.attributes.as_mut().map(Arc::make_mut) else { return };
        attributes
            .resize(self.size.div_ceil(PAGE) as usize, if commits { PLAIN } else { UNCOMMITTED });
        self.committed =
            attributes.iter().filter(|&&page| page != UNCOMMITTED).count() as u32 * PAGE;
    }
}

impl Host<'_> {
    fn linear_placement(&self, flags: u32) -> Placement {
        if flags & COMMITS == 0 { self.pool.beyond_memory() } else { self.placement() }
    }

    pub(super) fn allocate_linear_memory(
        &mut self,
        address: u32,
        size: u32,
        flags: u32,
    ) -> DpmiResult<(u32, u32)> {
        require(flags & !COMMITS == 0, DpmiError::BadValue)?;
        require(address.is_multiple_of(PAGE), DpmiError::BadAddress)?;
        let (placement, commits) = (self.linear_placement(flags), flags & COMMITS != 0);
        let above = if address == 0 { placement.above } else { address };
        let (got, handle) = self.allocate_block(size, commits, Placement { above, ..placement })?;
        if address != 0 && got != address {
            self.free_memory(handle)?;
            return Err(DpmiError::NoLinearMemory.into());
        }
        let block = self.block_mut(handle)?;
        (block.is_linear, block.attributes) = (true, Some(Attributes::default()));
        block.fit_attributes(commits);
        self.protect_pages(self.client().id);
        Ok((got, handle))
    }

    fn attributes(&mut self, handle: u32) -> DpmiResult<&mut Vec<u8>> {
        let block = self.block_mut(handle)?;
        let plain = || Arc::new(vec![PLAIN; block.size.div_ceil(PAGE) as usize]);
        Ok(Arc::make_mut(block.attributes.get_or_insert_with(plain)))
    }

    /// Can move the listed descriptors that lie in the block along with it.
    pub(super) fn resize_linear_memory(
        &mut self,
        handle: u32,
        size: u32,
        flags: u32,
    ) -> DpmiResult<(u32, u32)> {
        require(flags & !(COMMITS | MOVES_DESCRIPTORS) == 0, DpmiError::BadValue)?;
        require(self.block_mut(handle)?.is_linear, DpmiError::BadHandle)?;
        let count = if flags & MOVES_DESCRIPTORS == 0 { 0 } else { self.regs().di() };
        let list = FarPtr32::new(self.regs().es(), self.regs().ebx());
        let (selectors, old) = (self.read_words(list, count.into())?, self.block_range(handle)?);
        let (address, handle) =
            self.resize_block(size, handle, flags & COMMITS != 0, self.linear_placement(flags))?;
        for selector in selectors {
            let Ok(descriptor) = self.own_descriptor(selector) else { continue };
            let inside =
                if descriptor.is_expand_down() { descriptor.limit().wrapping_sub(1) } else { 0 };
            if old.contains(&descriptor.base().wrapping_add(inside)) {
                let base = descriptor.base().wrapping_add(address.wrapping_sub(old.start));
                self.store_descriptor(selector, descriptor.with_base(base));
            }
        }
        Ok((address, handle))
    }

    fn read_words(&self, at: FarPtr32, count: usize) -> DpmiResult<Vec<u16>> {
        let bytes = self.memory().read_vec(self.whole_span(at, count * 2)?, count * 2);
        Ok(bytes.as_chunks().0.iter().map(|&word| u16::from_le_bytes(word)).collect())
    }

    fn pages(&self, handle: u32, offset: u32, count: u32) -> DpmiResult<Range<usize>> {
        let (first, all) = (offset / PAGE, self.block_range(handle)?.len() as u32 / PAGE);
        require(first.saturating_add(count) <= all, DpmiError::BadAddress)?;
        Ok(first as usize..(first + count) as usize)
    }

    pub(super) fn get_page_attributes(
        &mut self,
        handle: u32,
        offset: u32,
        count: u32,
        buffer: FarPtr32,
    ) -> DpmiResult {
        let pages = self.pages(handle, offset, count)?;
        let known = self.block_mut(handle)?.attributes.clone().unwrap_or_default();
        let words = pages.flat_map(|page| [known.get(page).copied().unwrap_or(PLAIN), 0]);
        self.write_client(buffer, &words.collect::<Vec<_>>())
    }

    /// After a failure, ECX says how many pages were done.
    pub(super) fn set_page_attributes(
        &mut self,
        handle: u32,
        offset: u32,
        count: u32,
        buffer: FarPtr32,
    ) -> DpmiResult {
        let pages =
            self.pages(handle, offset, count).inspect_err(|_| self.regs_mut().set_ecx(0))?;
        let (start, words) =
            (self.block_range(handle)?.start, self.read_words(buffer, pages.len())?);
        let result = (0..).zip(pages.zip(words)).try_for_each(|(done, (page, word))| {
            self.set_page(handle, start, page, word as u8)
                .inspect_err(|_| self.regs_mut().set_ecx(done))
        });
        let owner = self.block_mut(handle)?.owner;
        self.protect_pages(owner);
        result
    }

    fn set_page(&mut self, handle: u32, start: u32, page: usize, wanted: u8) -> DpmiResult {
        let was_committed = self.attributes(handle)?[page] != UNCOMMITTED;
        let new = match wanted & TYPE {
            UNCOMMITTED => UNCOMMITTED,
            SAME_TYPE if !was_committed => return Err(DpmiError::BadState.into()),
            COMMITTED | SAME_TYPE => COMMITTED | wanted & WRITABLE,
            _ => return Err(DpmiError::BadValue.into()),
        };
        if new != UNCOMMITTED && !was_committed {
            require(self.allowance() >= PAGE, DpmiError::NoPhysicalMemory)?;
            self.block_mut(handle)?.committed += PAGE;
        } else if new == UNCOMMITTED && was_committed {
            self.block_mut(handle)?.committed -= PAGE;
            let address = start + page as u32 * PAGE;
            self.memory_mut().clear(address..address + PAGE);
        }
        self.attributes(handle)?[page] = new;
        Ok(())
    }
}

//! Functions 05xxh to 08xxh: extended memory. A linear address is a physical one.

use std::ops::Range;

use rundos_cpu::{FarPtr32, Memory};

use super::Host;
use super::client::ClientId;
use super::error::{DpmiError, DpmiResult, require};
use crate::pool::{BlockId, PAGE, Placement};

const FIRST_MEGABYTE: u32 = 0x10_0000;
/// What function 0500h says of a figure that the host does not have.
const UNKNOWN: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Block {
    /// Also the client's handle.
    pub id: BlockId,
    pub owner: ClientId,
    /// As asked for. The block itself has whole pages.
    size: u32,
}

fn whole_pages(size: u32) -> DpmiResult<u32> {
    require(size > 0, DpmiError::BadValue)?;
    Ok(size.checked_next_multiple_of(PAGE).ok_or(DpmiError::NoLinearMemory)?)
}

impl Host<'_> {
    fn own_blocks(&self) -> impl DoubleEndedIterator<Item = &Block> {
        let id = self.client().id;
        self.dpmi.blocks.iter().filter(move |block| block.owner == id)
    }

    /// Some clients count on each new block lying above the last. Some take all the memory and then
    /// start a child, which a host with paging would serve from disk.
    fn placement(&self) -> Placement {
        let is_alone = self.dpmi.clients.len() == 1;
        let anywhere =
            if is_alone { self.pool.anywhere(PAGE) } else { self.pool.with_overflow(PAGE) };
        let last = self.own_blocks().next_back();
        Placement { above: last.map_or(0, |block| self.pool.range(block.id).end), ..anywhere }
    }

    fn used_bytes(&self) -> u32 {
        self.own_blocks().map(|block| block.size.next_multiple_of(PAGE)).sum()
    }

    /// No client gets more than the machine has.
    fn allowance(&self) -> u32 {
        self.pool.size().saturating_sub(self.used_bytes())
    }

    /// The largest block that the client can have, and all that it can.
    pub(super) fn free_bytes(&self) -> (u32, u32) {
        let (largest, total) = self.pool.free_space(self.placement());
        (largest.min(self.allowance()), total.min(self.allowance()))
    }

    fn block_index(&self, handle: u32) -> DpmiResult<usize> {
        let found = self.dpmi.blocks.iter().rposition(|block| block.id.0 == handle);
        Ok(found.ok_or(DpmiError::BadHandle)?)
    }

    pub(super) fn block_starting_at(&self, address: u32) -> Option<u32> {
        let id = self.pool.block_at(address)?;
        self.block_index(id.0).ok().map(|_| id.0)
    }

    fn write_figures(&mut self, buffer: FarPtr32, figures: &[u32]) -> DpmiResult {
        let bytes: Vec<u8> = figures.iter().flat_map(|figure| figure.to_le_bytes()).collect();
        self.write_client(buffer, &bytes)
    }

    pub(super) fn get_free_memory(&mut self, buffer: FarPtr32) -> DpmiResult {
        let (largest, free) = self.free_bytes();
        let [largest_pages, free, all] = [largest, free, self.pool.size()].map(|size| size / PAGE);
        let (paging_file, reserved) = (0, UNKNOWN);
        let figures =
            [largest, largest_pages, largest_pages, all, free, free, all, free, paging_file];
        self.write_figures(buffer, &[&figures[..], &[reserved; 3]].concat())
    }

    /// The same pair of used and free for the host, the virtual machine and the client.
    pub(super) fn get_memory_information(&mut self, buffer: FarPtr32) -> DpmiResult {
        const FIGURES: usize = 32;
        let ((largest, free), own) = (self.free_bytes(), self.used_bytes());
        let (used, highest) = (self.pool.size() - free, self.placement().end - 1);
        let mut figures = vec![
            used,
            used,
            free,
            used,
            free,
            own,
            free,
            own,
            own + free,
            highest,
            largest,
            PAGE,
            PAGE,
        ];
        figures.resize(FIGURES, 0);
        self.write_figures(buffer, &figures)
    }

    pub(super) fn allocate_memory(&mut self, size: u32) -> DpmiResult<(u32, u32)> {
        self.allocate_placed(size, self.placement())
    }

    fn allocate_placed(&mut self, size: u32, placement: Placement) -> DpmiResult<(u32, u32)> {
        let pages = whole_pages(size)?;
        require(pages <= self.allowance(), DpmiError::NoPhysicalMemory)?;
        let id = self.pool.allocate(&mut self.pc.cpu.memory, pages, placement);
        let id = id.ok_or(DpmiError::NoPhysicalMemory)?;
        self.dpmi.blocks.push(Block { id, owner: self.client().id, size });
        Ok((self.pool.range(id).start, id.0))
    }

    /// Pages are always committed, which a client that did not ask for it cannot mind.
    pub(super) fn allocate_linear_memory(
        &mut self,
        address: u32,
        size: u32,
        flags: u32,
    ) -> DpmiResult<(u32, u32)> {
        const COMMITTED: u32 = 1;
        require(flags & !COMMITTED == 0, DpmiError::BadValue)?;
        require(address.is_multiple_of(PAGE), DpmiError::BadAddress)?;
        if address == 0 {
            return self.allocate_memory(size);
        }
        let (got, handle) =
            self.allocate_placed(size, Placement { above: address, ..self.placement() })?;
        if got != address {
            self.free_memory(handle)?;
            return Err(DpmiError::NoLinearMemory.into());
        }
        Ok((got, handle))
    }

    pub(super) fn free_memory(&mut self, handle: u32) -> DpmiResult {
        let block = self.dpmi.blocks.remove(self.block_index(handle)?);
        self.pool.free(block.id);
        Ok(())
    }

    pub(super) fn free_blocks_of(&mut self, owner: ClientId) {
        for block in self.dpmi.blocks.extract_if(.., |block| block.owner == owner) {
            self.pool.free(block.id);
        }
    }

    pub(super) fn resize_memory(&mut self, size: u32, handle: u32) -> DpmiResult<(u32, u32)> {
        let (at, pages) = (self.block_index(handle)?, whole_pages(size)?);
        let (Block { id, size: old_size, .. }, placement) =
            (self.dpmi.blocks[at], self.placement());
        let growth = pages.saturating_sub(old_size.next_multiple_of(PAGE));
        require(growth <= self.allowance(), DpmiError::NoPhysicalMemory)?;
        let resized = self.pool.resize(&mut self.pc.cpu.memory, id, pages, placement);
        resized.ok_or(DpmiError::NoPhysicalMemory)?;
        self.dpmi.blocks[at].size = size;
        Ok((self.pool.range(id).start, handle))
    }

    /// Can also move the listed descriptors that lie in the block along with it.
    pub(super) fn resize_linear_memory(
        &mut self,
        handle: u32,
        size: u32,
        flags: u32,
    ) -> DpmiResult<(u32, u32)> {
        const UPDATES_DESCRIPTORS: u32 = 2;
        require(flags <= UPDATES_DESCRIPTORS | 1, DpmiError::BadValue)?;
        let (list, old) =
            (FarPtr32::new(self.regs().es(), self.regs().ebx()), self.block_range(handle)?);
        let count = if flags & UPDATES_DESCRIPTORS == 0 { 0 } else { self.regs().di() };
        let selectors = (0..u32::from(count)).map(|at| self.read_client(list.plus(at * 2)));
        let selectors: Vec<_> = selectors.collect::<DpmiResult<_>>()?;
        let (address, handle) = self.resize_memory(size, handle)?;
        for selector in selectors.into_iter().map(u16::from_le_bytes) {
            let Ok(descriptor) = self.own_descriptor(selector) else { continue };
            let first =
                if descriptor.is_expand_down() { descriptor.limit().wrapping_sub(1) } else { 0 };
            if old.contains(&descriptor.base().wrapping_add(first)) {
                let base = descriptor.base().wrapping_add(address.wrapping_sub(old.start));
                self.store_descriptor(selector, descriptor.with_base(base));
            }
        }
        Ok((address, handle))
    }

    fn block_range(&self, handle: u32) -> DpmiResult<Range<u32>> {
        Ok(self.pool.range(self.dpmi.blocks[self.block_index(handle)?].id))
    }

    pub(super) fn get_page_attributes(
        &mut self,
        handle: u32,
        offset: u32,
        pages: u32,
        buffer: FarPtr32,
    ) -> DpmiResult {
        const COMMITTED_AND_WRITABLE: u16 = 0x09;
        let all = self.block_range(handle)?.len() as u32 / PAGE;
        require((offset / PAGE).saturating_add(pages) <= all, DpmiError::BadAddress)?;
        self.write_client(buffer, &COMMITTED_AND_WRITABLE.to_le_bytes().repeat(pages as usize))
    }

    pub(super) fn get_block(&mut self, handle: u32) -> DpmiResult<(u32, u32)> {
        let block = self.dpmi.blocks[self.block_index(handle)?];
        Ok((self.pool.range(block.id).start, block.size))
    }

    /// Functions that only advise a host with paging.
    pub(super) fn advise(&mut self, _address: u32, _size: u32) -> DpmiResult {
        Ok(())
    }

    pub(super) fn get_page_size(&mut self) -> DpmiResult<u32> {
        Ok(PAGE)
    }

    /// There is no device above the first megabyte: only memory, such as a locked XMS block.
    pub(super) fn map_physical(&mut self, address: u32, size: u32) -> DpmiResult<u32> {
        let memory = FIRST_MEGABYTE..self.memory().size().max(Memory::LOW_SIZE);
        let last = size.checked_sub(1).and_then(|more| address.checked_add(more));
        let fits = memory.contains(&address) && last.is_some_and(|last| memory.contains(&last));
        require(fits, DpmiError::BadValue).map(|()| address)
    }

    pub(super) fn unmap_physical(&mut self, address: u32) -> DpmiResult {
        self.map_physical(address, 1).map(drop).or(Err(DpmiError::BadAddress.into()))
    }
}

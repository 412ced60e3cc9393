//! Functions 05xxh to 08xxh: extended memory. A linear address is a physical one.

use std::ops::Range;

use rundos_cpu::{FarPtr32, Memory};

use super::Host;
use super::client::ClientId;
use super::error::{DpmiError, DpmiResult, require};
use super::linear::Attributes;
use crate::pool::{BlockId, PAGE, Placement};

const FIRST_MEGABYTE: u32 = 0x10_0000;
/// What function 0500h says of a figure that the host does not have.
const UNKNOWN: u32 = u32::MAX;

#[derive(Clone)]
pub struct Block {
    /// Also the client's handle.
    pub id: BlockId,
    pub owner: ClientId,
    /// As asked for. The block itself has whole pages.
    pub size: u32,
    /// What counts against its owner.
    pub committed: u32,
    /// Whether it came from function 0504h.
    pub is_linear: bool,
    /// Of each page. Other blocks have them only once function 0507h has changed one.
    pub attributes: Option<Attributes>,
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
    pub(super) fn placement(&self) -> Placement {
        let is_alone = self.dpmi.clients.len() == 1;
        let anywhere =
            if is_alone { self.pool.anywhere(PAGE) } else { self.pool.with_overflow(PAGE) };
        let last = self.own_blocks().rfind(|block| !block.is_linear);
        Placement { above: last.map_or(0, |block| self.pool.range(block.id).end), ..anywhere }
    }

    fn used_bytes(&self) -> u32 {
        self.own_blocks().map(|block| block.committed).sum()
    }

    /// No client gets more than the machine has.
    pub(super) fn allowance(&self) -> u32 {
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

    pub(super) fn block_mut(&mut self, handle: u32) -> DpmiResult<&mut Block> {
        self.block_index(handle).map(|at| &mut self.dpmi.blocks[at])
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
        self.allocate_block(size, true, self.placement())
    }

    pub(super) fn allocate_block(
        &mut self,
        size: u32,
        commits: bool,
        placement: Placement,
    ) -> DpmiResult<(u32, u32)> {
        let pages = whole_pages(size)?;
        let committed = if commits { pages } else { 0 };
        require(committed <= self.allowance(), DpmiError::NoPhysicalMemory)?;
        let id = self.pool.allocate(&mut self.pc.cpu.memory, pages, placement);
        let (id, owner) = (id.ok_or(DpmiError::NoLinearMemory)?, self.client().id);
        self.dpmi.blocks.push(Block {
            id,
            owner,
            size,
            committed,
            is_linear: false,
            attributes: None,
        });
        Ok((self.pool.range(id).start, id.0))
    }

    pub(super) fn free_memory(&mut self, handle: u32) -> DpmiResult {
        let block = self.dpmi.blocks.remove(self.block_index(handle)?);
        self.pool.free(block.id);
        if block.attributes.is_some() {
            self.protect_pages(block.owner);
        }
        Ok(())
    }

    pub(super) fn free_blocks_of(&mut self, owner: ClientId) {
        for block in self.dpmi.blocks.extract_if(.., |block| block.owner == owner) {
            self.pool.free(block.id);
        }
    }

    pub(super) fn resize_memory(&mut self, size: u32, handle: u32) -> DpmiResult<(u32, u32)> {
        self.resize_block(size, handle, true, self.placement())
    }

    pub(super) fn resize_block(
        &mut self,
        size: u32,
        handle: u32,
        commits: bool,
        placement: Placement,
    ) -> DpmiResult<(u32, u32)> {
        let (old_pages, pages) = (self.block_range(handle)?.len() as u32, whole_pages(size)?);
        let growth = if commits { pages.saturating_sub(old_pages) } else { 0 };
        require(growth <= self.allowance(), DpmiError::NoPhysicalMemory)?;
        let resized = self.pool.resize(&mut self.pc.cpu.memory, BlockId(handle), pages, placement);
        resized.ok_or(DpmiError::NoLinearMemory)?;
        let block = self.block_mut(handle)?;
        (block.size, block.committed) = (size, pages);
        block.fit_attributes(commits);
        if let Block { owner, attributes: Some(_), .. } = *block {
            self.protect_pages(owner);
        }
        Ok((self.block_range(handle)?.start, handle))
    }

    pub(super) fn block_range(&self, handle: u32) -> DpmiResult<Range<u32>> {
        Ok(self.pool.range(self.dpmi.blocks[self.block_index(handle)?].id))
    }

    pub(super) fn get_block(&mut self, handle: u32) -> DpmiResult<(u32, u32)> {
        let block = &self.dpmi.blocks[self.block_index(handle)?];
        Ok((self.pool.range(block.id).start, block.size))
    }

    /// Functions that only advise a host with paging.
    pub(super) fn advise(&mut self, _address: u32, _size: u32) -> DpmiResult {
        Ok(())
    }

    pub(super) fn get_page_size(&mut self) -> DpmiResult<u32> {
        Ok(PAGE)
    }

    /// Above the first megabyte are the frame buffer, and memory such as a locked XMS block.
    pub(super) fn map_physical(&mut self, address: u32, size: u32) -> DpmiResult<u32> {
        let frame_buffer = self.pc.frame_buffer();
        // Programs ask for the aperture of a card that they know, which may be larger.
        if frame_buffer.contains(&address) && size > 0 {
            self.memory_mut().grow(frame_buffer.end).or(Err(DpmiError::NoLinearMemory))?;
            return Ok(address);
        }
        let memory = FIRST_MEGABYTE..self.memory().size().max(Memory::LOW_SIZE);
        let last = size.checked_sub(1).and_then(|more| address.checked_add(more));
        let fits = memory.contains(&address) && last.is_some_and(|last| memory.contains(&last));
        require(fits, DpmiError::BadValue).map(|()| address)
    }

    pub(super) fn unmap_physical(&mut self, address: u32) -> DpmiResult {
        self.map_physical(address, 1).map(drop).or(Err(DpmiError::BadAddress.into()))
    }
}

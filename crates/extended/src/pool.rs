//! Extended memory above the high memory area, which XMS and the DPMI host share.
//!
//! There is no paging, so a block is a run of the processor's own memory. A block that nobody
//! knows the address of is moved when that makes room.

use std::ops::Range;

use rundos_cpu::Memory;

pub const PAGE: u32 = 0x1000;
const START: u32 = Memory::LOW_SIZE;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockId(pub u32);

/// Stands in the place of the frame buffer.
const DEVICE: BlockId = BlockId(0);

#[derive(Clone, Copy)]
struct Block {
    id: BlockId,
    start: u32,
    size: u32,
    is_pinned: bool,
}

impl Block {
    fn end(&self) -> u32 {
        self.start + self.size
    }
}

/// Where a block may go.
#[derive(Clone, Copy)]
pub struct Placement {
    pub alignment: u32,
    /// Anything lower is a last resort.
    pub above: u32,
    pub end: u32,
}

#[derive(Clone)]
pub struct Pool {
    /// In order of address.
    blocks: Vec<Block>,
    last_id: u32,
    /// The end of the memory that the machine says it has.
    end: u32,
    /// The host has refused the memory that the machine says it has.
    pub is_starved: bool,
}

impl Pool {
    /// No block will lie in `device`, which follows the memory that the machine says it has.
    pub fn of_size(size: u32, device: Range<u32>) -> Self {
        let (id, start) = (DEVICE, device.start);
        Self {
            blocks: vec![Block { id, start, size: device.len() as u32, is_pinned: true }],
            last_id: 0,
            is_starved: false,
            end: START.saturating_add(size).min(start),
        }
    }

    pub fn end(&self) -> u32 {
        self.end
    }

    pub fn size(&self) -> u32 {
        self.end - START
    }

    pub fn anywhere(&self, alignment: u32) -> Placement {
        Placement { alignment, above: START, end: self.end }
    }

    /// With as much memory again, for a client whose parent has taken all there is.
    pub fn with_overflow(&self, alignment: u32) -> Placement {
        Placement {
            end: (self.range(DEVICE).end + self.size()).min(Memory::MAX_SIZE),
            ..self.anywhere(alignment)
        }
    }

    /// For a block that is mostly address space, out of the way of all others.
    pub fn beyond_memory(&self) -> Placement {
        Placement { alignment: PAGE, above: self.with_overflow(PAGE).end, end: Memory::MAX_SIZE }
    }

    pub fn block_at(&self, start: u32) -> Option<BlockId> {
        self.blocks.iter().rfind(|block| block.start == start).map(|block| block.id)
    }

    /// Empty for a block that has been freed.
    pub fn range(&self, id: BlockId) -> Range<u32> {
        self.index(id).map_or(0..0, |at| self.blocks[at].start..self.blocks[at].end())
    }

    pub fn pin(&mut self, id: BlockId, is_pinned: bool) {
        if let Some(at) = self.index(id) {
            self.blocks[at].is_pinned = is_pinned;
        }
    }

    /// The largest block that could be had, and all that is free, in bytes.
    pub fn free_space(&self, placement: Placement) -> (u32, u32) {
        let mut packed = self.blocks.clone();
        pack(&mut packed, |_, _| {});
        let sizes = gaps(&packed, placement).map(|gap| gap.end - gap.start);
        sizes.fold((0, 0), |(largest, total), size| (largest.max(size), total + size))
    }

    /// The new block is pinned, and holds zeros.
    pub fn allocate(&mut self, memory: &mut Memory, size: u32, at: Placement) -> Option<BlockId> {
        let start = self.find_room(memory, size, at)?;
        self.reserve(memory, start + size)?;
        memory.clear(start..start + size);
        self.last_id = self.last_id.checked_add(1)?;
        self.insert(Block { id: BlockId(self.last_id), start, size, is_pinned: true });
        Some(BlockId(self.last_id))
    }

    pub fn free(&mut self, id: BlockId) {
        self.blocks.retain(|block| block.id != id);
    }

    /// A block stays where it is if it can, and so always when it shrinks.
    pub fn resize(
        &mut self,
        memory: &mut Memory,
        id: BlockId,
        size: u32,
        placement: Placement,
    ) -> Option<()> {
        let at = self.index(id)?;
        let old_size = self.blocks[at].size;
        if size > old_size {
            self.widen_gap(memory, at, size, placement.end)
                .or_else(|| self.relocate(memory, at, size, placement))
                .or_else(|| {
                    self.compact(memory);
                    self.widen_gap(memory, at, size, placement.end)
                })?;
        }
        let at = self.index(id)?;
        let block = &mut self.blocks[at];
        block.size = size;
        memory.clear(block.start + old_size.min(size)..block.end());
        Some(())
    }

    fn index(&self, id: BlockId) -> Option<usize> {
        self.blocks.iter().rposition(|block| block.id == id)
    }

    fn insert(&mut self, block: Block) {
        let at = self.blocks.partition_point(|other| other.end() <= block.start);
        self.blocks.insert(at, block);
    }

    /// Makes the processor's memory reach `end`. Runs that never ask reserve nothing.
    fn reserve(&mut self, memory: &mut Memory, end: u32) -> Option<()> {
        if end <= memory.size() {
            return Some(());
        }
        let size = if end <= self.end { self.end } else { self.with_overflow(PAGE).end.max(end) };
        let grown = memory.grow(size).inspect_err(|error| log::warn!("extended memory: {error}"));
        self.is_starved |= grown.is_err() && end <= self.end;
        grown.ok()
    }

    fn first_fit(&self, size: u32, placement: Placement) -> Option<u32> {
        [placement.above, START].into_iter().find_map(|lowest| {
            gaps(&self.blocks, placement).find_map(|gap| {
                let start = gap.start.max(lowest);
                (gap.end.checked_sub(start)? >= size).then_some(start)
            })
        })
    }

    fn find_room(&mut self, memory: &mut Memory, size: u32, placement: Placement) -> Option<u32> {
        self.first_fit(size, placement).or_else(|| {
            self.compact(memory);
            self.first_fit(size, placement).or((size == 0).then_some(START))
        })
    }

    fn compact(&mut self, memory: &mut Memory) {
        pack(&mut self.blocks, |block, to| memory.copy(block.start, to, block.size as usize));
    }

    /// Moves the blocks above one upward, until it could have `size` bytes.
    fn widen_gap(&mut self, memory: &mut Memory, at: usize, size: u32, end: u32) -> Option<()> {
        let mut needed = self.blocks[at].start.checked_add(size)?;
        let mut starts = Vec::new();
        for block in &self.blocks[at + 1..] {
            match block.start < needed {
                true if block.is_pinned => return None,
                true => starts.push(needed),
                false => break,
            }
            needed = needed.checked_add(block.size)?;
        }
        self.reserve(memory, Some(needed).filter(|&needed| needed <= end)?)?;
        for (block, start) in self.blocks[at + 1..].iter_mut().zip(starts).rev() {
            memory.copy(block.start, start, block.size as usize);
            block.start = start;
        }
        Some(())
    }

    /// Moves a block to a gap of `size` bytes, which may overlap its old place.
    fn relocate(&mut self, memory: &mut Memory, at: usize, size: u32, to: Placement) -> Option<()> {
        let block = self.blocks.remove(at);
        let found = self.first_fit(size, to);
        let Some(start) = found.filter(|start| self.reserve(memory, start + size).is_some()) else {
            self.blocks.insert(at, block);
            return None;
        };
        memory.copy(block.start, start, block.size as usize);
        self.insert(Block { start, ..block });
        Some(())
    }
}

/// Slides each block that is not pinned down to the one before it.
fn pack(blocks: &mut [Block], mut on_move: impl FnMut(&Block, u32)) {
    let mut free = START;
    for block in blocks {
        if !block.is_pinned && block.start > free {
            on_move(block, free);
            block.start = free;
        }
        free = block.end();
    }
}

fn gaps(blocks: &[Block], placement: Placement) -> impl Iterator<Item = Range<u32>> {
    let Placement { alignment, end, .. } = placement;
    let starts = [START].into_iter().chain(blocks.iter().map(Block::end));
    let ends = blocks.iter().map(move |block| block.start.min(end)).chain([end]);
    starts
        .zip(ends)
        .map(move |(start, end)| start.next_multiple_of(alignment)..end - end % alignment)
        .filter(|gap| !gap.is_empty())
}

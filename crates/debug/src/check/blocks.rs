//! The blocks of the heaps, and the poison round them.
//!
//! The program keeps its own layout, so a red zone is only what lies between blocks anyway: the
//! allocator's header, its padding and free memory.

use std::collections::BTreeMap;
use std::ops::Range;

use rundos_cpu::{Memory, tag};

use crate::pointer::Pointer;

const RED_ZONE: u32 = 16;
const PAGE: u32 = 0x1000;
/// Turbo Pascal's blocks touch. The first bytes of the upper one are then a fence, which catches
/// an access through the segment of the lower. It goes after so many rightful accesses.
const FENCE: u32 = 4;
const FENCE_CROSSINGS: u8 = 32;

#[derive(Clone, Copy, Debug)]
pub(super) struct Block {
    pub at: Pointer,
    pub size: u32,
    /// How many instructions had run before the calls that made and freed it.
    pub made: u64,
    pub freed: Option<u64>,
    /// The instruction count at which the allocator was last done with it.
    pub settled: u64,
    /// Stands for the place in the program that made it.
    pub maker: u32,
    pub psp: u16,
    /// The bytes before it that are surely the allocator's.
    pub header: u32,
    /// It is in the stack's segment, where the stack grows towards it.
    pub is_below_stack: bool,
    has_red_zone: bool,
    crossings: u8,
}

impl Block {
    pub fn new(at: Pointer, size: u32, made: u64, psp: u16) -> Self {
        Self {
            at,
            size,
            made,
            freed: None,
            settled: made,
            maker: 0,
            psp,
            header: 0,
            is_below_stack: false,
            has_red_zone: true,
            crossings: 0,
        }
    }

    pub fn start(&self) -> u32 {
        self.at.linear()
    }

    pub fn end(&self) -> u32 {
        self.start().saturating_add(self.size)
    }

    pub fn bytes(&self) -> Range<u32> {
        self.start()..self.end()
    }

    fn with_red_zones(&self) -> Range<u32> {
        // In protected mode, the next page may be anyone's.
        let page_end = self.end().checked_next_multiple_of(PAGE).filter(|_| self.at.is_protected);
        let end = self.end().saturating_add(RED_ZONE).min(page_end.unwrap_or(u32::MAX));
        if self.has_red_zone { self.start().saturating_sub(self.header)..end } else { self.bytes() }
    }

    fn fence(&self) -> Range<u32> {
        self.start()..self.start() + self.size.min(FENCE)
    }
}

/// What is wrong with an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Trespass {
    After,
    Before,
    Freed,
}

#[derive(Default)]
pub(super) struct Blocks {
    live: BTreeMap<u32, Block>,
    /// What is left of freed blocks, each piece with its end.
    dead: BTreeMap<u32, (u32, Block)>,
}

impl Blocks {
    fn before(&self, linear: u32) -> Option<&Block> {
        self.live.range(..linear).next_back().map(|(_, block)| block)
    }

    fn from(&self, linear: u32) -> Option<&Block> {
        self.live.range(linear..).next().map(|(_, block)| block)
    }

    pub fn starting_at(&self, linear: u32) -> Option<&Block> {
        self.live.get(&linear)
    }

    pub fn holding(&self, linear: u32) -> Option<&Block> {
        self.before(linear.saturating_add(1)).filter(|block| linear < block.end())
    }

    pub fn freed_at(&self, linear: u32) -> Option<&Block> {
        let (_, (end, block)) = self.dead.range(..=linear).next_back()?;
        (linear < *end).then_some(block)
    }

    pub fn live_in(&self, range: Range<u32>) -> Vec<Block> {
        let first = self.holding(range.start).map_or(range.start, Block::start);
        self.live.range(first..range.end.max(first)).map(|(_, block)| *block).collect()
    }

    /// Takes a range out of the freed pieces for which `goes` holds, and gives what it took.
    fn cut_dead(
        &mut self,
        range: Range<u32>,
        goes: impl Fn(&Block) -> bool,
        mut cut: impl FnMut(Range<u32>),
    ) {
        let mut below = range.end;
        while let Some((&start, &(end, block))) = self.dead.range(..below).next_back()
            && end > range.start
        {
            below = start;
            if goes(&block) {
                self.dead.remove(&start);
                self.dead.extend((start < range.start).then_some((start, (range.start, block))));
                self.dead.extend((end > range.end).then_some((range.end, (end, block))));
                cut(start.max(range.start)..end.min(range.end));
            }
        }
    }

    pub fn add(&mut self, memory: &mut Memory, block: Block) {
        // The allocator has freed these in a way that was not seen.
        while let Some(old) = self.before(block.end().max(block.start() + 1)).copied()
            && (old.end() > block.start() || old.start() == block.start())
        {
            self.remove(memory, old.start());
        }
        self.cut_dead(block.bytes(), |_| true, |_| {});
        self.tag(memory, &block);
        self.live.insert(block.start(), block);
    }

    fn tag(&self, memory: &mut Memory, block: &Block) {
        let (lower, upper) = (self.before(block.start()), self.from(block.start() + 1));
        let zones = block.with_red_zones();
        let start = zones.start.max(lower.map_or(0, Block::end));
        let end = zones.end.min(upper.map_or(u32::MAX, Block::start));
        memory.set_tags(start..block.start(), tag::POISON, true);
        memory.set_tags(block.bytes(), tag::ALL, false);
        memory.set_tags(block.end()..end, tag::POISON, true);
        if block.is_below_stack {
            memory.set_tags(block.bytes(), tag::NO_STACK, true);
        }
        for (lower, upper) in [lower.zip(Some(block)), Some(block).zip(upper)].into_iter().flatten()
        {
            if lower.end() == upper.start() && lower.at.base != upper.at.base {
                memory.set_tags(upper.fence(), tag::POISON, true);
            }
        }
    }

    pub fn remove(&mut self, memory: &mut Memory, start: u32) -> Option<Block> {
        self.live.remove(&start).inspect(|block| memory.set_tags(block.bytes(), tag::ALL, false))
    }

    pub fn free(&mut self, memory: &mut Memory, start: u32, count: u64) {
        if let Some(block) = self.remove(memory, start) {
            memory.set_tags(block.bytes(), tag::POISON, true);
            let end = block.end().max(start + 1);
            self.dead.insert(start, (end, Block { freed: Some(count), settled: count, ..block }));
        }
    }

    /// The program runs on a stack in this block.
    pub fn allow_stack(&mut self, memory: &mut Memory, start: u32) {
        if let Some(block) = self.live.get_mut(&start) {
            block.is_below_stack = false;
            memory.set_tags(block.bytes(), tag::NO_STACK, false);
        }
    }

    /// Memory has gone to another use at `count`, so the heap's older poison has to leave it.
    pub fn disown(&mut self, memory: &mut Memory, range: Range<u32>, count: u64) {
        let is_older = |block: &Block| block.settled < count;
        self.cut_dead(range.clone(), is_older, |cut| memory.set_tags(cut, tag::POISON, false));
        let first = self.before(range.start).map_or(range.start, Block::start);
        for block in self.live.range_mut(first..=range.end).map(|(_, block)| block) {
            let zones = block.with_red_zones();
            block.has_red_zone &= !is_older(block) || zones.end <= range.start;
        }
    }

    pub fn forget_process(&mut self, memory: &mut Memory, is_gone: impl Fn(u16) -> bool) {
        self.cut_dead(
            0..u32::MAX,
            |block| is_gone(block.psp),
            |cut| memory.set_tags(cut, tag::POISON, false),
        );
        for (_, block) in self.live.extract_if(.., |_, block| is_gone(block.psp)) {
            memory.set_tags(block.with_red_zones(), tag::ALL, false);
        }
    }

    pub fn tag_all(&self, memory: &mut Memory) {
        for (&start, &(end, _)) in &self.dead {
            memory.set_tags(start..end, tag::POISON, true);
        }
        self.live.values().for_each(|block| self.tag(memory, block));
    }

    /// For bytes of a live block, reached through the segment at `base`: the block that they overrun.
    pub fn cross_fence(&mut self, memory: &mut Memory, start: u32, base: u32) -> Option<Block> {
        let lower =
            self.before(start).filter(|it| it.end() == start && it.at.base == base).copied();
        let block = self.live.get_mut(&start)?;
        block.crossings = block.crossings.saturating_add(1);
        if block.crossings >= FENCE_CROSSINGS {
            memory.set_tags(block.fence(), tag::POISON, false);
        }
        lower.filter(|_| block.at.base != base)
    }

    /// The block that a poisoned byte outside all live blocks tells of. `None` if none does any more.
    pub fn blame(&self, bytes: Range<u32>, base: u32) -> Option<(Trespass, Block)> {
        let (linear, dead) = (bytes.start, self.freed_at(bytes.start));
        let is_near = |block: &&Block| block.with_red_zones().contains(&linear);
        let is_likelier = |block: &&Block| {
            dead.is_none_or(|dead| {
                block.made > dead.settled || block.at.base == base && dead.at.base != base
            })
        };
        let lower = self.before(linear.saturating_add(1)).filter(is_near).filter(is_likelier);
        let upper = self.from(linear.saturating_add(1)).filter(is_near).filter(is_likelier);
        let is_nearer = |upper: &&Block| {
            lower.is_none_or(|it| upper.start().saturating_sub(bytes.end) < linear - it.end())
        };
        let found = (upper.filter(is_nearer).map(|block| (Trespass::Before, block)))
            .or(lower.map(|block| (Trespass::After, block)))
            .or(dead.map(|block| (Trespass::Freed, block)));
        found.map(|(trespass, block)| (trespass, *block))
    }
}

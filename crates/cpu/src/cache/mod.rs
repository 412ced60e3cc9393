//! Decoded code: basic blocks of ops, found by linear address and dropped when a byte changes.

mod blocks;
mod dormant;
mod patches;
mod spaces;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::Cpu;
use crate::decode::{LONGEST, Purpose, decode};
use crate::interpreter;
use crate::memory::{Overwrite, zeroed};
use crate::op::{Kind, Op, Segment};
use crate::segments::UNKNOWN_SPACE;
pub use blocks::{BlockId, Blocks, Cursor, PLACES, Slot, place};
use dormant::Dormant;
use patches::Patches;
pub use spaces::CodeAddress;
use spaces::Spaces;

/// When this many slots are used, the cache starts again.
pub const CAPACITY: usize = 200 * 1024;
/// The most instructions in a block.
pub const BLOCK_LENGTH: u8 = 32;
/// The most bytes in a block, which bounds the search for the blocks over an address.
const BLOCK_BYTES: u32 = 128;

pub struct Cache {
    pub blocks: Blocks,
    /// Blocks that gave up their place to another, by linear address and space.
    aliases: BTreeMap<(u32, u32), BlockId>,
    spaces: Spaces,
    /// Where blocks start, by 256 bytes, so that loading a program searches little.
    occupied: Box<[bool; PLACES >> 8]>,
    patches: Patches,
    dormant: Dormant,
    /// By the last overwrite.
    pub dropped: Vec<BlockId>,
}

impl Cache {
    pub fn new() -> Self {
        let mut slots = Vec::with_capacity(CAPACITY);
        slots.push(Self::slot(Op { kind: Kind::Continue, ..Op::default() }, false));
        Self {
            blocks: Blocks { slots, starts: zeroed() },
            aliases: BTreeMap::new(),
            spaces: Spaces::default(),
            occupied: zeroed(),
            patches: Patches::default(),
            dormant: Dormant::new(),
            dropped: Vec::new(),
        }
    }

    fn slot(op: Op, is_observed: bool) -> Slot {
        let handler = interpreter::handler(&op, is_observed);
        Slot {
            handler,
            op,
            remaining: 0,
            awkward: Cell::new(false),
            successors: Default::default(),
            bytes: Cell::new(0),
            space: UNKNOWN_SPACE,
            linear: 0,
            number: 0,
            cold: Cell::new(0),
        }
    }

    pub fn is_full(&self) -> bool {
        self.blocks.slots.len() + usize::from(BLOCK_LENGTH) >= CAPACITY || self.spaces.is_full()
    }

    /// Finds the space of a CS that was loaded in protected mode. That may overwrite blocks.
    pub fn enter_space(&mut self, cpu: &mut Cpu) {
        if let Some(range) = self.spaces.enter(cpu) {
            cpu.memory.note_overwrite(range, false);
        }
    }

    pub fn clear(&mut self) {
        // In place: the allocator would touch all the pages of a new table.
        for (starts, occupied) in self.blocks.starts.chunks_mut(256).zip(&mut *self.occupied) {
            if std::mem::take(occupied) {
                starts.fill(0);
            }
        }
        self.aliases.clear();
        self.spaces = Spaces::default();
        self.blocks.slots.truncate(1);
        self.dormant = Dormant::new();
    }

    /// Drops the blocks that depended on overwritten bytes.
    pub fn overwrite(&mut self, overwrite: Overwrite, now: u64) {
        self.take_blocks_over(overwrite.range.clone());
        for &block in &self.dropped {
            let head = self.blocks.slot(block);
            self.dormant.lay_down(head.number, block, head.start(), head.cold.take());
            head.bytes.set(0);
        }
        if overwrite.patch && !self.dropped.is_empty() {
            self.patches.note(overwrite.range, now);
        }
    }

    /// Moves blocks from the tables to `dropped`. Loading a program drops thousands that are far
    /// apart, and the host overlaps its cache misses only in loops that do one thing each.
    fn take_blocks_over(&mut self, range: Range<u32>) {
        let Blocks { slots, starts } = &mut self.blocks;
        let (first, end) = (range.start.saturating_sub(BLOCK_BYTES), range.end);
        let is_hit = |block: BlockId| {
            let head = &slots[block as usize];
            head.linear < end && head.linear + u32::from(head.bytes.get()) > range.start
        };
        self.dropped.clear();
        let places = place(first)..place(first) + (end.saturating_sub(first) as usize).min(PLACES);
        let groups = places.start >> 8..places.end.div_ceil(256);
        for group in groups.filter(|&group| self.occupied[group % self.occupied.len()]) {
            let part = places.start.max(group << 8)..places.end.min((group + 1) << 8);
            let blocks = &starts[part.start % PLACES..][..part.len()];
            self.dropped.extend(blocks.iter().filter(|&&block| block != 0));
        }
        self.dropped.retain(|&block| is_hit(block));
        for &block in &self.dropped {
            starts[place(slots[block as usize].linear)] = 0;
        }
        if !self.aliases.is_empty() && first < end {
            let hit = self.aliases.extract_if((first, 0)..(end, 0), |_, block| is_hit(*block));
            self.dropped.extend(hit.map(|(_, block)| block));
        }
    }

    /// Finds or decodes the block at CS:IP, which [`Blocks::find`] does not know.
    /// None if the first instruction cannot be cached.
    pub fn load(&mut self, cpu: &mut Cpu) -> Option<BlockId> {
        let at = cpu.code_address(cpu.regs.eip);
        let known = self.aliases.remove(&(at.linear, at.space)).or_else(|| {
            let mut candidates =
                self.dormant.candidates(at, |block| self.blocks.slot(block).number);
            candidates.find(|&block| self.blocks.start(block) == at && self.wake(block, cpu))
        });
        let block = known.or_else(|| self.decode_block(cpu, at))?;
        self.note_extent(block, cpu);
        self.enter(block);
        Some(block)
    }

    /// The highest offset that a block occupies or branches to.
    fn extent(&self, block: BlockId) -> u32 {
        let last = &self.blocks.slot(block + u32::from(self.blocks.slot(block).remaining) - 1).op;
        (last.ip + (u32::from(last.length) - 1)).max(last.near_target().unwrap_or(0))
    }

    /// Real mode has no use for it, and is spared a look at the block's last slot.
    fn note_extent(&mut self, block: BlockId, cpu: &Cpu) {
        if cpu.protected {
            self.spaces.extend(cpu, self.extent(block));
        }
    }

    fn enter(&mut self, block: BlockId) {
        let place = place(self.blocks.start(block).linear);
        let displaced = std::mem::replace(&mut self.blocks.starts[place], block);
        if displaced != 0 {
            let at = self.blocks.start(displaced);
            self.aliases.insert((at.linear, at.space), displaced);
        }
        self.occupied[place >> 8] = true;
    }

    /// Makes a dropped block valid again if its bytes are back, but does not enter it. In protected
    /// mode it has to be of the processor's space, as only that limit is known.
    fn wake(&self, block: BlockId, cpu: &mut Cpu) -> bool {
        let (number, start) = (self.blocks.slot(block).number, self.blocks.start(block).linear);
        let Some((range, cold)) = self.dormant.matches(number, &cpu.memory, start) else {
            return false;
        };
        if cpu.may_stop_in(range.clone())
            || cpu.memory.check_pages(range.start, range.len() as u32, false).is_err()
            || self.patches.affect(range.clone())
            || cpu.protected && self.extent(block) > cpu.loaded(Segment::Cs).limit
        {
            return false;
        }
        let head = self.blocks.slot(block);
        head.bytes.set(range.len() as u8);
        head.cold.set(cold);
        cpu.memory.mark_code(range);
        true
    }

    /// Whether the block is in use, if need be after bringing it back.
    pub fn revive(&mut self, block: BlockId, cpu: &mut Cpu) -> bool {
        if self.blocks.slot(block).is_live() {
            return true;
        }
        let at = self.blocks.start(block);
        let replaced =
            self.blocks.find(at).is_some() || self.aliases.contains_key(&(at.linear, at.space));
        let revived = !replaced && self.wake(block, cpu);
        if revived {
            self.note_extent(block, cpu);
            self.enter(block);
        }
        revived
    }

    fn decode_block(&mut self, cpu: &mut Cpu, start: CodeAddress) -> Option<BlockId> {
        let first = self.blocks.slots.len();
        let (mut ip, mut bytes, mut closed) = (start.ip, 0, false);
        for _ in 0..cpu.tuning.block_length.min(BLOCK_LENGTH) {
            let Some(op) = self.decode_op(cpu, ip) else { break };
            self.blocks.slots.push(Self::slot(op, cpu.debug.reports(&op) || cpu.sanitizes(&op)));
            (ip, bytes) = (op.next_ip(), bytes + u32::from(op.length));
            closed = op.transfers();
            if closed || op.repeats() || ip <= op.ip || bytes + LONGEST as u32 > BLOCK_BYTES {
                break;
            }
        }
        let slots = &mut self.blocks.slots;
        for (slot, remaining) in slots[first..].iter_mut().rev().zip(1..) {
            slot.remaining = remaining;
        }
        let head = slots.get_mut(first)?;
        (head.bytes, head.space, head.linear) = (Cell::new(bytes as u8), start.space, start.linear);
        head.cold.set(cpu.tuning.warm_up);
        let source = &cpu.memory.bytes_from(start.linear as usize)[..bytes as usize];
        head.number = self.dormant.remember(source);
        if !closed {
            slots.push(Self::slot(
                Op { kind: Kind::Continue, ip, mode: cpu.mode(), ..Op::default() },
                false,
            ));
        }
        Some(first as BlockId)
    }

    /// Decodes an instruction that can be cached, and marks the bytes that it depends on.
    #[inline]
    fn decode_op(&self, cpu: &mut Cpu, ip: u32) -> Option<Op> {
        let at = cpu.source(ip);
        let op = decode(&cpu.memory, at, cpu.model(), Purpose::Run).op;
        let (start, length) = (at.linear(), u32::from(op.length));
        cpu.memory.block(start, length as usize)?;
        cpu.memory.check_pages(start, length, false).ok()?;
        let end = start + length;
        let last = ip.checked_add(length - 1)?;
        let overruns = last.max(op.near_target().unwrap_or(0)) > at.limit;
        // Faults and lone prefixes depend on bytes beyond their length.
        let looks_ahead = matches!(op.kind, Kind::Fault(_))
            || op.kind == Kind::Nop && length == 1 && cpu.memory.read8(start) != 0x90;
        if overruns || looks_ahead || cpu.may_stop_in(start..start + 1) {
            return None;
        }
        if !self.patches.affect(start..end) {
            cpu.memory.mark_code(start..end);
            return Some(op);
        }
        let decoded = decode(&cpu.memory, at, cpu.model(), Purpose::LocateFields);
        let (op, free) = self.patches.adapt(&decoded, start)?;
        cpu.memory.mark_code(start..free.start);
        cpu.memory.mark_code(free.end..end);
        Some(op)
    }

    /// Decodes the instruction at CS:IP for one use.
    pub fn decode_once(&mut self, cpu: &Cpu) -> Op {
        let at = cpu.source(cpu.regs.eip);
        let op = decode(&cpu.memory, at, cpu.model(), Purpose::Run).op;
        self.patches.note_uncached_run(at.linear()..at.linear().saturating_add(op.length.into()));
        match cpu.memory.check_pages(at.linear(), op.length.into(), false) {
            Ok(()) => op,
            Err(fault) => Op { kind: Kind::Fault(fault.vector), ..op },
        }
    }
}

//! Decoded code: basic blocks of ops, found by linear address and dropped when a byte changes.

mod blocks;
mod dormant;
mod patches;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::decode::{LONGEST, Purpose, decode};
use crate::interpreter;
use crate::memory::{Overwrite, SIZE, zeroed};
use crate::op::{Kind, Op};
use crate::{Cpu, FarPtr};
pub use blocks::{BlockId, Blocks, Cursor, Slot};
use dormant::Dormant;
use patches::Patches;

/// When this many slots are used, the cache starts again.
pub const CAPACITY: usize = 200 * 1024;
/// The most instructions in a block.
pub const BLOCK_LENGTH: u8 = 32;
/// The most bytes in a block, which bounds the search for the blocks over an address.
const BLOCK_BYTES: u32 = 128;

pub struct Cache {
    pub blocks: Blocks,
    /// Blocks that gave up their place to the same code under another CS.
    aliases: BTreeMap<(u32, u16), BlockId>,
    /// Where blocks start, by 256 bytes, so that loading a program searches little.
    occupied: Box<[bool; SIZE >> 8]>,
    patches: Patches,
    dormant: Dormant,
    /// By slot: the record in `dormant` of the block that starts there.
    records: Vec<u32>,
}

impl Cache {
    pub fn new() -> Self {
        let mut slots = Vec::with_capacity(CAPACITY);
        slots.push(Self::slot(Op { kind: Kind::Continue, ..Op::default() }, false));
        Self {
            blocks: Blocks { slots, starts: zeroed() },
            aliases: BTreeMap::new(),
            occupied: zeroed(),
            patches: Patches::default(),
            dormant: Dormant::new(),
            records: Vec::new(),
        }
    }

    fn slot(op: Op, stop_on_transfers: bool) -> Slot {
        let handler = interpreter::handler(&op, stop_on_transfers);
        Slot {
            handler,
            op,
            remaining: 0,
            successors: Default::default(),
            bytes: Cell::new(0),
            cs: 0,
            cold: Cell::new(0),
        }
    }

    pub fn is_full(&self) -> bool {
        self.blocks.slots.len() + usize::from(BLOCK_LENGTH) >= CAPACITY
    }

    pub fn clear(&mut self) {
        self.remove(0..SIZE as u32, |_| {});
        self.blocks.slots.truncate(1);
        self.dormant = Dormant::new();
        self.records.clear();
    }

    /// Drops the blocks that depended on overwritten bytes, and tells `dropped` of each.
    pub fn overwrite(&mut self, overwrite: Overwrite, now: u64, dropped: impl FnMut(BlockId)) {
        if self.remove(overwrite.range.clone(), dropped) && overwrite.patch {
            self.patches.note(overwrite.range, now);
        }
    }

    fn remove(&mut self, range: Range<u32>, mut dropped: impl FnMut(BlockId)) -> bool {
        let Blocks { slots, starts } = &mut self.blocks;
        let (first, end) = (range.start.saturating_sub(BLOCK_BYTES), range.end.min(SIZE as u32));
        let mut found = false;
        let mut drop_if_hit = |start: u32, block: BlockId| {
            let head = &mut slots[block as usize];
            let hit = start + u32::from(head.bytes.get()) > range.start;
            if hit {
                let at = FarPtr::new(head.cs, head.op.ip);
                self.dormant.lay_down(self.records[block as usize], block, at, head.cold.take());
                head.bytes.set(0);
                found = true;
                dropped(block);
            }
            hit
        };
        for group in (first >> 8..end.div_ceil(256)).filter(|&group| self.occupied[group as usize])
        {
            for start in first.max(group << 8)..end.min((group + 1) << 8) {
                let block = &mut starts[start as usize];
                if *block != 0 && drop_if_hit(start, *block) {
                    *block = 0;
                }
            }
        }
        if !self.aliases.is_empty() && first < end {
            let hit = |&(start, _): &(u32, u16), block: &mut BlockId| drop_if_hit(start, *block);
            self.aliases.extract_if((first, 0)..(end, 0), hit).for_each(drop);
        }
        found
    }

    /// Finds or decodes the block at CS:IP, which [`Blocks::find`] does not know.
    /// None if the first instruction cannot be cached.
    pub fn load(&mut self, cpu: &mut Cpu) -> Option<BlockId> {
        let at = cpu.regs.cs_ip();
        let known = self.aliases.remove(&(at.linear(), at.segment)).or_else(|| {
            let mut candidates = self.dormant.candidates(at, |block| self.records[block as usize]);
            candidates.find(|&block| self.blocks.start(block) == at && self.wake(block, cpu))
        });
        let block = known.or_else(|| self.decode_block(cpu, at))?;
        self.enter(block);
        Some(block)
    }

    fn enter(&mut self, block: BlockId) {
        let linear = self.blocks.start(block).linear();
        let displaced = std::mem::replace(&mut self.blocks.starts[linear as usize], block);
        if displaced != 0 {
            self.aliases.insert((linear, self.blocks.slot(displaced).cs), displaced);
        }
        self.occupied[linear as usize >> 8] = true;
    }

    /// Makes a dropped block valid again if its bytes are back, but does not enter it.
    fn wake(&self, block: BlockId, cpu: &mut Cpu) -> bool {
        let (number, start) = (self.records[block as usize], self.blocks.start(block).linear());
        let Some((range, cold)) = self.dormant.matches(number, cpu.memory.bytes(), start) else {
            return false;
        };
        let has_breakpoint = cpu.debug.breakpoints.iter().any(|address| range.contains(address));
        if has_breakpoint || range.end > cpu.memory.top() || self.patches.affect(range.clone()) {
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
            self.blocks.find(at).is_some() || self.aliases.contains_key(&(at.linear(), at.segment));
        let revived = !replaced && self.wake(block, cpu);
        if revived {
            self.enter(block);
        }
        revived
    }

    fn decode_block(&mut self, cpu: &mut Cpu, start: FarPtr) -> Option<BlockId> {
        let first = self.blocks.slots.len();
        let (mut at, mut bytes, mut closed) = (start, 0, false);
        for _ in 0..cpu.tuning.block_length.min(BLOCK_LENGTH) {
            let Some(op) = self.decode_op(cpu, at) else { break };
            self.blocks.slots.push(Self::slot(op, cpu.debug.stop_on_transfers));
            (at.offset, bytes) = (op.next_ip(), bytes + u32::from(op.length));
            closed = op.transfers();
            if closed || op.repeats() || at.offset == 0 || bytes + LONGEST as u32 > BLOCK_BYTES {
                break;
            }
        }
        let slots = &mut self.blocks.slots;
        for (slot, remaining) in slots[first..].iter_mut().rev().zip(1..) {
            slot.remaining = remaining;
        }
        let head = slots.get_mut(first)?;
        (head.bytes, head.cs) = (Cell::new(bytes as u8), start.segment);
        head.cold.set(cpu.tuning.warm_up);
        self.records.resize(first, 0);
        let source = &cpu.memory.bytes()[start.linear() as usize..][..bytes as usize];
        self.records.push(self.dormant.remember(source));
        if !closed {
            slots.push(Self::slot(
                Op { kind: Kind::Continue, ip: at.offset, ..Op::default() },
                false,
            ));
        }
        Some(first as BlockId)
    }

    /// Decodes an instruction that can be cached, and marks the bytes that it depends on.
    #[inline]
    fn decode_op(&self, cpu: &mut Cpu, at: FarPtr) -> Option<Op> {
        let op = decode(&cpu.memory, at, cpu.model(), Purpose::Run).op;
        let (start, length) = (at.linear(), u32::from(op.length));
        let end = start + length;
        let wraps = end > cpu.memory.top() || u32::from(at.offset) + length > 0x1_0000;
        // Faults and lone prefixes depend on bytes beyond their length.
        let looks_ahead = matches!(op.kind, Kind::Fault(_))
            || op.kind == Kind::Nop && length == 1 && cpu.memory.read8(start) != 0x90;
        if wraps || looks_ahead || cpu.debug.breakpoints.contains(&start) {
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
        let at = cpu.regs.cs_ip();
        let op = decode(&cpu.memory, at, cpu.model(), Purpose::Run).op;
        self.patches.note_uncached_run(at.linear()..at.linear() + u32::from(op.length));
        op
    }
}

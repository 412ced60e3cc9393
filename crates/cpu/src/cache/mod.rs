//! Decoded code: basic blocks of ops, found by linear address and dropped when a byte changes.

mod patches;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::decode::{LONGEST, Purpose, decode};
use crate::interpreter::{self, Handler};
use crate::memory::{Overwrite, SIZE, zeroed};
use crate::op::{Kind, Op};
use crate::{Cpu, FarPtr};
use patches::Patches;

/// When this many slots are used, the cache starts again.
pub const CAPACITY: usize = 160 * 1024;
/// The most instructions in a block.
pub const BLOCK_LENGTH: u8 = 32;
/// The most bytes in a block, which bounds the search for the blocks over an address.
const BLOCK_BYTES: u32 = 128;

/// Names a block by the position of its first slot. Zero is no block.
pub type BlockId = u32;

pub struct Slot {
    pub handler: Handler,
    pub op: Op,
    /// Instructions from this one to the block's end. A REP counts one here.
    pub remaining: u8,
    /// For a direct transfer, the blocks to which it last fell through and jumped.
    pub successors: [Cell<BlockId>; 2],
    // The rest has a meaning in a block's first slot.
    /// The length of the block's code, or zero once the block is dropped.
    pub bytes: u8,
    pub cs: u16,
    /// Entries left before the block counts as hot. At zero only the run loop enters it.
    pub cold: Cell<u16>,
}

/// The slots of all blocks. Each block ends with an op that [`Op::transfers`].
pub struct Blocks {
    slots: Vec<Slot>,
    /// By linear address.
    starts: Box<[BlockId; SIZE]>,
}

/// A slot of a block.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    slot: std::ptr::NonNull<Slot>,
    blocks: std::marker::PhantomData<&'a Blocks>,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    pub fn slot(self) -> &'a Slot {
        // SAFETY: a cursor points into the slots, which it keeps borrowed.
        unsafe { self.slot.as_ref() }
    }

    /// # Safety
    /// The op here must not be one that [`Op::transfers`].
    #[inline(always)]
    pub unsafe fn next(self) -> Self {
        // SAFETY: the block has not ended, so another slot follows.
        Self { slot: unsafe { self.slot.add(1) }, ..self }
    }
}

impl Blocks {
    #[inline(always)]
    pub fn cursor(&self, index: u32) -> Cursor<'_> {
        assert!((index as usize) < self.slots.len());
        let rest = &self.slots[index as usize..];
        Cursor { slot: std::ptr::NonNull::from(rest).cast(), blocks: std::marker::PhantomData }
    }

    #[inline(always)]
    pub fn slot(&self, index: u32) -> &Slot {
        &self.slots[index as usize]
    }

    #[inline(always)]
    pub fn index_of(&self, cursor: Cursor) -> u32 {
        ((cursor.slot.addr().get() - self.slots.as_ptr().addr()) / size_of::<Slot>()) as u32
    }

    /// The block that starts at this linear address under some CS, or block zero, which is hot.
    #[inline(always)]
    pub fn candidate(&self, at: FarPtr) -> BlockId {
        self.starts[at.linear() as usize]
    }

    #[inline(always)]
    pub fn find(&self, at: FarPtr) -> Option<BlockId> {
        let block = self.candidate(at);
        (block != 0 && self.slot(block).cs == at.segment).then_some(block)
    }
}

pub struct Cache {
    pub blocks: Blocks,
    /// Blocks that gave up their place to the same code under another CS.
    aliases: BTreeMap<(u32, u16), BlockId>,
    /// Where blocks start, by 256 bytes, so that loading a program searches little.
    occupied: Box<[bool; SIZE >> 8]>,
    patches: Patches,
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
        }
    }

    fn slot(op: Op, stop_on_transfers: bool) -> Slot {
        let handler = interpreter::handler(&op, stop_on_transfers);
        Slot {
            handler,
            op,
            remaining: 0,
            successors: Default::default(),
            bytes: 0,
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
    }

    /// Drops the blocks that depended on overwritten bytes, and tells `dropped` of each.
    pub fn overwrite(&mut self, overwrite: Overwrite, dropped: impl FnMut(BlockId)) {
        if self.remove(overwrite.range.clone(), dropped) && overwrite.patch {
            self.patches.note(overwrite.range);
        }
    }

    fn remove(&mut self, range: Range<u32>, mut dropped: impl FnMut(BlockId)) -> bool {
        let Blocks { slots, starts } = &mut self.blocks;
        let (first, end) = (range.start.saturating_sub(BLOCK_BYTES), range.end.min(SIZE as u32));
        let mut found = false;
        let mut drop_if_hit = |start: u32, block: BlockId| {
            let head = &mut slots[block as usize];
            let hit = start + u32::from(head.bytes) > range.start;
            if hit {
                (head.bytes, head.cold) = (0, Cell::new(0));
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
        let linear = at.linear();
        let block = match self.aliases.remove(&(linear, at.segment)) {
            Some(block) => block,
            None => self.decode_block(cpu, at)?,
        };
        let displaced = std::mem::replace(&mut self.blocks.starts[linear as usize], block);
        if displaced != 0 {
            self.aliases.insert((linear, self.blocks.slot(displaced).cs), displaced);
        }
        self.occupied[linear as usize >> 8] = true;
        Some(block)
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
        (head.bytes, head.cs) = (bytes as u8, start.segment);
        head.cold.set(cpu.tuning.warm_up);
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

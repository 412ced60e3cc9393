//! Blocks as the engines read them.

use std::cell::Cell;

use crate::FarPtr;
use crate::interpreter::Handler;
use crate::memory::SIZE;
use crate::op::Op;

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
    pub(super) bytes: Cell<u8>,
    pub cs: u16,
    /// Entries left before the block counts as hot. At zero only the run loop enters it.
    pub cold: Cell<u16>,
}

impl Slot {
    /// Whether the block that starts here has not been dropped.
    pub fn is_live(&self) -> bool {
        self.bytes.get() != 0
    }
}

/// The slots of all blocks. Each block ends with an op that [`Op::transfers`].
pub struct Blocks {
    pub(super) slots: Vec<Slot>,
    /// By linear address.
    pub(super) starts: Box<[BlockId; SIZE]>,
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

    pub fn start(&self, block: BlockId) -> FarPtr {
        let head = self.slot(block);
        FarPtr::new(head.cs, head.op.ip)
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

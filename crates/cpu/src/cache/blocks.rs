//! Blocks as the engines read them.

use std::cell::Cell;

use super::CodeAddress;
use crate::interpreter::Handler;
use crate::op::Op;

/// Names a block by the position of its first slot. Zero is no block.
pub type BlockId = u32;

/// The length of a table by linear address. Low memory fits, and higher addresses share places.
pub const PLACES: usize = 1 << 21;

#[inline(always)]
pub const fn place(linear: u32) -> usize {
    linear as usize % PLACES
}

/// One line of the host's cache.
#[repr(align(64))]
pub struct Slot {
    pub handler: Handler,
    pub op: Op,
    /// Instructions from this one to the block's end. A REP counts one here.
    pub remaining: u8,
    /// Its translation has often failed its checks.
    pub awkward: Cell<bool>,
    /// For a direct transfer, the blocks to which it last fell through and jumped.
    pub successors: [Cell<BlockId>; 2],
    // The rest has a meaning in a block's first slot.
    /// The length of the block's code, or zero once the block is dropped.
    pub(super) bytes: Cell<u8>,
    pub(super) space: u32,
    pub(super) linear: u32,
    /// Blocks are numbered from zero, for tables that would be sparse by slot.
    pub number: u32,
    /// Entries left before the block counts as hot. At zero only the run loop enters it.
    pub cold: Cell<u16>,
}

const _: () = assert!(size_of::<Slot>() == 64);

impl Slot {
    #[inline(always)]
    pub fn starts_at(&self, at: CodeAddress) -> bool {
        self.space == at.space && self.op.ip == at.ip
    }

    pub fn start(&self) -> CodeAddress {
        CodeAddress { space: self.space, ip: self.op.ip, linear: self.linear }
    }

    /// Whether the block that starts here has not been dropped.
    pub fn is_live(&self) -> bool {
        self.bytes.get() != 0
    }
}

/// The slots of all blocks. Each block ends with an op that [`Op::transfers`].
pub struct Blocks {
    pub(super) slots: Vec<Slot>,
    /// By the [`place`] of the linear address.
    pub(super) starts: Box<[BlockId; PLACES]>,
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

    pub fn start(&self, block: BlockId) -> CodeAddress {
        self.slot(block).start()
    }

    #[inline(always)]
    pub fn index_of(&self, cursor: Cursor) -> u32 {
        ((cursor.slot.addr().get() - self.slots.as_ptr().addr()) / size_of::<Slot>()) as u32
    }

    /// The block that has the place of this address, or block zero, which is hot.
    #[inline(always)]
    pub fn candidate(&self, at: CodeAddress) -> BlockId {
        self.starts[place(at.linear)]
    }

    #[inline(always)]
    pub fn find(&self, at: CodeAddress) -> Option<BlockId> {
        let block = self.candidate(at);
        (block != 0 && self.slot(block).starts_at(at)).then_some(block)
    }
}

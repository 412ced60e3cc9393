//! Memory control blocks.

use rundos_cpu::{FarPtr, Memory};

use super::{ListOfLists, fields};

/// The header of a block, by its segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mcb(pub u16);

fields!(Mcb {
    0 kind: u8,
    1 owner: u16,
    /// In paragraphs, without the header.
    3 size: u16,
    8 name: [u8; 8],
});

impl Mcb {
    pub const MIDDLE: u8 = b'M';
    pub const LAST: u8 = b'Z';
    pub const FREE: u16 = 0;
    pub const SYSTEM: u16 = 8;

    pub fn of_block(segment: u16) -> Self {
        Self(segment.wrapping_sub(1))
    }

    pub fn first(memory: &Memory) -> Self {
        Self(ListOfLists::THE.first_mcb().get(memory))
    }

    pub fn address(self) -> FarPtr {
        FarPtr::new(self.0, 0)
    }

    pub fn block(self) -> u16 {
        self.0.wrapping_add(1)
    }

    pub fn is_valid(self, memory: &Memory) -> bool {
        matches!(self.kind().get(memory), Self::MIDDLE | Self::LAST) && self.end(memory).is_some()
    }

    /// The segment after the block, unless its size reaches past all memory.
    pub fn end(self, memory: &Memory) -> Option<u16> {
        self.0.checked_add(1)?.checked_add(self.size().get(memory))
    }

    /// The header that should follow, which may be damaged.
    pub fn next(self, memory: &Memory) -> Option<Self> {
        self.end(memory).filter(|_| self.kind().get(memory) == Self::MIDDLE).map(Self)
    }

    /// This header and those after it, up to and including the last or a damaged one.
    pub fn chain(self, memory: &Memory) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |mcb| mcb.next(memory))
    }
}

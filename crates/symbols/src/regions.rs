//! The parts of a program that are loaded apart, and how to find each in memory.

use std::ops::Range;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Region {
    pub(crate) locator: Locator,
    /// The positions that it takes, counted from its base. Empty for the image.
    pub extent: Range<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Locator {
    #[default]
    Image,
}

impl Region {
    /// The linear address that the region's addresses count from, if it is in `memory` now.
    /// `image` is that of the program's image; in a 32-bit program, the base of its segments.
    pub fn base(&self, image: u32, _memory: &[u8]) -> Option<u32> {
        match self.locator {
            Locator::Image => Some(image),
        }
    }

    /// An overlay comes, moves or goes only by writes to these linear addresses. They may be
    /// some way ahead of the last of its loading, but never behind its first instruction.
    pub fn signs(&self, _image: u32) -> Range<u32> {
        match self.locator {
            Locator::Image => 0..0,
        }
    }
}

//! Segmented addresses.

use std::fmt;

/// A `segment:offset` address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FarPtr {
    pub segment: u16,
    pub offset: u16,
}

impl FarPtr {
    pub const fn new(segment: u16, offset: u16) -> Self {
        Self { segment, offset }
    }

    /// The linear address, before the A20 gate.
    pub const fn linear(self) -> u32 {
        self.segment as u32 * 16 + self.offset as u32
    }

    /// Advances the offset, which wraps within the segment.
    #[must_use]
    pub const fn plus(self, bytes: u16) -> Self {
        Self::new(self.segment, self.offset.wrapping_add(bytes))
    }

    /// From the form stored in memory: the offset in the low word.
    pub const fn from_u32(stored: u32) -> Self {
        Self::new((stored >> 16) as u16, stored as u16)
    }

    pub const fn to_u32(self) -> u32 {
        (self.segment as u32) << 16 | self.offset as u32
    }
}

impl fmt::Display for FarPtr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04X}:{:04X}", self.segment, self.offset)
    }
}

/// An address with a 32-bit offset, whose segment may be a selector.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FarPtr32 {
    pub segment: u16,
    pub offset: u32,
}

impl FarPtr32 {
    pub const fn new(segment: u16, offset: u32) -> Self {
        Self { segment, offset }
    }

    #[must_use]
    pub const fn plus(self, bytes: u32) -> Self {
        Self::new(self.segment, self.offset.wrapping_add(bytes))
    }

    /// Without the offset's high half.
    pub const fn narrow(self) -> FarPtr {
        FarPtr::new(self.segment, self.offset as u16)
    }
}

impl From<FarPtr> for FarPtr32 {
    fn from(at: FarPtr) -> Self {
        Self::new(at.segment, at.offset.into())
    }
}

impl fmt::Display for FarPtr32 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = if self.offset > 0xFFFF { 8 } else { 4 };
        write!(f, "{:04X}:{:0digits$X}", self.segment, self.offset)
    }
}

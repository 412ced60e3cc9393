//! Places in a program, wherever it is loaded.

use std::cmp::Ordering;

/// Two addresses of the same byte are equal, whatever their segments.
#[derive(Clone, Copy, Debug, Default)]
pub struct Address {
    /// An index into [`DebugInfo::regions`](crate::DebugInfo::regions). 0 is the program's image.
    pub region: u16,
    /// Paragraphs from the region's base. 0 in 32-bit programs.
    pub segment: u16,
    pub offset: u32,
}

impl Address {
    /// An address in the program's image.
    pub const fn new(segment: u16, offset: u32) -> Self {
        Self { region: 0, segment, offset }
    }

    /// The byte that is `position` bytes from the base of a region.
    pub const fn at(region: u16, position: u32) -> Self {
        Self { region, segment: 0, offset: position }
    }

    /// Bytes from the region's base.
    pub const fn position(self) -> u32 {
        ((self.segment as u32) << 4).saturating_add(self.offset)
    }

    pub const fn plus(self, bytes: u32) -> Self {
        Self { offset: self.offset.saturating_add(bytes), ..self }
    }

    /// How far this is past `earlier`, if it is not before it or in another region.
    pub fn distance_from(self, earlier: Self) -> Option<u32> {
        self.position().checked_sub(earlier.position()).filter(|_| self.region == earlier.region)
    }
}

impl Ord for Address {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.region, self.position()).cmp(&(other.region, other.position()))
    }
}

impl PartialOrd for Address {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Address {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Address {}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: Address,
    pub size: u32,
}

impl Span {
    pub const fn end(self) -> Address {
        self.start.plus(self.size)
    }

    pub fn contains(self, address: Address) -> bool {
        address.distance_from(self.start).is_some_and(|distance| distance < self.size)
    }
}

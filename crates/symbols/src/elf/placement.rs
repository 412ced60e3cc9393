//! The one space of 32-bit addresses in which GDB sees a program.
//!
//! From the segments that have nothing but blank ROM, the space borrows room for what has no
//! fixed address.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::{Address, DebugInfo, Format, Place};

/// Each overlay, and each other region, has its own part of this.
pub const REGIONS: Range<u32> = 0xF100_0000..0xFD00_0000;
/// The `Real` of Turbo Pascal at each linear address, as a double of 8 bytes.
pub const REALS: Range<u32> = 0xFD00_0000..0xFE00_0000;
/// The first megabytes, for when their linear addresses mean something else.
pub const LOW_MEMORY: Range<u32> = 0xFE00_0000..0xFF00_0000;
/// A [`FrameRecord`](super::FrameRecord) for each frame, the innermost first.
pub const FRAME_TABLE: Range<u32> = 0xFF00_0000..0xFFF0_0000;
/// The code that every program seems to have been called from.
pub const OUTERMOST: Range<u32> = 0xFFFF_FF00..0xFFFF_FF10;

const SEGMENT_SIZE: u32 = 0x1_0000;

/// How the addresses of the program's image are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Style {
    #[default]
    Linear,
    /// The segment in the upper half and the offset in the lower, which is what a far pointer
    /// holds. Only so can GDB follow, compare and assign the program's pointers.
    Paired,
    /// The offsets of a 32-bit program.
    Flat,
}

#[derive(Clone, Debug, Default)]
pub struct Placement {
    pub style: Style,
    /// The linear address of the image.
    origin: u32,
    /// The position from which on code has each segment.
    code_segments: Vec<(u32, u16)>,
    /// The segments that only data has.
    data_segments: BTreeSet<u16>,
    /// The addresses of each region, and the position of its first byte.
    regions: Vec<(Range<u32>, u32)>,
}

pub const fn paired(segment: u16, offset: u16) -> u32 {
    (segment as u32) << 16 | offset as u32
}

impl Placement {
    pub fn new(info: &DebugInfo, origin: u32) -> Self {
        let style = match info.format {
            _ if info.is_32_bit => Style::Flat,
            Format::Map => Style::Linear,
            _ => Style::Paired,
        };
        let mut next = REGIONS.start;
        let regions = info.regions.iter().skip(1).map(|region| {
            let size = (region.extent.len() as u32).min(REGIONS.end - next);
            let start = next;
            next = (start + size + 1).next_multiple_of(SEGMENT_SIZE).min(REGIONS.end);
            (start..next, region.extent.start)
        });
        let mut placement = Self { style, origin, regions: regions.collect(), ..Self::default() };

        let spans = info.modules.iter().flat_map(|module| &module.code);
        let known_code: Vec<_> =
            spans.chain(info.functions.iter().map(|it| &it.span)).map(|span| span.start).collect();
        let variables = info.globals.iter().filter_map(|global| match global.variable.place {
            Place::Static(address) => Some(address.segment),
            _ => None,
        });
        placement.data_segments = variables.chain(info.data_segment).collect();
        for address in &known_code {
            placement.data_segments.remove(&address.segment);
        }
        let labels = info.labels.iter().map(|label| label.address);
        let code = labels.filter(|&address| placement.is_code(info, address)).chain(known_code);
        let starts = code.filter(|it| it.region == 0).map(|it| (it.position(), it.segment));
        let mut starts: Vec<_> = starts.collect();
        starts.sort_unstable();
        starts.dedup_by_key(|(_, segment)| *segment);
        Self { code_segments: starts, ..placement }
    }

    pub(super) fn is_code(&self, info: &DebugInfo, address: Address) -> bool {
        match info.segment_at(address) {
            _ if info.function_at(address).is_some() => true,
            Some(segment) => segment.class.to_ascii_uppercase().contains("CODE"),
            None => address.region != 0 || !self.data_segments.contains(&address.segment),
        }
    }

    /// An address with the segment that it has in the file.
    pub fn data(&self, address: Address) -> u32 {
        let linear = self.origin.wrapping_add(address.position());
        match (usize::from(address.region).checked_sub(1), self.style) {
            (Some(index), _) => self.regions.get(index).map_or(0, |(range, first)| {
                range.start.saturating_add(address.position().saturating_sub(*first)).min(range.end)
            }),
            (None, Style::Linear) => linear,
            (None, Style::Flat) => address.position(),
            (None, Style::Paired) => match u16::try_from(address.offset) {
                Ok(offset) => {
                    paired(((self.origin >> 4) as u16).wrapping_add(address.segment), offset)
                }
                Err(_) => linear,
            },
        }
    }

    /// A byte of code has one address, whatever segment it is reached by.
    pub fn code(&self, address: Address) -> u32 {
        let position = address.position();
        let before = self.code_segments.partition_point(|&(start, _)| start <= position);
        let segment = self.code_segments[..before].last().map_or(0, |&(_, segment)| segment);
        self.data(Address { segment, offset: position - (u32::from(segment) << 4), ..address })
    }

    /// What an address in [`REGIONS`] stands for.
    pub fn in_region(&self, address: u32) -> Option<Address> {
        let index = self.regions.partition_point(|(range, _)| range.end <= address);
        let (range, first) = self.regions.get(index)?;
        Some(Address::at(index as u16 + 1, address.checked_sub(range.start)?.checked_add(*first)?))
    }
}

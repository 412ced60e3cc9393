//! The parts of a program that are loaded apart, and how to find each in memory.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::bytes::word_at;
use crate::exe::Exe;
use crate::objects::{self, Fixup};
use crate::{Address, DebugInfo};

/// A stub of Borland's starts with INT 3Fh, and has the size and the segment of its overlay.
const STUB_MARK: u16 = 0x3FCD;
const STUB_CODE_SIZE: u32 = 8;
const STUB_SEGMENT: u32 = 0x10;

/// MOVE, Microsoft's later manager, keeps here the segment of a table of its overlays.
const MOVE_TABLE: &str = "___move_seg_ovltable";
const MOVE_FIRST_ENTRY: u32 = 0x80;
const MOVE_ENTRY_SIZE: u32 = 0x20;
const MOVE_FLAGS: u32 = 2;
const MOVE_IS_LOADED: u16 = 1;
const MOVE_SEGMENT: u32 = 6;

/// How much of an overlay is compared with memory, and how much of that must at least agree.
const PATTERN_SIZE: usize = 4096;
const LEAST_MATCH: usize = 16;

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
    Unknown,
    /// Borland's overlay, whose stub is at this position.
    Stub(u32),
    /// One of Microsoft's overlays that take turns in one area. Their manager does not publish
    /// which is there, so the bytes have to tell.
    Area {
        start: u32,
        patterns: Arc<[Pattern]>,
        index: usize,
    },
    Move {
        table: Address,
        number: u32,
    },
    /// An object of a 32-bit program.
    Object {
        own: [Fixup; 2],
        link: Fixup,
    },
}

/// Bytes as they are in the file, with `None` for those that change once they are loaded.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pattern(Vec<Option<u8>>);

impl Pattern {
    /// Each range of `changing` is a position and a size.
    pub fn new(code: &[u8], changing: impl Iterator<Item = (usize, usize)>) -> Self {
        let code = &code[..code.len().min(PATTERN_SIZE)];
        let mut bytes: Vec<_> = code.iter().copied().map(Some).collect();
        // A floating-point emulator that finds an x87 turns its interrupts into instructions.
        let emulated = (0..code.len()).filter(|&at| matches!(code[at..], [0xCD, 0x34..=0x3E, ..]));
        for (at, size) in changing.chain(emulated.map(|at| (at, 3))) {
            bytes.iter_mut().skip(at).take(size).for_each(|byte| *byte = None);
        }
        Self(bytes)
    }

    /// Whether all of it is at the start of `memory`, and how many bytes are.
    fn likeness(&self, memory: &[u8]) -> (bool, usize) {
        let pairs = self.0.iter().zip(memory);
        let count = pairs.take_while(|(own, byte)| own.is_none_or(|own| own == **byte)).count();
        (count == self.0.len() && count > 0, count)
    }
}

impl Region {
    /// The linear address that the region's addresses count from, if it is in `memory` now.
    /// `image` is that of the program's image; in a 32-bit program, the base of its segments.
    pub fn base(&self, image: u32, memory: &[u8]) -> Option<u32> {
        let word = |base: u32, position: u32| word_at(memory, base.checked_add(position)? as usize);
        let paragraph = |segment: u16| (segment != 0).then_some(u32::from(segment) << 4);
        match &self.locator {
            Locator::Image => Some(image),
            Locator::Unknown => None,
            Locator::Object { own, link } => link.follow(objects::find(own, memory)?, memory),
            Locator::Stub(stub) => paragraph(word(image, stub + STUB_SEGMENT)?),
            Locator::Area { start, patterns, index } => {
                let area = memory.get(image.checked_add(*start)? as usize..)?;
                let own @ (is_whole, count) = patterns[*index].likeness(area);
                let is_best = || patterns.iter().all(|other| other.likeness(area) <= own);
                ((is_whole || count >= LEAST_MATCH) && is_best()).then_some(image)
            }
            Locator::Move { table, number } => {
                let entry = paragraph(word(image, table.position())?)?
                    + MOVE_FIRST_ENTRY
                    + MOVE_ENTRY_SIZE * number;
                let is_loaded = word(entry, MOVE_FLAGS)? & MOVE_IS_LOADED != 0;
                paragraph(word(entry, MOVE_SEGMENT)?).filter(|_| is_loaded)
            }
        }
    }

    /// When an overlay comes, moves or goes, some of these linear addresses are written before
    /// the program itself runs on.
    pub fn signs(&self, image: u32) -> Range<u32> {
        let (start, size) = match &self.locator {
            Locator::Image | Locator::Unknown | Locator::Object { .. } => return 0..0,
            Locator::Stub(stub) => (stub + STUB_SEGMENT, 2),
            Locator::Area { start, patterns, index } => (*start, patterns[*index].0.len() as u32),
            // The manager's variables, among them a flag that it clears when it is done.
            Locator::Move { table, .. } => (u32::from(table.segment) << 4, table.offset),
        };
        let start = image.saturating_add(start);
        start..start.saturating_add(size)
    }

    /// Whether the region comes and goes as the program runs.
    pub fn is_overlay(&self) -> bool {
        matches!(self.locator, Locator::Stub(_) | Locator::Area { .. } | Locator::Move { .. })
    }
}

/// Borland's tools give the code of an overlay the segment of its stub. This sorts the two out.
pub(crate) struct Stubs<'a> {
    image: &'a [u8],
    numbers: HashMap<u16, u16>,
    pub regions: Vec<Region>,
}

impl<'a> Stubs<'a> {
    pub fn new(program: &'a [u8]) -> Self {
        let image = Exe::parse(program).map(|exe| exe.image).unwrap_or_default();
        Self { image, numbers: HashMap::new(), regions: vec![Region::default()] }
    }

    pub fn address(&mut self, segment: u16, offset: u32) -> Address {
        let stub = u32::from(segment) << 4;
        let word = |offset| word_at(self.image, (stub + offset) as usize);
        match (word(0), word(STUB_CODE_SIZE), word(STUB_SEGMENT)) {
            (Some(STUB_MARK), Some(size), Some(0)) if segment != 0 && offset < size.into() => {
                let region = *self.numbers.entry(segment).or_insert_with(|| {
                    self.regions
                        .push(Region { locator: Locator::Stub(stub), extent: 0..size.into() });
                    (self.regions.len() - 1) as u16
                });
                Address::at(region, offset)
            }
            _ => Address::new(segment, offset),
        }
    }
}

impl DebugInfo {
    /// Makes a region of each of Microsoft's overlays, whose numbers the addresses have already.
    pub(crate) fn add_numbered_overlays(&mut self, program: &[u8]) {
        let code = self.modules.iter().flat_map(|module| &module.code).map(|span| span.start);
        let starts = code.chain(self.segments.iter().map(|segment| segment.label.address));
        let overlaid = starts.filter(|start| start.region != 0);
        let Some(start) = overlaid.map(|start| start.position() & !15).min() else { return };
        let overlays: Vec<Exe> = Exe::parse(program).into_iter().flat_map(Exe::overlays).collect();
        let pattern = |overlay: &Exe| {
            let relocations = overlay.relocations().filter_map(|at| at.checked_sub(start));
            Pattern::new(overlay.image, relocations.map(|at| (at as usize, 2)))
        };
        let patterns: Arc<[Pattern]> = overlays.iter().map(pattern).collect();
        let table = self.labels.iter().find(|label| label.name == MOVE_TABLE);
        let regions = overlays.iter().enumerate().map(|(index, overlay)| Region {
            locator: match table {
                Some(table) => Locator::Move { table: table.address, number: index as u32 + 1 },
                None => Locator::Area { start, patterns: patterns.clone(), index },
            },
            extent: start..start.saturating_add(overlay.image.len() as u32),
        });
        self.regions = std::iter::once(Region::default()).chain(regions).collect();
    }
}

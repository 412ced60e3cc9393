//! The header of an .EXE file.

use crate::Address;
use crate::bytes::{Cursor, word_at};

const PAGE: usize = 512;
/// Where a stub keeps the offset of the header of the program that it starts.
const NEW_HEADER: u32 = 0x3C;
/// What LZEXE, DIET and PKLITE leave after the fixed part of the header.
const PACKERS: [(usize, &[u8]); 4] =
    [(0x1C, b"LZ0"), (0x1C, b"LZ9"), (0x1C, b"diet"), (0x1E, b"PK")];

#[derive(Clone, Copy)]
pub(crate) struct Exe<'a> {
    file: &'a [u8],
    /// What DOS loads.
    pub image: &'a [u8],
    end: usize,
    pub entry: Address,
    pub stack: Address,
    relocations: &'a [u8],
}

impl<'a> Exe<'a> {
    pub fn parse(file: &'a [u8]) -> Option<Self> {
        file.starts_with(b"MZ").then_some(())?;
        let word = |index: usize| word_at(file, 2 * index);
        let size = |index| word(index).map(usize::from);
        let address = |segment, offset| Some(Address::new(word(segment)?, word(offset)?.into()));
        let end = (size(2)? * PAGE).checked_sub((PAGE - size(1)? % PAGE) % PAGE)?.min(file.len());
        Some(Self {
            file,
            image: file.get(size(4)? * 16..end)?,
            end,
            entry: address(11, 10)?,
            stack: address(7, 8)?,
            relocations: file.get(size(12)?..size(12)? + 4 * size(3)?).unwrap_or_default(),
        })
    }

    /// What follows the image: overlays, a protected-mode program, debug information.
    pub fn appended(&self) -> &'a [u8] {
        &self.file[self.end..]
    }

    /// The overlays that Microsoft's linker appends, each with a header and on a new page.
    pub fn overlays(self) -> impl Iterator<Item = Self> {
        let next = |exe: &Self| Self::parse(exe.file.get(exe.end.max(1).next_multiple_of(PAGE)..)?);
        std::iter::successors(next(&self), next)
    }

    /// The positions of the words that the loader changes.
    pub fn relocations(&self) -> impl Iterator<Item = u32> {
        self.relocations.as_chunks().0.iter().map(|&[a, b, c, d]| {
            Address::new(u16::from_le_bytes([c, d]), u16::from_le_bytes([a, b]).into()).position()
        })
    }

    /// The image unpacks itself, so it and the header say nothing of the program.
    pub fn is_packed(&self) -> bool {
        let has =
            |bytes: &[u8], at: usize, mark| bytes.get(at..).is_some_and(|it| it.starts_with(mark));
        // EXEPACK signs just before its entry point.
        has(self.image, (self.entry.position() as usize).wrapping_sub(2), b"RB")
            || PACKERS.iter().any(|&(at, mark)| has(self.file, at, mark))
    }

    /// If this is only the stub of a protected-mode program, where that program's header is.
    pub fn new_header(&self) -> Option<(u32, [u8; 2])> {
        let start = Cursor::at(self.file, NEW_HEADER).ok()?.u32().ok()?;
        let mark = *self.file.get(start as usize..)?.first_chunk()?;
        let is_known = matches!(&mark, b"NE" | b"LE" | b"LX" | b"PE");
        (is_known && start > NEW_HEADER).then_some((start, mark))
    }
}

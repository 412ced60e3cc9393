//! The header of an .EXE file.

use crate::Address;
use crate::bytes::word_at;

const PAGE: usize = 512;

#[derive(Clone, Copy)]
pub(crate) struct Exe<'a> {
    file: &'a [u8],
    /// What DOS loads.
    pub image: &'a [u8],
    end: usize,
    pub entry: Address,
}

impl<'a> Exe<'a> {
    pub fn parse(file: &'a [u8]) -> Option<Self> {
        file.starts_with(b"MZ").then_some(())?;
        let word = |index: usize| word_at(file, 2 * index);
        let (in_last_page, pages) = (usize::from(word(1)?), usize::from(word(2)?));
        let end = (pages * PAGE).checked_sub((PAGE - in_last_page % PAGE) % PAGE)?.min(file.len());
        let image = file.get(usize::from(word(4)?) * 16..end)?;
        Some(Self { file, image, end, entry: Address::new(word(11)?, word(10)?.into()) })
    }

    /// What follows the image: overlays, a protected-mode program, debug information.
    pub fn appended(&self) -> &'a [u8] {
        &self.file[self.end..]
    }
}

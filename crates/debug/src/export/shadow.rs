//! For each byte of memory, the place in a file that it came from.
//!
//! Overlay managers and DOS extenders read code with DOS calls and move it with MOVS, XMS and EMS, so
//! following those finds any of them. Other writes are not followed: a tag holds the byte that it
//! stands for, and counts only while that is still there.

use std::collections::HashMap;
use std::ops::Range;

const PAGE: usize = 0x1000;

#[derive(Clone, Copy, Default)]
pub(super) struct Tag {
    pub offset: u32,
    /// Counted from 1; 0 is for a byte from no file.
    pub file: u16,
    pub byte: u8,
    /// An instruction has started here since the byte came.
    pub has_run: bool,
}

#[derive(Default)]
pub(super) struct Shadow {
    pages: Vec<Option<Box<[Tag]>>>,
    banks: HashMap<u16, Vec<Tag>>,
}

impl Shadow {
    #[inline]
    pub fn get(&self, address: u32) -> Tag {
        let page = self.pages.get(address as usize / PAGE).and_then(Option::as_ref);
        page.map_or_else(Tag::default, |page| page[address as usize % PAGE])
    }

    #[inline]
    pub fn set(&mut self, address: u32, tag: Tag) {
        let number = address as usize / PAGE;
        if tag.file != 0 || tag.has_run || self.pages.get(number).is_some_and(Option::is_some) {
            self.pages.resize(self.pages.len().max(number + 1), None);
            let page = self.pages[number].get_or_insert_with(|| vec![Tag::default(); PAGE].into());
            page[address as usize % PAGE] = tag;
        }
    }

    fn write(&mut self, start: u32, tags: impl IntoIterator<Item = Tag>) {
        for (address, tag) in (start..u32::MAX).zip(tags) {
            self.set(address, Tag { has_run: false, ..tag });
        }
    }

    fn read(&self, range: Range<u32>) -> Vec<Tag> {
        range.map(|address| self.get(address)).collect()
    }

    pub fn load(&mut self, start: u32, file: u16, position: u32, bytes: &[u8]) {
        let tag = |(offset, &byte)| Tag { offset, file, byte, has_run: false };
        self.write(start, (position..u32::MAX).zip(bytes).map(tag));
    }

    pub fn clear(&mut self, range: Range<u32>) {
        let end = range.end.min((self.pages.len() * PAGE).try_into().unwrap_or(u32::MAX));
        self.write(range.start, (range.start..end).map(|_| Tag::default()));
    }

    #[inline]
    pub fn copy(&mut self, from: Range<u32>, to: u32) {
        let goes_up = to > from.start;
        for step in 0..from.len() as u32 {
            let at = if goes_up { from.len() as u32 - 1 - step } else { step };
            self.set(to.wrapping_add(at), Tag { has_run: false, ..self.get(from.start + at) });
        }
    }

    pub fn bank_out(&mut self, range: Range<u32>, bank: u16) {
        let tags = self.read(range);
        match tags.iter().any(|tag| tag.file != 0) {
            true => drop(self.banks.insert(bank, tags)),
            false => drop(self.banks.remove(&bank)),
        }
    }

    pub fn bank_in(&mut self, range: Range<u32>, bank: u16) {
        match self.banks.get(&bank) {
            Some(tags) => self.write(range.start, tags.clone()),
            None => self.clear(range),
        }
    }
}

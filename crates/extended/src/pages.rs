//! Storage for extended and expanded memory. A page costs nothing until it is written, and
//! copies of the machine share it until one of them writes.

use std::sync::Arc;

pub const PAGE_SIZE: usize = 0x4000;

#[derive(Clone, Default)]
pub struct Pages(Vec<Option<Arc<[u8; PAGE_SIZE]>>>);

/// The page, the offset in it and the part of the caller's buffer, for each piece of a transfer.
fn pieces(
    at: usize,
    length: usize,
) -> impl Iterator<Item = (usize, usize, std::ops::Range<usize>)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let (page, offset) = ((at + done) / PAGE_SIZE, (at + done) % PAGE_SIZE);
        let part = done..length.min(done + PAGE_SIZE - offset);
        done = part.end;
        (!part.is_empty()).then_some((page, offset, part))
    })
}

impl Pages {
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn share(&self) -> usize {
        self.0.iter().flatten().map(|page| PAGE_SIZE / Arc::strong_count(page)).sum()
    }

    pub fn resize(&mut self, count: usize) {
        self.0.resize(count, None);
    }

    /// What lies past the end reads as zero.
    pub fn read(&self, at: usize, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        for (page, offset, part) in pieces(at, length) {
            if let Some(Some(page)) = self.0.get(page) {
                bytes[part.clone()].copy_from_slice(&page[offset..offset + part.len()]);
            }
        }
        bytes
    }

    /// What would lie past the end is dropped.
    pub fn write(&mut self, at: usize, bytes: &[u8]) {
        for (page, offset, part) in pieces(at, bytes.len()) {
            if let Some(slot) = self.0.get_mut(page) {
                let page = Arc::make_mut(slot.get_or_insert_with(|| Arc::new([0; PAGE_SIZE])));
                page[offset..offset + part.len()].copy_from_slice(&bytes[part]);
            }
        }
    }
}

//! Dropped blocks keep their ops and a copy of their bytes. A build loads the same tool at the same
//! address hundreds of times, and then finds its code decoded and translated already.

use std::ops::Range;

use super::{BlockId, CodeAddress};
use crate::Memory;
use crate::memory::zeroed;

const BUCKETS: usize = 1 << 16;
/// How many blocks in a bucket a search looks at, newest first.
const DEPTH: usize = 12;

#[derive(Clone, Copy, Default)]
struct Record {
    source: u32,
    /// The next block in its bucket.
    next: BlockId,
    /// What the block's count of entries stood at when it was dropped.
    cold: u16,
    bytes: u8,
    listed: bool,
}

pub struct Dormant {
    /// By block number.
    records: Vec<Record>,
    sources: Vec<u8>,
    /// Made when the first block is dropped.
    buckets: Option<Box<[BlockId; BUCKETS]>>,
}

fn bucket(at: CodeAddress) -> usize {
    (at.linear ^ at.space) as usize % BUCKETS
}

impl Dormant {
    pub fn new() -> Self {
        Self { records: Vec::new(), sources: Vec::new(), buckets: None }
    }

    /// Keeps the bytes of a new block, and gives its number.
    pub fn remember(&mut self, source: &[u8]) -> u32 {
        let (start, bytes) = (self.sources.len() as u32, source.len() as u8);
        self.sources.extend_from_slice(source);
        self.records.push(Record { source: start, bytes, ..Record::default() });
        self.records.len() as u32 - 1
    }

    pub fn lay_down(&mut self, number: u32, block: BlockId, at: CodeAddress, cold: u16) {
        let record = &mut self.records[number as usize];
        record.cold = cold;
        if !std::mem::replace(&mut record.listed, true) {
            let first = &mut self.buckets.get_or_insert_with(zeroed)[bucket(at)];
            record.next = std::mem::replace(first, block);
        }
    }

    /// Blocks that may have been at `at`. `number` gives a block's number.
    pub fn candidates(
        &self,
        at: CodeAddress,
        number: impl Fn(BlockId) -> u32,
    ) -> impl Iterator<Item = BlockId> {
        let present = |block: BlockId| (block != 0).then_some(block);
        let first = self.buckets.as_ref().and_then(|buckets| present(buckets[bucket(at)]));
        let next = move |&block: &BlockId| present(self.records[number(block) as usize].next);
        std::iter::successors(first, next).take(DEPTH)
    }

    /// If the block's bytes are in `memory` at `start` again: their range, and its count of entries.
    pub fn matches(&self, number: u32, memory: &Memory, start: u32) -> Option<(Range<u32>, u16)> {
        let Record { source, bytes, cold, .. } = self.records[number as usize];
        let source = &self.sources[source as usize..][..bytes.into()];
        (memory.block(start, source.len()) == Some(source))
            .then(|| (start..start + u32::from(bytes), cold))
    }
}

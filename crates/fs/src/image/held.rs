//! The blocks of an image that a build has changed, and keeps until it publishes them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

/// By their offsets.
pub type Blocks = BTreeMap<u64, Vec<u8>>;

pub struct HeldBlocks {
    pub file: File,
    pub path: PathBuf,
    pub blocks: RefCell<Blocks>,
}

impl HeldBlocks {
    /// Goes from the end, so that data is on the host before the tables that lead to it.
    pub fn write(&self, blocks: &Blocks) -> io::Result<()> {
        blocks.iter().rev().try_for_each(|(&start, block)| self.file.write_all_at(block, start))
    }

    /// Writes all blocks or none, and returns what they have replaced.
    pub fn place(&self) -> io::Result<Blocks> {
        let blocks = self.blocks.borrow();
        let mut old = blocks.clone();
        old.iter_mut().try_for_each(|(&start, block)| self.file.read_exact_at(block, start))?;
        self.write(&blocks).inspect_err(|_| {
            // A hole in a sparse image may refuse its old block too, and then still has it.
            old.iter().for_each(|(&start, block)| _ = self.file.write_all_at(block, start));
        })?;
        Ok(old)
    }
}

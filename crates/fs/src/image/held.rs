//! The blocks of an image that a build has changed, and keeps until it publishes them.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::rc::Rc;

use crate::watch::Watch;

/// By their offsets.
pub type Blocks = BTreeMap<u64, Vec<u8>>;

pub struct HeldBlocks {
    pub file: File,
    pub path: PathBuf,
    pub blocks: RefCell<Blocks>,
    pub(super) watch: Rc<Watch>,
}

impl HeldBlocks {
    /// Goes from the end, so that data is on the host before the tables that lead to it.
    pub fn write(&self, blocks: &Blocks) -> io::Result<()> {
        let mut blocks = blocks.iter().rev();
        let written = blocks.try_for_each(|(&start, block)| self.file.write_all_at(block, start));
        self.watch.accept();
        written
    }

    /// Writes all blocks or none, and returns what they have replaced.
    pub fn place(&self) -> io::Result<Blocks> {
        let blocks = self.blocks.borrow();
        if !blocks.is_empty() && self.watch.has_changed() {
            return Err(io::Error::other(Watch::CAUSE));
        }
        let mut old = blocks.clone();
        old.iter_mut().try_for_each(|(&start, block)| self.file.read_exact_at(block, start))?;
        self.write(&blocks).inspect_err(|_| {
            // A hole in a sparse image may refuse its old block too, and then still has it.
            old.iter().for_each(|(&start, block)| _ = self.file.write_all_at(block, start));
        })?;
        Ok(old)
    }
}

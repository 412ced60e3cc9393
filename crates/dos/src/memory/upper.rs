//! Upper memory blocks for XMS, which hands them out from the same chain as DOS.

use crate::runtime::Dos;
use crate::tables::{Field, Mcb};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UpperError {
    /// The most paragraphs that could be had.
    TooBig(u16),
    NoSuchBlock,
}

impl Dos<'_> {
    /// Returns the segment.
    pub fn allocate_upper(&mut self, paragraphs: u16) -> Result<u16, UpperError> {
        let free = self.free_blocks(self.upper_start()).unwrap_or_default();
        let Some(&(mcb, _)) = free.iter().find(|&&(_, size)| size >= paragraphs) else {
            return Err(UpperError::TooBig(free.iter().map(|&(_, size)| size).max().unwrap_or(0)));
        };
        self.split(mcb, paragraphs);
        self.set(mcb.owner(), Mcb::SYSTEM);
        self.set(Field::at(mcb.name().address()), *b"UMB\0");
        Ok(mcb.block())
    }

    pub fn free_upper(&mut self, segment: u16) -> Result<(), UpperError> {
        self.set(self.upper_block(segment)?.owner(), Mcb::FREE);
        Ok(())
    }

    /// Unlike function 4Ah, this leaves a block that cannot grow far enough as it was.
    pub fn resize_upper(&mut self, segment: u16, paragraphs: u16) -> Result<(), UpperError> {
        let mcb = self.upper_block(segment)?;
        let (bx, old_size) = (self.regs.bx(), self.get(mcb.size()));
        let resized = self.resize(segment, paragraphs);
        self.set(mcb.owner(), Mcb::SYSTEM);
        if resized.is_err() {
            let largest = self.get(mcb.size());
            self.regs.set_bx(bx);
            self.split(mcb, old_size);
            return Err(UpperError::TooBig(largest));
        }
        Ok(())
    }

    fn upper_block(&self, segment: u16) -> Result<Mcb, UpperError> {
        // The first two are the link and the system's tables.
        let mut blocks = self.upper_start().chain(self.memory()).skip(2);
        let found =
            blocks.find(|mcb| mcb.block() == segment && self.get(mcb.owner()) == Mcb::SYSTEM);
        found.ok_or(UpperError::NoSuchBlock)
    }
}

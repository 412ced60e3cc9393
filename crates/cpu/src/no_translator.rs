//! Stands in for the translator on hosts that it cannot generate code for.

use std::io;

use crate::cache::{BlockId, Blocks, Cache};
use crate::{Bus, Cpu};

#[derive(Clone, Default)]
pub struct Frame {
    pub x87_is_live: bool,
}

impl Cpu {
    pub(crate) fn reclaim_fpu(&mut self) {}
}

/// Has no values, as it can never be made.
pub enum Translator {}

impl Translator {
    pub fn new() -> io::Result<Self> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "the host is not x86-64 Linux"))
    }

    pub fn is_full(&self) -> bool {
        match *self {}
    }

    pub fn clear(&mut self) {
        match *self {}
    }

    pub fn forget_selectors(&mut self) {
        match *self {}
    }

    pub fn drop_blocks(&mut self, _: &Blocks, _: &[BlockId]) {
        match *self {}
    }

    pub fn unlink_dropped(&mut self, _: &Blocks, _: u16) -> io::Result<()> {
        match *self {}
    }

    pub fn run(
        &mut self,
        _: &mut Cpu,
        _: &mut dyn Bus,
        _: &mut Cache,
        _: BlockId,
        _: u64,
    ) -> io::Result<Option<u32>> {
        match *self {}
    }
}

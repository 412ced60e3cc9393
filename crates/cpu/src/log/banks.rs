//! Copies of memory that was banked out, so that the log need not hold it when it comes back.

use std::sync::Arc;

pub const BANK_SIZE: usize = 0x4000;
const SLOTS: usize = 1024;

/// Numbers that share a slot only cost the log a plain write.
#[derive(Clone, Default)]
pub struct Banks(Vec<Option<Arc<[u8]>>>);

impl Banks {
    pub fn get(&self, number: u16) -> Option<&[u8]> {
        self.0.get(usize::from(number) % SLOTS)?.as_deref()
    }

    pub fn set(&mut self, number: u16, bytes: &[u8]) {
        self.0.resize(SLOTS, None);
        if self.get(number) != Some(bytes) {
            self.0[usize::from(number) % SLOTS] = Some(bytes.into());
        }
    }

    /// This copy's share of what it and its clones hold.
    pub fn footprint(&self) -> usize {
        self.0.iter().flatten().map(|bank| BANK_SIZE / Arc::strong_count(bank)).sum()
    }
}

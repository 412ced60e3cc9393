//! What a protected-mode program keeps where the comparison of states does not look.
//!
//! Summing extended memory takes milliseconds, so it is done only once all else has repeated, and
//! seldom.

use rundos_cpu::{Cpu, Registers};

use crate::checksum::checksum;
use crate::clock::SECOND;

/// How long a wait that has been confirmed is believed.
const TRUSTED_FOR: u64 = SECOND;
/// A slice without sums for so many bytes keeps their cost to a program that works at about 1%.
const BYTES_A_SLICE: usize = 64 << 10;

#[derive(Clone, Copy, Default)]
pub struct HiddenState {
    sum: Option<(u64, Registers)>,
    trusted_until: u64,
}

pub enum Verdict {
    Same,
    /// Another lap will tell.
    Unknown,
    /// With the slices to let pass before looking again.
    Changed(u32),
}

impl HiddenState {
    /// `client` is what the registers were when protected mode was last left.
    pub fn compare(&mut self, cpu: &Cpu, client: Registers, now: u64) -> Verdict {
        if !cpu.has_been_protected() || now < self.trusted_until {
            return Verdict::Same;
        }
        let (sum, bytes) =
            cpu.memory.extended_pages().fold((0_u64, 0), |(sum, bytes), (_, page)| {
                (sum.rotate_left(1) ^ checksum(page), bytes + page.len())
            });
        match self.sum.replace((sum, client)) {
            None => Verdict::Unknown,
            Some(before) if before != (sum, client) => {
                Verdict::Changed((bytes / BYTES_A_SLICE) as u32)
            }
            Some(_) => {
                *self = Self { sum: None, trusted_until: now + TRUSTED_FOR };
                Verdict::Same
            }
        }
    }
}

//! Learns which code bytes a program keeps rewriting, so that they stop costing a decode each time.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::decode::{Decoded, Field};
use crate::op::{Addressing, Kind, Op, Place, Width};

/// Fix-ups, such as a floating-point emulator's, write a byte once or twice and then leave it.
const HABIT: u16 = 3;
/// Writes further apart than this many instructions are no habit, and cost little anyway.
const INTERVAL: u64 = 50_000;
/// How often an instruction is decoded afresh before it gets another chance in the cache.
const PATIENCE: u16 = 2000;

#[derive(Default)]
pub struct Patches {
    /// By physical address: counts the writes up to `HABIT`, then the uncached runs.
    /// With it goes the instruction count at the last write.
    counts: BTreeMap<u32, (u16, u64)>,
    any_habit: bool,
}

impl Patches {
    pub fn note(&mut self, range: Range<u32>, now: u64) {
        for address in range {
            let (count, last) = self.counts.entry(address).or_default();
            *count = if now - *last > INTERVAL { 1 } else { *count + u16::from(*count < HABIT) };
            *last = now;
            self.any_habit |= *count >= HABIT;
        }
    }

    fn habitual(&self, range: Range<u32>) -> impl Iterator<Item = u32> {
        self.counts
            .range(range)
            .filter(|&(_, &(count, _))| count >= HABIT)
            .map(|(&address, _)| address)
    }

    #[inline]
    pub fn affect(&self, range: Range<u32>) -> bool {
        self.any_habit && self.habitual(range).next().is_some()
    }

    pub fn note_uncached_run(&mut self, range: Range<u32>) {
        let worn_out = |_: &u32, (count, _): &mut (u16, u64)| {
            *count += u16::from(*count >= HABIT);
            *count > PATIENCE
        };
        self.counts.extract_if(range, worn_out).for_each(drop);
    }

    /// An op that reads its rewritten constants from memory, and the bytes that it then no
    /// longer depends on. None if anything but such constants is being rewritten.
    pub fn adapt(&self, decoded: &Decoded, start: u32) -> Option<(Op, Range<u32>)> {
        let mut op = decoded.op;
        let span = |field: Field| {
            let first = start + u32::from(field.offset);
            let range = first..first + u32::from(field.size);
            self.affect(range.clone()).then_some(range)
        };
        let immediate = span(decoded.immediate);
        let displacement = span(decoded.displacement);
        let size = match op.kind {
            Kind::Move | Kind::Alu(_) | Kind::Push => op.width.bytes(),
            Kind::Interrupt => Width::Byte.bytes(),
            Kind::CallFar | Kind::JumpFar => op.width.bytes() + 2,
            _ => 0,
        };
        if let Some(range) = &immediate {
            (range.len() == size as usize).then_some(())?;
            (op.src, op.immediate) = (Place::Patched, range.start);
        }
        if let Some(range) = &displacement {
            let plain = op.addressing == Addressing::Narrow && !matches!(op.kind, Kind::Bit(_));
            (plain && range.len() == 2).then_some(())?;
            (op.addressing, op.displacement) = (Addressing::Patched, range.start);
        }
        // An immediate follows a displacement directly.
        let free = displacement.as_ref().or(immediate.as_ref())?.start
            ..immediate.as_ref().or(displacement.as_ref())?.end;
        let whole = start..start + u32::from(op.length);
        self.habitual(whole).all(|address| free.contains(&address)).then_some((op, free))
    }
}

//! States that come back. A program whose registers and memory do can only be waiting.

use std::collections::VecDeque;

use rundos_cpu::Registers;

use super::Idle;
use super::loops::reads_tick_count;
use super::protected::{HiddenState, Verdict};
use crate::checksum::checksum;
use crate::clock::MILLISECOND;
use crate::{Pc, ROM_SEGMENT, bda};

/// A wait is seen as one if its state comes back within so many laps.
const STATES_COMPARED: usize = 16;
/// Rests at other places before an anchor is given up.
pub const MAX_MISSES: u32 = 64;
/// The most slices between comparisons of memory for a program that keeps changing it.
const MAX_BACKOFF: u32 = 16;
/// How long a state must repeat before the program counts as stuck.
const STUCK_AFTER: u64 = 500 * MILLISECOND;
/// The most instructions that are stepped through to see whether a lap reads the tick count.
const MAX_AUDIT: u64 = 20_000;
/// Interrupt handlers leave litter this far below the stack pointer.
const STACK_LITTER: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Audit {
    NotDone,
    /// Stepping through a lap, up to an instruction count.
    Until(u64),
    IgnoresTime,
    WatchesTime,
}

/// A state at rest, which later rests are compared with.
#[derive(Clone)]
pub struct Anchor {
    pub regs: Registers,
    /// Checksums of the last states. The first is taken when the registers have come round once.
    memory: VecDeque<u64>,
    /// Laps that found a known state, in a row and since the last sleep.
    known_laps: usize,
    hidden: HiddenState,
    since: u64,
    misses: u32,
    pub has_repeated: bool,
    /// Whether the program has a HLT of its own in the loop.
    pub halts: bool,
    pub audit: Audit,
}

impl Anchor {
    pub fn has_compared(&self) -> bool {
        !self.memory.is_empty()
    }
}

impl Idle {
    pub(super) fn give_up(&mut self) {
        self.backoff = match self.anchor.take() {
            Some(anchor) if anchor.has_repeated => 0,
            _ => (self.backoff * 2).clamp(1, MAX_BACKOFF),
        };
        self.cooldown = self.backoff;
        self.laps.give_up_long();
    }
}

impl Pc {
    /// All of memory but the tick count and the dead part of the stack.
    fn memory_checksum(&self) -> u64 {
        let bytes = self.cpu.memory.bytes();
        let top =
            (self.cpu.regs.ss_sp().linear() as usize).clamp(bda::AREA.end as usize, bytes.len());
        let litter = top.saturating_sub(STACK_LITTER).max(bda::AREA.end as usize);
        let parts = [
            &bytes[..bda::TICKS as usize],
            &bytes[bda::BREAK_FLAG as usize..litter],
            &bytes[top..],
        ];
        parts.into_iter().fold(0, |sum, part| sum.rotate_left(1) ^ checksum(part))
    }

    /// Between the interrupts of a fast timer, comparing memory would cost more than sleep saves.
    pub(super) fn may_set_anchor(&self) -> bool {
        self.idle.cooldown == 0 && self.chips.pit.period() > MILLISECOND / 2
    }

    pub(crate) fn rest(&mut self) {
        let (regs, since, count) = (self.cpu.regs, self.charged_time(), self.cpu.instructions());
        // One instruction may give several reasons to rest, and that is no repetition.
        if std::mem::replace(&mut self.idle.rested_at, count) == count {
            return;
        }
        let Some(anchor) = &mut self.idle.anchor else {
            if self.may_set_anchor() {
                let audit = Audit::NotDone;
                let anchor = Anchor {
                    regs,
                    memory: VecDeque::new(),
                    known_laps: 0,
                    hidden: HiddenState::default(),
                    since,
                    misses: 0,
                    has_repeated: false,
                    halts: false,
                    audit,
                };
                self.idle.anchor = Some(anchor);
            }
            self.idle.disturbed = false;
            return;
        };
        if anchor.regs != regs {
            anchor.misses += 1;
            if anchor.misses > MAX_MISSES {
                self.idle.give_up();
            }
            return;
        }
        anchor.misses = 0;
        // The program gets a whole lap to notice what has changed.
        if !std::mem::take(&mut self.idle.disturbed) || anchor.halts {
            self.compare_with_anchor();
        }
    }

    fn compare_with_anchor(&mut self) {
        let (memory, now, count) =
            (self.memory_checksum(), self.charged_time(), self.cpu.instructions());
        let Some(anchor) = &mut self.idle.anchor else { return };
        let Some(period) = anchor.memory.iter().position(|&known| known == memory) else {
            anchor.known_laps = 0;
            anchor.memory.push_front(memory);
            if anchor.memory.len() > STATES_COMPARED {
                self.idle.give_up();
            }
            return;
        };
        anchor.memory.remove(period);
        anchor.memory.push_front(memory);
        // Any of the laps of a cycle may be the one that looks for news.
        anchor.known_laps += 1;
        if anchor.known_laps <= period {
            return;
        }
        anchor.known_laps = 0;
        match anchor.hidden.compare(&self.cpu, self.idle.client, now) {
            Verdict::Same => anchor.has_repeated = true,
            Verdict::Unknown => return,
            Verdict::Changed(slices) => {
                self.idle.give_up();
                self.idle.cooldown += slices;
                return;
            }
        }
        anchor.memory.truncate(period + 1);
        self.idle.dense.end();
        anchor.audit = match anchor.audit {
            // What its timer handler counts in extended memory is not seen.
            _ if self.cpu.has_been_protected() => Audit::WatchesTime,
            Audit::NotDone if now - anchor.since >= STUCK_AFTER => Audit::Until(count + MAX_AUDIT),
            Audit::Until(_) => Audit::IgnoresTime,
            audit => audit,
        };
        if !anchor.halts {
            self.idle.wishes.doze = true;
        }
    }

    /// Looks at the next instruction if an audit is running, and returns whether one is.
    pub(super) fn audit_step(&mut self) -> bool {
        let Some(Anchor { audit: audit @ Audit::Until(_), .. }) = &mut self.idle.anchor else {
            return false;
        };
        let in_rom = self.cpu.regs.cs() == ROM_SEGMENT;
        if *audit == Audit::Until(self.cpu.instructions()) || !in_rom && reads_tick_count(&self.cpu)
        {
            *audit = Audit::WatchesTime;
        }
        true
    }
}

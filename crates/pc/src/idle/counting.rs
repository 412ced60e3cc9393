//! Loops that count while they poll, and so never repeat a state.
//!
//! Such a loop is waiting if it does very little between polls, and none of its branches looks at
//! anything that changes from lap to lap.

use iced_x86::Mnemonic;
use rundos_cpu::Cpu;

use crate::clock::{MICROSECOND, MILLISECOND};
use crate::pacing::delays::{decode, is_jump};

/// Polls at most this many instructions apart are dense.
const MAX_GAP: u64 = 64;
/// How long dense polling goes on before its branches are reviewed.
const GRACE: u64 = 10 * MILLISECOND;
const REVIEWED_LAPS: u32 = 32;
/// What a waiting poll costs in machine time, as on the first PCs. It lets the machine sleep.
const COST: u64 = 200 * MICROSECOND;
/// When no key can come, waiting polls go at full speed, and this many end the run.
const MAX_VAIN_POLLS: u64 = 500_000;

#[derive(Clone, Copy, Default)]
enum Review {
    #[default]
    NotBegun,
    Running {
        laps: u32,
        last_lap: Branches,
        this_lap: Branches,
        seen_at: u64,
    },
    Waits,
    Works,
}

/// An unbroken series of dense polls.
#[derive(Clone, Copy, Default)]
pub struct CountingLoop {
    count: u64,
    since: u64,
    last_at: u64,
    review: Review,
    /// Whether the program also watches the clock or a port.
    pub has_other_hope: bool,
    is_slowed: bool,
}

impl CountingLoop {
    pub fn end(&mut self) {
        self.count = 0;
    }

    /// Counts a poll, and returns its cost. The gap around an interrupt is not the program's doing.
    pub fn add_poll(&mut self, instructions: u64, now: u64, interrupted: bool) -> u64 {
        if self.count == 0 || instructions - self.last_at > MAX_GAP && !interrupted {
            *self = Self { since: now, ..Self::default() };
        }
        (self.count, self.last_at) = (self.count + 1, instructions);
        if let Review::Running { laps, last_lap, this_lap, .. } = &mut self.review {
            // The review began in the middle of its first lap.
            let differs = *laps >= 2 && last_lap != this_lap || this_lap.may_test_long_count();
            (*laps, *last_lap) = (*laps + 1, std::mem::take(this_lap));
            if differs || *laps == REVIEWED_LAPS {
                self.review = if differs { Review::Works } else { Review::Waits };
            }
        }
        if self.is_slowed { COST } else { 0 }
    }

    /// Looks at the next instruction if a review is running, and returns whether one is.
    #[inline]
    pub fn review(&mut self, cpu: &Cpu, in_interrupt: bool) -> bool {
        let Review::Running { this_lap, seen_at, .. } = &mut self.review else { return false };
        if std::mem::replace(seen_at, cpu.instructions()) != cpu.instructions() && !in_interrupt {
            this_lap.observe(cpu);
        }
        if self.count == 0 || cpu.instructions() - self.last_at > MAX_GAP * 16 {
            self.review = Review::NotBegun;
        }
        true
    }

    /// Called between slices. Whether the program is known to be waiting in such a loop.
    pub fn is_waiting(&mut self, instructions: u64, now: u64) -> bool {
        let goes_on = self.count > 0 && instructions - self.last_at <= MAX_GAP;
        if goes_on && now - self.since >= GRACE && matches!(self.review, Review::NotBegun) {
            let none = Branches::default();
            self.review = Review::Running { laps: 0, last_lap: none, this_lap: none, seen_at: 0 };
        }
        goes_on && matches!(self.review, Review::Waits)
    }

    /// Slows a waiting loop that may yet end. Returns whether one that cannot has had long enough.
    pub fn is_in_vain(&mut self, key_may_come: bool) -> bool {
        self.is_slowed = key_may_come || self.has_other_hope;
        !self.is_slowed && self.count > MAX_VAIN_POLLS
    }
}

/// A digest of what the conditional jumps of one lap of a loop looked at.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Branches {
    digest: u64,
    /// The instruction that set the flags, unless an interrupt returned them.
    flags_from: Option<Mnemonic>,
    carries: bool,
    compares: bool,
}

impl Branches {
    /// Takes in the instruction that is about to run.
    fn observe(&mut self, cpu: &Cpu) {
        use Mnemonic::*;
        let instruction = decode(cpu, cpu.regs.eip());
        let seen = match instruction.mnemonic() {
            Loop | Loope | Loopne | Jcxz | Jecxz => cpu.regs.cx(),
            Jmp => return,
            _ if is_jump(&instruction) && self.flags_from.is_some() => {
                self.compares |= matches!(self.flags_from, Some(Cmp | Adc | Sbb));
                // Parity changes with almost every step of a count.
                cpu.regs.flags()
            }
            Iret => return self.flags_from = None,
            mnemonic @ (Cmp | Test | Add | Adc | Sub | Sbb | Inc | Dec | And | Or | Xor) => {
                self.carries |= matches!(mnemonic, Adc | Sbb);
                return self.flags_from = Some(mnemonic);
            }
            _ => return,
        };
        self.digest = self.digest.wrapping_mul(31).wrapping_add(seen.into());
    }

    /// A test of a count's high word looks the same for 65,536 laps.
    fn may_test_long_count(&self) -> bool {
        self.carries && self.compares
    }
}

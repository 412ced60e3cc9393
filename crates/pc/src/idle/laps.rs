//! Loops that wait without calling anything, found by stepping until the registers come round.

use std::collections::VecDeque;

use rundos_cpu::Registers;

use super::anchor::MAX_MISSES;
use super::loops::reads_key_ring;
use crate::Pc;

/// The most instructions in a lap that calls no service, if it is longer than a tight loop.
const LONGEST_LAP: u64 = 8192;
/// Enough steps through a short loop to give up an old anchor and confirm a new one.
const SPIN_STEPS: u64 = 256;
const RECENT_SLICES: usize = 32;
/// A search for a long lap costs a program that works. So one comes when the slices since the last
/// sign of work are a power of two from the first of these, and then at every multiple of the second.
const QUIET_SLICES: (u32, u32) = (16, 256);

/// A short loop that is being stepped through.
#[derive(Clone, Copy)]
struct Lap {
    regs: Registers,
    repeats: bool,
    /// Instruction counts.
    seen_at: u64,
    ends: u64,
}

/// A long loop that is being stepped through. It rests only where the stepping began.
#[derive(Clone, Copy)]
struct LongLap {
    regs: Registers,
    seen_at: u64,
    ends: u64,
}

#[derive(Clone, Default)]
pub struct Laps {
    /// The registers at the ends of recent slices. Meeting them again suggests a loop that waits.
    recent: VecDeque<Registers>,
    short: Option<Lap>,
    long: Option<LongLap>,
    quiet_slices: u32,
}

impl Laps {
    pub fn is_stepping(&self) -> bool {
        self.short.is_some() || self.long.is_some()
    }

    pub fn note_work(&mut self) {
        (self.long, self.quiet_slices) = (None, 0);
    }

    pub fn give_up_long(&mut self) {
        self.long = None;
    }
}

impl Pc {
    /// At the end of a slice.
    pub(super) fn look_for_lap(&mut self) {
        let (regs, seen_at, may_rest) =
            (self.cpu.regs, self.cpu.instructions(), self.may_set_anchor());
        let laps = &mut self.idle.laps;
        let is_familiar = laps.recent.contains(&regs);
        if !is_familiar {
            laps.recent.truncate(RECENT_SLICES - 1);
            laps.recent.push_front(regs);
        }
        let is_suspect = is_familiar && may_rest && laps.long.is_none();
        let lap = Lap { regs, repeats: false, seen_at, ends: seen_at + u64::from(MAX_MISSES) };
        laps.short = is_suspect.then_some(lap);
        laps.quiet_slices = laps.quiet_slices.wrapping_add(1);
        let quiet = laps.quiet_slices;
        let is_due = quiet >= QUIET_SLICES.0 && quiet.is_power_of_two()
            || quiet.is_multiple_of(QUIET_SLICES.1);
        if is_due && may_rest && laps.long.is_none() {
            laps.long = Some(LongLap { regs, seen_at, ends: seen_at + LONGEST_LAP });
        }
    }

    /// After a sleep, the program will most likely be back in the lap that led to it.
    pub(crate) fn resume_long_lap(&mut self) {
        if let Some(lap) = &mut self.idle.laps.long {
            lap.ends = self.cpu.instructions() + 2 * LONGEST_LAP;
            self.idle.laps.quiet_slices = 0;
        }
    }

    pub(super) fn step_laps(&mut self) {
        self.step_short_lap();
        self.step_long_lap();
    }

    /// Once the registers have come round in a short loop, each of its instructions is a rest.
    fn step_short_lap(&mut self) {
        let count = self.cpu.instructions();
        let Some(mut lap) = self.idle.laps.short.take_if(|lap| lap.seen_at < count) else { return };
        if !lap.repeats && lap.regs == self.cpu.regs {
            (lap.repeats, lap.ends) = (true, count + SPIN_STEPS);
            self.idle.laps.give_up_long();
        }
        if lap.repeats {
            self.rest();
        }
        self.idle.laps.short =
            (count < lap.ends && !self.idle.wishes.doze).then_some(Lap { seen_at: count, ..lap });
    }

    fn step_long_lap(&mut self) {
        let count = self.cpu.instructions();
        let Some(lap) = self.idle.laps.long.as_mut().filter(|lap| lap.seen_at < count) else {
            return;
        };
        lap.seen_at = count;
        if lap.regs == self.cpu.regs {
            lap.ends = count + LONGEST_LAP;
            self.idle.anchor.take_if(|anchor| anchor.regs != lap.regs && !anchor.has_repeated);
            self.rest();
        } else if count >= lap.ends {
            self.idle.laps.give_up_long();
        }
        let is_waiting = self.idle.anchor.as_ref().is_some_and(|anchor| anchor.has_repeated);
        self.idle.wishes.watch_ring |= is_waiting && reads_key_ring(&self.cpu);
    }
}

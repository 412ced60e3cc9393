//! Calibrated delays.
//!
//! A run-time library counts the laps of a loop during one tick, and later runs that loop, or a copy
//! of it, for so many laps. So a loop that has been seen to watch the clock keeps its pace from then on.

use super::loops::TightLoop;
use crate::Pc;

/// Picoseconds an instruction. Two instructions a lap still give a count that fits 16 bits in a tick.
const TICK_COUNTING_COST: u64 = 500_000;
const MAX_LOOPS: usize = 8;
/// Nothing reports that a loop has been left, so it is paced in stretches of instructions. They grow
/// from short, and what follows the loop is slowed by one at most.
const STRETCHES: (u64, u64) = (16, 2048);

#[derive(Clone)]
struct TimedLoop {
    start: u32,
    /// By which it is told from other code that comes to lie there.
    code: Vec<u8>,
    cost: u64,
}

#[derive(Clone, Copy)]
struct Stretch {
    ends: u64,
    length: u64,
    cost: u64,
}

#[derive(Clone, Default)]
pub struct TimedLoops {
    known: Vec<TimedLoop>,
    is_at_start: bool,
    stretch: Option<Stretch>,
    last: Option<Stretch>,
}

impl TimedLoops {
    pub fn cost(&self) -> Option<u64> {
        self.stretch.map(|stretch| stretch.cost)
    }

    pub fn is_in_loop(&self, count: u64) -> bool {
        self.stretch.is_some() || self.just_ended(count).is_some()
    }

    /// The last stretch, if its loop may still be running.
    fn just_ended(&self, count: u64) -> Option<Stretch> {
        self.last.filter(|last| count - last.ends < STRETCHES.0)
    }

    pub fn next_look(&self) -> u64 {
        self.stretch.map_or(u64::MAX, |stretch| stretch.ends)
    }
}

impl Pc {
    /// For a loop that watches the time.
    pub(super) fn remember_timed_loop(&mut self, found: TightLoop) {
        let clock = &self.chips.clock;
        let cost = match found {
            _ if clock.has_chosen_speed => return,
            TightLoop { reads_ticks: true, counts: true, .. } => TICK_COUNTING_COST,
            TightLoop { only_counts: true, .. } => clock.cost_for(true),
            _ => return,
        };
        if self.idle.timed.known.iter().any(|known| known.start == found.start) {
            return;
        }
        let twins = if found.reads_ticks { found.twins(&self.cpu) } else { Vec::new() };
        let known = &mut self.idle.timed.known;
        for start in twins.into_iter().chain([found.start]) {
            known.retain(|known| known.start != start);
            known.truncate(MAX_LOOPS - 1);
            let code = self.cpu.memory.read_vec(start, found.length as usize);
            known.insert(0, TimedLoop { start, code, cost });
        }
        self.mark_timed_loops();
    }

    fn mark_timed_loops(&mut self) {
        let timed = &self.idle.timed;
        self.cpu.set_markers(&timed.known.iter().map(|known| known.start).collect::<Vec<_>>());
        self.cpu.ignore_markers_until(timed.stretch.map_or(0, |stretch| stretch.ends));
    }

    pub(crate) fn note_marker(&mut self) {
        self.idle.timed.is_at_start = true;
    }

    pub(super) fn pace_timed_loop(&mut self) {
        let (count, timed) = (self.cpu.instructions(), &mut self.idle.timed);
        if let Some(over) = timed.stretch.take_if(|stretch| count >= stretch.ends) {
            timed.last = Some(over);
            return self.change_pace(self.chips.clock.cost_for(self.idle.spinning));
        }
        if !std::mem::take(&mut timed.is_at_start) {
            return;
        }
        let (here, memory) = (self.cpu.linear_ip(), &self.cpu.memory);
        timed.known.retain(|known| memory.read_vec(known.start, known.code.len()) == known.code);
        let goes_on = timed.just_ended(count);
        let length = goes_on.map_or(STRETCHES.0, |last| (last.length * 2).min(STRETCHES.1));
        let found = timed.known.iter().find(|known| known.start == here);
        timed.stretch =
            found.map(|found| Stretch { ends: count + length, length, cost: found.cost });
        self.mark_timed_loops();
        if let Some(cost) = self.idle.timed.cost() {
            self.change_pace(cost);
        }
    }
}

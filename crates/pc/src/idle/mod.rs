//! Telling a program that waits from one that works.
//!
//! A *poll point* is a look at the keyboard, the mouse or a clock, a HLT, or a marker in a loop that
//! has none of those. If the state at one comes back, only an interrupt or the host can change what
//! the program does, so the machine may sleep. If that holds across many ticks, and the program
//! never looks at the time, it is stuck.

mod counting;
mod cycles;

use std::collections::VecDeque;

use rundos_cpu::{Memory, Registers};

use self::counting::CountingLoop;
use self::cycles::{Checkpoint, Comparison};
use crate::chips::irq;
use crate::clock::{MILLISECOND, SECOND};
use crate::run::Sleep;
use crate::{Fault, Host, Pc};

/// The polls for which a checkpoint is kept. They grow as in Brent's method.
const PATIENCE: (u32, u32) = (16, 16_384);
/// How long a state must recur before the program counts as stuck.
const STUCK_AFTER: u64 = 500 * MILLISECOND;
/// A program that also watches the time may be waiting for that, but hardly for this long.
const LONGEST_PAUSE: u64 = 300 * SECOND;
/// How long a cycle that was dear to prove is believed.
const TRUSTED_FOR: u64 = SECOND;
const MAX_MISSES: u32 = 64;
/// The instructions in such a cycle, and the timer's period that makes any cycle one.
const LONG_CYCLE: u64 = 20_000;
const FAST_TIMER: u64 = 10 * MILLISECOND;
/// The most slices without a checkpoint, after one that was of no use.
const MAX_BACKOFF: usize = 16;
/// A further slice for so many bytes of extended memory keeps the cost to a working program near 1%.
const BYTES_A_SLICE: usize = 64 << 10;
/// A program that has passed no poll point in so many instructions needs a marker.
const LONGEST_LAP: u64 = 10_000;
const RECENT_SLICES: usize = 32;
/// A marker is removed when it has been passed so often with no sleep.
const MARKER_PATIENCE: u32 = 512;

/// For a while, the registers alone show that the program is in a cycle that has been proved.
#[derive(Clone, Copy)]
struct Trust {
    site: u64,
    until: u64,
    /// Polls at other sites since the last at this one.
    misses: u32,
}

#[derive(Clone, Default)]
pub struct Idle {
    checkpoint: Option<Checkpoint>,
    patience: u32,
    /// The polls in the last cycle.
    period: u32,
    trust: Option<Trust>,
    /// Whether something came from outside since the program last passed the checkpoint.
    disturbed: bool,
    /// The instruction count of the last poll point.
    polled_at: u64,
    backoff: usize,
    /// Slices until the next checkpoint may be made.
    cooldown: usize,
    counting: CountingLoop,
    client: Registers,
    /// The registers at the ends of recent slices. Meeting them again suggests a loop that waits.
    recent: VecDeque<Registers>,
    /// Its address, and how often it has been passed.
    marker: Option<(u32, u32)>,
    /// Nanoseconds of sleep since the last work.
    pub slept: u64,
}

impl Idle {
    pub fn disturb(&mut self) {
        self.disturbed = true;
    }

    /// Input may end a long cycle at any of its polls.
    pub fn note_input(&mut self) {
        self.disturbed = true;
        self.trust = self.trust.filter(|_| self.period < PATIENCE.0);
    }

    pub fn is_disturbed(&self) -> bool {
        self.disturbed
    }

    pub fn marker(&self) -> Option<u32> {
        self.marker.map(|(address, _)| address)
    }

    fn back_off(&mut self) {
        self.backoff = (self.backoff * 2).clamp(1, MAX_BACKOFF);
        self.cooldown += self.backoff;
    }

    /// Returns whether the checkpoint had read memory for nothing.
    fn drop_checkpoint(&mut self) -> bool {
        let failed = self.checkpoint.take().filter(|checkpoint| !checkpoint.has_recurred);
        let size = failed.map_or(0, |checkpoint| checkpoint.size());
        self.cooldown += size.saturating_sub(Memory::LOW_SIZE as usize) / BYTES_A_SLICE;
        size != 0
    }
}

impl Pc {
    /// Reports an input status call.
    pub fn note_poll(&mut self, found: bool) {
        if found {
            return self.note_work();
        }
        self.keys.asked_at = Some(self.now());
        let cost =
            self.idle.counting.add_poll(self.cpu.instructions(), self.now(), self.idle.disturbed);
        self.chips.clock.spend(cost);
        self.poll_point();
    }

    /// Reports a call with an effect outside guest memory, which an idle program would not make.
    pub fn note_work(&mut self) {
        let idle = &mut self.idle;
        if idle.checkpoint.is_some() {
            if idle.drop_checkpoint() {
                idle.back_off();
            }
            idle.patience = idle.period * 2;
            // A game draws between the waits at its marker.
            idle.trust =
                idle.trust.filter(|trust| Some((trust.site >> 32) as u32) == idle.marker());
        }
        idle.counting.end();
        idle.slept = 0;
    }

    /// The program says that it has nothing to do, as with INT 2Fh AX=1680h.
    pub fn release_time_slice(&mut self) {
        if let Some(checkpoint) = &mut self.idle.checkpoint {
            checkpoint.halts = true;
        }
        (self.sleep, self.idle.disturbed) = (Some(Sleep::Idle), false);
    }

    pub(crate) fn note_time_poll(&mut self) {
        self.poll_point();
        self.note_other_hope();
    }

    /// The program reads the ends of the BIOS's key buffer by itself.
    pub(crate) fn note_buffer_poll(&mut self, in_tight_loop: bool) {
        self.poll_point();
        let is_waiting = self.idle.checkpoint.as_ref().is_some_and(|it| it.has_recurred);
        if in_tight_loop || is_waiting {
            self.chips.keyboard.polled_at = Some(self.now());
        }
    }

    /// The program watches something besides the keyboard, so a lack of keys does not end it.
    pub(crate) fn note_other_hope(&mut self) {
        self.idle.counting.has_other_hope = true;
        if let Some(checkpoint) = &mut self.idle.checkpoint {
            checkpoint.watches_time = true;
        }
    }

    pub(crate) fn note_protected_call(&mut self) {
        self.idle.client = self.cpu.regs;
    }

    pub(crate) fn note_halt(&mut self) {
        self.idle.counting.end();
        if self.awaited.is_none() && (self.reads_scan_codes() || self.asked_recently()) {
            if let Some(checkpoint) = &mut self.idle.checkpoint {
                checkpoint.halts = true;
            }
            self.poll_point();
        }
    }

    pub(crate) fn note_marked_lap(&mut self) {
        let (here, idle) = (self.cpu.linear_ip(), &mut self.idle);
        match &mut idle.marker {
            Some((address, passes)) if *address == here && *passes < MARKER_PATIENCE => {
                *passes += 1;
                self.poll_point();
            }
            _ => {
                idle.marker = None;
                idle.drop_checkpoint();
                idle.back_off();
                idle.recent.clear();
                self.place_markers();
            }
        }
    }

    pub(crate) fn poll_point(&mut self) {
        let (count, now, site) = (self.cpu.instructions(), self.now(), self.call_site());
        let idle = &mut self.idle;
        // One instruction may be a poll point for several reasons, and that is no cycle.
        if std::mem::replace(&mut idle.polled_at, count) == count {
            return;
        }
        if let Some(trust) = &mut idle.trust {
            trust.misses = if trust.site == site { 0 } else { trust.misses + 1 };
            if now >= trust.until || trust.misses > MAX_MISSES {
                (idle.trust, idle.checkpoint) = (None, None);
            } else if trust.site != site {
                return;
            }
        }
        let regs = [self.cpu.regs, idle.client];
        let Some(checkpoint) = &mut idle.checkpoint else {
            if idle.cooldown == 0 {
                (idle.checkpoint, idle.disturbed) =
                    (Some(Checkpoint::new(regs, count, now)), false);
            }
            return;
        };
        checkpoint.polls += 1;
        checkpoint.misses += 1;
        if checkpoint.regs == regs {
            checkpoint.misses = 0;
            self.compare_with_checkpoint();
        } else if idle.disturbed && checkpoint.misses > MAX_MISSES {
            // A register may hold the time.
            idle.drop_checkpoint();
        }
        let idle = &mut self.idle;
        let patience =
            if idle.trust.is_some() { PATIENCE.0 } else { idle.patience.max(PATIENCE.0) };
        let Some(checkpoint) = idle.checkpoint.as_ref().filter(|it| it.polls > patience) else {
            return;
        };
        if !checkpoint.has_recurred && idle.trust.is_none() {
            idle.patience = (patience * 4).min(PATIENCE.1);
        }
        if idle.drop_checkpoint() && patience >= PATIENCE.1 {
            idle.back_off();
        }
    }

    fn compare_with_checkpoint(&mut self) {
        let (count, now, site) = (self.cpu.instructions(), self.now(), self.call_site());
        let (wants_keys, idle) = (self.asked_recently(), &mut self.idle);
        let Some(checkpoint) = &mut idle.checkpoint else { return };
        let is_trusted = idle.trust.is_some();
        let comparison = match is_trusted {
            true if checkpoint.polls < idle.period.min(PATIENCE.0 / 2) => Comparison::Different,
            true => Comparison::Same,
            false => checkpoint.compare_memory(&self.cpu, wants_keys && checkpoint.watches_time),
        };
        if comparison == Comparison::Different {
            return;
        }
        let period = std::mem::take(&mut checkpoint.polls);
        let length = count - std::mem::replace(&mut checkpoint.seen_at, count);
        // The program gets a whole cycle to notice what has changed.
        let was_disturbed = std::mem::take(&mut idle.disturbed) && !checkpoint.halts;
        if comparison == Comparison::Begun || was_disturbed {
            return;
        }
        checkpoint.has_recurred = true;
        // What a timer handler counts goes unseen while a cycle is trusted.
        let is_dear = self.cpu.has_been_protected()
            || self.chips.pit.period() < FAST_TIMER
            || length > LONG_CYCLE && (checkpoint.watches_time || idle.slept > 2 * STUCK_AFTER);
        if is_dear && !is_trusted {
            idle.trust = Some(Trust { site, until: now + TRUSTED_FOR, misses: 0 });
        }
        checkpoint.watches_time |= is_dear || is_trusted;
        checkpoint.is_stuck = now - checkpoint.since >= STUCK_AFTER;
        if !is_trusted {
            (idle.period, idle.patience, idle.backoff) = (period, period * 2, 0);
        }
        idle.marker = idle.marker.map(|(address, _)| (address, 0));
        idle.counting.end();
        if !checkpoint.halts {
            self.sleep = Some(Sleep::Idle);
        }
    }

    /// Looks at the next instruction if a loop is under review, and returns whether one is.
    pub(crate) fn review_step(&mut self) -> bool {
        self.idle.checkpoint.as_mut().is_some_and(|checkpoint| checkpoint.review(&self.cpu))
            || self.idle.counting.review(&self.cpu, self.chips.pics.is_in_service(irq::TIMER))
    }

    /// Marks the place where a slice has ended, if that may be in a loop that waits with no poll.
    pub(crate) fn look_for_loop(&mut self) {
        let (regs, idle) = (self.cpu.regs, &mut self.idle);
        if !idle.recent.contains(&regs) {
            idle.recent.truncate(RECENT_SLICES - 1);
            idle.recent.push_front(regs);
        } else if self.cpu.instructions() - idle.polled_at > LONGEST_LAP && idle.cooldown == 0 {
            idle.marker = Some((self.cpu.linear_ip(), 0));
            idle.drop_checkpoint();
            self.place_markers();
        }
    }

    /// Ends a program that waits for a key which cannot come.
    pub(crate) fn judge_idleness(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        let now = self.now();
        self.idle.cooldown = self.idle.cooldown.saturating_sub(1);
        let counts = self.idle.counting.is_waiting(self.cpu.instructions(), now);
        let is_frozen =
            self.idle.checkpoint.as_ref().is_some_and(|it| it.is_stuck && !it.watches_time);
        let is_stuck = (is_frozen || self.idle.slept >= LONGEST_PAUSE)
            && (self.asked_recently() || self.reads_scan_codes());
        if !counts && !is_stuck {
            return Ok(());
        }
        let has_hope = self.event_wait.is_some()
            || self
                .chips
                .may_interrupt(now, |irq| irq != irq::TIMER && self.chips.pics.would_pass(irq))
            || self.more_keys_may_come(host);
        if counts && self.idle.counting.is_in_vain(has_hope) || is_stuck && !has_hope {
            return Err(self.input_ended());
        }
        Ok(())
    }
}

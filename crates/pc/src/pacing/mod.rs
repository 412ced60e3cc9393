//! The scheduler: when instructions run, when time passes, and when the host may sleep.

pub(crate) mod delays;
mod events;
mod governor;
mod sleep;
mod slices;

pub(crate) use delays::Delays;
pub(crate) use governor::Governor;
pub(crate) use slices::Slice;

use crate::chips::irq;
use crate::clock::{MILLISECOND, TICK};
use crate::{Event, Fault, Host, Pc};

/// The most that machine time is left behind the host's, when a jump would do harm.
const MAX_LAG: u64 = 250 * MILLISECOND;

impl Pc {
    /// Takes one turn, or runs instructions up to `until` at most.
    pub(crate) fn schedule(
        &mut self,
        host: &mut dyn Host,
        until: u64,
    ) -> Result<Option<Event>, Fault> {
        if let Some(sleep) = self.sleep {
            return self.sleep_round(sleep, host);
        }
        if self.chips.pics.has_request() {
            if let Some(held_until) = self.chips.tick_held_until(self.cpu.instructions()) {
                self.cpu.request_interrupt_window(false);
                return self.execute(host, until.min(held_until));
            }
            if self.cpu.accepts_interrupts() {
                self.idle.disturb();
                if let Some(routed) = self.deliver_interrupt() {
                    return Ok(Some(routed));
                }
            }
        }
        if self.slice.is_over(self.cpu.instructions()) {
            return self.end_slice(host);
        }
        let ends = if self.review_step() { self.cpu.instructions() + 1 } else { self.slice.ends };
        self.cpu.request_interrupt_window(self.chips.pics.has_request());
        self.execute(host, until.min(ends))
    }

    /// Moves machine time on to the host's, unless the clock is counted. Returns the host's.
    pub(crate) fn catch_up(&mut self, host: &mut dyn Host) -> u64 {
        // A timer that plays samples, or meets the beam, needs each interrupt at its own time.
        let is_fast = self.chips.pit.period() < TICK / 2 && self.chips.pics.would_pass(irq::TIMER);
        let edge = self.chips.pit.next_interrupt().filter(|_| is_fast);
        self.catch_up_to(host, edge.unwrap_or(u64::MAX))
    }

    /// The same, but not during a calibration, which the host's other work would cut short.
    pub(crate) fn follow_host(&mut self, host: &mut dyn Host) -> u64 {
        let is_measuring = self.is_being_timed() || self.in_delay_loop();
        if is_measuring { self.catch_up_to(host, 0) } else { self.catch_up(host) }
    }

    fn catch_up_to(&mut self, host: &mut dyn Host, limit: u64) -> u64 {
        let clock = &mut self.chips.clock;
        let elapsed = if clock.paced { host.elapsed() } else { 0 };
        if !clock.counted {
            let due = elapsed + clock.borrowed;
            clock
                .advance_to(limit.clamp(due.saturating_sub(MAX_LAG), due), self.cpu.instructions());
        }
        elapsed
    }

    /// Lets the host gain on a clock that has run ahead.
    fn repay(&mut self, nanos: u64) {
        if self.chips.clock.borrowed != 0 && !self.is_real_time() {
            self.chips.clock.borrowed = self.chips.clock.borrowed.saturating_sub(nanos);
        }
    }
}

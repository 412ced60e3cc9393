//! The scheduler: when instructions run, when time passes, and when the host may sleep.
//!
//! Its decisions follow from the machine's state and the host's answers, so a run is the same however
//! its caller cuts it up.

mod sleep;
mod slices;
mod turns;

pub(crate) use slices::Slice;
pub(crate) use turns::outside;
pub use turns::{Action, Cue, Place, Script};

use crate::idle::Idle;
use crate::{Event, Fault, Host, Pc};

/// All that the scheduler knows.
#[derive(Clone)]
pub struct Pacer {
    slice: Slice,
    idle: Idle,
    slice_ends: u64,
}

impl Pc {
    /// For a debugger that is about to go back, and will go on from here later.
    pub fn pacer(&self) -> Pacer {
        Pacer {
            slice: self.slice.clone(),
            idle: self.idle.clone(),
            slice_ends: self.chips.slice_ends,
        }
    }

    pub(crate) fn resume_pacing(&mut self, pacer: Pacer) {
        Pacer { slice: self.slice, idle: self.idle, slice_ends: self.chips.slice_ends } = pacer;
        self.mark_timed_loops();
    }

    /// A script is in charge, so nothing need be watched.
    pub(crate) fn suspend_pacing(&mut self) {
        self.idle.suspend();
        self.cpu.ignore_markers_until(u64::MAX);
        self.chips.slice_ends = u64::MAX;
    }

    /// Takes one turn, or runs instructions up to `until` at most.
    pub(crate) fn decide(
        &mut self,
        host: &mut dyn Host,
        until: u64,
    ) -> Result<Option<Event>, Fault> {
        self.act_on_idleness(host)?;
        if let Some(sleep) = self.sleep {
            return self.sleep_round(sleep, host);
        }
        if self.slice.is_over(self.cpu.instructions()) {
            return self.end_slice(host);
        }
        if self.chips.pics.has_request() && self.cpu.accepts_interrupts() {
            self.idle.disturb();
            if let Some(routed) = self.act(host, Action::Interrupt)? {
                return Ok(Some(routed));
            }
        }
        let watch_until = self.watch_idleness();
        if self.idle.has_wishes() {
            return Ok(None);
        }
        self.cpu.request_interrupt_window(self.chips.pics.has_request());
        self.execute(host, until.min(self.slice.ends).min(watch_until))
    }

    /// Takes the host's events, and raises the interrupts that are due.
    fn poll_host(&mut self, host: &mut dyn Host, idle: bool) -> Result<(), Fault> {
        self.act(host, Action::TakeEvents)?;
        self.judge_idleness(host)?;
        self.act(host, Action::Pump { idle }).map(drop)
    }

    /// Moves machine time on to the host's, which it returns, unless the clock is counted.
    fn follow_host_clock(&mut self, host: &mut dyn Host) -> Result<Option<u64>, Fault> {
        let elapsed = (!self.chips.clock.counted).then(|| outside(host).elapsed());
        if let Some(behind @ 1..) = elapsed.map(|elapsed| elapsed.saturating_sub(self.now())) {
            self.act(host, Action::Spend(behind))?;
        }
        Ok(elapsed)
    }

    /// The same for a program that reads the time. That question is the machine's own.
    pub(crate) fn catch_up(&mut self, host: &mut dyn Host) {
        if !self.chips.clock.counted {
            self.chips.clock.advance_to(host.elapsed(), self.cpu.instructions());
        }
    }
}

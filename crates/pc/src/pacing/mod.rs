//! The scheduler: when instructions run, when time passes, and when the host may sleep.

mod events;
mod sleep;
mod slices;

pub(crate) use slices::Slice;

use crate::{Event, Fault, Host, Pc};

impl Pc {
    /// Takes one turn, or runs instructions up to `until` at most.
    pub(crate) fn decide(
        &mut self,
        host: &mut dyn Host,
        until: u64,
    ) -> Result<Option<Event>, Fault> {
        self.act_on_idleness();
        if let Some(sleep) = self.sleep {
            return self.sleep_round(sleep, host);
        }
        if self.slice.is_over(self.cpu.instructions()) {
            return self.end_slice(host);
        }
        if self.chips.pics.has_request() && self.cpu.accepts_interrupts() {
            self.idle.disturb();
            if let Some(routed) = self.deliver_interrupt() {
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

    /// Moves machine time on to the host's, which it returns, unless the clock is counted.
    pub(crate) fn catch_up(&mut self, host: &mut dyn Host) -> Option<u64> {
        let elapsed = (!self.chips.clock.counted).then(|| host.elapsed())?;
        self.chips.clock.advance_to(elapsed, self.cpu.instructions());
        Some(elapsed)
    }
}

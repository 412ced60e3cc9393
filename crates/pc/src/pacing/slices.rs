//! Time slices: how many instructions run between looks at the host.

use rundos_cpu::Flag;

use crate::clock::{MICROSECOND, MILLISECOND, TICK};
use crate::run::{Awaited, Sleep};
use crate::{Event, Fault, Host, Pc};

const SLICE_NANOS: u64 = 2 * MILLISECOND;
const SHORTEST_NANOS: u64 = 20 * MICROSECOND;
/// Bounds on a slice's instructions. The lower one lets a program get on between interrupts.
const SHORTEST: u64 = 200;
const LONGEST: u64 = 4_000_000;
/// The length from which slices grow again after a sleep.
const FIRST_LIMIT: u64 = 800;
/// What a trap counts as when a slice has no other measure of time.
const TRAP_WEIGHT: u64 = 500;
const REPORT_NANOS: u64 = 20 * MILLISECOND;
/// How far a paced machine gets ahead of the host before it sleeps.
pub(super) const LEAD: u64 = 4 * MILLISECOND;

#[derive(Clone, Default)]
pub struct Slice {
    /// The instruction count at which it ends.
    pub(super) ends: u64,
    is_cut_short: bool,
    /// Its planned length.
    length: u64,
    /// The most that the next may have. It starts small, so that a new idle loop is found early.
    limit: u64,
    /// The last measured speed, in instructions a millisecond.
    speed: u64,
    /// The host's time at its start.
    host_time: u64,
    /// The period of machine time that had the last [`Event::Slice`].
    reported: u64,
    /// Whether the coming round of sleep has been announced by one.
    pub(super) reported_sleep: bool,
    /// When a machine with a fast timer next asks the host for events.
    pub(super) next_poll: u64,
}

impl Slice {
    pub fn first() -> Self {
        Self { limit: 50_000, speed: 50_000, ..Self::default() }
    }

    pub(super) fn is_over(&self, count: u64) -> bool {
        count >= self.ends || self.is_cut_short
    }
}

impl Pc {
    pub(crate) fn note_trap(&mut self) {
        if self.chips.clock.cost() == 0 {
            self.slice.ends = self.slice.ends.saturating_sub(TRAP_WEIGHT);
        }
        self.slice.is_cut_short |= self.now() >= self.chips.slice_ends;
    }

    /// After a port access, which may have cost time or set a timer.
    pub(crate) fn cut_slice_if_due(&mut self) {
        let (now, ends) = (self.now(), self.chips.slice_ends);
        self.slice.is_cut_short |= now >= ends;
        // The program runs on until then: a driver may not be ready for the interrupt at once.
        let next = self.chips.next_deadline(now, |_| true).map(|due| due + SHORTEST_NANOS);
        if let Some(due) = next.filter(|due| (now..ends).contains(due)) {
            self.chips.slice_ends = due - SHORTEST_NANOS;
            self.end_slice_within(self.instructions_in((due - now).saturating_sub(SHORTEST_NANOS)));
        }
    }

    /// As many as are likely to run in that time.
    pub(super) fn instructions_in(&self, nanos: u64) -> u64 {
        let guess = || (self.slice.speed * nanos / MILLISECOND).max(SHORTEST);
        self.chips.clock.instructions_in(nanos).unwrap_or_else(guess)
    }

    pub(crate) fn end_slice_within(&mut self, instructions: u64) {
        let dropped = self.slice.ends.saturating_sub(self.cpu.instructions() + instructions);
        self.slice.ends -= dropped;
        self.slice.length = self.slice.length.saturating_sub(dropped);
    }

    /// Nanoseconds until something is due to happen, up to `limit`.
    pub(super) fn time_to_next_event(&self, limit: u64) -> u64 {
        let now = self.now();
        let awaited = if let Some(Awaited::Time(due)) = self.awaited { Some(due) } else { None };
        let events = [
            self.chips.next_deadline(now, |irq| self.sleep.is_none() || self.takes(irq)),
            self.event_wait.map(|wait| wait.due),
            self.next_key_event(now),
            self.mouse.next_event(now),
            awaited,
        ];
        events.into_iter().flatten().map(|due| due.saturating_sub(now)).fold(limit, u64::min)
    }

    pub(super) fn takes(&self, irq: u8) -> bool {
        // A loop may poll with interrupts off, and take them elsewhere.
        let is_enabled = self.cpu.regs.flag(Flag::Interrupt) || self.sleep == Some(Sleep::Idle);
        is_enabled && self.chips.pics.would_pass(irq)
    }

    pub(crate) fn begin_slice(&mut self) {
        self.govern();
        let longest = if self.chips.clock.paced { SLICE_NANOS } else { TICK };
        let nanos = self.time_to_next_event(longest).max(SHORTEST_NANOS);
        self.slice.length = self.instructions_in(nanos).min(self.slice.limit);
        let slice = &mut self.slice;
        slice.is_cut_short = false;
        slice.limit = (slice.limit * 4).min(LONGEST);
        let count = self.cpu.instructions();
        if count < self.governor.slow_until {
            slice.length = slice.length.min(self.governor.slow_until - count);
        }
        slice.ends = count + slice.length;
        self.chips.slice_ends = self.now() + nanos;
    }

    pub(super) fn end_slice(&mut self, host: &mut dyn Host) -> Result<Option<Event>, Fault> {
        if self.chips.clock.paced {
            self.keep_pace(host);
        }
        self.poll_host(host, self.in_delay_loop())?;
        self.look_for_delay();
        if !self.in_delay_loop() {
            self.look_for_loop();
        }
        self.begin_slice();
        Ok(self.report_is_due().then_some(Event::Slice))
    }

    pub(super) fn report_is_due(&mut self) -> bool {
        let period = self.now() / REPORT_NANOS;
        std::mem::replace(&mut self.slice.reported, period) != period
    }

    /// Measures the slice that has ended, and sleeps if the machine is ahead of the host.
    fn keep_pace(&mut self, host: &mut dyn Host) {
        let elapsed = self.follow_host(host);
        let (now, count, slice) = (self.now(), self.cpu.instructions(), &mut self.slice);
        let done = slice.length.saturating_sub(slice.ends.saturating_sub(count));
        let took = elapsed.saturating_sub(std::mem::replace(&mut slice.host_time, elapsed));
        slice.speed = (done * MILLISECOND / took.max(1)).min(LONGEST);
        // Shorter slices let a machine that has fallen behind gain on the host.
        slice.speed >>= u32::from(now + LEAD < elapsed);
        // A tool that reads the clock need not be any slower for it, if nobody is watching.
        if count > self.governor.slow_until {
            self.repay(took / 2);
        } else if !self.in_delay_loop() && !self.is_real_time() {
            self.chips.clock.borrowed = self.chips.clock.borrowed.max(now.saturating_sub(elapsed));
        }
        let lead = now.saturating_sub(elapsed + self.chips.clock.borrowed);
        if lead > LEAD {
            let stream = self.stream_to_watch(host);
            host.wait(lead, stream);
            self.slice.host_time += lead;
        }
    }

    /// Changes the speed in the middle of a slice, which keeps its end in time.
    pub(super) fn change_speed(&mut self, cost: u64) {
        self.chips.clock.set_cost(cost, self.cpu.instructions());
        let left = self.chips.slice_ends.saturating_sub(self.now());
        self.end_slice_within(self.instructions_in(left));
    }

    pub(super) fn begin_slice_after_sleep(&mut self) {
        self.slice.limit = FIRST_LIMIT;
        self.slice.host_time = self.now().saturating_sub(self.chips.clock.borrowed);
        self.governor.waited_at = self.cpu.instructions();
        self.chips.release_tick();
        self.watch_bios_data();
        self.begin_slice();
    }
}

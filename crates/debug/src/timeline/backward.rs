//! Going back, and looking back.

use rundos_cpu::{DebugControl, FarPtr};

use super::{Breakpoints, Cause, GUEST_BREAK, Halt, Hit, Interrupt, Timeline};
use crate::Debuggee;
use crate::run::{Events, Moment};

const LONGEST_HANDLER: u64 = 8;

impl Timeline<'_> {
    pub fn earliest(&self) -> u64 {
        self.snapshots.earliest()
    }

    /// The last snapshot that is earlier than `count`.
    pub fn moment_before(&self, count: u64) -> Option<&Moment> {
        let snapshot = &self.snapshots.list[self.snapshots.index_for(count.checked_sub(1)?)];
        (snapshot.count() < count).then_some(&snapshot.moment)
    }

    pub fn first_moment(&self) -> &Moment {
        &self.snapshots.list[0].moment
    }

    /// Restores the last snapshot at or before `count`.
    fn rewind(&mut self, count: u64) {
        let furthest = self.furthest.as_ref().map(|moment| moment.machine.cpu().instructions());
        if furthest.is_none_or(|furthest| self.now() > furthest) || self.run.is_in_the_present() {
            self.furthest = Some(self.run.moment());
        }
        self.run.restore(&self.snapshots.list[self.snapshots.index_for(count)].moment);
        self.snapshots.restart_clock();
        self.ending = None;
    }

    /// Goes back to where `count` instructions have run and the next is about to, so past any
    /// interrupt that comes between. Tells of a watchpoint or port that the next one will touch.
    pub fn seek(&mut self, count: u64) -> Option<Hit> {
        let (count, start) = (count.max(self.earliest()), self.now());
        self.rewind(count);
        self.run.set_control(DebugControl::default(), false);
        while self.now() < count && self.advance(count).ending.is_none() {}
        if count >= start {
            return None;
        }
        self.arm(|control, _| {
            (control.breakpoints, control.stop_on_transfers) = (Vec::new(), true)
        });
        let mut last = self.run.moment();
        let hit = loop {
            let events = self.run.advance(count + 1);
            if self.now() > count || events.ending.is_some() {
                break self
                    .breakpoints
                    .hits(&self.run, &events)
                    .find(|h| h.cause != Cause::Arrival);
            }
            if !events.stops.is_empty() {
                last = self.run.moment();
            }
        };
        self.run.restore(&last);
        hit
    }

    /// Looks at the moment that [`Self::seek`] leads to, and comes back.
    pub fn visit<T>(&mut self, count: u64, look: impl FnOnce(&mut Self) -> T) -> T {
        let (here, ending) = (self.run.moment(), self.ending.clone());
        let (control, stops_at_ports) = self.run.control();
        self.seek(count);
        let seen = look(self);
        self.run.restore(&here);
        self.run.set_control(control, stops_at_ports);
        self.ending = ending;
        seen
    }

    /// Goes back from the ROM's exception handler to the instruction that faulted, if that is near.
    pub(super) fn back_up_to(&mut self, faulted: FarPtr) {
        let end = self.now();
        for distance in 1..=LONGEST_HANDLER {
            self.seek(end.saturating_sub(distance));
            if self.run.machine.cpu().regs.cs_ip() == faulted {
                return;
            }
        }
        while self.advance(u64::MAX).ending.is_none() {}
    }

    pub fn step_back(&mut self) -> Halt {
        if self.now() <= self.earliest() {
            return Halt::StartOfHistory;
        }
        self.seek(self.now() - 1).map_or(Halt::Reached, Halt::Hit)
    }

    /// Goes back to the last breakpoint. For a watchpoint or a port, that is to just before the
    /// instruction that touched it.
    pub fn continue_back(&mut self, interrupt: Interrupt) -> Halt {
        let present = self.now();
        let mut end = present;
        let may_stop = self.breakpoints.is_any_enabled() || self.breakpoints.has_met_guest_break;
        while end > self.earliest() && may_stop {
            self.rewind(end - 1);
            let (start, mut looked, mut last) = (self.now(), self.now(), None);
            self.arm(|_, _| {});
            while self.now() < end && self.ending.is_none() {
                let events = self.advance(end);
                self.note_hits(&events, present, &mut last);
                if events.programs_changed {
                    self.arm(|_, _| {});
                }
                if self.is_interrupted(&events, &mut looked, interrupt) {
                    return Halt::Interrupted;
                }
            }
            if let Some((count, hit)) = last {
                self.seek(count);
                self.breakpoints.fault_shown =
                    matches!(hit.cause, Cause::Fault(_)).then_some(count);
                return Halt::Hit(hit);
            }
            end = start;
        }
        self.seek(0);
        Halt::StartOfHistory
    }

    /// Keeps the last hit before `present` in `last`, with the count at which to stop for it.
    pub(super) fn note_hits(&self, events: &Events, present: u64, last: &mut Option<(u64, Hit)>) {
        let fault = Breakpoints::handled_fault(&self.run, events);
        let own = self.breakpoints.hits(&self.run, events).chain(fault);
        let own =
            own.map(|hit| (self.now().saturating_sub((hit.cause != Cause::Arrival).into()), hit));
        let guest = self.breakpoints.guest_break(&self.run, events);
        let guest = guest.map(|count| (count, Hit { number: GUEST_BREAK, cause: Cause::Arrival }));
        for (count, hit) in own.chain(guest) {
            if count < present && last.is_none_or(|(best, _)| count > best) {
                *last = Some((count, hit));
            }
        }
    }
}

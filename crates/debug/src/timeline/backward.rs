//! Going back, and looking back.

use rundos_cpu::{DebugControl, FarPtr};

use super::{Cause, Halt, Hit, Interrupt, STRIDE, Timeline};
use crate::call_stack::{self, CallStack};
use crate::run::Moment;

const LONGEST_HANDLER: u64 = 8;

impl Timeline<'_> {
    pub fn earliest(&self) -> u64 {
        self.snapshots.earliest()
    }

    /// Restores the last snapshot at or before `count`.
    fn rewind(&mut self, count: u64) {
        let furthest = self.furthest.as_ref().map(|moment| moment.machine.pc.cpu.instructions());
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
        self.arm(|control| (control.breakpoints, control.stop_on_transfers) = (Vec::new(), true));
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

    /// Goes back from the ROM's exception handler to the instruction that faulted, if that is near.
    pub(super) fn back_up_to(&mut self, faulted: FarPtr) {
        let end = self.now();
        for distance in 1..=LONGEST_HANDLER {
            self.seek(end.saturating_sub(distance));
            if self.run.machine.pc.cpu.regs.cs_ip() == faulted {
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
        while end > self.earliest() && self.breakpoints.is_any_enabled() {
            self.rewind(end - 1);
            let (start, mut looked, mut last) = (self.now(), self.now(), None);
            self.arm(|_| {});
            while self.now() < end && self.ending.is_none() {
                let events = self.advance(end);
                for hit in self.breakpoints.hits(&self.run, &events) {
                    let count = self.now().saturating_sub((hit.cause != Cause::Arrival).into());
                    if count < present && last.is_none_or(|(best, _)| count > best) {
                        last = Some((count, hit));
                    }
                }
                if events.programs_changed {
                    self.arm(|_| {});
                }
                if self.is_interrupted(&events, &mut looked, interrupt) {
                    return Halt::Interrupted;
                }
            }
            if let Some((count, hit)) = last {
                self.seek(count);
                return Halt::Hit(hit);
            }
            end = start;
        }
        self.seek(0);
        Halt::StartOfHistory
    }

    /// Following calls slows a run, so it is done only now, from the last moment where it has been.
    /// If that is interrupted, only the calls since the last snapshot are found.
    pub fn call_stack(&mut self, interrupt: Interrupt) -> CallStack {
        let here = self.run.moment();
        let last = self.snapshots.index_for(self.now());
        let known = self.snapshots.list[..=last].iter().rposition(|known| known.calls.is_some());
        let calls = self.follow_calls(known.unwrap_or(0), &here, interrupt);
        let calls = calls.or_else(|| self.follow_calls(last, &here, &mut || false));
        self.run.restore(&here);
        calls.unwrap_or_default()
    }

    /// Runs from the snapshot at `index` to `here`.
    fn follow_calls(
        &mut self,
        mut index: usize,
        here: &Moment,
        interrupt: Interrupt,
    ) -> Option<CallStack> {
        let (start, goal) = (&self.snapshots.list[index], &here.machine.pc.cpu);
        let mut calls = start.calls.clone().unwrap_or_else(CallStack::partial);
        self.run.restore(&start.moment);
        self.run.set_control(DebugControl { stop_on_transfers: true, ..Default::default() }, false);
        let (present, mut looked) = (goal.instructions(), self.now());
        // An interrupt may have come since the last instruction, without adding to the count.
        while self.now() < present
            || self.now() == present
                && self.ending.is_none()
                && self.run.machine.pc.cpu.regs != goal.regs
        {
            let next = self.snapshots.list.get(index + 1).map(|snapshot| snapshot.count());
            let events = self.run.advance(next.unwrap_or(present).min(present).max(self.now() + 1));
            for transfer in call_stack::transfers(&events.stops) {
                calls.follow(&self.run.machine.pc.cpu, transfer);
            }
            if events.ending.is_some() {
                break;
            } else if next == Some(self.now()) {
                index += 1;
                self.snapshots.list[index].calls = Some(calls.clone());
            }
            if self.now() - looked >= STRIDE {
                looked = self.now();
                if interrupt() {
                    return None;
                }
            }
        }
        calls.settle(&self.run.machine.pc.cpu);
        Some(calls)
    }
}

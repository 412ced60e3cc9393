//! What takes the calls in progress to know: frames, and going back by lines.
//!
//! Following calls slows a run, so it is done only when asked, by running the past again.

use rundos_cpu::{DebugControl, Registers};

use super::goals::{line_reached, line_stops};
use super::{Halt, Interrupt, STRIDE, Timeline, has_halted_early};
use crate::Debuggee;
use crate::call_stack::{self, CallStack, Frame};
use crate::frames::Frames;
use crate::run::{Events, Run};
use crate::symbols::Site;

/// Frames are often asked for again a few steps away, so a long way to them leaves a snapshot
/// this many instructions before its end.
const FOOTHOLD: u64 = 2000;

type Visitor<'a, 'w> = &'a mut dyn FnMut(&Timeline<'w>, &Events, &mut CallStack);

/// The start of a line, on the way to the present.
struct Visit {
    count: u64,
    site: Site,
    /// When the routine was entered.
    frame: Option<u64>,
}

/// Of visits, latest first, the one that began the last line, unless an earlier one may have.
fn line_start(visits: &[Visit]) -> Option<&Visit> {
    let begins = |[later, earlier]: &&[Visit; 2]| {
        later.frame != earlier.frame || !later.site.continues(&earlier.site)
    };
    visits.array_windows().find(begins).map(|[later, _]| later)
}

fn entered(calls: &CallStack) -> Option<u64> {
    calls.frames.last().map(|frame| frame.entered)
}

fn interrupt_depth(calls: &CallStack) -> usize {
    calls.frames.iter().filter(|frame| frame.is_hardware_interrupt()).count()
}

impl<'w> Timeline<'w> {
    pub fn frames(&mut self, interrupt: Interrupt) -> Frames {
        let calls = self.call_stack(interrupt);
        Frames::new(&self.run, calls)
    }

    /// If this is interrupted, only the calls since the last snapshot are found.
    pub fn call_stack(&mut self, interrupt: Interrupt) -> CallStack {
        let here = self.run.moment();
        let goal = (self.now(), Some(self.run.machine.cpu().regs));
        let last = self.snapshots.index_for(self.now());
        let calls = self.follow_calls(self.known_before(last), goal, None, interrupt);
        let calls = calls.or_else(|| self.follow_calls(last, goal, None, &mut || false));
        self.run.restore(&here);
        calls.unwrap_or_default()
    }

    /// The last snapshot, up to that at `index`, whose calls have been worked out.
    fn known_before(&self, index: usize) -> usize {
        self.snapshots.list[..=index].iter().rposition(|known| known.calls.is_some()).unwrap_or(0)
    }

    /// Runs from the snapshot at `index` to an instruction count, and there to the given registers.
    /// A visitor makes it stop for lines and breakpoints too.
    fn follow_calls(
        &mut self,
        mut index: usize,
        (present, registers): (u64, Option<Registers>),
        mut visitor: Option<Visitor<'_, 'w>>,
        interrupt: Interrupt,
    ) -> Option<CallStack> {
        let start = &self.snapshots.list[index];
        let mut calls = start.calls.clone().unwrap_or_else(CallStack::partial);
        self.run.restore(&start.moment);
        let last = self.snapshots.list[self.snapshots.index_for(present)].count();
        let is_far = registers.is_some() && present - last > 8 * FOOTHOLD;
        let mut foothold = is_far.then(|| present - FOOTHOLD);
        let (mut looked, mut is_armed) = (self.now(), false);
        // An interrupt may have come since the last instruction, without adding to the count.
        let is_short = |run: &Run| registers.is_some_and(|goal| run.machine.cpu().regs != goal);
        while self.now() < present
            || self.now() == present && self.ending.is_none() && is_short(&self.run)
        {
            match (is_armed, &visitor) {
                (true, _) => {}
                (false, Some(_)) => self.arm(|control, symbols| {
                    control.stop_on_transfers = true;
                    control.breakpoints.extend(line_stops(symbols));
                }),
                (false, None) => {
                    let control = DebugControl { stop_on_transfers: true, ..Default::default() };
                    self.run.set_control(control, false);
                }
            }
            let next = self.snapshots.list.get(index + 1).map(|snapshot| snapshot.count());
            let until = next.into_iter().chain(foothold).fold(present, u64::min);
            let events = self.run.advance(until.max(self.now() + 1));
            is_armed = !events.programs_changed;
            for transfer in call_stack::transfers(&events.stops) {
                calls.follow(self.run.machine.cpu(), self.run.symbols(), transfer);
            }
            if let Some(visitor) = &mut visitor {
                visitor(self, &events, &mut calls);
            }
            if events.ending.is_some() {
                break;
            } else if next == Some(self.now()) {
                index += 1;
                self.snapshots.list[index].calls = Some(calls.clone());
            } else if foothold.is_some_and(|count| (count..present).contains(&self.now()))
                && !has_halted_early(&events)
            {
                self.snapshots.add(self.run.moment());
                (index, foothold) = (self.snapshots.index_for(self.now()), None);
                self.snapshots.list[index].calls = Some(calls.clone());
            }
            if self.now() - looked >= STRIDE {
                looked = self.now();
                if interrupt() {
                    return None;
                }
            }
        }
        calls.settle(self.run.machine.cpu());
        Some(calls)
    }

    /// Goes back to the start of this line, or from there to that of the line before. With
    /// `is_over`, routines that have returned since are passed, unless they have a breakpoint.
    pub fn line_back(&mut self, is_over: bool, interrupt: Interrupt) -> Halt {
        let (present, own) = (self.now(), self.call_stack(interrupt));
        let (here, ending) = (self.run.moment(), self.ending.clone());
        let is_wanted = |calls: &CallStack| match calls.frames.last() {
            Some(top) if is_over && ending.is_none() => {
                own.frames.iter().any(|frame: &Frame| frame.entered == top.entered)
            }
            _ => interrupt_depth(calls) <= interrupt_depth(&own),
        };
        // Latest first. The search goes on until it is known where the last line began.
        let (mut visits, mut hit, mut end) = (Vec::<Visit>::new(), None, present);
        while end > self.earliest() && hit.is_none() && line_start(&visits).is_none() {
            let index = self.snapshots.index_for(end - 1);
            let (start, mut found) = (self.snapshots.list[index].count(), Vec::new());
            let mut visit = |this: &Self, events: &Events, calls: &mut CallStack| {
                this.note_hits(events, present, &mut hit);
                let Some(site) = line_reached(&this.run, events) else { return };
                calls.settle(this.run.machine.cpu());
                if is_wanted(calls) {
                    found.push(Visit { count: this.now(), site, frame: entered(calls) });
                }
            };
            let followed = self
                .follow_calls(self.known_before(index), (start, None), None, interrupt)
                .and_then(|_| self.follow_calls(index, (end, None), Some(&mut visit), interrupt));
            if followed.is_none() {
                self.run.restore(&here);
                return Halt::Interrupted;
            }
            visits.extend(found.into_iter().rev());
            end = start;
        }
        self.run.restore(&here);
        let line = line_start(&visits).or(visits.last());
        let line = line.map(|visit| (visit.count, Halt::Reached));
        let hit = hit.map(|(count, hit)| (count, Halt::Hit(hit)));
        let latest = line.into_iter().chain(hit).max_by_key(|(count, _)| *count);
        let (count, halt) = latest.unwrap_or((0, Halt::StartOfHistory));
        self.seek(count);
        halt
    }
}

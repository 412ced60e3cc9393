//! A run that can be stopped, stepped and taken back.
//!
//! The instruction count names a moment. Going back restores an earlier snapshot and runs forward
//! again by the processor's log.

mod backward;
mod breakpoints;
mod calls;
mod goals;
mod snapshots;
mod triggers;

use std::time::{Duration, Instant};

use rundos_cpu::{DebugControl, Stop};

pub(crate) use self::breakpoints::{
    Breakpoint, Breakpoints, FAULT, FINDING, GUEST_BREAK, Hit, UNLISTED,
};
pub(crate) use self::goals::Goal;
use self::goals::Progress;
use self::snapshots::Snapshots;
pub(crate) use self::triggers::{Cause, Trigger, names_file, pending_call};
use crate::Debuggee;
use crate::Ending;
use crate::call_stack::CallStack;
use crate::check::Checker;
use crate::run::{Events, Finished, Moment, Run};
use crate::symbols::{Remarks, Symbols};
use crate::traffic::Interest;

/// How many instructions run between looks at the user and the snapshot clock.
const STRIDE: u64 = 200_000;
/// How long a change of the machine may wait for the calls in progress to be worked out.
const PATIENCE: Duration = Duration::from_secs(1);

/// Why the machine is standing still.
#[derive(Clone, Debug)]
pub(crate) enum Halt {
    Reached,
    Hit(Hit),
    Interrupted,
    StartOfHistory,
    Ended(Ending),
}

/// Asked now and then; true makes the machine stop.
pub(crate) type Interrupt<'a> = &'a mut dyn FnMut() -> bool;

pub(crate) struct Timeline<'w> {
    pub run: Run<'w>,
    pub breakpoints: Breakpoints,
    snapshots: Snapshots,
    checker: Option<Checker>,
    /// No snapshot is taken sooner after another, in instructions.
    pub least_gap: u64,
    /// The furthest moment, once the run has gone back from it.
    furthest: Option<Moment>,
    /// Set while the machine is at the end of the run.
    pub ending: Option<Ending>,
}

impl<'w> Timeline<'w> {
    /// Runs to the program's first instruction. History starts there, unless drivers ran before it.
    pub fn new(mut run: Run<'w>) -> Self {
        run.remarks = Remarks::All;
        let mut timeline = Self::starting_here(run);
        timeline.ending = loop {
            let events = timeline.advance(u64::MAX);
            if events.process_started || events.ending.is_some() || timeline.run.is_dismissed() {
                break events.ending;
            }
        };
        if !timeline.run.header.has_drivers {
            timeline.snapshots =
                Snapshots::starting_with(timeline.run.moment(), CallStack::default());
        }
        timeline
    }

    pub fn starting_here(mut run: Run<'w>) -> Self {
        let snapshots = Snapshots::starting_with(run.moment(), CallStack::default());
        let breakpoints = Breakpoints::new(&run.machine);
        let checker = run.checks_memory.then(|| Checker::new(&mut run));
        Self { run, breakpoints, snapshots, checker, least_gap: 0, furthest: None, ending: None }
    }

    pub fn now(&self) -> u64 {
        self.run.now()
    }

    pub fn advance(&mut self, until: u64) -> Events {
        // The checker sees each instruction once, and never its own journeys into the past.
        let mut checker = self.checker.take_if(|_| self.run.is_at_furthest());
        let look = checker.as_mut().map_or(u64::MAX, |checker| checker.attend(&mut self.run));
        let mut events = self.run.advance(until.min(look).min(self.now().saturating_add(STRIDE)));
        checker.iter_mut().for_each(|checker| checker.leave(&mut self.run));
        self.ending.clone_from(&events.ending);
        self.bound_history();
        if self.ending.is_none() && self.is_snapshot_due() && !has_halted_early(&events) {
            self.snapshots.add(self.run.moment());
        }
        if let Some(mut checker) = checker {
            events.has_finding = checker.look(self, &events);
            self.checker = Some(checker);
        }
        events
    }

    fn is_snapshot_due(&self) -> bool {
        let last = &self.snapshots.list[self.snapshots.index_for(self.now())];
        self.run.is_reversible()
            && self.snapshots.is_due(self.now())
            && self.now() >= last.count() + self.least_gap
    }

    fn arm(&mut self, extra: impl FnOnce(&mut DebugControl, &Symbols)) {
        let (mut control, ports) = self.breakpoints.control(self.run.symbols());
        extra(&mut control, self.run.symbols());
        self.run.set_control(control, ports);
        if self.breakpoints.wait_for_data() {
            self.run.watcher.traffic.interest = Interest::Data;
        }
    }

    pub fn forward(&mut self, goal: Goal, interrupt: Interrupt) -> Halt {
        if let Some(ending) = &self.ending {
            return Halt::Ended(ending.clone());
        }
        let mut progress = Progress::new(goal, &self.run);
        self.arm(|control, symbols| progress.add_stops(control, symbols));
        self.run.machine.cpu_mut().pass_breakpoint();
        self.snapshots.restart_clock();
        let mut looked = self.now();
        let passed = self.breakpoints.fault_shown.filter(|&count| count == self.now());
        loop {
            let before = self.now();
            self.run.watcher.retraces = true;
            let mut events = self.advance(progress.limit(before));
            events.fault.take_if(|_| passed.is_some_and(|count| count + 1 == self.now()));
            if let Some(ending) = events.ending.clone() {
                if let Some((_, at)) = ending.exception() {
                    self.back_up_to(at);
                }
                return Halt::Ended(ending);
            }
            let hit = self.breakpoints.count_hits(&self.run, &events);
            if let Some(hit) = hit.or_else(|| Breakpoints::handled_fault(&self.run, &events)) {
                self.breakpoints.has_met_guest_break |= hit.number == FAULT;
                if let Cause::Fault(_) = hit.cause {
                    self.seek(self.now() - 1);
                    self.breakpoints.fault_shown = Some(self.now());
                }
                return Halt::Hit(hit);
            }
            if let Some(count) = self.breakpoints.guest_break(&self.run, &events)
                && goal != Goal::Step
            {
                self.breakpoints.has_met_guest_break = true;
                while self.now() < count && self.advance(count).ending.is_none() {}
                return Halt::Hit(Hit { number: GUEST_BREAK, cause: Cause::Arrival });
            }
            if events.has_finding {
                return Halt::Hit(Hit { number: FINDING, cause: Cause::Arrival });
            }
            let was_in_long_call = progress.is_in_long_call;
            if progress.is_done(&self.run, &events, before) {
                return Halt::Reached;
            }
            if events.programs_changed || progress.is_in_long_call != was_in_long_call {
                self.arm(|control, symbols| progress.add_stops(control, symbols));
            }
            if self.is_interrupted(&events, &mut looked, interrupt) {
                return Halt::Interrupted;
            }
        }
    }

    /// Asking costs system calls, so it is not done at each of many quick stops.
    fn is_interrupted(&mut self, events: &Events, looked: &mut u64, interrupt: Interrupt) -> bool {
        if !events.stops.is_empty() && self.now().abs_diff(*looked) < STRIDE {
            return false;
        }
        *looked = self.now();
        interrupt() || self.run.is_dismissed()
    }

    /// Changes the machine. What came before can no longer lead here, so history starts anew.
    pub fn modify(
        &mut self,
        change: impl FnOnce(&mut rundos_cpu::Cpu),
    ) -> Result<(), &'static str> {
        if self.run.is_replay() {
            return Err("a replay cannot be changed");
        } else if self.ending.is_some() {
            return Err("the run has ended");
        } else if !self.run.is_in_the_present() {
            return Err("the past cannot be changed; run forward to where the program had got");
        }
        if self.run.stop_saving() {
            let notice = "the recording ends here, because the debugger changed the machine";
            self.run.boundary.outside.host().notice(notice);
        }
        let started = Instant::now();
        let calls = self.call_stack(&mut || started.elapsed() > PATIENCE);
        self.run.change(change);
        self.snapshots = Snapshots::starting_with(self.run.moment(), calls);
        self.furthest = None;
        Ok(())
    }

    fn run_on(&mut self) {
        if self.checker.is_none() {
            return self.run.run_on();
        }
        self.run.set_control(DebugControl::default(), false);
        while self.advance(u64::MAX).ending.is_none() && !self.run.is_dismissed() {}
    }

    /// Ends the session, and with `runs_on` lets the program finish first.
    pub fn close(mut self, runs_on: bool) -> Finished {
        let is_reported = self.run.has_ended();
        if let Some(furthest) = self.furthest.take()
            && furthest.machine.cpu().instructions() >= self.now()
            && !self.run.is_in_the_present()
        {
            self.run.restore(&furthest);
        }
        if runs_on && !self.run.has_ended() {
            self.run_on();
        }
        let unresolved = self.breakpoints.unresolved(self.run.symbols());
        match self.breakpoints.must_resolve {
            true => self.run.failures.extend(unresolved),
            false => self.run.report.extend(unresolved),
        }
        self.run.finish(!is_reported)
    }
}

/// A snapshot must stand for the first state with its count, before any interrupt or breakpoint.
fn has_halted_early(events: &Events) -> bool {
    use rundos_cpu::TransferKind::Interrupt;
    events.stops.iter().any(|stop| match stop {
        Stop::Transfer(transfer) => matches!(transfer.kind, Interrupt(_)),
        _ => true,
    })
}

//! A run that can be stopped, stepped and taken back.
//!
//! The instruction count names a moment. Going back restores an earlier snapshot and runs forward
//! again, with the answers that the outside gave the first time.

mod backward;
mod breakpoints;
mod snapshots;

use std::time::{Duration, Instant};

use rundos_cpu::{DebugControl, FarPtr, InstructionKind, Stop, disassemble};
use rundos_dos::{Machine, StopReason};
use rundos_pc::Fault;

pub(crate) use self::breakpoints::{Breakpoints, Cause, Hit, Trigger, UNLISTED, pending_call};
use self::snapshots::Snapshots;
use crate::call_stack::{self, CallStack};
use crate::run::{Ending, Events, Finished, Moment, Run};

/// How many instructions run between looks at the user and the snapshot clock.
const STRIDE: u64 = 200_000;
/// How long a change of the machine may wait for the calls in progress to be worked out.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    Continue,
    /// One instruction, or the entry of an interrupt that comes before it.
    Step,
    /// One instruction with all that it calls.
    StepOver,
    /// The return of the routine in progress.
    Finish,
    Address(u32),
    Count(u64),
}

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
    /// The furthest moment, once the run has gone back from it.
    furthest: Option<Moment>,
    /// Set while the machine is at the end of the run.
    pub ending: Option<Ending>,
}

/// How far a goal that depends on calls has got.
struct Progress {
    goal: Goal,
    start: u64,
    origin: FarPtr,
    following: FarPtr,
    is_repeat: bool,
    stack_at_start: FarPtr,
    /// The calls made since the start.
    calls: CallStack,
    has_executed: bool,
}

impl<'w> Timeline<'w> {
    /// Runs to the program's first instruction. History starts there, unless drivers ran before it.
    pub fn new(mut run: Run<'w>) -> Self {
        let boot = (!run.machine.config().drivers.is_empty()).then(|| run.moment());
        let ending = loop {
            let events = run.advance(run.now() + STRIDE);
            if events.process_started || events.ending.is_some() || run.is_dismissed() {
                break events.ending;
            }
        };
        let first = boot.unwrap_or_else(|| run.moment());
        let snapshots = Snapshots::starting_with(first, CallStack::default());
        Self { run, breakpoints: Breakpoints::default(), snapshots, furthest: None, ending }
    }

    pub fn now(&self) -> u64 {
        self.run.now()
    }

    fn advance(&mut self, until: u64) -> Events {
        let events = self.run.advance(until.min(self.now().saturating_add(STRIDE)));
        self.ending.clone_from(&events.ending);
        self.bound_history();
        if self.ending.is_none() && self.snapshots.is_due(self.now()) && !has_halted_early(&events)
        {
            self.snapshots.add(self.run.moment());
        }
        events
    }

    fn arm(&mut self, extra: impl FnOnce(&mut DebugControl)) {
        let (mut control, ports) = self.breakpoints.control(self.run.symbols());
        extra(&mut control);
        self.run.set_control(control, ports);
    }

    pub fn forward(&mut self, goal: Goal, interrupt: Interrupt) -> Halt {
        if let Some(ending) = &self.ending {
            return Halt::Ended(ending.clone());
        }
        let mut progress = Progress::new(goal, &self.run.machine);
        self.arm(|control| progress.add_stops(control));
        self.run.machine.pc.cpu.pass_breakpoint();
        self.snapshots.restart_clock();
        let mut looked = self.now();
        loop {
            let before = self.now();
            let events = self.advance(progress.limit(before));
            if let Some(ending) = events.ending.clone() {
                match ending {
                    // The last service got made-up answers, so its effects must not be seen.
                    Ending::Replay(..) => drop(self.seek(self.now().saturating_sub(1))),
                    Ending::Stopped(StopReason::Fault(Fault::UnhandledException {
                        at, ..
                    })) => {
                        self.back_up_to(at);
                    }
                    _ => {}
                }
                return Halt::Ended(ending);
            }
            if let Some(hit) = self.breakpoints.hits(&self.run, &events).next() {
                return Halt::Hit(hit);
            }
            if progress.is_done(&self.run.machine, &events, before) {
                return Halt::Reached;
            }
            if events.programs_changed {
                self.arm(|control| progress.add_stops(control));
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
    pub fn modify(&mut self, change: impl FnOnce(&mut Machine)) -> Result<(), &'static str> {
        if self.run.boundary.is_replay() {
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
        change(&mut self.run.machine);
        self.run.machine.pc.cpu.take_debug_stop();
        self.snapshots = Snapshots::starting_with(self.run.moment(), calls);
        self.furthest = None;
        Ok(())
    }

    /// Ends the session, and with `runs_on` lets the program finish first.
    pub fn close(mut self, runs_on: bool) -> Finished {
        let is_reported = self.run.has_ended();
        if let Some(furthest) = self.furthest.take()
            && furthest.machine.pc.cpu.instructions() >= self.now()
            && !self.run.is_in_the_present()
        {
            self.run.restore(&furthest);
        }
        if runs_on && !self.run.has_ended() {
            self.run.run_on();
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

impl Progress {
    fn new(goal: Goal, machine: &Machine) -> Self {
        let cpu = &machine.pc.cpu;
        let origin = cpu.regs.cs_ip();
        let code = disassemble(&cpu.memory, origin, cpu.model());
        Self {
            goal,
            start: cpu.instructions(),
            origin,
            following: origin.plus(code.length.into()),
            is_repeat: code.kind == InstructionKind::Repeat,
            stack_at_start: cpu.regs.ss_sp(),
            calls: CallStack::default(),
            has_executed: false,
        }
    }

    fn add_stops(&self, control: &mut DebugControl) {
        control.stop_on_transfers |=
            matches!(self.goal, Goal::Step | Goal::StepOver | Goal::Finish);
        match self.goal {
            Goal::Address(address) => control.breakpoints.push(address),
            // This catches a routine that comes back without a return.
            Goal::StepOver => control.breakpoints.push(self.following.linear()),
            _ => {}
        }
    }

    fn limit(&self, now: u64) -> u64 {
        match self.goal {
            Goal::Step => now + 1,
            Goal::StepOver if self.calls.frames.is_empty() => now + 1,
            Goal::Count(count) => count,
            _ => u64::MAX,
        }
    }

    fn is_done(&mut self, machine: &Machine, events: &Events, before: u64) -> bool {
        let cpu = &machine.pc.cpu;
        let (at, stack) = (cpu.regs.cs_ip(), cpu.regs.ss_sp());
        let mut transfers = call_stack::transfers(&events.stops);
        let is_at_breakpoint = events.stops.contains(&Stop::Breakpoint);
        match self.goal {
            Goal::Continue => false,
            Goal::Step => cpu.instructions() > self.start || transfers.next().is_some(),
            Goal::Address(address) => is_at_breakpoint && at.linear() == address,
            Goal::Count(count) => cpu.instructions() >= count,
            Goal::StepOver => {
                self.has_executed |= self.calls.frames.is_empty() && cpu.instructions() > before;
                transfers.for_each(|transfer| self.calls.follow(cpu, transfer));
                if is_at_breakpoint && at == self.following {
                    self.calls.settle(cpu);
                }
                self.has_executed
                    && self.calls.frames.is_empty()
                    && !(self.is_repeat && at == self.origin)
            }
            Goal::Finish => transfers.any(|transfer| {
                self.calls.drop_frame_left_by_jump(transfer.from);
                let is_outermost = self.calls.frames.is_empty();
                self.calls.follow(cpu, transfer);
                let start = self.stack_at_start;
                let is_above =
                    stack.segment != start.segment || stack.offset.wrapping_sub(1) >= start.offset;
                call_stack::is_return(transfer.kind) && is_outermost && is_above
            }),
        }
    }
}

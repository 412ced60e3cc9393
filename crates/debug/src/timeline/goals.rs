//! Where a move forward is to end.

use rundos_cpu::{DebugControl, InstructionKind, Stop, TransferKind};

use crate::Debuggee;
use crate::call_stack::{self, CallStack, Frame, follows_call};
use crate::pointer::Pointer;
use crate::run::{Events, Run};
use crate::symbols::{Image, Site, Symbols};

/// After so many instructions in a call that is being stepped over, it pays to take the
/// breakpoints off the lines until it returns.
const LONG_CALL: u64 = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    Continue,
    /// One instruction, or the entry of an interrupt that comes before it.
    Step,
    /// One instruction with all that it calls.
    StepOver,
    /// The start of another line of source.
    Line,
    /// The same, but not in a routine that is called on the way.
    LineOver,
    /// The return of the routine in progress.
    Finish,
    Count(u64),
}

/// How far a goal that depends on calls has got.
pub(super) struct Progress {
    goal: Goal,
    start: u64,
    origin: Pointer,
    site: Option<Site>,
    following: Pointer,
    is_repeat: bool,
    stack_at_start: Pointer,
    /// The calls made since the start.
    calls: CallStack,
    has_executed: bool,
    /// The routine that was in progress at the start has returned.
    has_returned: bool,
    is_at_caller: bool,
    pub is_in_long_call: bool,
}

pub(super) fn line_stops(symbols: &Symbols) -> impl Iterator<Item = u32> {
    symbols.images().flat_map(Image::line_stops)
}

/// The line at whose start the processor has stopped.
pub(super) fn line_reached(run: &Run, events: &Events) -> Option<Site> {
    events.stops.contains(&Stop::Breakpoint).then_some(())?;
    run.symbols().locate(run.pc().linear()).filter(Site::is_line_stop)
}

impl Progress {
    pub fn new(goal: Goal, run: &Run) -> Self {
        let (cpu, origin) = (run.machine.cpu(), run.pc());
        let code = origin.disassemble(cpu).0;
        let site = run.symbols().locate(origin.linear()).filter(|site| site.line().is_some());
        Self {
            // Outside all lines there is none to step over, and the way to the next is by a call.
            goal: if goal == Goal::LineOver && site.is_none() { Goal::Line } else { goal },
            start: cpu.instructions(),
            origin,
            site,
            following: origin.plus(code.length.into()),
            is_repeat: code.kind == InstructionKind::Repeat,
            stack_at_start: Pointer::stack(cpu),
            calls: CallStack::default(),
            has_executed: false,
            has_returned: false,
            is_at_caller: false,
            is_in_long_call: false,
        }
    }

    pub fn add_stops(&self, control: &mut DebugControl, symbols: &Symbols) {
        control.stop_on_transfers |= !matches!(self.goal, Goal::Continue | Goal::Count(_));
        match self.goal {
            // This catches a routine that comes back without a return.
            Goal::StepOver => control.breakpoints.push(self.following.linear()),
            Goal::Line | Goal::LineOver if !self.is_in_long_call => {
                control.breakpoints.extend(line_stops(symbols));
            }
            _ => {}
        }
    }

    pub fn limit(&self, now: u64) -> u64 {
        match self.goal {
            Goal::Step => now + 1,
            Goal::StepOver if self.calls.frames.is_empty() => now + 1,
            Goal::Count(count) => count,
            _ => u64::MAX,
        }
    }

    pub fn is_done(&mut self, run: &Run, events: &Events, before: u64) -> bool {
        let (cpu, at) = (run.machine.cpu(), run.pc());
        let is_at_breakpoint = events.stops.contains(&Stop::Breakpoint);
        match self.goal {
            Goal::Continue => false,
            Goal::Step => {
                run.now() > self.start || call_stack::transfers(&events.stops).next().is_some()
            }
            Goal::Count(count) => run.now() >= count,
            Goal::StepOver => {
                self.has_executed |= self.calls.frames.is_empty() && run.now() > before;
                self.follow(run, events);
                if is_at_breakpoint && at == self.following {
                    self.calls.settle(cpu);
                }
                self.has_executed
                    && self.calls.frames.is_empty()
                    && !self.is_in_host(at)
                    && !(self.is_repeat && at == self.origin)
            }
            Goal::Line | Goal::LineOver => {
                self.follow(run, events);
                let is_long = |call: &Frame| run.now() - call.entered > LONG_CALL;
                self.is_in_long_call =
                    self.goal == Goal::LineOver && self.calls.frames.first().is_some_and(is_long);
                line_reached(run, events).is_some_and(|site| self.is_another_line(run, &site))
            }
            Goal::Finish => {
                self.follow(run, events);
                self.is_at_caller
            }
        }
    }

    /// Whether the DPMI host has left the client's code to work for it, which it does with no call.
    fn is_in_host(&self, at: Pointer) -> bool {
        self.origin.is_protected && !self.origin.is_in_rom() && (at.is_in_rom() || !at.is_protected)
    }

    fn follow(&mut self, run: &Run, events: &Events) {
        let cpu = run.machine.cpu();
        for transfer in call_stack::transfers(&events.stops) {
            let [from, to] = Pointer::ends(cpu, transfer);
            self.calls.drop_frame_left_by_jump(cpu, from);
            let is_outermost = self.calls.frames.is_empty();
            self.calls.follow(cpu, run.symbols(), transfer);
            let (start, stack) = (self.stack_at_start, Pointer::stack(cpu));
            let is_above =
                !stack.is_in_segment_of(start) || stack.plus(u32::MAX).offset >= start.offset;
            let is_own = call_stack::is_return(transfer.kind) && is_above && !self.is_in_host(from);
            let is_last_far =
                transfer.kind != TransferKind::NearReturn && self.calls.frames.is_empty();
            let is_first = is_own && is_outermost && !self.has_returned;
            self.has_returned |= is_first;
            // An overlay manager has routines return to it, so that it can fetch the caller.
            self.is_at_caller |= (is_first || is_own && self.has_returned && is_last_far)
                && (!run.symbols().has_overlays() || follows_call(&cpu.memory, to));
        }
    }

    fn is_another_line(&mut self, run: &Run, site: &Site) -> bool {
        self.calls.settle(run.machine.cpu());
        let calls = &self.calls.frames;
        if !calls.is_empty() {
            return self.goal == Goal::Line && !calls.iter().any(Frame::is_hardware_interrupt);
        }
        let is_same = |own: &Site| own.is_past_prologue() && site.continues(own);
        self.has_returned || !self.site.as_ref().is_some_and(is_same)
    }
}

//! Commands that move the machine, and what is said when it stops.

use std::sync::atomic::Ordering::Relaxed;

use rundos_cpu::Access;
use rundos_cpu::vector;
use rundos_dos::ExitKind;

use super::{Debugger, Departure, Reply, count, decimal, no_arguments};
use crate::Debuggee;
use crate::Ending;
use crate::call_stack::CallStack;
use crate::escape::printable;
use crate::symbols::Site;
use crate::timeline::{
    Breakpoint, Cause, FINDING, GUEST_BREAK, Goal, Halt, Hit, Interrupt, Timeline, Trigger,
    UNLISTED, pending_call,
};
use crate::value::Context;
use crate::{fault, listing, registers, trace};

/// How a stop is shown.
#[derive(Clone, Copy, PartialEq, Eq)]
enum View {
    Machine,
    Source,
}

impl Debugger<'_> {
    /// Moves up to `times` times, with the terminal back in the guest's hands.
    fn travel(&mut self, times: u64, go: impl FnMut(&mut Timeline, Interrupt) -> Halt) -> Reply {
        self.travel_for(View::Machine, times, go)
    }

    fn travel_for(
        &mut self,
        view: View,
        times: u64,
        mut go: impl FnMut(&mut Timeline, Interrupt) -> Halt,
    ) -> Reply {
        let (flag, start) = (self.interrupt.clone(), self.timeline.now());
        flag.store(false, Relaxed);
        self.timeline.run.boundary.outside.reclaim_terminal();
        let mut halt = Halt::Reached;
        for done in 1..=times {
            let mut interrupt = || flag.swap(false, Relaxed) || (self.is_called_away)();
            halt = go(&mut self.timeline, &mut interrupt);
            if !matches!(halt, Halt::Reached) {
                break;
            } else if flag.swap(false, Relaxed)
                || done % 256 == 0 && self.timeline.run.is_told_to_stop()
            {
                halt = Halt::Interrupted;
                break;
            }
        }
        self.timeline.run.rest();
        (self.next_code, self.next_data, self.next_line, self.selection) = (None, None, None, None);
        self.called = None;
        let went_back = self.timeline.now() < start;
        let fired = match halt {
            Halt::Hit(hit) if went_back => vec![hit.number],
            Halt::Hit(_) => std::mem::take(&mut self.timeline.breakpoints.fired),
            _ => Vec::new(),
        };
        let is_silent = self.take_turn_of(&fired);
        let text = if is_silent { String::new() } else { self.explain(&halt, went_back, view) };
        let is_shown = !is_silent && !matches!(halt, Halt::Ended(_));
        let text = if is_shown { text + &self.show_displays() } else { text };
        if matches!(halt, Halt::Interrupted) && self.queue.iter().any(|input| input.is_next_turn) {
            self.queue.clear();
        }
        (self.halt, self.fired) = (halt, fired.clone());
        self.timeline.breakpoints.list.retain(|it| !it.is_temporary || !fired.contains(&it.number));
        Ok(text)
    }

    pub(super) fn step_line(&mut self, times: &str, is_over: bool) -> Reply {
        self.require_lines()?;
        let goal = if is_over { Goal::LineOver } else { Goal::Line };
        self.travel_for(View::Source, count(times)?, |timeline, interrupt| {
            timeline.forward(goal, interrupt)
        })
    }

    pub(super) fn reverse_line(&mut self, times: &str, is_over: bool) -> Reply {
        if self.timeline.ending.is_none() {
            self.require_lines()?;
        }
        self.travel_for(View::Source, count(times)?, |timeline, interrupt| {
            timeline.line_back(is_over, interrupt)
        })
    }

    pub(super) fn step(&mut self, times: &str) -> Reply {
        self.travel(count(times)?, |timeline, interrupt| timeline.forward(Goal::Step, interrupt))
    }

    pub(super) fn next(&mut self, times: &str) -> Reply {
        self.travel(count(times)?, |timeline, interrupt| {
            timeline.forward(Goal::StepOver, interrupt)
        })
    }

    pub(super) fn finish(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let routines = self.depth() as u64 + 1;
        self.travel(routines, |timeline, interrupt| timeline.forward(Goal::Finish, interrupt))
    }

    pub(super) fn resume(&mut self, place: &str) -> Reply {
        if !place.is_empty() {
            let trigger = self.code_trigger(place)?;
            self.timeline.breakpoints.add_unlisted(trigger);
        }
        let reply = self.travel(1, |timeline, interrupt| {
            match timeline.forward(Goal::Continue, interrupt) {
                Halt::Hit(Hit { number: UNLISTED, .. }) => Halt::Reached,
                halt => halt,
            }
        });
        self.timeline.breakpoints.list.retain(Breakpoint::is_listed);
        reply
    }

    pub(super) fn reverse_step(&mut self, times: &str) -> Reply {
        match count(times)? {
            1 => self.travel(1, |timeline, _| timeline.step_back()),
            times => self.go_to(self.timeline.now().saturating_sub(times)),
        }
    }

    pub(super) fn reverse_continue(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        self.travel(1, |timeline, interrupt| timeline.continue_back(interrupt))
    }

    pub(super) fn reverse_finish(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let (depth, calls) = (self.depth(), self.call_stack().frames);
        let frame = calls.iter().nth_back(depth).ok_or("no call is in progress")?;
        self.go_to(frame.entered.saturating_sub(1))
    }

    pub(super) fn goto(&mut self, count: &str) -> Reply {
        self.go_to(decimal(count)?)
    }

    fn go_to(&mut self, count: u64) -> Reply {
        self.travel(1, |timeline, interrupt| {
            if count > timeline.now() {
                return timeline.forward(Goal::Count(count), interrupt);
            } else if count < timeline.now() {
                timeline.seek(count);
            }
            if count < timeline.earliest() { Halt::StartOfHistory } else { Halt::Reached }
        })
    }

    pub(super) fn when(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let (now, earliest) = (self.timeline.now(), self.timeline.earliest());
        Ok(format!("{now} instructions have run; history starts at {earliest}.\n"))
    }

    pub(super) fn depart(&mut self, arguments: &str, departure: Departure) -> Reply {
        no_arguments(arguments)?;
        self.departure = Some(departure);
        Ok(String::new())
    }

    fn call_stack(&mut self) -> CallStack {
        self.interrupt.store(false, Relaxed);
        self.timeline.call_stack(&mut || self.interrupt.swap(false, Relaxed))
    }

    /// The registers and the next instruction.
    pub(super) fn position(&mut self) -> String {
        let run = &self.timeline.run;
        let (machine, symbols, at) = (&run.machine, run.symbols(), run.pc());
        let cpu = machine.cpu();
        let mut next = listing::instruction(cpu, symbols, at).0;
        if let Some(site) = pending_call(machine) {
            let line = trace::dos::entered(machine, symbols, &site);
            next += &format!(
                "\n{} calls {} from {}",
                line.process,
                line.call(),
                symbols.describe(line.at)
            );
        }
        let (text, site) = (registers::summary(&cpu.regs, cpu), symbols.locate(at.linear()));
        format!("{text}\n{next}\n{}", self.source_line(site.as_ref()))
    }

    /// The routine with its arguments, and the line.
    fn source_position(&mut self) -> String {
        let frame = self.frame();
        let Some(place) = frame.site.as_ref().and_then(Site::file_and_line) else {
            return self.position();
        };
        let name = frame.site.as_ref().and_then(Site::nearest).map(|(name, _)| name.to_owned());
        let routine = Context::new(&self.timeline.run, &frame).signature().or(name);
        let line = self.source_line(frame.site.as_ref());
        format!("{} at {place}\n{line}", routine.unwrap_or_else(|| frame.pc.to_string()))
    }

    fn explain(&mut self, halt: &Halt, went_back: bool, view: View) -> String {
        let heading = match halt {
            Halt::Reached => String::new(),
            Halt::Hit(hit) => self.explain_hit(*hit, went_back) + "\n",
            Halt::Interrupted => "Interrupted.\n".to_owned(),
            Halt::StartOfHistory => "History starts here.\n".to_owned(),
            Halt::Ended(ending @ Ending::Replay(..)) => self.explain_ending(ending),
            Halt::Ended(ending) => return self.explain_ending(ending),
        };
        heading + &if view == View::Source { self.source_position() } else { self.position() }
    }

    pub(crate) fn explain_ending(&self, ending: &Ending) -> String {
        match ending {
            Ending::Exited(exit) => match exit.kind {
                ExitKind::CtrlC => "The program was ended by Ctrl-C.\n".to_owned(),
                ExitKind::CriticalError => {
                    "The program was ended by a critical error.\n".to_owned()
                }
                _ => format!("The program exited with code {}.\n", exit.code),
            },
            Ending::Stopped(_, reason) => {
                let report = ending.is_fault().then(|| fault::report(&self.timeline.run, ending));
                format!("Stopped: {}.\n{}", printable(reason), report.unwrap_or_default())
            }
            Ending::Replay(problem, _) => format!("Stopped: {problem}.\n"),
            Ending::Abandoned => "Stopped.\n".to_owned(),
        }
    }

    fn explain_hit(&self, Hit { number, cause }: Hit, went_back: bool) -> String {
        let breakpoint = self.timeline.breakpoints.get(number);
        let description = breakpoint.map_or("", |breakpoint| &breakpoint.description);
        let actor = if went_back { "the next instruction" } else { "the last instruction" };
        match (cause, breakpoint.map(|breakpoint| &breakpoint.trigger)) {
            (Cause::Watch(hit), Some(Trigger::Watch { range, .. })) => {
                let verb = match (hit.access, went_back) {
                    (Access::Read, true) => "reads",
                    (Access::Read, false) => "read",
                    (Access::Write, true) => "writes",
                    (Access::Write, false) => "wrote",
                };
                let memory = self.timeline.run.machine.memory();
                let bytes = memory.read_vec(range.start, range.len().min(8));
                let (bytes, distance) = (super::memory::hex(&bytes), hit.address - range.start);
                let part = if distance == 0 { String::new() } else { format!(" at +{distance:X}") };
                format!(
                    "Watchpoint {number}, {description}: {actor} {verb} it{part}. It holds {bytes}."
                )
            }
            (Cause::Fault(vector), _) => {
                let own = breakpoint.map(|_| format!("Breakpoint {number}, {description}. "));
                let (own, name) = (own.unwrap_or_default(), vector::name(vector));
                format!("{own}The next instruction faults: {name} (exception {vector:02X}h).")
            }
            (Cause::Port(access), _) => {
                let (verb, link) = if access.write { ("OUT", "to") } else { ("IN", "from") };
                let (port, value) = (access.port, access.value);
                format!(
                    "Breakpoint {number}: {actor} is {verb} {value:02X}h {link} port {port:04X}h."
                )
            }
            _ if number == FINDING => "Stopped by --check.".to_owned(),
            _ if number == GUEST_BREAK => "The program ran INT 3.".to_owned(),
            _ => {
                let context = Context::innermost(&self.timeline.run);
                let condition = breakpoint.and_then(|breakpoint| breakpoint.condition.as_ref());
                let problem = condition.and_then(|condition| context.is_true(condition).err());
                let problem =
                    problem.map(|it| format!(" Its condition fails: {}.", printable(&it)));
                format!("Breakpoint {number}, {description}.{}", problem.unwrap_or_default())
            }
        }
    }
}

//! Commands that move the machine, and what is said when it stops.

use std::sync::atomic::Ordering::Relaxed;

use rundos_cpu::{Access, TransferKind};
use rundos_dos::ExitKind;
use rundos_pc::ROM_SEGMENT;

use super::{Debugger, Departure, Reply, decimal, no_arguments};
use crate::call_stack::CallStack;
use crate::escape::printable;
use crate::run::Ending;
use crate::timeline::{Cause, Goal, Halt, Hit, Interrupt, Timeline, Trigger, pending_call};
use crate::{fault, registers, trace};

fn count(text: &str) -> Result<u64, String> {
    if text.is_empty() { Ok(1) } else { decimal(text) }
}

impl Debugger<'_> {
    /// Moves up to `times` times, with the terminal back in the guest's hands.
    fn travel(
        &mut self,
        times: u64,
        mut go: impl FnMut(&mut Timeline, Interrupt) -> Halt,
    ) -> Reply {
        let (flag, start) = (self.interrupt.clone(), self.timeline.now());
        flag.store(false, Relaxed);
        self.timeline.run.boundary.outside.reclaim_terminal();
        let mut halt = Halt::Reached;
        for done in 1..=times {
            halt = go(&mut self.timeline, &mut || flag.swap(false, Relaxed));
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
        (self.next_code, self.next_data) = (None, None);
        Ok(self.explain(&halt, self.timeline.now() < start))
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
        self.travel(1, |timeline, interrupt| timeline.forward(Goal::Finish, interrupt))
    }

    pub(super) fn resume(&mut self, place: &str) -> Reply {
        let goal = match place {
            "" => Goal::Continue,
            _ => Goal::Address(self.code_place(place)?.linear()),
        };
        self.travel(1, |timeline, interrupt| timeline.forward(goal, interrupt))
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
        let frame = self.call_stack().frames.pop().ok_or("no call is in progress")?;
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

    pub(super) fn backtrace(&mut self, arguments: &str) -> Reply {
        no_arguments(arguments)?;
        let CallStack { frames, is_partial, .. } = self.call_stack();
        let (machine, symbols) = (&self.timeline.run.machine, self.timeline.run.symbols());
        // The kernel's start of the first program is of no interest.
        let own = frames.iter().position(|frame| frame.call.from.segment != ROM_SEGMENT);
        let place = |at: rundos_cpu::FarPtr| {
            let program =
                symbols.program_at(at.linear()).map(|program| format!(" in {}", program.name));
            symbols.describe(at) + &program.unwrap_or_default()
        };
        let mut text = format!("#0  {}\n", place(machine.pc.cpu.regs.cs_ip()));
        for (frame, depth) in frames[own.unwrap_or(frames.len())..].iter().rev().zip(1..) {
            let stored = machine.memory().read_far(frame.slot.linear());
            let is_near = frame.call.kind == TransferKind::NearCall;
            let is_intact =
                stored == frame.returns_to || is_near && stored.offset == frame.returns_to.offset;
            text += &format!(
                "#{depth:<2} {}, {}{}\n",
                place(frame.call.from),
                fault::transfer_name(frame.call.kind),
                if is_intact {
                    String::new()
                } else {
                    format!(" (return address at {} changed)", frame.slot)
                }
            );
        }
        Ok(text + if is_partial { "Earlier calls were not followed.\n" } else { "" })
    }

    /// The registers and the next instruction.
    pub(super) fn position(&self) -> String {
        let (machine, symbols) = (&self.timeline.run.machine, self.timeline.run.symbols());
        let cpu = &machine.pc.cpu;
        let mut next = fault::instruction(machine, symbols, cpu.regs.cs_ip()).0;
        if let Some(site) = pending_call(machine) {
            let line = trace::dos::entered(machine, symbols, &site);
            next += &format!(
                "\n{} calls {} from {}",
                line.process,
                line.call(),
                symbols.describe(line.at)
            );
        }
        format!("{}\n{next}\n", registers::summary(&cpu.regs, cpu.model()))
    }

    fn explain(&self, halt: &Halt, went_back: bool) -> String {
        let heading = match halt {
            Halt::Reached => return self.position(),
            Halt::Hit(hit) => self.explain_hit(*hit, went_back),
            Halt::Interrupted => "Interrupted.".to_owned(),
            Halt::StartOfHistory => "History starts here.".to_owned(),
            Halt::Ended(ending @ Ending::Replay(..)) => self.explain_ending(ending),
            Halt::Ended(ending) => return self.explain_ending(ending),
        };
        format!("{}\n{}", heading.trim_end(), self.position())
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
            Ending::Stopped(reason) => {
                let report =
                    fault::is_fault(ending).then(|| fault::report(&self.timeline.run, ending));
                format!(
                    "Stopped: {}.\n{}",
                    printable(&reason.to_string()),
                    report.unwrap_or_default()
                )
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
            (Cause::Port(access), _) => {
                let (verb, link) = if access.write { ("OUT", "to") } else { ("IN", "from") };
                let (port, value) = (access.port, access.value);
                format!(
                    "Breakpoint {number}: {actor} is {verb} {value:02X}h {link} port {port:04X}h."
                )
            }
            _ => format!("Breakpoint {number}, {description}."),
        }
    }
}

//! Reports misuse of memory, for which DOS has no protection.
//!
//! The program runs at full speed, with watchpoints on all that it has no business writing to.
//! Only when something is wrong does the checker go back in time, for the guilty instruction and
//! the calls that led to it.

mod arena;
mod floors;
mod stacks;
mod vectors;

use std::collections::HashSet;
use std::time::{Duration, Instant};

use rundos_cpu::Stop;
use rundos_dos::calls::CallOutcome;

use self::arena::Arena;
use self::stacks::Stacks;
use self::vectors::Vectors;
use crate::Debuggee;
use crate::listing;
use crate::pointer::Pointer;
use crate::run::{Events, Run};
use crate::timeline::Timeline;

/// A program that has run wild has nothing more to tell after so many.
const MAX_FINDINGS: usize = 50;
/// The stack pointer is looked at no less often.
const SAMPLE_PERIOD: u64 = 1 << 16;
const SHOWN_FRAMES: usize = 16;
/// How long a backtrace may take. It runs the past again, slowly.
const PATIENCE: Duration = Duration::from_secs(10);
/// The DOS functions that fill the program's buffer or its DTA.
const FILLING: [u8; 11] = [0x0A, 0x11, 0x12, 0x14, 0x21, 0x27, 0x3F, 0x47, 0x4E, 0x4F, 0x60];

struct Finding {
    /// What kind it is. One instruction is reported once for each.
    kind: &'static str,
    detail: String,
    /// How many instructions had run before the guilty one.
    count: u64,
    /// The instruction may be a call to DOS, which did the deed on the program's behalf.
    may_be_by_dos: bool,
}

/// Who has written to a watched byte.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Writer {
    Program,
    /// DOS, to where the program told it to.
    DosForProgram,
    /// DOS, the BIOS or the DPMI host, on its own business.
    System,
}

impl Writer {
    fn of_last_write(run: &Run, events: &Events) -> Self {
        let cpu = run.machine.cpu();
        if cpu.is_protected() || events.process_started || events.process_ended {
            return Self::System;
        } else if !run.pc().is_in_rom() {
            return Self::Program;
        }
        let back = cpu.memory.read_far(Pointer::stack(cpu).linear());
        let has_filled = run.watcher.recollection.calls.back().is_some_and(|call| {
            FILLING.contains(&call.site.registers.ah())
                && matches!(call.outcome, Some(CallOutcome::Returned(_)))
                && call.site.caller == back
        });
        if has_filled { Self::DosForProgram } else { Self::System }
    }
}

pub(crate) struct Checker {
    arena: Arena,
    vectors: Vectors,
    stacks: Stacks,
    /// The kinds and the instructions that have been reported.
    reported: HashSet<(&'static str, String)>,
    looked_into: usize,
    /// A program has ended, and its parent has yet to go on.
    is_after_exit: bool,
}

impl Checker {
    pub fn new(run: &mut Run) -> Self {
        let memory = run.machine.memory();
        let checker = Self {
            arena: Arena::read(&run.machine).unwrap_or_default(),
            vectors: Vectors::new(memory),
            stacks: Stacks::default(),
            reported: HashSet::new(),
            looked_into: 0,
            is_after_exit: false,
        };
        checker.guard(run);
        checker
    }

    fn has_given_up(&self) -> bool {
        self.looked_into >= MAX_FINDINGS
    }

    fn guard(&self, run: &mut Run) {
        let ranges = self.arena.guarded().chain(self.stacks.guarded()).chain([vectors::TABLE]);
        run.guarded = ranges.filter(|_| !self.has_given_up()).collect();
        run.apply_control();
    }

    /// The instruction count at which it has to have its next look.
    pub fn next_look(&self, now: u64) -> u64 {
        let next = self.stacks.next_look(now).min(self.vectors.next_look());
        if self.has_given_up() { u64::MAX } else { next.clamp(now + 1, now + SAMPLE_PERIOD) }
    }

    /// Looks at what has happened. Says whether it has reported anything.
    pub fn look(&mut self, timeline: &mut Timeline, events: &Events) -> bool {
        if self.has_given_up() {
            return false;
        }
        let (run, mut findings) = (&timeline.run, Vec::new());
        let mut has_changed = events.programs_changed;
        for stop in &events.stops {
            let Stop::Watchpoint(hit) = stop else { continue };
            let writer = match self.is_after_exit && self.arena.is_free(run.pc().linear()) {
                true => Writer::System,
                false => Writer::of_last_write(run, events),
            };
            findings.extend(self.vectors.written(run, hit.address, writer));
            has_changed |= self.arena.written(run, hit.address, writer, &mut findings);
            has_changed |= self.stacks.written(run, hit.address);
        }
        let is_last = events.process_ended || events.ending.is_some();
        findings.extend(self.vectors.judge(run, &self.arena, is_last));
        if events.process_started || events.process_ended {
            self.arena.refresh(&run.machine);
            self.is_after_exit |= events.process_ended;
        }
        // A program may have DOS return to it once more, to clean up from its freed memory.
        let is_gone = !run.pc().is_in_rom() && !self.arena.is_free(run.pc().linear());
        if self.is_after_exit && (is_gone || events.ending.is_some()) {
            self.is_after_exit = false;
            findings.extend(self.vectors.dangling(&self.arena));
        }
        has_changed |= self.stacks.look(timeline, events, &mut findings);
        has_changed |= !findings.is_empty();
        findings.sort_by_key(|finding| finding.count);
        let reports = findings.into_iter().filter(|finding| self.report(timeline, finding)).count();
        if has_changed {
            self.guard(&mut timeline.run);
        }
        reports > 0
    }

    fn report(&mut self, timeline: &mut Timeline, finding: &Finding) -> bool {
        if self.has_given_up() {
            return false;
        }
        self.looked_into += 1;
        let &Finding { kind, ref detail, count, may_be_by_dos } = finding;
        let evidence = match count < timeline.earliest() {
            true => Some("That was too long ago to tell where.".to_owned()),
            false => timeline.visit(count, |past| self.evidence(past, kind, may_be_by_dos)),
        };
        let mut lines = Vec::new();
        if let Some(evidence) = evidence {
            lines.push(format!("check: {kind}: {detail}"));
            lines.extend(evidence.lines().map(|line| format!("  {line}")));
        }
        lines.extend(
            self.has_given_up().then(|| "check: that is enough; no more is checked".into()),
        );
        timeline.run.boundary.outside.flush();
        lines.iter().for_each(|line| timeline.run.boundary.outside.host().notice(line));
        !lines.is_empty()
    }

    /// The instruction that is about to run, and the backtrace. `None` if it is not to be blamed,
    /// or has been already.
    fn evidence(
        &mut self,
        past: &mut Timeline,
        kind: &'static str,
        may_be_by_dos: bool,
    ) -> Option<String> {
        let is_in_rom = past.run.pc().is_in_rom();
        let process =
            past.run.symbols().process_name(&past.run.machine, past.run.machine.current_psp());
        let is_repeat =
            !is_in_rom && !self.reported.insert((kind, format!("{process} {}", past.run.pc())));
        if is_in_rom && !may_be_by_dos || is_repeat && kind != vectors::DANGLING {
            return None;
        }
        let started = Instant::now();
        let mut frames = past.frames(&mut || started.elapsed() > PATIENCE);
        let own = frames.list.iter().position(|frame| !frame.pc.is_in_rom());
        frames.list.drain(..own.unwrap_or(0));
        let (run, guilty) = (&past.run, frames.list.first()?);
        let code = listing::instruction(run.machine.cpu(), run.symbols(), guilty.pc).0;
        let backtrace = frames.backtrace(run, SHOWN_FRAMES);
        Some(format!("after {} instructions, by {code}\n{backtrace}", run.now()))
    }
}

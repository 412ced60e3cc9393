//! Reports misuse of memory, for which DOS has no protection.
//!
//! The program runs at nearly full speed, with watchpoints on all that it has no business writing
//! to, and under a sanitizer for its heap and its return addresses.
//! Only when something is wrong does the checker go back in time, for the guilty instruction and
//! the calls that led to it.

mod allocators;
mod arena;
mod blocks;
mod floors;
mod heap;
mod landmarks;
mod pascal;
mod returns;
mod stacks;
mod suspicion;
mod vectors;

use std::any::Any;
use std::collections::HashSet;
use std::mem;
use std::time::{Duration, Instant};

use rundos_cpu::vector;
use rundos_cpu::{Instrumentation, Stop};
use rundos_dos::calls::CallOutcome;

use self::arena::Arena;
use self::heap::Heap;
use self::stacks::Stacks;
use self::vectors::Vectors;
use crate::Debuggee;
use crate::frames::{Frames, StackFrame};
use crate::pointer::Pointer;
use crate::run::{Events, Run};
use crate::timeline::Timeline;
use crate::{fault, listing};

/// A program that has run wild has nothing more to tell after so many.
const MAX_FINDINGS: usize = 50;
/// The stack pointer is looked at no less often.
const SAMPLE_PERIOD: u64 = 1 << 16;
const SHOWN_FRAMES: usize = 16;
const SHOWN_EARLIER_FRAMES: usize = 8;
const DOS_STUB_SIZE: u32 = 0x20;
const NULL_PAGE: u32 = 0x1000;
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
    /// Earlier calls that bear on it, with their instruction counts.
    history: Vec<(&'static str, u64)>,
}

impl Finding {
    fn new(kind: &'static str, detail: String, count: u64, may_be_by_dos: bool) -> Self {
        Self { kind, detail, count, may_be_by_dos, history: Vec::new() }
    }

    /// An access that the processor has refused in protected mode.
    fn of_fault(run: &Run, events: &Events) -> Option<Self> {
        let vector = events.fault.filter(|&vector| fault::is_error(run, vector))?;
        let cpu = run.machine.cpu();
        let (kind, detail) = match vector {
            vector::PAGE_FAULT => {
                let (linear, data) =
                    (cpu.memory.fault_address(), Pointer::loaded(cpu, cpu.regs.ds(), 0));
                match linear.wrapping_sub(data.base) {
                    offset @ ..NULL_PAGE => {
                        ("access through a null pointer", data.with_offset(offset).to_string())
                    }
                    _ => (vector::name(vector), format!("linear address {linear:08X}h")),
                }
            }
            vector::STACK_OVERRUN | vector::SEGMENT_OVERRUN if cpu.is_protected() => (
                vector::name(vector),
                "a bad selector, or an access that its segment does not allow".into(),
            ),
            _ => return None,
        };
        Some(Self::new(kind, detail, run.now().saturating_sub(1), false))
    }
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
        if events.process_started || events.process_ended {
            return Self::System;
        } else if cpu.is_protected() {
            // Only a flat program has low memory at hand by mistake. An extender has no symbols.
            let is_own =
                run.symbols().locate(run.pc().linear()).is_some_and(|it| it.info.is_32_bit);
            return if is_own && run.pc().base == 0 { Self::Program } else { Self::System };
        } else if !run.pc().is_in_rom() {
            return Self::Program;
        }
        let back = cpu.memory.read_far(Pointer::stack(cpu).linear());
        // The DPMI host calls the BIOS from where it calls DOS.
        let is_in_dos = !Pointer::from(back).is_in_rom()
            || run.pc().linear().abs_diff(run.symbols().dos_entry) < DOS_STUB_SIZE;
        let has_filled = run.watcher.recollection.calls.back().is_some_and(|call| {
            FILLING.contains(&call.site.registers.ah())
                && matches!(call.outcome, Some(CallOutcome::Returned(_)))
                && call.site.caller == back
        });
        if has_filled && is_in_dos { Self::DosForProgram } else { Self::System }
    }
}

pub(crate) struct Checker {
    arena: Arena,
    vectors: Vectors,
    stacks: Stacks,
    /// The processor has it while it runs.
    heap: Option<Box<Heap>>,
    instrumentation: Instrumentation,
    /// The processes with symbols that the heap knows of, and where they are.
    followed: Vec<(u16, u32)>,
    /// The kinds and the instructions that have been reported.
    reported: HashSet<(&'static str, String)>,
    looked_into: usize,
    /// A program has ended, and its parent has yet to go on.
    is_after_exit: bool,
}

impl Checker {
    pub fn new(run: &mut Run) -> Self {
        run.watcher.grants = Some(Vec::new());
        let memory = run.machine.memory();
        let checker = Self {
            arena: Arena::read(&run.machine).unwrap_or_default(),
            vectors: Vectors::new(memory),
            stacks: Stacks::default(),
            heap: Some(Box::default()),
            instrumentation: Instrumentation::default(),
            followed: Vec::new(),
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

    /// Gets ready for a run, and gives the instruction count at which it has to have its next look.
    pub fn attend(&mut self, run: &mut Run) -> u64 {
        if !self.has_given_up()
            && let Some(heap) = self.heap.take()
        {
            run.machine.cpu_mut().attach(heap, &self.instrumentation);
        }
        let now = run.now();
        let next = self.stacks.next_look(now).min(self.vectors.next_look());
        if self.has_given_up() { u64::MAX } else { next.clamp(now + 1, now + SAMPLE_PERIOD) }
    }

    /// Has to follow a run, before the machine is cloned or changed.
    pub fn leave(&mut self, run: &mut Run) {
        if let Some(heap) = run.machine.cpu_mut().detach() {
            self.heap = (heap as Box<dyn Any>).downcast().ok();
        }
    }

    fn follow_heap(&mut self, run: &mut Run, events: &Events, findings: &mut Vec<Finding>) {
        let Some(heap) = &mut self.heap else { return };
        let granted = self.arena.take_granted().into_iter().map(|range| (range, run.now()));
        let mut grants: Vec<_> = granted.collect();
        grants.append(run.watcher.grants.get_or_insert_default());
        for (range, count) in grants {
            heap.disown(run.machine.cpu_mut(), range, count);
        }
        let is_dos_own = || Writer::of_last_write(run, events) != Writer::DosForProgram;
        let suspicions = mem::take(&mut heap.suspicions).into_iter().filter(|it| {
            let is_excused = it.is_by_machine && it.count + 1 == run.now() && is_dos_own();
            !is_excused && !self.arena.is_header(it.at.linear())
        });
        findings.extend(suspicions.filter_map(|suspicion| suspicion.finding(run)));
        if !events.programs_changed {
            return;
        }
        let symbols = &run.watcher.symbols;
        let placed = symbols.images().filter_map(|it| Some((it.program.as_ref()?.psp, it.origin)));
        let before = mem::replace(&mut self.followed, placed.collect());
        if before != self.followed || events.process_started || events.process_ended {
            let moved = before.iter().filter(|it| !self.followed.contains(it)).map(|(psp, _)| *psp);
            self.instrumentation =
                heap.follow(run.machine.cpu_mut(), symbols, &moved.collect::<Vec<_>>());
        }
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
        // A write into a freed block of the heap may be one into DOS's free memory too.
        let mut of_heap = Vec::from_iter(Finding::of_fault(run, events));
        self.follow_heap(&mut timeline.run, events, &mut of_heap);
        has_changed |= !findings.is_empty();
        findings.retain(|finding| of_heap.iter().all(|it| it.count != finding.count));
        findings.append(&mut of_heap);
        has_changed |= self.stacks.look(timeline, events, &mut findings);
        findings.sort_by_key(|finding| finding.count);
        let reports = findings.into_iter().filter(|finding| self.report(timeline, finding)).count();
        timeline.run.findings += reports;
        if has_changed || self.has_given_up() {
            self.guard(&mut timeline.run);
        }
        reports > 0
    }

    fn report(&mut self, timeline: &mut Timeline, finding: &Finding) -> bool {
        if self.has_given_up() {
            return false;
        }
        self.looked_into += 1;
        let &Finding { kind, ref detail, count, may_be_by_dos, ref history } = finding;
        let evidence = match count < timeline.earliest() {
            true => Some("That was too long ago to tell where.".to_owned()),
            false => timeline.visit(count, |past| self.evidence(past, kind, may_be_by_dos)),
        };
        let mut lines = Vec::new();
        if let Some(evidence) = evidence {
            lines.push(format!("check: {kind}: {detail}"));
            let earlier = history.iter().map(|&(what, count)| earlier_call(timeline, what, count));
            let text = evidence + &earlier.collect::<String>();
            lines.extend(text.lines().map(|line| format!("  {line}")));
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
        if is_in_rom && !may_be_by_dos {
            return None;
        }
        let frames = own_frames(past);
        let (run, guilty) = (&past.run, frames.list.first()?);
        // A routine of a library is to blame once for each line that calls it.
        let has_line =
            |frame: &&StackFrame| frame.site.as_ref().is_some_and(|it| it.line().is_some());
        let blamed = frames.list.iter().find(has_line).unwrap_or(guilty);
        let process = run.symbols().process_name(&run.machine, run.machine.current_psp());
        let is_repeat =
            !is_in_rom && !self.reported.insert((kind, format!("{process} {}", blamed.pc)));
        if is_repeat && kind != vectors::DANGLING {
            return None;
        }
        let code = listing::instruction(run.machine.cpu(), run.symbols(), guilty.pc).0;
        let backtrace = frames.backtrace(run, SHOWN_FRAMES);
        Some(format!("after {} instructions, by {code}\n{backtrace}", run.now()))
    }
}

/// Without those of DOS.
fn own_frames(past: &mut Timeline) -> Frames {
    let started = Instant::now();
    let mut frames = past.frames(&mut || started.elapsed() > PATIENCE);
    let own = frames.list.iter().position(|frame| !frame.pc.is_in_rom());
    frames.list.drain(..own.unwrap_or(0));
    frames
}

fn earlier_call(timeline: &mut Timeline, what: &str, count: u64) -> String {
    let backtrace = (count >= timeline.earliest()).then(|| {
        timeline.visit(count, |past| own_frames(past).backtrace(&past.run, SHOWN_EARLIER_FRAMES))
    });
    format!("{what} after {count} instructions\n{}", backtrace.unwrap_or_default())
}

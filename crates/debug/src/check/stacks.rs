//! Watches for a stack that grows past its floor, into the data or code below.
//!
//! The stack pointer is looked at whenever the machine stops, and watchpoints around the floor
//! make it stop. A pointer below the floor may also have been loaded, to switch stacks, so the
//! instruction that took it there decides.

use std::ops::Range;

use rundos_cpu::Cpu;
use rundos_dos::tables::Psp;

use super::Finding;
use super::floors::{Layout, SHORTEST_STACK};
use crate::Debuggee;
use crate::pointer::Pointer;
use crate::run::{Events, Run};
use crate::timeline::Timeline;

pub(super) const OVERFLOW: &str = "stack overflow";
const SEGMENT_SIZE: u32 = 0x1_0000;
/// A program sets up its stack within so many instructions, unless it has to unpack itself first.
/// They run one by one, as do so many after a push close to the floor.
const CLOSE_LOOK: u64 = 300;
/// Bounds on what one stack may cost: close looks, and journeys into the past that find nothing.
const MAX_CLOSE_LOOKS: u32 = 200;
const MAX_FALSE_ALARMS: u32 = 4;
const MAX_STACKS: usize = 32;
/// The guards lie between these distances below the floor. Each goes when data is written to it.
const GUARD_EDGES: [u32; 9] = [0, 16, 32, 64, 128, 256, 1024, 4096, 16384];
const INNER_GUARD: u32 = 64;
/// SP has wrapped around, rather than unwound, if it is so far above the highest seen.
const WRAP_DISTANCE: u32 = 0x1000;

struct Stack {
    psp: u16,
    segment: u16,
    /// Offsets. An SP of 0 counts as the top of the segment.
    floor: u32,
    top: u32,
    /// Linear addresses.
    guards: Vec<Range<u32>>,
    close_looks: u32,
    false_alarms: u32,
}

/// What the checker knows of the processor at one look.
#[derive(Clone, Copy, Default)]
struct Look {
    count: u64,
    pc: Pointer,
    segment: u16,
    sp: u32,
}

impl Look {
    fn of(cpu: &Cpu) -> Self {
        let sp = u32::from(cpu.regs.sp().wrapping_sub(1)) + 1;
        Self { count: cpu.instructions(), pc: Pointer::pc(cpu), segment: cpu.regs.ss(), sp }
    }

    /// From the base of the segment up to SP, in linear addresses.
    fn extent(self) -> Range<u32> {
        let base = u32::from(self.segment) << 4;
        base..base + self.sp
    }

    /// Whether the instruction that ran from here loaded the stack pointer.
    fn has_loaded(self, cpu: &Cpu) -> bool {
        let text = self.pc.disassemble(cpu).0.text.replace("esp", "sp");
        let loads =
            ["mov sp", "xchg", "lss", "pop sp", "pop ss", "mov ss", "leave", "trap", "and sp"];
        self.segment != cpu.regs.ss() || loads.iter().any(|start| text.starts_with(start))
    }

    /// Whether the step from here to `next` took the stack below its floor.
    fn has_overflowed(self, next: Self, floor: u32, cpu: &Cpu) -> bool {
        let growth = u32::from((self.sp as u16).wrapping_sub(next.sp as u16));
        let room = (self.sp % SEGMENT_SIZE).checked_sub(floor);
        let is_past = room.is_some_and(|room| growth > room && growth < SEGMENT_SIZE / 2);
        is_past && !self.has_loaded(cpu)
    }
}

impl Stack {
    fn new(psp: u16, Look { segment, sp: top, .. }: Look, floor: u32) -> Self {
        let base = u32::from(segment) << 4;
        // Below offset 0 comes the other end of the segment.
        let (bottom, lowest) = if floor == 0 { (SEGMENT_SIZE, top) } else { (floor, 0) };
        // DOS writes to the PSP at every call, and only the first watched write is told of.
        let past_psp = (u32::from(psp) + u32::from(Psp::PARAGRAPHS)) << 4;
        let edge =
            |distance: &u32| (base + bottom.saturating_sub(*distance).max(lowest)).max(past_psp);
        let below = GUARD_EDGES.windows(2).map(|pair| edge(&pair[1])..edge(&pair[0]));
        let inner = past_psp.max(base + floor)..base + top.min(floor + INNER_GUARD);
        let guards = below.chain([inner]).filter(|guard| !guard.is_empty()).collect();
        Self { psp, segment, floor, top, guards, close_looks: 0, false_alarms: 0 }
    }

    fn holds(&self, look: Look) -> bool {
        let is_full = look.sp == SEGMENT_SIZE;
        let has_wrapped = self.floor == 0 && look.sp > self.top + WRAP_DISTANCE && !is_full;
        look.segment == self.segment && look.sp >= self.floor && !has_wrapped
    }

    /// A stack that fills its segment is empty when SP is 0. Any other is full then.
    fn has_overflowed(&self, last: Look, next: Look, cpu: &Cpu) -> bool {
        let is_empty = last.sp == SEGMENT_SIZE && self.top == SEGMENT_SIZE;
        last.segment == self.segment && !is_empty && last.has_overflowed(next, self.floor, cpu)
    }
}

#[derive(Default)]
pub(super) struct Stacks {
    /// Of two that overlap, the later has the better-known floor.
    list: Vec<Stack>,
    last: Look,
    /// The segment of a stack that has overflowed, of which no more need be said.
    spent: Option<u16>,
    /// The last instruction loaded SS, so the next is likely to set SP.
    has_new_segment: bool,
    /// That of the newest process, and the instruction count at which its start is over.
    layout: Option<(Layout, u64)>,
    /// The instruction count up to which each is looked at.
    steps_until: u64,
}

impl Stacks {
    pub fn guarded(&self) -> impl Iterator<Item = Range<u32>> {
        self.list.iter().flat_map(|stack| stack.guards.iter().cloned())
    }

    pub fn next_look(&self, now: u64) -> u64 {
        if now < self.steps_until { now + 1 } else { u64::MAX }
    }

    /// A watched byte has been written. Says whether a guard has gone.
    pub fn written(&mut self, run: &Run, linear: u32) -> bool {
        let stack_pointer = Pointer::stack(run.machine.cpu());
        let mut has_changed = false;
        for stack in &mut self.list {
            let Some(guard) = stack.guards.iter().position(|it| it.contains(&linear)) else {
                continue;
            };
            let is_pushed =
                stack.segment == stack_pointer.segment && stack_pointer.linear() <= linear;
            if is_pushed && stack.close_looks < MAX_CLOSE_LOOKS {
                stack.close_looks += u32::from(self.steps_until < run.now() + CLOSE_LOOK / 2);
                self.steps_until = self.steps_until.max(run.now() + CLOSE_LOOK / 2);
            } else {
                stack.guards.remove(guard);
                has_changed = true;
            }
        }
        has_changed
    }

    /// Says whether the guards have changed.
    pub fn look(
        &mut self,
        timeline: &mut Timeline,
        events: &Events,
        findings: &mut Vec<Finding>,
    ) -> bool {
        let now = Look::of(timeline.run.machine.cpu());
        let last = std::mem::replace(&mut self.last, now);
        if events.process_started || events.process_ended {
            self.follow_programs(&timeline.run, events.process_started);
        }
        if timeline.run.machine.cpu().is_protected() || events.ending.is_some() {
            return false;
        } else if let Some((index, count)) = self.overflowed(timeline, last, now) {
            let stack = self.list.remove(index);
            findings.push(overflow(&timeline.run, &stack, count));
            self.spent = Some(stack.segment);
            return true;
        }
        self.follow_switch(&timeline.run, last, events.process_started)
    }

    fn follow_programs(&mut self, run: &Run, has_started: bool) {
        let (programs, now) = (&run.symbols().programs.list, self.last);
        self.list.retain(|stack| programs.iter().any(|program| program.psp == stack.psp));
        self.spent = None;
        let started = programs.last().filter(|_| has_started);
        let until = now.count + CLOSE_LOOK;
        self.layout = started.map(|program| (Layout::new(program, now.pc, now.extent()), until));
        self.steps_until = if has_started { until } else { self.steps_until };
    }

    /// The stack that has overflowed between two looks, and the count before the instruction.
    fn overflowed(
        &mut self,
        timeline: &mut Timeline,
        last: Look,
        now: Look,
    ) -> Option<(usize, u64)> {
        let index = self.list.iter().rposition(|stack| stack.holds(last))?;
        let is_on_any = self.list.iter().any(|stack| stack.holds(now));
        let stack = &mut self.list[index];
        if now.count <= last.count + 1 {
            let has_overflowed = stack.has_overflowed(last, now, timeline.run.machine.cpu());
            return has_overflowed.then_some((index, last.count));
        } else if is_on_any
            || now.segment != stack.segment
            || stack.false_alarms == MAX_FALSE_ALARMS
        {
            return None;
        }
        stack.false_alarms += 1;
        Some((index, timeline.visit(last.count, |past| retrace(past, stack, now.count))?))
    }

    /// Takes on the stack in use, if it is new. Says whether it was.
    fn follow_switch(&mut self, run: &Run, last: Look, has_started: bool) -> bool {
        let (cpu, now) = (run.machine.cpu(), self.last);
        let has_new_segment = now.segment != last.segment && !has_started;
        let follows_ss = std::mem::replace(&mut self.has_new_segment, has_new_segment);
        let is_starting = self.layout.as_ref().is_some_and(|(_, until)| now.count <= *until);
        if let Some(stack) = self.list.iter_mut().rfind(|stack| stack.holds(now)) {
            let is_at_floor = now.sp < stack.floor + SHORTEST_STACK && last.has_loaded(cpu);
            if !(is_starting && now.sp != last.sp && (follows_ss || is_at_floor)) {
                stack.top = stack.top.max(now.sp % SEGMENT_SIZE);
                return false;
            }
        }
        if now.pc.is_in_rom() || self.spent == Some(now.segment) {
            return false;
        }
        let psp = run.machine.current_psp().0;
        if is_starting {
            self.list.retain(|stack| stack.psp != psp);
        } else if self.list.len() == MAX_STACKS {
            self.list.remove(0);
        }
        let layout = self.layout.as_ref().filter(|(it, _)| it.start_segment == now.pc.segment);
        let unused = is_starting.then_some(&cpu.memory);
        let floor = layout.and_then(|(layout, _)| layout.floor(now.extent(), unused));
        let floor = floor.unwrap_or(0).saturating_sub(now.extent().start);
        self.list.insert(0, Stack::new(psp, now, floor));
        true
    }
}

/// Steps towards `end`, and gives the count before the instruction that overflows the stack.
fn retrace(past: &mut Timeline, stack: &Stack, end: u64) -> Option<u64> {
    while past.now() < end {
        let last = Look::of(past.run.machine.cpu());
        let has_ended = past.run.advance(last.count + 1).ending.is_some();
        let cpu = past.run.machine.cpu();
        if stack.has_overflowed(last, Look::of(cpu), cpu) {
            return Some(last.count);
        } else if has_ended {
            break;
        }
    }
    None
}

fn overflow(run: &Run, stack: &Stack, count: u64) -> Finding {
    let size = stack.top - stack.floor;
    let below = Pointer::real(stack.segment, stack.floor.wrapping_sub(1));
    let manner = if stack.floor == 0 { "wraps around to" } else { "runs into the data or code at" };
    let detail = format!(
        "the stack has used up its {size} bytes, and {manner} {}",
        run.symbols().describe(below)
    );
    Finding::new(OVERFLOW, detail, count, true)
}

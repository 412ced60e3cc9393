//! Watches for a stack that grows past its floor, into the data or code below.
//!
//! The stack pointer is looked at whenever the machine stops, and watchpoints around the floor
//! make it stop. A pointer below the floor may also have been loaded, to switch stacks, so the
//! instruction that took it there decides.

use std::ops::Range;

use rundos_cpu::{Cpu, Memory};
use rundos_dos::tables::Psp;

use super::Finding;
use crate::pointer::Pointer;
use crate::run::{Events, Run};
use crate::timeline::Timeline;

const KIND: &str = "stack overflow";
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
/// A stack within the program's file is a run of one short pattern, such as zeros or `STACK   `.
const LONGEST_PATTERN: usize = 8;
const SHORTEST_STACK: usize = 16;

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
        let has_wrapped = self.floor == 0 && look.sp > self.top + WRAP_DISTANCE;
        look.segment == self.segment && look.sp >= self.floor && !has_wrapped
    }

    /// A stack that fills its segment is empty when SP is 0. Any other is full then.
    fn has_overflowed(&self, last: Look, next: Look, cpu: &Cpu) -> bool {
        let is_empty = last.sp == SEGMENT_SIZE && self.top == SEGMENT_SIZE;
        last.segment == self.segment && !is_empty && last.has_overflowed(next, self.floor, cpu)
    }
}

/// The start of the run of one pattern that ends at `end`, if it is long enough for a stack.
fn filled_from(memory: &Memory, start: u32, end: u32) -> Option<u32> {
    let bytes = memory.read_vec(start, end.checked_sub(start)? as usize);
    let run = |period: usize| {
        let pairs = bytes.iter().rev().zip(bytes.iter().rev().skip(period));
        pairs.take_while(|(a, b)| a == b).count() + period
    };
    let length = (1..=LONGEST_PATTERN).map(run).find(|&length| length >= SHORTEST_STACK)?;
    Some(end - length as u32)
}

/// What DOS has given a process that has just started.
struct Start {
    until: u64,
    image: Range<u32>,
    /// Code or data reaches up to here at least.
    filled: u32,
    /// The stack segment of an .EXE file. Linear addresses, as is the image.
    declared: Option<Range<u32>>,
}

impl Start {
    fn new(run: &Run, look: Look) -> Option<Self> {
        let program = run.symbols().programs.list.last()?;
        let (image, entry) = (program.image.clone(), look.pc.linear());
        let filled = if entry == u32::from(program.load_segment) << 4 && program.is_com() {
            image.end
        } else {
            entry
        };
        let base = u32::from(look.segment) << 4;
        let declared = Some(base..base + look.sp).filter(|stack| !stack.contains(&entry));
        Some(Self { until: look.count + CLOSE_LOOK, image, filled, declared })
    }

    /// The offset of the end of whatever lies below a stack that starts at `look`.
    fn floor(&self, memory: &Memory, look: Look) -> u32 {
        let base = u32::from(look.segment) << 4;
        let top = base + look.sp;
        let floor = match &self.declared {
            // Start-up code may move the stack up from there, to make room for a heap.
            Some(declared)
                if top > declared.start && (top <= declared.end || top > self.image.end) =>
            {
                Some(declared.start)
            }
            _ if top >= self.image.end + SHORTEST_STACK as u32 => Some(self.filled),
            _ => filled_from(memory, self.image.start.max(base), top),
        };
        floor.unwrap_or(0).saturating_sub(base)
    }
}

#[derive(Default)]
pub(super) struct Stacks {
    list: Vec<Stack>,
    last: Look,
    has_new_segment: bool,
    start: Option<Start>,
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
        let stack_pointer = Pointer::stack(&run.machine.pc.cpu);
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
        let run = &timeline.run;
        let (cpu, psp) = (&run.machine.pc.cpu, run.machine.current_psp().0);
        let now = Look::of(cpu);
        let last = std::mem::replace(&mut self.last, now);
        if events.programs_changed {
            self.list
                .retain(|stack| run.symbols().programs.list.iter().any(|it| it.psp == stack.psp));
        }
        if events.process_started {
            self.start = Start::new(run, now);
            self.steps_until = now.count + CLOSE_LOOK;
        }
        self.start.take_if(|start| {
            now.count > start.until || events.programs_changed && !events.process_started
        });
        if cpu.is_protected() || events.ending.is_some() && now.pc.is_in_rom() {
            return false;
        }
        let is_step = now.count <= last.count + 1;
        let was_on = self.list.iter().rposition(|stack| {
            stack.holds(last) || is_step && stack.segment == last.segment && last.sp == SEGMENT_SIZE
        });
        let is_on = self.list.iter().rposition(|stack| stack.holds(now));
        let guilty = was_on.and_then(|index| {
            let stack = &mut self.list[index];
            if is_step {
                return stack
                    .has_overflowed(last, now, &timeline.run.machine.pc.cpu)
                    .then_some((index, last.count));
            }
            let is_suspect = is_on.is_none()
                && now.segment == stack.segment
                && stack.false_alarms < MAX_FALSE_ALARMS;
            let count = is_suspect
                .then(|| timeline.visit(last.count, |past| retrace(past, stack, now.count)))?;
            stack.false_alarms += 1;
            Some((index, count?))
        });
        if let Some((index, count)) = guilty {
            let stack = self.list.remove(index);
            findings.push(overflow(&timeline.run, &stack, count));
            self.start = None;
            return true;
        }
        // Start-up code sets SS, and with the next instruction SP.
        let follows_ss = std::mem::replace(
            &mut self.has_new_segment,
            now.segment != last.segment && !events.process_started,
        );
        let cpu = &timeline.run.machine.pc.cpu;
        let is_set_up = self.start.is_some()
            && !now.pc.is_in_rom()
            && now.sp != last.sp
            && (follows_ss
                || is_on.is_some_and(|it| now.sp < self.list[it].floor + SHORTEST_STACK as u32)
                    && last.has_loaded(cpu));
        match is_on.filter(|_| !is_set_up) {
            Some(index) => {
                self.list[index].top = self.list[index].top.max(now.sp);
                false
            }
            None if now.pc.is_in_rom()
                || now.sp == SEGMENT_SIZE && was_on.is_some() && now.segment == last.segment =>
            {
                !is_step
            }
            None => {
                self.adopt(timeline.run.machine.memory(), psp, now);
                true
            }
        }
    }

    /// Of a stack that is set up later than at the start, only the end of its segment is known.
    fn adopt(&mut self, memory: &Memory, psp: u16, look: Look) {
        if self.start.is_some() {
            self.list.retain(|stack| stack.psp != psp);
        } else if self.list.len() == MAX_STACKS {
            self.list.remove(0);
        }
        let floor = self.start.as_ref().map_or(0, |start| start.floor(memory, look));
        // The oldest has the best-known floor, and is tried first.
        self.list.insert(0, Stack::new(psp, look, floor));
    }
}

/// Steps towards `end`, and gives the count before the instruction that overflows the stack.
fn retrace(past: &mut Timeline, stack: &Stack, end: u64) -> Option<u64> {
    while past.now() < end {
        let last = Look::of(&past.run.machine.pc.cpu);
        let has_ended = past.run.advance(last.count + 1).ending.is_some();
        let cpu = &past.run.machine.pc.cpu;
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
    Finding { kind: KIND, detail, count, may_be_by_dos: true }
}

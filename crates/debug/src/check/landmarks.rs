//! What lies round a compiled program's heap: where null points, its data and its stack.

use std::ops::Range;

use rundos_cpu::{Access, Cpu, Memory, Touch, Via, tag};
use rundos_symbols::Place;

use crate::pointer::Pointer;
use crate::symbols::{Image, Symbols};

/// Where a far or flat null pointer reads. Programs have reasons to read the vectors above.
const FAR_NULL: Range<u32> = 0..0x20;
/// So much below the stack of a 32-bit program is kept from it.
const FLOOR_DEPTH: u32 = 0x1000;
const NULL_AREA: usize = 0x80;

struct Process {
    psp: u16,
    /// Linear addresses: its memory, and its variables where the symbols tell.
    extent: Range<u32>,
    variables: Range<u32>,
    /// Of DJGPP's variable that holds the stack's lowest address.
    stack_limit: Option<u32>,
    /// The rest is known from when `main` starts.
    near_null: Range<u32>,
    floor: Range<u32>,
    stack_top: u32,
}

#[derive(Default)]
pub(super) struct Landmarks {
    processes: Vec<Process>,
    has_lines: bool,
    has_overflowed: bool,
}

/// The bytes that C libraries keep free at offset 0 of the data segment, to see at the end whether
/// anything was written there: zeros and a copyright notice, or Watcom's run of ones.
fn null_area(data: &[u8]) -> usize {
    let run = |from: usize, holds: fn(&u8) -> bool| {
        from + data[from..].iter().take_while(|it| holds(it)).count()
    };
    let (zeros, ones) = (run(0, |&byte| byte == 0), run(0, |&byte| byte == 1));
    let text = run(zeros, |byte| (b' '..=b'~').contains(byte));
    match zeros >= 4 && data[zeros..text].windows(9).any(|word| word == b"Copyright") {
        true => text,
        false if ones >= 16 => ones,
        false => 0,
    }
}

fn variables(image: &Image) -> Range<u32> {
    let each = image.info.globals.iter().filter_map(|global| {
        let Place::Static(address) = global.variable.place else { return None };
        let start = image.place(address)?.linear();
        Some(start..start.saturating_add(image.info.types.resolve(global.variable.ty).size))
    });
    each.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
}

impl Landmarks {
    pub fn follow(&mut self, cpu: &mut Cpu, symbols: &Symbols, is_gone: impl Fn(u16) -> bool) {
        for gone in self.processes.extract_if(.., |it| is_gone(it.psp) || it.stack_top == 0) {
            cpu.memory.set_tags(gone.near_null, tag::POISON, false);
            cpu.memory.set_tags(gone.floor, tag::NO_STACK, false);
        }
        for (image, program) in symbols.images().filter_map(|it| Some((it, it.program.as_ref()?))) {
            if !program.is_overlay && self.processes.iter().all(|it| it.psp != program.psp) {
                let limit = image.info.labels.iter().find(|it| it.name == "___djgpp_stack_limit");
                self.processes.push(Process {
                    psp: program.psp,
                    extent: program.extent.clone(),
                    variables: variables(image),
                    stack_limit: limit.and_then(|it| Some(image.place(it.address)?.linear())),
                    near_null: 0..0,
                    floor: 0..0,
                    stack_top: 0,
                });
            }
        }
        self.has_lines = symbols.images().any(|image| !image.info.lines.is_empty());
        self.has_overflowed = false;
        self.tag_all(&mut cpu.memory);
    }

    pub fn has_lines(&self) -> bool {
        self.has_lines
    }

    pub fn tag_all(&self, memory: &mut Memory) {
        memory.set_tags(FAR_NULL, tag::POISON, self.has_lines);
        for process in &self.processes {
            memory.set_tags(process.near_null.clone(), tag::POISON, true);
            memory.set_tags(process.floor.clone(), tag::NO_STACK, true);
        }
    }

    pub fn main_entered(&mut self, cpu: &mut Cpu, psp: u16) {
        let Some(process) = self.processes.iter_mut().find(|it| it.psp == psp && it.stack_top == 0)
        else {
            return;
        };
        let (data, stack) = (Pointer::loaded(cpu, cpu.regs.ds(), 0), Pointer::stack(cpu));
        process.stack_top = stack.linear();
        if stack.is_wide {
            let limit = process.stack_limit.map(|at| data.base.wrapping_add(cpu.memory.read32(at)));
            let floor = limit.unwrap_or(process.variables.end);
            if floor < stack.linear() {
                process.floor = floor.saturating_sub(FLOOR_DEPTH)..floor;
            }
        } else {
            let size = null_area(&cpu.memory.read_vec(data.base, NULL_AREA));
            process.near_null = data.base..data.base + size as u32;
        }
        self.tag_all(&mut cpu.memory);
    }

    /// For an access where null points, whether it is to be reported here. Writes to the vectors
    /// have a judge of their own.
    pub fn null(&self, touch: &Touch) -> Option<bool> {
        let linear = touch.bytes.start;
        if FAR_NULL.contains(&linear) {
            return Some(
                touch.access == Access::Read && touch.base == 0 && touch.via != Via::String,
            );
        }
        let area = self.processes.iter().map(|it| &it.near_null).find(|it| it.contains(&linear))?;
        Some(touch.base == area.start || touch.via == Via::Machine)
    }

    pub fn is_past_floor(&self, cpu: &Cpu, linear: u32) -> bool {
        let mut below = self.processes.iter().filter(|it| it.floor.contains(&linear));
        below.any(|process| self.has_stack_reached(cpu, process.psp, process.floor.end))
    }

    /// A stack that has grown down to `floor` has left return addresses on its way. One that was
    /// set up below there, on purpose, has not.
    pub fn has_stack_reached(&self, cpu: &Cpu, psp: u16, floor: u32) -> bool {
        let mut tops = self.processes.iter().filter(|it| it.psp == psp).map(|it| it.stack_top);
        tops.any(|top| cpu.memory.tags(floor..floor.midpoint(top)) & tag::RETURN != 0)
    }

    /// Notes that a stack has overflowed, and says whether that is news.
    pub fn overflow(&mut self, cpu: &mut Cpu) -> bool {
        for process in &mut self.processes {
            cpu.memory.set_tags(std::mem::take(&mut process.floor), tag::NO_STACK, false);
        }
        !std::mem::replace(&mut self.has_overflowed, true)
    }

    /// Whether this is surely a variable, or on the stack.
    pub fn is_no_heap(&self, cpu: &Cpu, linear: u32) -> bool {
        let sp = Pointer::stack(cpu).linear();
        let is_on_stack =
            |it: &Process| (sp..it.stack_top).contains(&linear) && it.stack_top - sp < 0x1_0000;
        self.processes.iter().any(|it| it.variables.contains(&linear) || is_on_stack(it))
    }

    pub fn end_of(&self, psp: u16) -> u32 {
        self.processes.iter().find(|it| it.psp == psp).map_or(0, |it| it.extent.end)
    }
}

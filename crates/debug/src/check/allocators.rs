//! The routines of run-time libraries that manage a heap, and how each is called.

use std::collections::HashSet;
use std::ops::Range;

use rundos_cpu::{Cpu, FarPtr, InstructionKind};
use rundos_symbols::{DebugInfo, Format, Label};

use super::pascal::{self, Manager};
use crate::pointer::Pointer;
use crate::symbols::Image;

/// No allocator takes more instructions to reach a return.
const LONGEST_ROUTINE: usize = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Job {
    Allocate,
    /// So many elements of a size.
    AllocateArray,
    /// It takes an alignment and a size.
    AllocateAligned,
    Resize,
    Free,
    /// It gives the bytes of a block that the program may use.
    Measure,
    /// It gives the program memory that the heap may have had.
    Extend,
    /// It gives the system memory that the heap had.
    Shrink,
    /// It reads or writes the heap's own records.
    Inspect,
    /// Pascal's `Release`, which frees all from a pointer on.
    Release,
    /// The library has started up.
    Main,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Convention {
    Stack,
    /// Watcom's: AX, DX, BX and CX, in pairs for what takes two.
    Registers,
    /// Inside Turbo Pascal's library.
    Pascal(&'static Manager),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Routine {
    pub job: Job,
    pub convention: Convention,
    pub has_far_pointers: bool,
    /// Which of its first two numbers take 32 bits in 16-bit code.
    is_long: [bool; 2],
    /// The process that it belongs to.
    pub psp: u16,
    /// Worked out at the first call, when a packed program has its code in place.
    is_far: Option<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pointers {
    Near,
    Far,
    /// As the memory model has them.
    Plain,
}

/// What has no underscore from its compiler may be anything of an assembly program's.
fn c_name<'a>(info: &DebugInfo, label: &'a Label) -> Option<(&'a str, Convention)> {
    let (name, is_undecorated) = (&*label.name, info.is_32_bit && info.format != Format::Coff);
    match name.strip_suffix('_') {
        Some(name) => Some((name, Convention::Registers)),
        None if is_undecorated || name == "main" => Some((name, Convention::Stack)),
        None => Some((name.strip_prefix('_')?, Convention::Stack)),
    }
}

/// By its name in C.
fn recognise(name: &str) -> Option<(Job, Pointers, [bool; 2])> {
    // Without their underscore, `_expand` and `_nfree` are names that any program may use.
    let (is_reserved, name) = (name.starts_with('_'), name.trim_start_matches('_'));
    let usual = |name: &str| {
        Some(match name {
            "malloc" => Job::Allocate,
            "calloc" => Job::AllocateArray,
            "realloc" => Job::Resize,
            "expand" if is_reserved => Job::Resize,
            "free" => Job::Free,
            "msize" if is_reserved => Job::Measure,
            "heapmin" | "heapshrink" => Job::Shrink,
            "heapcheck" | "heapchecknode" | "heapcheckfree" | "heapfillfree" | "heapwalk"
            | "heapchk" | "heapset" | "heapgrow" | "coreleft" => Job::Inspect,
            _ => return None,
        })
    };
    let short = [false; 2];
    let prefixed =
        |prefix, pointers, is_long| Some((usual(name.strip_prefix(prefix)?)?, pointers, is_long));
    let job = match name {
        "halloc" => return Some((Job::AllocateArray, Pointers::Far, [true, false])),
        "hfree" => return Some((Job::Free, Pointers::Far, short)),
        "memalign" => Job::AllocateAligned,
        "sbrk" => Job::Extend,
        "brk" | "heapadd" => Job::Shrink,
        "freect" | "memavl" | "memmax" | "mallinfo" | "malloc_verify" | "mallocmap" => Job::Inspect,
        "main" => Job::Main,
        _ => {
            return prefixed("", Pointers::Plain, short)
                .or_else(|| prefixed("far", Pointers::Far, [true; 2]))
                .or_else(|| prefixed("f", Pointers::Far, short).filter(|_| is_reserved))
                .or_else(|| prefixed("n", Pointers::Near, short).filter(|_| is_reserved));
        }
    };
    Some((job, Pointers::Plain, short))
}

/// The routines of a program by their linear addresses, and code that may read any part of a heap.
#[derive(Default)]
pub(super) struct Library {
    pub routines: Vec<(u32, Routine)>,
    pub trusted: Vec<Range<u32>>,
}

impl Library {
    pub fn add(&mut self, image: &Image, cpu: &Cpu) {
        let Some(program) = &image.program else { return };
        if image.info.labels.iter().any(|label| label.name.eq_ignore_ascii_case("HeapOrg")) {
            self.add_pascal(cpu, program.image.clone(), program.psp);
        } else {
            self.add_c(image, program.psp);
        }
    }

    fn add_c(&mut self, image: &Image, psp: u16) {
        let info = &image.info;
        let named = info.labels.iter().filter(|it| it.address.region == 0 || info.is_32_bit);
        let has_source = |label: &Label| info.line_at(label.address).is_some();
        let is_malloc = |label: &&Label| c_name(info, label).is_some_and(|it| it.0 == "malloc");
        let has_own_malloc = named.clone().filter(is_malloc).any(has_source);
        let mut found: Vec<_> = named
            .filter_map(|label| {
                let (name, convention) = c_name(info, label)?;
                let (job, pointers, is_long) = recognise(&name.to_ascii_lowercase())?;
                // A program's own `free` need have nothing to do with the library's `malloc`.
                let is_usable = (has_own_malloc || !has_source(label))
                    && !(info.is_32_bit && pointers == Pointers::Far);
                let routine = Routine {
                    job,
                    convention,
                    has_far_pointers: false,
                    is_long,
                    psp,
                    is_far: None,
                };
                let linear = image.place(label.address)?.linear();
                (is_usable || job == Job::Main).then_some((linear, pointers, routine))
            })
            .collect();
        // Of two names for one routine, the one that says what its pointers are counts.
        found.sort_by_key(|&(linear, pointers, _)| (linear, pointers == Pointers::Plain));
        let is_allocator = |it: &&(u32, Pointers, Routine)| it.2.job == Job::Allocate;
        let of_kind = |pointers| found.iter().filter(is_allocator).find(|it| it.1 == pointers);
        let [near, far, plain] = [Pointers::Near, Pointers::Far, Pointers::Plain].map(of_kind);
        // Borland's libraries have this routine only for a near heap.
        let is_near = near.zip(plain).is_some_and(|(near, plain)| near.0 == plain.0)
            || info.labels.iter().any(|label| label.name.eq_ignore_ascii_case("___sbrk"));
        let is_plain_far = !is_near && far.is_some();
        found.dedup_by_key(|(linear, ..)| *linear);
        self.routines.extend(found.into_iter().map(|(linear, pointers, routine)| {
            let has_far_pointers =
                pointers == Pointers::Far || pointers == Pointers::Plain && is_plain_far;
            (linear, Routine { has_far_pointers, ..routine })
        }));
    }

    fn add_pascal(&mut self, cpu: &Cpu, image: Range<u32>, psp: u16) {
        let Some(found) = pascal::find(&cpu.memory.read_vec(image.start, image.len())) else {
            return;
        };
        let linear = |at: usize| image.start + at as u32;
        for (at, job) in found.routines {
            let (convention, is_long) = (Convention::Pascal(found.manager), [false; 2]);
            let routine =
                Routine { job, convention, has_far_pointers: true, is_long, psp, is_far: None };
            self.routines.push((linear(at), routine));
        }
        self.trusted.push(linear(found.outer.start)..linear(found.outer.end));
    }
}

/// Whether the routine that starts at CS:IP ends with a far return.
fn returns_far(cpu: &Cpu) -> bool {
    let (mut pending, mut seen) = (vec![Pointer::pc(cpu)], HashSet::new());
    while let Some(at) = pending.pop().filter(|_| seen.len() < LONGEST_ROUTINE) {
        let (code, target) = at.disassemble(cpu);
        if code.kind == InstructionKind::Return {
            return code.text.contains("far");
        } else if seen.insert(at.linear()) {
            pending.extend(target.filter(|_| code.kind != InstructionKind::Call));
            pending.extend((!code.text.starts_with("jmp")).then(|| at.plus(code.length.into())));
        }
    }
    false
}

/// What a call was given. A null pointer is `None`.
#[derive(Clone, Copy, Default)]
pub(super) struct Request {
    pub pointer: Option<Pointer>,
    pub size: u32,
}

/// Takes a call's arguments in turn.
struct Arguments<'a> {
    cpu: &'a Cpu,
    convention: Convention,
    is_wide: bool,
    next: Pointer,
    /// Which of AX, DX, BX and CX have been taken.
    taken: [bool; 4],
}

impl Arguments<'_> {
    fn number(&mut self, is_long: bool) -> u32 {
        let mask = if is_long || self.is_wide { u32::MAX } else { 0xFFFF };
        if self.convention == Convention::Stack {
            let value = self.cpu.memory.read32(self.next.linear()) & mask;
            self.next = self.next.plus(mask.count_ones() / 8);
            return value;
        }
        let regs = &self.cpu.regs;
        let values = [regs.eax(), regs.edx(), regs.ebx(), regs.ecx()];
        if is_long && !self.is_wide {
            let low = if self.taken[0] { 2 } else { 0 };
            self.taken[low..low + 2].fill(true);
            return values[low + 1] << 16 | values[low] & 0xFFFF;
        }
        let free = self.taken.iter().position(|taken| !taken).unwrap_or(0);
        self.taken[free] = true;
        values[free] & mask
    }
}

impl Routine {
    pub fn pascal(&self) -> Option<&'static Manager> {
        if let Convention::Pascal(manager) = self.convention { Some(manager) } else { None }
    }

    fn pointer(&self, cpu: &Cpu, value: u32) -> Option<Pointer> {
        (value != 0).then(|| match self.has_far_pointers {
            true => Pointer::loaded(cpu, (value >> 16) as u16, value & 0xFFFF),
            false => Pointer::loaded(cpu, cpu.regs.ds(), value),
        })
    }

    /// The processor is at the routine's first instruction.
    pub fn request(&mut self, cpu: &Cpu) -> Request {
        let regs = &cpu.regs;
        if self.pascal().is_some() {
            let value = match self.job {
                Job::Free => FarPtr::new(regs.bx(), regs.cx()).to_u32(),
                Job::Release => cpu.memory.read32(FarPtr::new(regs.es(), regs.di()).linear()),
                _ => 0,
            };
            let pointer = self.pointer(cpu, value);
            return Request { pointer, size: regs.ax().into() };
        }
        let (word, convention) = (Pointer::pc(cpu).word_size(), self.convention);
        let is_far = *self.is_far.get_or_insert_with(|| returns_far(cpu));
        let next = Pointer::stack(cpu).plus(word << u32::from(is_far));
        let mut arguments =
            Arguments { cpu, convention, is_wide: word == 4, next, taken: [false; 4] };
        let takes_pointer = matches!(self.job, Job::Resize | Job::Free | Job::Measure);
        let pointer = takes_pointer.then(|| arguments.number(self.has_far_pointers));
        let [first, second] = self.is_long.map(|is_long| arguments.number(is_long));
        let size = match self.job {
            Job::AllocateArray => first.saturating_mul(second),
            Job::AllocateAligned => second,
            _ => first,
        };
        Request { pointer: pointer.and_then(|value| self.pointer(cpu, value)), size }
    }

    /// The number that the routine has just returned.
    pub fn number(cpu: &Cpu) -> u32 {
        Pointer::pc(cpu).with_offset(cpu.regs.eax()).offset
    }

    pub fn result(&self, cpu: &Cpu) -> Option<Pointer> {
        if let Some(manager) = self.pascal() {
            let regs = &cpu.regs;
            let at = match manager.returns_in_bx_cx {
                true => FarPtr::new(regs.bx(), regs.cx()),
                false => FarPtr::new(regs.dx(), regs.ax()),
            };
            // A failure leaves anything there. The heap lies above the data.
            return (at.segment > regs.ds()).then(|| at.into());
        }
        let high = if self.has_far_pointers { u32::from(cpu.regs.dx()) << 16 } else { 0 };
        self.pointer(cpu, high | Self::number(cpu))
    }
}

//! Operands. An access to memory checks its offset against the segment's reach, and a write also
//! checks the marks. One check covers all later accesses that it can foresee.

use super::{Compiler, is_native};
use crate::op::{Addressing, Alu, Kind, Op, Place, Reg, Segment, Width};
use crate::translator::assembler::opcode::LOAD;
use crate::translator::assembler::{Address, Host, Operand, Size, when};
use crate::translator::runtime::{DATA, REACH_TABLE, STACK, frame, host};

/// Displacements from BP up to this size are taken to address a stack frame.
const FRAME: i32 = 0x400;

/// Bytes relative to a register, from `start` up to `end`.
#[derive(Clone, Copy)]
pub struct Window {
    pub start: i32,
    pub end: i32,
}

impl Window {
    pub const fn new(start: i32, length: u32) -> Self {
        Self { start, end: start + length as i32 }
    }

    pub const fn covers(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    pub fn join(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub const fn shifted(self, by: i32) -> Self {
        Self { start: self.start + by, end: self.end + by }
    }
}

/// What the code so far has established.
#[derive(Clone, Copy, Default)]
pub struct Checked {
    /// Plain memory around SS:SP and SS:BP.
    pub stack: Option<Window>,
    pub frame: Option<Window>,
    /// Unmarked memory around SS:SP.
    pub unmarked: Option<Window>,
    /// By segment register: how many bytes from the start are plain.
    direct: [u32; 4],
    /// The direction flag.
    pub backward: Option<bool>,
}

/// Whether a native op changes SP or BP other than by pushing or popping.
pub fn assigns(op: &Op, reg: Reg) -> bool {
    let named = op.width != Width::Byte && op.dst_reg == reg;
    match op.kind {
        Kind::Enter | Kind::Leave => true,
        Kind::Push | Kind::Multiply { .. } | Kind::Divide { .. } => false,
        Kind::Alu(alu) => named && alu.writes(),
        Kind::Exchange => named || op.width != Width::Byte && op.src_reg == reg,
        _ => named,
    }
}

impl Checked {
    /// Forgets what a native op has made untrue.
    pub fn follow(&mut self, op: &Op) {
        if assigns(op, Reg::Sp) {
            (self.stack, self.unmarked) = (None, None);
        }
        if assigns(op, Reg::Bp) {
            self.frame = None;
        }
        if let Kind::LoadSegment(segment) | Kind::LoadFar(segment) | Kind::PopSegment(segment) =
            op.kind
        {
            self.direct[segment as usize] = 0;
        }
    }
}

fn accesses_memory(op: &Op) -> bool {
    (op.src == Place::Memory || op.dst == Place::Memory) && op.kind != Kind::LoadAddress
}

/// The bytes of an op's memory operand, relative to its registers.
fn extent(op: &Op, displacement: i32) -> Window {
    let length = match op.kind {
        Kind::LoadFar(_) | Kind::JumpFar | Kind::CallFar => 4,
        Kind::ZeroExtend(from) | Kind::SignExtend(from) => from.bytes(),
        _ => op.width.bytes(),
    };
    Window::new(displacement, length)
}

fn frame_access(op: &Op) -> Option<Window> {
    let displacement = i32::from(op.displacement as i16);
    let through_bp = (op.segment, op.base, op.index) == (Segment::Ss, Reg::Bp, Reg::None);
    (through_bp
        && op.addressing == Addressing::Narrow
        && displacement.abs() <= FRAME
        && accesses_memory(op))
    .then(|| extent(op, displacement))
}

fn direct_access(op: &Op) -> Option<Window> {
    let direct = (op.base, op.index, op.addressing) == (Reg::None, Reg::None, Addressing::Narrow);
    // The very end of a segment is never plain, and must not spoil the check for the rest.
    (direct && op.displacement < 0xFFF0 && accesses_memory(op))
        .then(|| extent(op, op.displacement as i32))
}

impl Compiler<'_> {
    /// The native ops that follow.
    pub(super) fn foreseeable(&self) -> impl Iterator<Item = &Op> {
        self.upcoming().take_while(|op| is_native(op, self.cpu))
    }

    fn reach(&self, segment: Segment) -> Address {
        match segment {
            Segment::Cs => REACH_TABLE.plus(8 * i32::from(self.cs >> 8)),
            _ => frame!(reach).plus(2 * segment as i32),
        }
    }

    /// Checks `length` bytes at the offset in ESI, which may have any 32 bits. Changes RDI.
    fn check_span(&mut self, segment: Segment, length: u32) {
        self.asm.extend(Host::RDI, Width::Word, false, self.reach(segment));
        if length > 2 {
            self.asm.alu_immediate(Size::Qword, Alu::Sub, Host::RDI, length - 2);
        }
        self.asm.alu(Size::Qword, Alu::Cmp, Host::RSI, Host::RDI);
        self.bail_out_if(when::NOT_LESS);
    }

    /// Checks a window around SP or BP. Changes RSI and RDI.
    pub(super) fn check_window(&mut self, reg: Reg, window: Window) {
        self.clobber_flags();
        let (pointer, length) = (host(Width::Word, reg), (window.end - window.start) as u32);
        self.asm.lea(Size::Dword, Host::RSI, Address::at(pointer, window.start));
        self.check_span(Segment::Ss, length);
    }

    /// Checks that bytes can be written directly.
    pub(super) fn check_marks(&mut self, address: Address, size: Size) {
        self.clobber_flags();
        self.asm.alu_immediate(size, Alu::Cmp, address.plus(self.cpu.memory.marks as i32), 0);
        self.bail_out_if(when::NOT_EQUAL);
    }

    /// Checks the 16-bit offset in ESI and gives its host address. Flags must be free.
    pub(super) fn at_offset(&mut self, segment: Segment, length: u32, wide: bool) -> Address {
        if length > 2 || wide {
            self.check_span(segment, length);
        } else {
            self.asm.alu(Size::Word, Alu::Cmp, Host::RSI, self.reach(segment));
            self.bail_out_if(when::NOT_BELOW);
        }
        let (base, displacement) = match segment {
            Segment::Ds => return Address::sum(DATA, Host::RSI, 0),
            Segment::Ss => return Address::sum(STACK, Host::RSI, 0),
            Segment::Cs => (frame!(memory), i32::from(self.cs) * 16),
            _ => (frame!(extra), 0),
        };
        self.asm.alu(Size::Qword, Alu::Add, Host::RSI, base);
        Address::at(Host::RSI, displacement)
    }

    /// Computes the memory operand's offset in ESI, and leaves the flags alone.
    pub(super) fn offset(&mut self, op: &Op) {
        let register = |reg| (reg != Reg::None).then(|| host(Width::Dword, reg));
        let mut sum = Address {
            base: register(op.base),
            index: register(op.index).map(|index| (index, op.scale)),
            displacement: op.address_width().sign_extend(op.displacement),
        };
        if op.addressing == Addressing::Patched {
            self.load_patched(Host::RSI, op.displacement, Width::Word);
            for part in [op.base, op.index].into_iter().filter_map(register) {
                self.asm.lea(Size::Dword, Host::RSI, Address::sum(Host::RSI, part, 0));
            }
            sum = Address::at(Host::RSI, 0);
        }
        match sum {
            Address { base: Some(base), index: None, displacement: 0 } => {
                self.asm.extend(Host::RSI, op.address_width(), false, base);
            }
            _ => {
                self.asm.lea(Size::Dword, Host::RSI, sum);
                if op.address_width() == Width::Word {
                    self.asm.extend(Host::RSI, Width::Word, false, Host::RSI);
                }
            }
        }
    }

    /// Reads a constant that the program keeps rewriting.
    pub(super) fn load_patched(&mut self, into: Host, address: u32, width: Width) {
        self.asm.op(Size::Qword, LOAD, into, frame!(memory));
        self.asm.extend(into, width, false, Address::at(into, address as i32));
    }

    fn in_frame(&mut self, op: &Op, access: Window) -> Address {
        if !self.checked.frame.is_some_and(|window| window.covers(access)) {
            let mut window = access;
            if !assigns(op, Reg::Bp) {
                let same_frame = self.foreseeable().take_while(|op| !assigns(op, Reg::Bp));
                window = same_frame.filter_map(frame_access).fold(access, Window::join);
            }
            self.check_window(Reg::Bp, window);
            self.checked.frame = Some(window);
        }
        Address::sum(STACK, host(Width::Word, Reg::Bp), access.start)
    }

    fn direct(&mut self, segment: Segment, access: Window) -> Address {
        if self.checked.direct[segment as usize] < access.end as u32 {
            let same_segment = self.foreseeable().filter(|op| op.segment == segment);
            let end = same_segment.filter_map(direct_access).fold(access, Window::join).end as u32;
            self.clobber_flags();
            self.asm.alu_immediate(Size::Word, Alu::Cmp, self.reach(segment), end);
            self.bail_out_if(when::BELOW);
            self.checked.direct[segment as usize] = end;
        }
        let (base, displacement) = match segment {
            Segment::Ds => return Address::at(DATA, access.start),
            Segment::Ss => return Address::at(STACK, access.start),
            Segment::Cs => (frame!(memory), i32::from(self.cs) * 16),
            _ => (frame!(extra), 0),
        };
        self.asm.op(Size::Qword, LOAD, Host::RSI, base);
        Address::at(Host::RSI, displacement + access.start)
    }

    /// Checks the memory operand and gives its host address, which may use RSI. Changes RDI.
    pub(super) fn memory(&mut self, op: &Op, write: bool) -> Address {
        let address = if let Some(access) = frame_access(op) {
            self.in_frame(op, access)
        } else if let Some(access) = direct_access(op) {
            self.direct(op.segment, access)
        } else {
            self.clobber_flags();
            self.offset(op);
            self.at_offset(op.segment, extent(op, 0).end as u32, op.addressing == Addressing::Wide)
        };
        if write {
            self.check_marks(address, op.width.into());
        }
        let is_high = |reg| matches!(reg, Reg::Sp | Reg::Bp | Reg::Si | Reg::Di);
        if op.width == Width::Byte && (is_high(op.dst_reg) || is_high(op.src_reg)) {
            // AH cannot be named together with R8 to R15.
            self.asm.lea(Size::Qword, Host::RSI, address);
            return Address::at(Host::RSI, 0);
        }
        address
    }

    pub(super) fn destination(&mut self, op: &Op, write: bool) -> Operand {
        match op.dst {
            Place::Memory => self.memory(op, write).into(),
            _ => host(op.width, op.dst_reg).into(),
        }
    }

    /// A source of the given width. A constant comes in RDI.
    pub(super) fn source(&mut self, op: &Op, width: Width) -> Operand {
        match op.src {
            Place::Memory => return self.memory(op, false).into(),
            Place::Register => return host(width, op.src_reg).into(),
            Place::Immediate => self.asm.move_immediate(Size::Dword, Host::RDI, op.immediate),
            Place::Patched => self.load_patched(Host::RDI, op.immediate, width),
        }
        Host::RDI.low(width).into()
    }

    /// Emits a two-operand instruction, given its opcodes with the register as source and as
    /// destination. `before` runs after the checks, when RDI is still free.
    pub(super) fn two_operands(
        &mut self,
        op: &Op,
        write: bool,
        [store, load]: [u16; 2],
        before: fn(&mut Self),
    ) {
        let size = op.width.into();
        if op.src == Place::Memory {
            let source = self.memory(op, false);
            before(self);
            return self.asm.op(size, load, host(op.width, op.dst_reg), source);
        }
        let destination = self.destination(op, write);
        before(self);
        if op.src == Place::Register {
            self.asm.op(size, store, host(op.width, op.src_reg), destination);
        } else if let Operand::Register(register) = destination {
            self.asm.op(Size::Qword, LOAD, Host::RDI, frame!(memory));
            self.asm.op(size, load, register, Address::at(Host::RDI, op.immediate as i32));
        } else {
            self.load_patched(Host::RDI, op.immediate, op.width);
            self.asm.op(size, store, Host::RDI.low(op.width), destination);
        }
    }
}

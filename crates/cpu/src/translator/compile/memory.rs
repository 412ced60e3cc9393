//! Operands. An access to memory checks its offset against the segment's plain part, and a write
//! also checks the marks.

use super::Compiler;
use super::windows::{Window, direct_access, foresee, frame_access, stack_access};
use crate::op::{Addressing, Alu, Op, Place, Reg, Segment, Width};
use crate::translator::assembler::opcode::LOAD;
use crate::translator::assembler::{Address, Host, Operand, Size, when};
use crate::translator::runtime::{DATA, REACH_TABLE, STACK, frame, host, loaded};

impl Compiler<'_> {
    /// Real-mode code knows where its CS is, and does not keep the register up to date.
    fn is_real_cs(&self, segment: Segment) -> bool {
        segment == Segment::Cs && !self.mode.is_protected()
    }

    /// Where `Loaded::words` of a real-mode segment is.
    fn reach(&self, segment: Segment) -> Address {
        if self.is_real_cs(segment) {
            REACH_TABLE.plus(size_of::<[u32; 2]>() as i32 * i32::from(self.cs >> 8))
        } else {
            loaded!(segment, words)
        }
    }

    pub(super) fn add_base(&mut self, to: Host, segment: Segment) {
        if self.is_real_cs(segment) {
            self.asm.alu_immediate(Size::Dword, Alu::Add, to, self.at(0).linear);
        } else {
            self.asm.alu(Size::Dword, Alu::Add, to, loaded!(segment, base));
        }
    }

    /// Whether [`Self::check_offset`] changes RDI.
    pub(super) fn check_needs_scratch(&self, length: u32) -> bool {
        self.mode.is_protected() || length > 2
    }

    /// Checks `length` bytes at the offset in ESI. Flags must be free.
    pub(super) fn check_offset(&mut self, segment: Segment, length: u32, write: bool) {
        if self.mode.is_protected() {
            self.asm.op(Size::Dword, LOAD, Host::RDI, Host::RSI);
            self.check_protected(segment, length, write);
        } else if length > 2 {
            self.asm.op(Size::Dword, LOAD, Host::RDI, self.reach(segment));
            self.asm.alu_immediate(Size::Qword, Alu::Sub, Host::RDI, length - 2);
            self.asm.alu(Size::Qword, Alu::Cmp, Host::RSI, Host::RDI);
            self.bail_out_if(when::NOT_LESS);
        } else {
            self.asm.alu(Size::Dword, Alu::Cmp, Host::RSI, self.reach(segment));
            self.bail_out_if(when::NOT_BELOW);
        }
    }

    /// Checks `length` bytes at the offset in EDI, and changes that.
    fn check_protected(&mut self, segment: Segment, length: u32, write: bool) {
        self.asm.alu(Size::Dword, Alu::Sub, Host::RDI, loaded!(segment, low));
        if length > 4 {
            self.asm.alu_immediate(Size::Dword, Alu::Add, Host::RDI, length - 4);
            self.bail_out_if(when::BELOW);
        }
        let room = if length > 2 { loaded!(segment, dwords) } else { loaded!(segment, words) };
        self.asm.alu(Size::Dword, Alu::Cmp, Host::RDI, room.plus(4 * i32::from(write)));
        self.bail_out_if(when::NOT_BELOW);
    }

    /// The host address of the offset in ESI, which may change. Flags must be free.
    pub(super) fn address_in(&mut self, segment: Segment) -> Address {
        match self.origin(segment) {
            (Operand::Register(base), _) => Address::sum(base, Host::RSI, 0),
            (base, displacement) => {
                self.asm.alu(Size::Qword, Alu::Add, Host::RSI, base);
                Address::at(Host::RSI, displacement)
            }
        }
    }

    /// What adds up to the host address of a segment's offset zero.
    fn origin(&self, segment: Segment) -> (Operand, i32) {
        match segment {
            Segment::Ds => (DATA.into(), 0),
            Segment::Ss => (STACK.into(), 0),
            _ if self.is_real_cs(segment) => (frame!(memory).into(), self.at(0).linear as i32),
            _ => (loaded!(segment, host).into(), 0),
        }
    }

    /// Checks a window around SP or BP. Changes RDI.
    pub(super) fn check_window(&mut self, reg: Reg, window: Window) {
        self.clobber_flags();
        let pointer = host(Width::Word, reg);
        if self.mode.is_protected() {
            self.check_end(pointer, window.start, frame!(stack_bounds), when::LESS);
        } else if window.start < 0 {
            // A real-mode stack is plain from its start.
            self.asm.alu_immediate(Size::Dword, Alu::Cmp, pointer, window.start.unsigned_abs());
            self.bail_out_if(when::BELOW);
        }
        self.check_end(pointer, window.end, frame!(stack_bounds).plus(8), when::GREATER);
    }

    fn check_end(&mut self, mut pointer: Host, distance: i32, bound: Address, beyond: u8) {
        if distance != 0 {
            self.asm.lea(Size::Qword, Host::RDI, Address::at(pointer, distance));
            pointer = Host::RDI;
        }
        self.asm.alu(Size::Qword, Alu::Cmp, pointer, bound);
        self.bail_out_if(beyond);
    }

    /// Checks that bytes can be written directly.
    pub(super) fn check_marks(&mut self, address: Address, length: u32) {
        if self.cpu.is_sanitized() {
            return self.check_tagged_write(address, length);
        }
        self.clobber_flags();
        let mut done = 0;
        while done < length {
            let bytes = 1 << (length - done).min(8).ilog2();
            let mark = address.plus((self.cpu.memory.marks as u32 + done) as i32);
            self.asm.alu_immediate(Size::of(bytes), Alu::Cmp, mark, 0);
            self.bail_out_if(when::NOT_EQUAL);
            done += bytes;
        }
    }

    /// Computes the memory operand's offset, and leaves the flags alone.
    pub(super) fn offset_into(&mut self, into: Host, op: &Op) {
        let register = |reg| (reg != Reg::None).then(|| host(Width::Dword, reg));
        let mut sum = Address {
            base: register(op.base),
            index: register(op.index).map(|index| (index, op.scale)),
            displacement: op.address_width().sign_extend(op.displacement),
        };
        if op.addressing == Addressing::Patched {
            self.load_patched(into, op.displacement, Width::Word);
            for part in [op.base, op.index].into_iter().filter_map(register) {
                self.asm.lea(Size::Dword, into, Address::sum(into, part, 0));
            }
            sum = Address::at(into, 0);
        }
        match sum {
            Address { base: Some(base), index: None, displacement: 0 } => {
                self.asm.extend(into, op.address_width(), false, base);
            }
            Address { base: None, index: None, displacement } => {
                self.asm.move_immediate(
                    Size::Dword,
                    into,
                    displacement as u32 & op.address_width().mask(),
                );
            }
            _ => {
                self.asm.lea(Size::Dword, into, sum);
                if op.address_width() == Width::Word {
                    self.asm.extend(into, Width::Word, false, into);
                }
            }
        }
    }

    /// Reads a constant that the program keeps rewriting.
    pub(super) fn load_patched(&mut self, into: Host, address: u32, width: Width) {
        self.asm.op(Size::Qword, LOAD, into, frame!(memory));
        self.asm.extend(into, width, false, Address::at(into, address as i32));
    }

    fn in_frame(&mut self, access: Window) -> Address {
        if !access.is_in(self.checked.frame) {
            let window = foresee(Reg::Bp, access, self.current_and_foreseeable());
            self.check_window(Reg::Bp, window);
            self.checked.frame = Some(window);
        }
        Address::sum(STACK, host(Width::Word, Reg::Bp), access.start)
    }

    /// In protected mode this asks for a segment that can be written, unless it is CS.
    fn direct(&mut self, segment: Segment, access: Window) -> Address {
        if !access.is_in(self.checked.direct[segment as usize]) {
            let unchanged =
                self.foreseeable().take_while(|op| op.loaded_segment() != Some(segment));
            let same_segment = unchanged.filter(|op| op.segment == segment);
            let mut window = same_segment.filter_map(direct_access).fold(access, Window::join);
            self.clobber_flags();
            if self.mode.is_protected() {
                self.asm.move_immediate(Size::Dword, Host::RDI, window.start as u32);
                self.check_protected(segment, window.length(), segment != Segment::Cs);
            } else {
                window.start = 0;
                self.asm.alu_immediate(Size::Dword, Alu::Cmp, self.reach(segment), window.length());
                self.bail_out_if(when::BELOW);
            }
            self.checked.direct[segment as usize] = Some(window);
        }
        match self.origin(segment) {
            (Operand::Register(base), _) => Address::at(base, access.start),
            (base, displacement) => {
                self.asm.op(Size::Qword, LOAD, Host::RSI, base);
                Address::at(Host::RSI, displacement + access.start)
            }
        }
    }

    /// The address of an operand that a window covers, which has yet to have its marks checked.
    fn foreseen(&mut self, op: &Op, write: bool) -> Option<Address> {
        if self.is_awkward() || write && op.segment == Segment::Cs && self.mode.is_protected() {
            None
        } else if let Some(access) = frame_access(op) {
            Some(self.in_frame(access))
        } else if let Some(access) = stack_access(op) {
            Some(self.on_stack(access))
        } else {
            direct_access(op).map(|access| self.direct(op.segment, access))
        }
    }

    /// Checks the operand at the offset in ESI, and gives its host address.
    pub(super) fn at_offset(&mut self, segment: Segment, length: u32, write: bool) -> Address {
        self.check_offset(segment, length, write);
        let address = self.address_in(segment);
        if write {
            self.check_marks(address, length);
        } else {
            self.check_read(address, length);
        }
        address
    }

    /// Checks the memory operand by itself, and gives its host address.
    pub(super) fn anywhere(&mut self, op: &Op, write: bool) -> Address {
        self.clobber_flags();
        self.offset_into(Host::RSI, op);
        self.at_offset(op.segment, op.operand_length(), write)
    }

    /// Checks the memory operand and gives its host address, which may use RSI. Changes RDI.
    pub(super) fn memory(&mut self, op: &Op, write: bool) -> Address {
        if self.may_reach_device(op) {
            return self.memory_or_device(op, write);
        }
        let foreseen = self.foreseen(op, write);
        match foreseen {
            Some(address) if write => self.check_marks(address, op.operand_length()),
            Some(address) => self.check_read(address, op.operand_length()),
            None => {}
        }
        let address = foreseen.unwrap_or_else(|| self.anywhere(op, write));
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

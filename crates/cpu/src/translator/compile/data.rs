//! Moves and segment loads.

use super::Compiler;
use crate::op::{Alu, Op, Place, Reg, Segment, Shift, Width};
use crate::translator::assembler::opcode::{EXCHANGE, LOAD, STORE};
use crate::translator::assembler::{Address, Host, Operand, Size};
use crate::translator::runtime::{DATA, REACH_TABLE, frame, host, selector};

impl Compiler<'_> {
    pub(super) fn move_data(&mut self, op: &Op) {
        if op.src == Place::Immediate {
            let destination = self.destination(op, true);
            self.asm.move_immediate(op.width.into(), destination, op.immediate);
        } else if op.width == Width::Word && matches!(op.dst_reg, Reg::Sp | Reg::Bp) {
            // Their upper halves are zero, so there is no need to wait for the old value.
            let source = self.source(op, Width::Word);
            self.asm.extend(host(Width::Word, op.dst_reg), Width::Word, false, source);
        } else {
            self.two_operands(op, true, [STORE, LOAD], |_| {});
        }
    }

    pub(super) fn exchange(&mut self, op: &Op) {
        let (size, register) = (op.width.into(), host(op.width, op.src_reg));
        match self.destination(op, true) {
            Operand::Register(other) => self.asm.op(size, EXCHANGE, register, other),
            // The host would lock the bus.
            Operand::Memory(address) if op.width != Width::Byte => {
                self.asm.extend(Host::RDI, op.width, false, address);
                self.asm.op(size, STORE, register, address);
                self.asm.op(size, LOAD, register, Host::RDI);
            }
            memory => {
                // XOR swaps in place, as DIL cannot be moved to AH.
                self.clobber_flags();
                for opcode in [0x31, 0x33, 0x31] {
                    self.asm.op(size, opcode, register, memory);
                }
            }
        }
    }

    pub(super) fn load_address(&mut self, op: &Op) {
        self.offset(op);
        self.asm.op(op.width.into(), LOAD, host(op.width, op.dst_reg), Host::RSI);
    }

    pub(super) fn translate(&mut self, op: &Op) {
        self.clobber_flags();
        self.asm.extend(Host::RSI, Width::Byte, false, Host::RAX);
        self.asm.alu(Size::Word, Alu::Add, Host::RSI, Host::RBX);
        let address = self.at_offset(op.segment, 1, false);
        self.asm.op(Size::Byte, LOAD, Host::RAX, address);
    }

    pub(super) fn extend(&mut self, op: &Op, from: Width, signed: bool) {
        let source = self.source(op, from);
        self.asm.extend(Host::RDI, from, signed, source);
        self.asm.op(op.width.into(), LOAD, host(op.width, op.dst_reg), Host::RDI);
    }

    pub(super) fn spread_sign(&mut self, op: &Op) {
        if op.width == Width::Word { self.asm.bytes([0x66, 0x99]) } else { self.asm.bytes([0x99]) }
    }

    /// Loads DS or ES from EDI. Flags must be free.
    pub(super) fn set_segment(&mut self, segment: Segment) {
        let asm = &mut *self.asm;
        asm.op(Size::Word, STORE, Host::RDI, selector(segment));
        let base = if segment == Segment::Ds { DATA } else { Host::RSI };
        asm.op(Size::Dword, LOAD, base, Host::RDI);
        asm.shift(Size::Dword, Shift::Shl, base, 4);
        asm.alu(Size::Qword, Alu::Add, base, frame!(memory));
        if segment == Segment::Es {
            asm.op(Size::Qword, STORE, base, frame!(extra));
        }
        asm.shift(Size::Dword, Shift::Shr, Host::RDI, 8);
        asm.extend(
            Host::RDI,
            Width::Word,
            false,
            Address { index: Some((Host::RDI, 3)), ..REACH_TABLE },
        );
        asm.op(Size::Word, STORE, Host::RDI, frame!(reach).plus(2 * segment as i32));
    }

    pub(super) fn load_segment(&mut self, op: &Op, segment: Segment) {
        self.clobber_flags();
        let source = self.source(op, Width::Word);
        self.asm.extend(Host::RDI, Width::Word, false, source);
        self.set_segment(segment);
    }

    pub(super) fn store_segment(&mut self, op: &Op, segment: Segment) {
        let destination = self.destination(op, true);
        self.asm.extend(Host::RDI, Width::Word, false, selector(segment));
        self.asm.op(op.width.into(), STORE, Host::RDI, destination);
    }

    pub(super) fn load_far(&mut self, op: &Op, segment: Segment) {
        self.clobber_flags();
        let address = self.memory(op, false);
        self.asm.extend(Host::RDI, Width::Word, false, address.plus(2));
        self.asm.op(Size::Word, LOAD, host(Width::Word, op.dst_reg), address);
        self.set_segment(segment);
    }
}

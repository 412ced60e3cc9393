//! Moves.

use super::Compiler;
use crate::op::{Alu, Op, Place, Reg, Width};
use crate::translator::assembler::opcode::{EXCHANGE, LOAD, STORE};
use crate::translator::assembler::{Host, Operand, Size};
use crate::translator::runtime::host;

impl Compiler<'_> {
    /// Moves a word or doubleword to a register.
    pub(super) fn load_register(&mut self, width: Width, reg: Reg, source: Operand) {
        if matches!(reg, Reg::Sp | Reg::Bp) && self.mode.stack() == Width::Word {
            // The high half is elsewhere, so there is no need to wait for the old value.
            self.asm.extend(host(width, reg), width, false, source);
        } else {
            self.asm.op(width.into(), LOAD, host(width, reg), source);
        }
    }

    pub(super) fn move_data(&mut self, op: &Op) {
        if op.src == Place::Immediate {
            let destination = self.destination(op, true);
            self.asm.move_immediate(op.width.into(), destination, op.immediate);
        } else if op.width == Width::Word && matches!(op.dst_reg, Reg::Sp | Reg::Bp) {
            let source = self.source(op, Width::Word);
            self.load_register(Width::Word, op.dst_reg, source);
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
        self.offset_into(Host::RSI, op);
        self.asm.op(op.width.into(), LOAD, host(op.width, op.dst_reg), Host::RSI);
    }

    pub(super) fn translate(&mut self, op: &Op) {
        self.clobber_flags();
        self.asm.extend(Host::RSI, Width::Byte, false, Host::RAX);
        self.asm.alu(op.address_width().into(), Alu::Add, Host::RSI, Host::RBX);
        let address = self.at_offset(op.segment, 1, false);
        self.asm.op(Size::Byte, LOAD, Host::RAX, address);
    }

    pub(super) fn extend(&mut self, op: &Op, from: Width, signed: bool) {
        let source = self.source(op, from);
        // AH cannot be named together with R8 to R15.
        if op.width == Width::Dword && (op.dst_reg as u8) < Reg::Sp as u8 {
            return self.asm.extend(host(op.width, op.dst_reg), from, signed, source);
        }
        self.asm.extend(Host::RDI, from, signed, source);
        self.asm.op(op.width.into(), LOAD, host(op.width, op.dst_reg), Host::RDI);
    }

    pub(super) fn spread_sign(&mut self, op: &Op) {
        if op.width == Width::Word { self.asm.bytes([0x66, 0x99]) } else { self.asm.bytes([0x99]) }
    }
}

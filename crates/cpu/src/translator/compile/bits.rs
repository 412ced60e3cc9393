//! The 386's instructions on single bits and on pairs of operands.

use super::Compiler;
use super::flags::{ADJUST, ALL, CARRY, OVERFLOW, ZERO};
use crate::op::{Alu, Bit, Op, Place, Shift, Width};
use crate::translator::assembler::opcode::{
    BIT_BY_CONSTANT, BIT_BY_REGISTER, DOUBLE_SHIFT_LEFT, DOUBLE_SHIFT_RIGHT, LOAD, MOVE_IF,
    SCAN_FORWARD, STORE,
};
use crate::translator::assembler::{Address, Host, Operand, Size, when};
use crate::translator::runtime::{FLAGS, host, saved};

impl Compiler<'_> {
    /// A register can name a bit far from the memory operand, on either side.
    fn bit_string(&mut self, op: &Op, write: bool) -> Address {
        self.offset_into(Host::RSI, op);
        self.asm.extend(Host::RDI, op.width, true, host(op.width, op.src_reg));
        self.asm.shift(Size::Dword, Shift::Sar, Host::RDI, 3);
        self.asm.alu_immediate(Size::Dword, Alu::And, Host::RDI, op.width.bytes().wrapping_neg());
        self.asm.alu(op.address_width().into(), Alu::Add, Host::RSI, Host::RDI);
        self.at_offset(op.segment, op.width.bytes(), write)
    }

    pub(super) fn bit(&mut self, op: &Op, kind: Bit) {
        let (size, write) = (op.width.into(), kind != Bit::Test);
        self.clobber_flags();
        if op.src == Place::Immediate {
            let operand = self.destination(op, write);
            self.asm.op(size, BIT_BY_CONSTANT, Host(4 + kind as u8), operand);
            self.asm.immediate(Size::Byte, op.immediate % op.width.bits());
        } else {
            let (opcode, number) = (BIT_BY_REGISTER + 8 * kind as u16, host(op.width, op.src_reg));
            if op.dst == Place::Memory {
                let address = self.bit_string(op, write);
                self.asm.extend(Host::RDI, op.width, false, address);
                self.asm.op(size, opcode, number, Host::RDI);
                if write {
                    self.asm.op(size, STORE, Host::RDI, address);
                }
            } else {
                self.asm.op(size, opcode, number, host(op.width, op.dst_reg));
            }
        }
        self.produce(CARRY);
    }

    pub(super) fn bit_scan(&mut self, op: &Op, forward: bool) {
        self.clobber_flags();
        let source = self.source(op, op.width);
        self.asm.op(op.width.into(), SCAN_FORWARD + u16::from(!forward), Host::RDI, source);
        let opcode = MOVE_IF + u16::from(when::NOT_EQUAL);
        self.asm.op(op.width.into(), opcode, host(op.width, op.dst_reg), Host::RDI);
        self.produce(ZERO);
    }

    /// For a count that is at most the operand's width.
    pub(super) fn double_shift(&mut self, op: &Op, left: bool) {
        let (size, fill) = (op.width.into(), host(op.width, op.src_reg));
        let opcode = if left { DOUBLE_SHIFT_LEFT } else { DOUBLE_SHIFT_RIGHT };
        self.clobber_flags();
        let operand = self.destination(op, true);
        let mut no_shift = None;
        if op.src == Place::Immediate {
            self.asm.op(size, opcode, fill, operand);
            self.asm.immediate(Size::Byte, op.immediate);
        } else {
            self.asm.alu_immediate(Size::Byte, Alu::Test, Host::RCX, 31);
            no_shift = Some(self.asm.jump_if(when::EQUAL));
            self.asm.op(size, opcode + 1, fill, operand);
        }
        if !self.flags_are_dead() {
            self.produce(ALL);
            self.produce_zero(ADJUST | OVERFLOW);
            self.clobber_flags();
            self.last_step_overflow(op.width, operand, left);
        }
        if let Some(site) = no_shift {
            self.asm.land(site);
        }
    }

    /// Sets OF, which is clear, if the last one-bit step changed the sign.
    fn last_step_overflow(&mut self, width: Width, result: Operand, left: bool) {
        self.asm.extend(Host::RDI, width, false, result);
        if left {
            self.asm.op(Size::Dword, LOAD, Host::RSI, FLAGS);
            self.asm.shift(
                Size::Dword,
                Shift::Shl,
                Host::RSI,
                width.bits() - 1 - saved(CARRY).ilog2(),
            );
        } else {
            self.asm.lea(Size::Dword, Host::RSI, Address::sum(Host::RDI, Host::RDI, 0));
        }
        self.asm.alu(width.into(), Alu::Xor, Host::RDI, Host::RSI);
        self.asm.shift(Size::Dword, Shift::Shr, Host::RDI, width.bits() - 1);
        self.asm.alu(Size::Dword, Alu::Or, FLAGS, Host::RDI);
    }
}

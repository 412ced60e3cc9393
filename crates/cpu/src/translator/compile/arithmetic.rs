//! Arithmetic. Where hosts differ over an undefined flag, the code sets it as the interpreter does.
//! The one exception is AF after AND, OR, XOR and TEST, which every x86-64 clears.

use super::Compiler;
use super::flags::{ADJUST, ALL, CARRY, OVERFLOW};
use crate::Model;
use crate::op::{Alu, Op, Place, Reg, Shift, Unary, Width};
use crate::translator::assembler::opcode::{
    EXTEND_DWORD, GROUP_3, GROUP_5, LOAD, MULTIPLY, SHIFT_BY_CL, STORE, TEST,
};
use crate::translator::assembler::{Address, Host, Operand, Size, when};
use crate::translator::runtime::{FLAGS, host, saved};

impl Compiler<'_> {
    pub(super) fn binary(&mut self, op: &Op, alu: Alu) {
        let before =
            if matches!(alu, Alu::Adc | Alu::Sbb) { Self::load_carry } else { |_: &mut Self| {} };
        if op.src == Place::Immediate {
            let destination = self.destination(op, alu.writes());
            before(self);
            self.asm.alu_immediate(op.width.into(), alu, destination, op.immediate);
        } else {
            let opcodes =
                if alu == Alu::Test { [TEST; 2] } else { [1, 3].map(|low| alu as u16 * 8 + low) };
            self.two_operands(op, alu.writes(), opcodes, before);
        }
        self.produce(ALL);
    }

    pub(super) fn unary(&mut self, op: &Op, unary: Unary) {
        let destination = self.destination(op, true);
        let counts = matches!(unary, Unary::Inc | Unary::Dec);
        if counts && !self.flags_are_dead() {
            self.load_carry();
        }
        self.asm.op(
            op.width.into(),
            if counts { GROUP_5 } else { GROUP_3 },
            Host(unary as u8),
            destination,
        );
        if unary != Unary::Not {
            self.produce(ALL);
        }
    }

    /// One step of a shift. That is the only count for which hosts agree on OF.
    fn shift_once(&mut self, width: Width, shift: Shift, operand: Operand) {
        let size = width.into();
        match (shift, operand) {
            (Shift::Shl, Operand::Register(register)) => {
                self.asm.alu(size, Alu::Add, register, register)
            }
            (Shift::Shl, memory) => {
                self.asm.extend(Host::RDI, width, false, memory);
                self.asm.op(size, Alu::Add as u16 * 8 + 1, Host::RDI.low(width), memory);
            }
            _ => self.asm.shift(size, shift, operand, 1),
        }
        match shift {
            Shift::Shl => self.produce(ALL),
            Shift::Shr | Shift::Sar => {
                self.produce(ALL);
                self.produce_zero(ADJUST);
            }
            _ => self.produce(CARRY | OVERFLOW),
        }
    }

    pub(super) fn shift(&mut self, op: &Op, shift: Shift) {
        let (width, size) = (op.width, op.width.into());
        let operand = self.destination(op, true);
        if op.src == Place::Immediate {
            if matches!(shift, Shift::Rcl | Shift::Rcr) {
                self.load_carry();
            }
            if op.immediate > 1 && self.flags_are_dead() {
                self.forget_flags();
                return self.asm.shift(size, shift, operand, op.immediate);
            }
            if op.immediate > 1 {
                self.asm.shift(size, shift, operand, op.immediate - 1);
            }
            return self.shift_once(width, shift, operand);
        }

        self.clobber_flags();
        if self.cpu.model() == Model::I8086 {
            self.asm.alu_immediate(Size::Byte, Alu::Cmp, Host::RCX, 32);
            self.bail_out_if(when::NOT_BELOW);
        } else if self.flags_are_dead() {
            return self.asm.op(size, SHIFT_BY_CL, Host(shift as u8), operand);
        }
        self.asm.alu_immediate(Size::Byte, Alu::Test, Host::RCX, 31);
        let no_shift = self.asm.jump_if(when::EQUAL);
        self.asm.op(Size::Byte, GROUP_5, Host(Unary::Dec as u8), Host::RCX);
        self.asm.op(size, SHIFT_BY_CL, Host(shift as u8), operand);
        self.asm.op(Size::Byte, GROUP_5, Host(Unary::Inc as u8), Host::RCX);
        self.shift_once(width, shift, operand);
        self.clobber_flags();
        self.asm.land(no_shift);
    }

    /// Keeps the host's CF and OF, which are equal, and takes the other flags from `half`.
    fn product_flags(&mut self, width: Width, half: Host) {
        self.forget_flags();
        if !self.flags_are_dead() {
            self.asm.alu(Size::Dword, Alu::Sbb, Host::RDI, Host::RDI);
            self.asm.alu_immediate(Size::Dword, Alu::And, Host::RDI, saved(CARRY | OVERFLOW));
            self.asm.op(width.into(), TEST, half, half);
            self.asm.read_flags(FLAGS);
            self.asm.alu(Size::Dword, Alu::Or, FLAGS, Host::RDI);
        }
    }

    pub(super) fn multiply(&mut self, op: &Op, signed: bool) {
        let factor = self.source(op, op.width);
        self.asm.op(op.width.into(), GROUP_3, Host(4 + u8::from(signed)), factor);
        self.product_flags(op.width, host(op.width, Reg::upper_half(op.width)));
    }

    pub(super) fn multiply_into(&mut self, op: &Op, immediate: bool) {
        let (size, product) = (op.width.into(), host(op.width, op.dst_reg));
        let factor = self.source(op, op.width);
        if immediate {
            self.asm.move_immediate(Size::Dword, Host::RDI, op.immediate);
            self.asm.op(size, MULTIPLY, Host::RDI, factor);
            self.asm.op(size, STORE, Host::RDI, product);
        } else {
            self.asm.op(size, MULTIPLY, product, factor);
        }
        self.product_flags(op.width, product);
    }

    /// For the divisor in EDI, which may get other high bits.
    fn check_signed_quotient(&mut self, width: Width) {
        let (size, upper) = (width.into(), host(width, Reg::upper_half(width)));
        let mut short = None;
        if width != Width::Byte {
            // A dividend that fits its lower half, and is not the lowest such, needs only a divisor.
            self.asm.op(Size::Dword, TEST, Host::RDI, Host::RDI);
            self.bail_out_if(when::EQUAL);
            self.asm.alu_immediate(size, Alu::Cmp, Host::RAX, 1 << (width.bits() - 1));
            let lowest = self.asm.jump_if(when::EQUAL);
            self.asm.op(Size::Dword, LOAD, Host::RSI, Host::RAX);
            self.asm.shift(size, Shift::Sar, Host::RSI, width.bits() - 1);
            self.asm.alu(size, Alu::Cmp, Host::RSI, upper);
            short = Some(self.asm.jump_if(when::EQUAL));
            self.asm.land(lowest);
        }
        // Otherwise the divisor has to be more than twice as far from zero as the dividend's upper half may be.
        self.asm.extend(Host::RDI, width, true, Host::RDI.low(width));
        self.asm.op(Size::Qword, EXTEND_DWORD, Host::RDI, Host::RDI);
        self.asm.extend(Host::RSI, width, true, upper);
        self.asm.op(Size::Dword, TEST, Host::RSI, Host::RSI);
        let positive = self.asm.jump_if(when::NOT_LESS);
        self.asm.op(Size::Dword, GROUP_3, Host(Unary::Not as u8), Host::RSI);
        self.asm.land(positive);
        self.asm.lea(Size::Qword, Host::RSI, Address::sum(Host::RSI, Host::RSI, 2));
        self.asm.alu(Size::Qword, Alu::Cmp, Host::RDI, Host::RSI);
        let large = self.asm.jump_if(when::GREATER);
        self.asm.op(Size::Qword, GROUP_3, Host(Unary::Neg as u8), Host::RSI);
        self.asm.alu(Size::Qword, Alu::Cmp, Host::RDI, Host::RSI);
        self.bail_out_if(when::NOT_LESS);
        for site in short.into_iter().chain([large]) {
            self.asm.land(site);
        }
    }

    /// The host must never fault, so the interpreter gets any division that might.
    pub(super) fn divide(&mut self, op: &Op, signed: bool) {
        let (width, size) = (op.width, op.width.into());
        let upper = host(width, Reg::upper_half(width));
        self.clobber_flags();
        let divisor = self.source(op, width);
        self.asm.extend(Host::RDI, width, false, divisor);
        if signed {
            self.check_signed_quotient(width);
        } else {
            self.asm.extend(Host::RSI, width, false, upper);
            self.asm.alu(Size::Dword, Alu::Cmp, Host::RSI, Host::RDI);
            self.bail_out_if(when::NOT_BELOW);
        }
        self.asm.op(size, GROUP_3, Host(6 + u8::from(signed)), Host::RDI.low(width));
        self.asm.extend(Host::RSI, width, false, upper);
        self.asm.alu(size, Alu::Cmp, Host::RSI.low(width), Host::RDI.low(width));
        self.produce(ALL);
    }
}

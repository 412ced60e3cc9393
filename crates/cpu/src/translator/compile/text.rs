//! String instructions. Most REPs in real programs cover a few bytes, so those run as a plain loop.

use super::Compiler;
use super::flags::ALL;
use crate::Flag;
use crate::op::{Alu, Op, Reg, Repeat, Segment, Text, Width};
use crate::translator::assembler::opcode::{LOAD, STORE, TEST};
use crate::translator::assembler::{Address, Host, Size, when};
use crate::translator::runtime::{CONTROL_FLAGS, FUEL, host};

/// The interpreter's block operations take over a REP that goes on for about this many elements.
const SHORT: u32 = 32;

impl Compiler<'_> {
    /// The direction flag, which is assumed to stay as it is at the time of translation.
    fn backward(&mut self) -> bool {
        self.checked.backward.unwrap_or_else(|| {
            let backward = self.cpu.regs.flag(Flag::Direction);
            self.asm.alu_immediate(
                Size::Byte,
                Alu::Test,
                CONTROL_FLAGS.plus(1),
                Flag::Direction as u32 >> 8,
            );
            self.bail_out_if(if backward { when::EQUAL } else { when::NOT_EQUAL });
            *self.checked.backward.insert(backward)
        })
    }

    fn text_offset(&mut self, op: &Op, reg: Reg) {
        self.asm.extend(Host::RSI, op.address_width(), false, host(Width::Word, reg));
    }

    pub(super) fn element(&mut self, op: &Op, text: Text) {
        let (width, size) = (op.width, Size::from(op.width));
        self.clobber_flags();
        let step = if self.backward() { -(width.bytes() as i32) } else { width.bytes() as i32 };
        let both = text.uses_si() && text.uses_di();
        let value = if both { Host::RDI.low(width) } else { Host::RAX };
        // The destination's check comes first if it would spoil the value.
        let checks_first = both && self.check_needs_scratch(width.bytes());
        if checks_first {
            self.text_offset(op, Reg::Di);
            self.check_offset(Segment::Es, width.bytes(), !text.compares());
        }
        if text.uses_si() {
            self.text_offset(op, Reg::Si);
            let from = self.at_offset(op.segment, width.bytes(), false);
            if both {
                self.asm.extend(Host::RDI, width, false, from);
            } else {
                self.asm.op(size, LOAD, value, from);
            }
        }
        if text.uses_di() {
            self.text_offset(op, Reg::Di);
            if !checks_first {
                self.check_offset(Segment::Es, width.bytes(), !text.compares());
            }
            let to = self.address_in(Segment::Es);
            if text.compares() {
                self.check_read(to, width.bytes());
                self.asm.alu(size, Alu::Cmp, value, to);
                self.produce(ALL);
            } else {
                self.check_marks(to, width.bytes());
                self.asm.op(size, STORE, value, to);
            }
        }
        for (used, reg) in [(text.uses_si(), Reg::Si), (text.uses_di(), Reg::Di)] {
            let index = host(Width::Word, reg);
            if used && text.compares() {
                self.asm.lea(op.address_width().into(), index, Address::at(index, step));
            } else if used {
                self.asm.alu_immediate(op.address_width().into(), Alu::Add, index, step as u32);
            }
        }
    }

    pub(super) fn repeat(&mut self, op: &Op, text: Text) {
        let counter = op.address_width().into();
        self.settle_to(self.spent + 1);
        self.or_interpret(op, |this| {
            this.asm.op(counter, TEST, Host::RCX, Host::RCX);
            let mut finished = vec![this.asm.jump_if(when::EQUAL)];
            this.asm.alu_immediate(Size::Dword, Alu::Cmp, FUEL, SHORT);
            this.bail_out_if(when::BELOW);
            if !text.compares() {
                this.asm.alu_immediate(counter, Alu::Cmp, Host::RCX, SHORT);
                this.bail_out_if(when::NOT_BELOW);
            }
            this.backward();

            let again = this.asm.here();
            this.element(op, text);
            if text.compares() {
                this.save_flags();
                this.asm.lea(counter, Host::RCX, Address::at(Host::RCX, -1));
                let ends =
                    if op.repeat == Repeat::WhileZero { when::NOT_EQUAL } else { when::EQUAL };
                finished.push(this.asm.jump_if(ends));
                this.clobber_flags();
                this.asm.op(counter, TEST, Host::RCX, Host::RCX);
            } else {
                this.asm.alu_immediate(counter, Alu::Sub, Host::RCX, 1);
            }
            finished.push(this.asm.jump_if(when::EQUAL));
            this.asm.alu_immediate(Size::Dword, Alu::Sub, FUEL, 1);
            this.asm.alu_immediate(Size::Byte, Alu::Test, Host::RCX, SHORT - 1);
            let site = this.asm.jump_if(when::NOT_EQUAL);
            this.asm.aim(site, again);
            finished
        });
    }
}

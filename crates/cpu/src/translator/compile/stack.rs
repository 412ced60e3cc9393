//! Pushes and pops. One check covers a whole run of them.

use super::Compiler;
use super::windows::{Window, foresee, stack_use};
use crate::op::{Op, Place, Reg, Segment, Width};
use crate::translator::assembler::opcode::{LOAD, STORE};
use crate::translator::assembler::{Address, Host, Operand, Size};
use crate::translator::runtime::{HIGH_FLAGS, STACK, host};

const SP: Host = host(Width::Word, Reg::Sp);
const BP: Host = host(Width::Word, Reg::Bp);
/// The most marks that one comparison checks.
const MARKS_AT_ONCE: u32 = 8;

impl Compiler<'_> {
    /// Checks bytes near SP, but not their marks, and gives their address. Changes RDI.
    pub(super) fn on_stack(&mut self, access: Window) -> Address {
        if !access.is_in(self.checked.stack) {
            let window = foresee(Reg::Sp, access, self.current_and_foreseeable());
            self.check_window(Reg::Sp, window);
            self.checked.stack = Some(window);
        }
        Address::sum(STACK, SP, access.start)
    }

    /// Checks a push (negative) or pop of `bytes`, and gives its address. Changes RDI.
    pub(super) fn stack(&mut self, bytes: i32) -> Address {
        let access = Window::used(bytes);
        let address = self.on_stack(access);
        if bytes < 0 && !access.is_in(self.checked.unmarked) {
            let ahead = self.checked.stack.map_or(0, |window| window.start.unsigned_abs());
            let length = access.length().max(1 << ahead.clamp(1, MARKS_AT_ONCE).ilog2());
            let window = Window::used(-(length as i32));
            self.check_marks(Address::sum(STACK, SP, window.start), length);
            self.checked.unmarked = Some(window);
        }
        address
    }

    pub(super) fn move_sp(&mut self, bytes: i32) {
        let size = if self.checked.move_sp(bytes) { Size::Qword } else { self.mode.stack().into() };
        self.asm.lea(size, SP, Address::at(SP, bytes));
    }

    /// Pushes what `value` gives. That may use RSI and RDI.
    fn push_with(&mut self, op: &Op, value: impl FnOnce(&mut Self) -> Host) {
        let top = self.stack(stack_use(op));
        let value = value(self);
        self.asm.op(op.width.into(), STORE, value, top);
        self.move_sp(stack_use(op));
    }

    pub(super) fn push(&mut self, op: &Op) {
        self.push_with(op, |this| match this.source(op, op.width) {
            Operand::Register(register) => register,
            memory => {
                this.asm.extend(Host::RDI, op.width, false, memory);
                Host::RDI
            }
        });
    }

    pub(super) fn pop(&mut self, op: &Op) {
        let (bytes, size) = (stack_use(op), op.width.into());
        let top = self.stack(bytes);
        if op.dst == Place::Memory || op.dst_reg == Reg::Sp {
            let destination = self.destination(op, true);
            self.asm.extend(Host::RDI, op.width, false, top);
            self.move_sp(bytes);
            self.asm.op(size, STORE, Host::RDI, destination);
        } else {
            self.check_popped_pointer(op, top);
            self.untag_popped(op, top);
            self.load_register(op.width, op.dst_reg, top.into());
            self.move_sp(bytes);
        }
    }

    pub(super) fn push_segment(&mut self, op: &Op, segment: Segment) {
        self.push_with(op, |this| {
            this.read_selector(segment);
            Host::RDI
        });
    }

    pub(super) fn pop_segment(&mut self, op: &Op, segment: Segment) {
        self.clobber_flags();
        let top = self.stack(stack_use(op));
        self.asm.extend(Host::RSI, Width::Word, false, top);
        self.set_segment(segment);
        self.move_sp(stack_use(op));
    }

    pub(super) fn push_flags(&mut self, op: &Op) {
        self.clobber_flags();
        self.push_with(op, |this| {
            this.read_guest_flags();
            if op.width == Width::Dword {
                this.asm.extend(Host::RSI, Width::Word, false, HIGH_FLAGS);
                this.asm.shift(Size::Dword, crate::op::Shift::Shl, Host::RSI, 16);
                this.asm.lea(Size::Dword, Host::RDI, Address::sum(Host::RDI, Host::RSI, 0));
            }
            Host::RDI
        });
    }

    pub(super) fn pop_flags(&mut self, op: &Op) {
        self.clobber_flags();
        let top = self.stack(stack_use(op));
        self.load_flags(top, op.width);
        self.move_sp(stack_use(op));
    }

    /// PUSHA or POPA.
    pub(super) fn all_registers(&mut self, op: &Op) {
        let bytes = stack_use(op);
        let top = self.stack(bytes);
        for (reg, slot) in Reg::ALL.into_iter().rev().zip(0..) {
            let place = top.plus(slot * op.width.bytes() as i32);
            if bytes < 0 {
                self.asm.op(op.width.into(), STORE, host(op.width, reg), place);
            } else if reg != Reg::Sp {
                self.load_register(op.width, reg, place.into());
            }
        }
        self.move_sp(bytes);
    }

    pub(super) fn enter(&mut self, op: &Op) {
        self.push_with(op, |_| BP);
        self.load_register(op.width, Reg::Bp, SP.into());
        self.asm.lea(self.mode.stack().into(), SP, Address::at(SP, -(op.immediate as i32)));
    }

    pub(super) fn leave(&mut self, op: &Op) {
        let bytes = op.width.bytes() as i32;
        if !Window::used(bytes).is_in(self.checked.frame) {
            self.check_window(Reg::Bp, Window::used(bytes));
        }
        self.asm.op(Size::Dword, LOAD, SP, BP);
        self.checked.stack = None;
        self.load_register(op.width, Reg::Bp, Address::sum(STACK, SP, 0).into());
        self.move_sp(bytes);
    }
}

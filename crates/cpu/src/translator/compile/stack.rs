//! Pushes and pops. One check covers a whole run of them.

use super::Compiler;
use super::flags::ALL;
use super::memory::{Window, assigns};
use crate::op::{Alu, Kind, Op, Place, Reg, Segment, Width};
use crate::translator::assembler::opcode::{LOAD, STORE};
use crate::translator::assembler::{Address, Host, Operand, Size, when};
use crate::translator::runtime::{CONTROL_FLAGS, STACK, host, selector};

const SP: Host = host(Width::Word, Reg::Sp);
const BP: Host = host(Width::Word, Reg::Bp);

/// The bytes that an op pushes (negative) or pops.
fn stack_use(op: &Op) -> i32 {
    let size = op.width.bytes() as i32;
    match op.kind {
        Kind::Push | Kind::PushSegment(_) | Kind::PushFlags | Kind::Call => -size,
        Kind::CallFar => -2 * size,
        Kind::Pop | Kind::PopSegment(_) | Kind::PopFlags | Kind::Return => size,
        Kind::ReturnFar => 2 * size,
        _ => 0,
    }
}

fn used(bytes: i32) -> Window {
    Window { start: bytes.min(0), end: bytes.max(0) }
}

impl Compiler<'_> {
    /// The stack that the current op uses, and those that follow while SP stays predictable.
    fn stack_ahead(&self, bytes: i32) -> Window {
        let (mut window, mut moved) = (used(bytes), bytes);
        if !assigns(&self.steps[self.index].op, Reg::Sp) {
            for op in self.foreseeable().take_while(|op| !assigns(op, Reg::Sp)) {
                window = window.join(used(stack_use(op)).shifted(moved));
                moved += stack_use(op);
            }
        }
        window
    }

    /// Checks a push (negative) or pop of `bytes`, and gives its address. Changes RSI and RDI.
    pub(super) fn stack(&mut self, bytes: i32) -> Address {
        let access = used(bytes);
        if !self.checked.stack.is_some_and(|window| window.covers(access)) {
            let window = self.stack_ahead(bytes);
            self.check_window(Reg::Sp, window);
            self.checked.stack = Some(window);
        }
        if bytes < 0 && !self.checked.unmarked.is_some_and(|window| window.covers(access)) {
            let (length, size) = match self.checked.stack.map_or(bytes, |window| window.start) {
                ..=-8 => (8, Size::Qword),
                -7..=-4 => (4, Size::Dword),
                _ => (2, Size::Word),
            };
            self.check_marks(Address::sum(STACK, SP, -length), size);
            self.checked.unmarked = Some(used(-length));
        }
        Address::sum(STACK, SP, access.start)
    }

    pub(super) fn move_sp(&mut self, bytes: i32) {
        let checked = &mut self.checked;
        if checked.stack.is_some_and(|window| (window.start..window.end).contains(&bytes)) {
            self.asm.lea(Size::Qword, SP, Address::at(SP, bytes));
            checked.stack = checked.stack.map(|window| window.shifted(-bytes));
            checked.unmarked = checked.unmarked.map(|window| window.shifted(-bytes));
        } else {
            // It may wrap.
            self.asm.lea(Size::Word, SP, Address::at(SP, bytes));
            (checked.stack, checked.unmarked) = (None, None);
        }
    }

    pub(super) fn push(&mut self, op: &Op) {
        let bytes = stack_use(op);
        let top = self.stack(bytes);
        let value = match self.source(op, op.width) {
            Operand::Register(register) => register,
            memory => {
                self.asm.extend(Host::RDI, op.width, false, memory);
                Host::RDI
            }
        };
        self.asm.op(op.width.into(), STORE, value, top);
        self.move_sp(bytes);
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
            self.pop_register(op.width, op.dst_reg, top);
        }
    }

    fn pop_register(&mut self, width: Width, reg: Reg, top: Address) {
        if reg == Reg::Bp {
            self.asm.extend(BP, Width::Word, false, top);
        } else {
            self.asm.op(width.into(), LOAD, host(width, reg), top);
        }
        self.move_sp(width.bytes() as i32);
    }

    pub(super) fn push_segment(&mut self, segment: Segment) {
        let top = self.stack(-2);
        self.asm.extend(Host::RDI, Width::Word, false, selector(segment));
        self.asm.op(Size::Word, STORE, Host::RDI, top);
        self.move_sp(-2);
    }

    pub(super) fn pop_segment(&mut self, segment: Segment) {
        self.clobber_flags();
        let top = self.stack(2);
        self.asm.extend(Host::RDI, Width::Word, false, top);
        self.move_sp(2);
        self.set_segment(segment);
    }

    pub(super) fn push_flags(&mut self) {
        self.clobber_flags();
        let top = self.stack(-2);
        self.asm.extend(Host::RDI, Width::Word, false, CONTROL_FLAGS);
        self.asm.alu_immediate(Size::Dword, Alu::And, Host::RDI, !u32::from(ALL));
        self.unpack_flags();
        self.asm.alu(Size::Dword, Alu::Or, Host::RDI, Host::RSI);
        self.asm.op(Size::Word, STORE, Host::RDI, top);
        self.move_sp(-2);
    }

    /// Only a POPF that changes nothing but the arithmetic flags runs here.
    pub(super) fn pop_flags(&mut self, op: &Op) {
        self.or_interpret(op, |this| {
            let top = this.stack(2);
            this.asm.extend(Host::RDI, Width::Word, false, top);
            this.asm.alu(Size::Word, Alu::Xor, Host::RDI, CONTROL_FLAGS);
            this.asm.alu_immediate(Size::Dword, Alu::Test, Host::RDI, (0xFF00 & !ALL).into());
            this.bail_out_if(when::NOT_EQUAL);
            this.asm.extend(Host::RDI, Width::Word, false, top);
            this.pack_flags();
            this.move_sp(2);
            vec![this.asm.jump()]
        });
    }

    pub(super) fn enter(&mut self, op: &Op) {
        let top = self.stack(-2);
        self.asm.op(Size::Word, STORE, BP, top);
        self.asm.lea(Size::Dword, BP, Address::at(SP, -2));
        self.asm.lea(Size::Word, SP, Address::at(BP, -(op.immediate as i32)));
    }

    pub(super) fn leave(&mut self) {
        if !self.checked.frame.is_some_and(|window| window.covers(used(2))) {
            self.check_window(Reg::Bp, used(2));
        }
        self.asm.op(Size::Dword, LOAD, SP, BP);
        self.checked.stack = None;
        self.pop_register(Width::Word, Reg::Bp, Address::sum(STACK, SP, 0));
    }
}

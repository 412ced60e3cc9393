//! Ports and the device window, reached without leaving translated code.

use super::Compiler;
use crate::op::{Alu, Kind, Op, Place, Width};
use crate::translator::assembler::opcode::{LOAD, STORE, TEST};
use crate::translator::assembler::{Address, Host, Size, when};
use crate::translator::runtime::frame;
use crate::translator::session::port_access;

impl Compiler<'_> {
    pub(super) fn port(&mut self, op: &Op) {
        self.clobber_flags();
        if op.src == Place::Register {
            self.asm.extend(Host::RSI, Width::Word, false, Host::RDX);
        } else {
            self.asm.move_immediate(Size::Dword, Host::RSI, op.immediate);
        }
        self.call_with(self.routines.port, port_access(op, self.charged - self.spent));
        self.checked.x87_is_live = false;
        if op.kind == Kind::In {
            self.asm.op(op.width.into(), LOAD, Host::RAX, Host::RSI.low(op.width));
        }
        self.asm.shift(Size::Qword, crate::op::Shift::Shr, Host::RSI, 32);
        let site = self.asm.jump_if(when::NOT_EQUAL);
        self.finish_by(site);
    }

    /// Whether the current op, which keeps failing its checks, gets a way to the device window.
    pub(super) fn may_reach_device(&self, op: &Op) -> bool {
        use Kind::{Alu, Exchange, Move, SignExtend, Unary, ZeroExtend};
        self.is_awkward()
            && self.cpu.memory.has_device_window()
            && op.has_memory_operand()
            && matches!(
                op.kind,
                Move | Alu(_) | Unary(_) | Exchange | ZeroExtend(_) | SignExtend(_)
            )
    }

    /// Gives the operand's address in memory, or that of a stand-in for it.
    pub(super) fn memory_or_device(&mut self, op: &Op, write: bool) -> Address {
        let outer = self.detours.replace(Vec::new());
        let address = self.anywhere(op, write);
        self.asm.lea(Size::Qword, Host::RSI, address);
        let found = self.asm.jump();
        for site in std::mem::replace(&mut self.detours, outer).into_iter().flatten() {
            self.asm.land(site);
        }
        self.stand_in(op, write);
        self.asm.land(found);
        Address::at(Host::RSI, 0)
    }

    /// Checks that the operand is all in the device window, and points RSI at its stand-in.
    fn stand_in(&mut self, op: &Op, write: bool) {
        let length = op.operand_length();
        self.offset_into(Host::RSI, op);
        if self.mode.is_protected() {
            self.call_routine(self.routines.allows);
            self.asm.op(Size::Dword, TEST, Host::RSI, Host::RSI);
            self.bail_out_if(when::EQUAL);
            self.offset_into(Host::RSI, op);
        } else {
            self.asm.alu_immediate(Size::Dword, Alu::Cmp, Host::RSI, (1 << 16) - length);
            self.bail_out_if(when::ABOVE);
        }
        self.add_base(Host::RSI, op.segment);
        self.asm.op(Size::Dword, LOAD, Host::RDI, Host::RSI);
        self.asm.alu(Size::Dword, Alu::Sub, Host::RDI, frame!(device));
        self.asm.alu_immediate(Size::Dword, Alu::Add, Host::RDI, length);
        self.bail_out_if(when::BELOW);
        self.asm.alu(Size::Dword, Alu::Cmp, Host::RDI, frame!(device).plus(4));
        self.bail_out_if(when::ABOVE);
        if write {
            self.asm.op(Size::Dword, STORE, Host::RSI, frame!(bounce_to));
            self.asm.move_immediate(Size::Byte, frame!(bounce_pending), 1);
        }
        if op.kind != Kind::Move || !write {
            self.call_with(self.routines.device_read, length);
            self.asm.op(Size::Dword, STORE, Host::RSI, frame!(bounce));
        }
        self.asm.lea(Size::Qword, Host::RSI, frame!(bounce));
    }

    /// Follows an op that may have written a stand-in.
    pub(super) fn write_to_device(&mut self, op: &Op) {
        self.clobber_flags();
        self.asm.alu_immediate(Size::Byte, Alu::Cmp, frame!(bounce_pending), 0);
        let in_memory = self.asm.jump_if(when::EQUAL);
        self.asm.move_immediate(Size::Byte, frame!(bounce_pending), 0);
        self.asm.extend(Host::RSI, op.width, false, frame!(bounce));
        self.call_with(self.routines.device_write, op.width.bytes());
        self.asm.land(in_memory);
    }
}

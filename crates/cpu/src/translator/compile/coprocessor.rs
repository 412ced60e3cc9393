//! Coprocessor instructions, which run as they are on the host's x87.

use super::Compiler;
use crate::op::{Alu, Op, Place, Width};
use crate::translator::assembler::opcode::{STORE, TEST};
use crate::translator::assembler::{Host, Size, when};
use crate::translator::host_x87::CHECKPOINT;
use crate::translator::runtime::{frame, hurdle, selector};
use crate::x87;

const FIRST_ESCAPE: u16 = 0xD8;

impl Compiler<'_> {
    pub(super) fn wait(&mut self) {
        if !self.checked.x87_is_live && !std::mem::replace(&mut self.checked.wait_is_harmless, true)
        {
            self.bail_out_at(hurdle::WAIT_FAULTS);
        }
    }

    fn make_x87_live(&mut self) {
        if std::mem::replace(&mut self.checked.x87_is_live, true) {
            return;
        }
        self.asm.alu_immediate(Size::Byte, Alu::Cmp, frame!(x87_is_live), 0);
        let live = self.asm.jump_if(when::NOT_EQUAL);
        self.call_routine(self.routines.load_x87);
        self.asm.op(Size::Dword, TEST, Host::RSI, Host::RSI);
        self.bail_out_if(when::EQUAL);
        self.asm.land(live);
    }

    pub(super) fn escape(&mut self, op: &Op) {
        let (opcode, modrm) = (op.immediate as u16, op.immediate as u8);
        self.clobber_flags();
        self.make_x87_live();
        let operand = (op.src == Place::Memory).then(|| self.memory(op, op.writes_memory()));
        if !x87::is_control(opcode) {
            self.note_operation(op);
        }
        let escape = FIRST_ESCAPE + (opcode >> 8);
        match operand {
            Some(address) => self.asm.op(Size::Dword, escape, Host(modrm >> 3 & 7), address),
            None => self.asm.bytes([escape as u8, modrm]),
        }
        if x87::waits(opcode) {
            self.asm.bytes(CHECKPOINT);
            let site = self.asm.displacement();
            self.finish_by(site);
        }
    }

    /// Keeps the addresses that FSTENV gives. The host's own are those of the translation.
    fn note_operation(&mut self, op: &Op) {
        let (instruction, code) =
            if op.mode.is_protected() { (op.ip, self.cs) } else { (self.at(op.ip).linear, 0) };
        self.asm.move_immediate(Size::Dword, frame!(last_operation.instruction), instruction);
        let both = u32::from(code) << 16 | op.immediate;
        self.asm.move_immediate(Size::Dword, frame!(last_operation.opcode), both);
        if op.src != Place::Memory {
            return;
        }
        self.offset_into(Host::RDI, op);
        if op.mode.is_protected() {
            self.asm.op(Size::Dword, STORE, Host::RDI, frame!(last_operation.operand));
            self.asm.extend(Host::RDI, Width::Word, false, selector(op.segment));
            self.asm.op(Size::Word, STORE, Host::RDI, frame!(last_operation.data));
        } else {
            self.add_base(Host::RDI, op.segment);
            // All 64 bits, which clears the selector too.
            self.asm.op(Size::Qword, STORE, Host::RDI, frame!(last_operation.operand));
        }
    }
}

//! The checks of sanitized code, which lets pass the tags that do not concern an access.

use std::mem::offset_of;

use super::Compiler;
use crate::memory::{Tagging, tag};
use crate::op::{Alu, Op};
use crate::translator::assembler::{Address, Size, when};
use crate::translator::runtime::in_cpu;
use crate::{Cpu, Memory, Via};

const IS_LENIENT: Address =
    in_cpu(offset_of!(Cpu, memory) + offset_of!(Memory, tagging) + offset_of!(Tagging, is_lenient));

impl Compiler<'_> {
    /// Applies `alu` to the marks of at most four bytes.
    fn on_marks(&mut self, alu: Alu, address: Address, bytes: u32, bits: u8) {
        let mark = address.plus(self.cpu.memory.marks as i32);
        let all = u32::from_le_bytes([bits; 4]) >> (32 - 8 * bytes);
        self.asm.alu_immediate(Size::of(bytes), alu, mark, all);
    }

    /// Checks that no byte has any of `bits`, but for poison where that counts for nothing.
    fn check_bits(&mut self, address: Address, length: u32, bits: u8) {
        self.clobber_flags();
        let mut done = 0;
        while done < length {
            let (part, bytes) = (address.plus(done as i32), 1 << (length - done).min(4).ilog2());
            self.on_marks(Alu::Test, part, bytes, bits);
            let clean = self.asm.jump_if(when::EQUAL);
            self.asm.alu_immediate(Size::Byte, Alu::Cmp, IS_LENIENT, 0);
            self.bail_out_if(when::EQUAL);
            if bits != tag::POISON {
                self.on_marks(Alu::Test, part, bytes, bits & !tag::POISON);
                self.bail_out_if(when::NOT_EQUAL);
            }
            self.asm.land(clean);
            done += bytes;
        }
    }

    pub(super) fn check_tagged_write(&mut self, address: Address, length: u32) {
        let harmless = match self.steps[self.index].op.writes_via() {
            Via::Stack => tag::RETURN,
            _ => tag::NO_STACK,
        };
        self.check_bits(address, length, !harmless);
    }

    pub(super) fn check_read(&mut self, address: Address, length: u32) {
        if self.cpu.checks_reads_of(&self.steps[self.index].op) {
            self.check_bits(address, length, tag::POISON);
        }
    }

    /// Flags must be free.
    pub(super) fn tag_return_address(&mut self, op: &Op, top: Address) {
        if self.cpu.is_sanitized() && op.calls_or_returns() {
            self.on_marks(Alu::Or, top, op.tagged_length(), tag::RETURN);
        }
    }

    /// A stack probe pops its return address, whose tag would then slow the writes to a local.
    pub(super) fn untag_popped(&mut self, op: &Op, top: Address) {
        if self.cpu.is_sanitized() && self.index < 2 {
            self.clobber_flags();
            self.on_marks(Alu::And, top, op.width.bytes(), !tag::RETURN);
        }
    }

    /// Flags must be free.
    pub(super) fn untag_return_address(&mut self, op: &Op, top: Address) {
        if self.cpu.is_sanitized() && op.calls_or_returns() {
            self.on_marks(Alu::Test, top, op.tagged_length(), tag::NO_STACK);
            self.bail_out_if(when::NOT_EQUAL);
            self.on_marks(Alu::And, top, op.tagged_length(), !tag::RETURN);
        }
    }
}

//! Loads of segment registers.

use std::mem::offset_of;

use super::Compiler;
use crate::op::{Alu, Op, Segment, Shift, Width};
use crate::segments::Loaded;
use crate::translator::assembler::opcode::{LOAD, LOAD_VECTOR, STORE, STORE_VECTOR};
use crate::translator::assembler::{Address, Host, Size, when};
use crate::translator::runtime::{DATA, REACH_TABLE, frame, hidden_part, host, loaded, selector};
use crate::translator::selectors::{AS_DATA, Known};

/// A field of the entry that [`Compiler::find_selector`] has found.
macro_rules! known {
    ($($field:ident).+) => {
        Address::at(Host::RDI, std::mem::offset_of!($crate::translator::selectors::Known, $($field).+) as i32)
    };
}
pub(super) use known;

const VECTOR_BYTES: usize = 16;

impl Compiler<'_> {
    /// From a selector in ESI, points RDI at its entry, which must be up to date and have `uses`.
    pub(super) fn find_selector(&mut self, uses: u32) {
        self.asm.op(Size::Dword, LOAD, Host::RDI, Host::RSI);
        self.asm.shift(Size::Dword, Shift::Shr, Host::RDI, 2);
        self.asm.shift(Size::Dword, Shift::Shl, Host::RDI, size_of::<Known>().ilog2());
        self.asm.alu(Size::Qword, Alu::Add, Host::RDI, frame!(selectors));
        self.asm.alu_immediate(Size::Byte, Alu::Test, known!(uses), uses);
        self.bail_out_if(when::EQUAL);
        self.asm.alu(Size::Dword, Alu::Cmp, Host::RSI, known!(loaded.selector));
        self.bail_out_if(when::NOT_EQUAL);
        self.asm.op(Size::Qword, LOAD, Host::RSI, known!(source));
        self.asm.op(Size::Qword, LOAD, Host::RSI, Address::at(Host::RSI, 0));
        self.asm.alu(Size::Qword, Alu::Cmp, Host::RSI, known!(loaded.descriptor));
        self.bail_out_if(when::NOT_EQUAL);
    }

    /// Loads a segment register from the entry at RDI. Changes RSI.
    pub(super) fn install(&mut self, segment: Segment) {
        const { assert!(offset_of!(Known, loaded) == 0 && size_of::<Known>().is_power_of_two()) };
        const { assert!(size_of::<Loaded>().is_multiple_of(VECTOR_BYTES)) };
        for at in (0..size_of::<Loaded>() as i32).step_by(VECTOR_BYTES) {
            self.asm.op(Size::Dword, LOAD_VECTOR, Host(0), Address::at(Host::RDI, at));
            self.asm.op(Size::Dword, STORE_VECTOR, Host(0), hidden_part(segment).plus(at));
        }
        self.asm.op(Size::Dword, LOAD, Host::RSI, known!(loaded.selector));
        self.asm.op(Size::Word, STORE, Host::RSI, selector(segment));
    }

    /// Loads a data segment register from ESI, which is the op's last check. Flags must be free.
    pub(super) fn set_segment(&mut self, segment: Segment) {
        if self.mode.is_protected() {
            self.asm.op(Size::Dword, STORE, Host::RSI, frame!(wanted));
            self.find_selector(AS_DATA);
            if segment == Segment::Ds {
                self.asm.op(Size::Qword, LOAD, DATA, known!(loaded.host));
            }
            return self.install(segment);
        }
        let asm = &mut *self.asm;
        asm.op(Size::Word, STORE, Host::RSI, selector(segment));
        let base = if segment == Segment::Ds { DATA } else { Host::RDI };
        asm.op(Size::Dword, LOAD, base, Host::RSI);
        asm.shift(Size::Dword, Shift::Shl, base, 4);
        asm.op(Size::Dword, STORE, base, loaded!(segment, base));
        asm.alu(Size::Qword, Alu::Add, base, frame!(memory));
        asm.op(Size::Qword, STORE, base, loaded!(segment, host));
        asm.shift(Size::Dword, Shift::Shr, Host::RSI, 8);
        asm.op(
            Size::Qword,
            LOAD,
            Host::RSI,
            Address { index: Some((Host::RSI, 3)), ..REACH_TABLE },
        );
        asm.op(Size::Qword, STORE, Host::RSI, loaded!(segment, words));
    }

    pub(super) fn load_segment(&mut self, op: &Op, segment: Segment) {
        self.clobber_flags();
        let source = self.source(op, Width::Word);
        self.asm.extend(Host::RSI, Width::Word, false, source);
        self.set_segment(segment);
    }

    pub(super) fn load_far(&mut self, op: &Op, segment: Segment) {
        let (size, register) = (op.width.into(), host(op.width, op.dst_reg));
        self.clobber_flags();
        let address = self.memory(op, false);
        self.asm.extend(Host::RDI, op.width, false, address);
        self.asm.extend(Host::RSI, Width::Word, false, address.plus(op.width.bytes() as i32));
        if self.mode.is_protected() {
            self.asm.op(Size::Dword, STORE, Host::RDI, frame!(target));
            self.set_segment(segment);
            self.asm.op(size, LOAD, register, frame!(target));
        } else {
            self.asm.op(size, LOAD, register, Host::RDI);
            self.set_segment(segment);
        }
    }

    /// Puts a segment register's value in EDI.
    pub(super) fn read_selector(&mut self, segment: Segment) {
        if segment == Segment::Cs {
            self.asm.move_immediate(Size::Dword, Host::RDI, self.cs.into());
        } else {
            self.asm.extend(Host::RDI, Width::Word, false, selector(segment));
        }
    }

    pub(super) fn store_segment(&mut self, op: &Op, segment: Segment) {
        let destination = self.destination(op, true);
        self.read_selector(segment);
        self.asm.op(op.width.into(), STORE, Host::RDI, destination);
    }
}

//! ESP and EBP on a 16-bit stack, where the host's registers have only their low halves.
//!
//! As pointers they are assumed to have a high half of zero. EBP may also hold large data, and then
//! gets its high half for the length of one op. Leaving stores only the low half, so that is safe.

use super::Compiler;
use super::windows::{Window, adjustment, assigns, copies, frame_access};
use crate::op::{Addressing, Alu, Kind, Op, Reg, Width};
use crate::translator::assembler::opcode::{LOAD, STORE};
use crate::translator::assembler::{Host, Size, when};
use crate::translator::runtime::{home, host};

/// Whether all 32 bits of `reg` are an operand that the op reads, and one that it writes.
pub fn as_operand(op: &Op, reg: Reg) -> (bool, bool) {
    let (named, source) = (op.dst_reg == reg, op.src_reg == reg);
    match op.kind {
        _ if op.width != Width::Dword => (false, false),
        Kind::Escape | Kind::In | Kind::Out | Kind::LoadSegment(_) => (false, false),
        Kind::Move | Kind::LoadAddress | Kind::LoadFar(_) => (source, named),
        Kind::Pop | Kind::ZeroExtend(_) | Kind::SignExtend(_) | Kind::StoreSegment(_) => {
            (false, named)
        }
        Kind::PushAll => (true, false),
        Kind::PopAll | Kind::Leave => (false, reg == Reg::Bp),
        Kind::Enter => (true, reg == Reg::Bp),
        _ => (named || source, assigns(op, reg)),
    }
}

fn in_address(op: &Op, reg: Reg) -> bool {
    op.addressing == Addressing::Wide && (op.base == reg || op.index == reg)
}

/// Whether [`Compiler::widen_pointers`] may check something for the op.
pub fn needs_widening(op: &Op) -> bool {
    let reads = |reg| as_operand(op, reg).0 || in_address(op, reg);
    op.mode.stack() == Width::Word && (reads(Reg::Sp) || reads(Reg::Bp))
}

impl Compiler<'_> {
    /// Makes the host's registers right for what `op` reads. True if EBP had to get its high half.
    pub(super) fn widen_pointers(&mut self, op: &Op) -> bool {
        let mut joined = false;
        for (reg, index) in [(Reg::Sp, 0), (Reg::Bp, 1)] {
            let read = as_operand(op, reg).0 || in_address(op, reg);
            if !read || self.mode.stack() == Width::Dword || self.checked.high_is_zero[index] {
                continue;
            }
            let seems_small =
                frame_access(op).is_some() || self.cpu.regs.ebp() <= Width::Word.mask();
            let points = op.transfers() || !self.is_awkward() && seems_small;
            if reg == Reg::Sp || points {
                self.clobber_flags();
                self.asm.alu_immediate(Size::Word, Alu::Cmp, home(reg).plus(2), 0);
                self.bail_out_if(when::NOT_EQUAL);
                self.checked.high_is_zero[index] = true;
            } else {
                self.asm.op(Size::Dword, LOAD, Host::RDI, home(reg));
                self.asm.op(Size::Word, LOAD, Host::RDI, host(Width::Word, reg));
                self.asm.op(Size::Dword, LOAD, host(Width::Dword, reg), Host::RDI);
                joined = true;
            }
        }
        // Within a window ESP cannot carry into its high half.
        if let Some(bytes) = adjustment(op).filter(|_| op.width != self.mode.stack()) {
            self.on_stack(Window::used(bytes).join(Window::new(bytes, 1)));
        }
        joined
    }

    /// Takes the high halves out again after `op`, whose effect on the windows has been followed.
    pub(super) fn narrow_pointers(&mut self, op: &Op, joined: bool) {
        for (reg, index) in [(Reg::Sp, 0), (Reg::Bp, 1)] {
            let written = as_operand(op, reg).1 && self.mode.stack() == Width::Word;
            let small = match op.src_reg {
                Reg::Sp if copies(op, Reg::Sp) => true,
                Reg::Bp if copies(op, Reg::Bp) => !joined,
                _ => reg == Reg::Sp && self.checked.stack.is_some(),
            };
            let register = host(Width::Dword, reg);
            if written && !(small && self.checked.high_is_zero[index]) {
                self.asm.op(Size::Dword, STORE, register, home(reg));
                self.checked.high_is_zero[index] = small;
            }
            if written && !small || joined && reg == Reg::Bp {
                self.asm.extend(register, Width::Word, false, register);
            }
        }
    }
}

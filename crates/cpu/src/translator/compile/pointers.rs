//! ESP and EBP on a 16-bit stack, where the host's registers have only their low halves.
//!
//! As pointers they are assumed to have a high half of zero. EBP may also hold large data, and then
//! gets its high half for the length of one op. Leaving stores only the low half, so that is safe.

use super::Compiler;
use super::windows::{Window, adjustment, assigns, copies, frame_access};
use crate::op::{Addressing, Alu, Kind, Op, Reg, Width};
use crate::translator::assembler::opcode::{LOAD, STORE};
use crate::translator::assembler::{Address, Host, Size, when};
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

/// Whether an op is one with which an epilogue puts ESP or EBP back.
fn restores(op: &Op, reg: Reg) -> bool {
    as_operand(op, reg).1 && if reg == Reg::Sp { copies(op, Reg::Bp) } else { op.kind == Kind::Pop }
}

/// Whether anything in this file concerns an op.
#[inline]
pub fn has_wide_pointers(op: &Op) -> bool {
    (op.width == Width::Dword || op.addressing == Addressing::Wide)
        && op.mode.stack() == Width::Word
}

fn reads(op: &Op, reg: Reg) -> bool {
    as_operand(op, reg).0 || in_address(op, reg)
}

/// Whether [`Compiler::widen_pointers`] may check something for the op.
pub fn needs_widening(op: &Op) -> bool {
    has_wide_pointers(op) && (reads(op, Reg::Sp) || reads(op, Reg::Bp))
}

impl Compiler<'_> {
    fn seems_small(&self, reg: Reg) -> bool {
        !self.is_awkward() && self.cpu.regs.get(Width::Dword, reg) <= Width::Word.mask()
    }

    fn check_high_half(&mut self, reg: Reg) {
        if !std::mem::replace(&mut self.checked.high_is_zero[usize::from(reg == Reg::Bp)], true) {
            self.clobber_flags();
            self.asm.alu_immediate(Size::Word, Alu::Cmp, home(reg).plus(2), 0);
            self.bail_out_if(when::NOT_EQUAL);
        }
    }

    /// Checks the high halves that the trace will rely on, at its start, where the flags are free.
    pub(super) fn foresee_pointers(&mut self) {
        // A transfer that kept failing the check would never count as awkward.
        if self.steps[0].op.transfers()
            || !self.steps.iter().any(|step| has_wide_pointers(&step.op))
        {
            return;
        }
        for reg in [Reg::Sp, Reg::Bp] {
            let is_used = self.seems_small(reg)
                && self.current_and_foreseeable().any(|op| reads(op, reg) || restores(op, reg));
            if is_used {
                self.check_high_half(reg);
            }
        }
    }

    /// Checks that a POP keeps the high half of EBP zero, which spares storing it.
    pub(super) fn check_popped_pointer(&mut self, op: &Op, top: Address) {
        if self.pops_small_pointer(op) {
            self.clobber_flags();
            self.asm.alu_immediate(Size::Word, Alu::Cmp, top.plus(2), 0);
            self.bail_out_if(when::NOT_EQUAL);
        }
    }

    fn pops_small_pointer(&self, op: &Op) -> bool {
        restores(op, Reg::Bp) && self.checked.high_is_zero[1] && !self.is_awkward()
    }

    /// Makes the host's registers right for what `op` reads. True if EBP had to get its high half.
    pub(super) fn widen_pointers(&mut self, op: &Op) -> bool {
        let mut joined = false;
        for (reg, index) in [(Reg::Sp, 0), (Reg::Bp, 1)] {
            if self.mode.stack() == Width::Dword
                || !reads(op, reg)
                || self.checked.high_is_zero[index]
            {
                continue;
            }
            let is_frame = !self.is_awkward() && frame_access(op).is_some();
            if reg == Reg::Sp || op.transfers() || is_frame || self.seems_small(reg) {
                self.check_high_half(reg);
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
                _ if self.pops_small_pointer(op) && reg == Reg::Bp => true,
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

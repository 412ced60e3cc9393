//! Moves, and changes to single flags.

use super::{Exec, Outcome, Path};
use crate::Flag;
use crate::op::{FlagChange, Form, Kind, Op, Reg, Segment, Width};
use crate::status::Status;

impl<P: Path> Exec<'_, P> {
    #[inline(always)]
    pub fn move_data(&mut self, op: &Op, form: Form) -> Outcome {
        let value = self.source(op, form)?;
        self.write(op, form, value)
    }

    #[inline(always)]
    pub fn exchange(&mut self, op: &Op, form: Form) -> Outcome {
        let (target, old) = self.before_update(op, form)?;
        let other = self.get(form.width, op.src_reg);
        self.set(form.width, op.src_reg, old);
        self.update(target, form.width, other)
    }

    #[inline(always)]
    pub fn load_address(&mut self, op: &Op, form: Form) -> Outcome {
        self.write(op, form, self.locate(op, 0).offset)
    }

    #[inline(always)]
    pub fn translate(&mut self, op: &Op) -> Outcome {
        let value = self.load(self.locate(op, self.cpu.regs.al().into()), Width::Byte)?;
        self.set(Width::Byte, Reg::Ax, value);
        Ok(())
    }

    #[inline(always)]
    pub fn extend(&mut self, op: &Op, form: Form, from: Width, signed: bool) -> Outcome {
        let value = self.source(op, Form { width: from, ..form })?;
        self.write(op, form, if signed { from.sign_extend(value) as u32 } else { value })
    }

    #[inline(always)]
    pub fn spread_sign(&mut self, width: Width) -> Outcome {
        self.set(width, Reg::Dx, (width.sign_extend(self.get(width, Reg::Ax)) >> 31) as u32);
        Ok(())
    }

    #[inline(always)]
    pub fn load_segment(&mut self, op: &Op, form: Form, segment: Segment) -> Outcome {
        let value = self.source(op, form)?;
        self.cpu.load_selector(segment, value as u16)
    }

    #[inline(always)]
    pub fn store_segment(&mut self, op: &Op, form: Form, segment: Segment) -> Outcome {
        self.write(op, form, self.cpu.regs.segment(segment).into())
    }

    #[inline(always)]
    pub fn load_far(&mut self, op: &Op, form: Form, segment: Segment) -> Outcome {
        let (value, offset) = self.far_pointer(op, form)?;
        self.cpu.load_selector(segment, value)?;
        self.write(op, form, offset)
    }

    /// STI needs an exact instruction count, which only the careful path has.
    #[inline(always)]
    pub fn change_flag(&mut self, change: FlagChange) -> Outcome {
        let cpu = &mut *self.cpu;
        match change {
            FlagChange::ClearCarry => cpu.status.carry = false,
            FlagChange::SetCarry => cpu.status.carry = true,
            FlagChange::ComplementCarry => cpu.status.carry ^= true,
            FlagChange::ClearDirection => cpu.regs.set_flag(Flag::Direction, false),
            FlagChange::SetDirection => cpu.regs.set_flag(Flag::Direction, true),
            FlagChange::ClearInterrupt => cpu.regs.set_flag(Flag::Interrupt, false),
            FlagChange::SetInterrupt => {
                if !cpu.regs.flag(Flag::Interrupt) {
                    cpu.cast_shadow();
                }
                cpu.regs.set_flag(Flag::Interrupt, true);
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn set_if(&mut self, op: &Op, form: Form) -> Outcome {
        let holds = matches!(op.kind, Kind::SetIf(condition) if self.cpu.status.holds(condition));
        self.write(op, form, holds.into())
    }

    #[inline(always)]
    pub fn ah_to_flags(&mut self) -> Outcome {
        let bits = self.cpu.status.bits() & 0xFF00 | u16::from(self.cpu.regs.ah());
        self.cpu.status = Status::from_bits(bits);
        Ok(())
    }
}

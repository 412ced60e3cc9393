//! Arithmetic instructions. Flags that Intel leaves undefined still get one fixed value here,
//! which the translator reproduces.

use super::{Careful, Exception, Exec, Outcome, Path};
use crate::op::{Alu, Bit, Form, Op, Place, Reg, Repeat, Shift, Unary, Width, vector};
use crate::{Flag, Model, alu};

impl<P: Path> Exec<'_, P> {
    #[inline(always)]
    pub fn binary(&mut self, op: &Op, form: Form, kind: Alu) -> Outcome {
        let right = self.source(op, form)?;
        if kind.writes() {
            let (target, left) = self.before_update(op, form)?;
            let result = alu::binary(&mut self.cpu.status, kind, form.width, left, right);
            self.update(target, form.width, result)
        } else {
            let left = self.destination(op, form)?;
            alu::binary(&mut self.cpu.status, kind, form.width, left, right);
            Ok(())
        }
    }

    #[inline(always)]
    pub fn unary(&mut self, op: &Op, form: Form, kind: Unary) -> Outcome {
        let (target, value) = self.before_update(op, form)?;
        let result = alu::unary(&mut self.cpu.status, kind, form.width, value);
        self.update(target, form.width, result)
    }

    #[inline(always)]
    pub fn shift_count(&mut self, op: &Op, form: Form) -> Outcome<u32> {
        let count = match form.src {
            Place::Register => self.cpu.regs.cl().into(),
            _ => self.source(op, Form { width: Width::Byte, ..form })?,
        };
        Ok(if self.cpu.model() == Model::I8086 { count } else { count & 31 })
    }

    #[inline(always)]
    pub fn shift_by(&mut self, op: &Op, form: Form, kind: Shift, count: u32) -> Outcome {
        if count == 0 {
            return self.destination(op, form).map(drop);
        }
        let (target, value) = self.before_update(op, form)?;
        let result = alu::shift(&mut self.cpu.status, kind, form.width, value, count);
        self.update(target, form.width, result)
    }

    #[inline(always)]
    pub fn shift(&mut self, op: &Op, form: Form, kind: Shift) -> Outcome {
        let count = self.shift_count(op, form)?;
        self.shift_by(op, form, kind, count)
    }

    /// The halves of a product, and whether the lower is not all of it.
    #[inline(always)]
    fn product(width: Width, left: u32, right: u32, signed: bool) -> (u32, u32, bool) {
        let widen = |value| if signed { width.sign_extend(value).into() } else { i64::from(value) };
        let product = widen(left).wrapping_mul(widen(right));
        let low = product as u32 & width.mask();
        (low, (product >> width.bits()) as u32 & width.mask(), widen(low) != product)
    }

    #[inline(always)]
    fn set_product_flags(&mut self, width: Width, half: u32, overflow: bool) {
        self.cpu.status.set_logic(width, half);
        self.cpu.status.carry = overflow;
        self.cpu.status.overflow = overflow;
    }

    #[inline(always)]
    pub fn multiply(&mut self, op: &Op, form: Form, signed: bool) -> Outcome {
        let (width, factor) = (form.width, self.source(op, form)?);
        let (low, high, overflow) = Self::product(width, self.get(width, Reg::Ax), factor, signed);
        self.set(width, Reg::Ax, low);
        self.set(width, Reg::upper_half(width), high);
        self.set_product_flags(width, high, overflow);
        Ok(())
    }

    #[inline(always)]
    pub fn multiply_into(&mut self, op: &Op, form: Form, immediate: bool) -> Outcome {
        let width = form.width;
        let left =
            if immediate { op.immediate & width.mask() } else { self.get(width, op.dst_reg) };
        let (low, _, overflow) = Self::product(width, left, self.source(op, form)?, true);
        self.set(width, op.dst_reg, low);
        self.set_product_flags(width, low, overflow);
        Ok(())
    }

    #[inline(always)]
    pub fn divide(&mut self, op: &Op, form: Form, signed: bool) -> Outcome {
        const ERROR: Exception = Exception::new(vector::DIVIDE);
        let (width, divisor) = (form.width, self.source(op, form)?);
        let (low, high) = (self.get(width, Reg::Ax), self.get(width, Reg::upper_half(width)));
        let (quotient, remainder) = if signed {
            let dividend = i64::from(width.sign_extend(high)) << width.bits() | i64::from(low);
            let divisor = i64::from(width.sign_extend(divisor));
            let quotient = dividend.checked_div(divisor).ok_or(ERROR)?;
            let largest = i64::from(width.mask() >> 1);
            let early = self.cpu.model() == Model::I8086;
            if quotient > largest || quotient < -largest - i64::from(!early) {
                return Err(ERROR);
            }
            // The 8086's microcode keeps the sign in the flag that REP sets.
            let negate = early && op.repeat != Repeat::Once;
            (if negate { -quotient } else { quotient } as u32, (dividend % divisor) as u32)
        } else if high < divisor {
            let dividend = u64::from(high) << width.bits() | u64::from(low);
            ((dividend / u64::from(divisor)) as u32, (dividend % u64::from(divisor)) as u32)
        } else {
            return Err(ERROR);
        };
        let remainder = remainder & width.mask();
        self.set(width, Reg::Ax, quotient);
        self.set(width, Reg::upper_half(width), remainder);
        // Programs take flags that DIV leaves alone as the sign of a Cyrix.
        alu::binary(&mut self.cpu.status, Alu::Cmp, width, remainder, divisor);
        Ok(())
    }
}

impl Exec<'_, Careful<'_>> {
    pub fn double_shift(&mut self, op: &Op, form: Form, left: bool) -> Outcome {
        let (count, fill) = (self.shift_count(op, form)?, self.get(form.width, op.src_reg));
        let (target, value) = self.before_update(op, form)?;
        if count == 0 {
            return Ok(());
        }
        let result =
            alu::double_shift(&mut self.cpu.status, left, form.width, [value, fill], count);
        self.update(target, form.width, result)
    }

    pub fn bit(&mut self, op: &Op, form: Form, kind: Bit) -> Outcome {
        let width = form.width;
        let number = self.source(op, form)?;
        let mask = 1 << (number % width.bits());
        let mut op = *op;
        if form.src == Place::Register {
            // A register can name a bit far from the operand, on either side.
            let beyond = (width.sign_extend(number) >> 3) as u32 & !(width.bytes() - 1);
            op.displacement = op.displacement.wrapping_add(beyond);
        }
        let value = self.destination(&op, form)?;
        match kind {
            Bit::Test => {}
            Bit::Set => self.write(&op, form, value | mask)?,
            Bit::Reset => self.write(&op, form, value & !mask)?,
            Bit::Complement => self.write(&op, form, value ^ mask)?,
        }
        self.cpu.status.carry = value & mask != 0;
        Ok(())
    }

    pub fn bit_scan(&mut self, op: &Op, form: Form, forward: bool) -> Outcome {
        let value = self.source(op, form)?;
        self.cpu.status.set(Flag::Zero, value == 0);
        if value != 0 {
            let number = if forward { value.trailing_zeros() } else { value.ilog2() };
            self.set(form.width, op.dst_reg, number);
        }
        Ok(())
    }
}

//! The adjustments for decimal arithmetic.

use super::{Careful, Exception, Exec, Outcome};
use crate::Model;
use crate::op::{Decimal, Op, Width, vector};

impl Exec<'_, Careful<'_>> {
    pub fn decimal(&mut self, op: &Op, kind: Decimal) -> Outcome {
        let early = self.cpu.model() < Model::I286;
        let (regs, status) = (&mut self.cpu.regs, &mut self.cpu.status);
        let (al, ah, base) = (regs.al(), regs.ah(), op.immediate as u8);
        let low_digit_over = al & 15 > 9 || status.adjust();
        let (adjust, carry) = match kind {
            Decimal::Daa | Decimal::Das => {
                let highest = if early && status.adjust() { 0x9F } else { 0x99 };
                let high_digit_over = al > highest || status.carry;
                let step = 6 * u8::from(low_digit_over) + 0x60 * u8::from(high_digit_over);
                let subtract = kind == Decimal::Das;
                regs.set_al(if subtract { al.wrapping_sub(step) } else { al.wrapping_add(step) });
                let borrowed = subtract && !early && low_digit_over && al < 6;
                (low_digit_over, high_digit_over || borrowed)
            }
            Decimal::Aaa | Decimal::Aas => {
                let sign = i8::from(low_digit_over) * if kind == Decimal::Aaa { 1 } else { -1 };
                // From the 286 on, the correction of AL carries into AH.
                let corrected = regs.ax().wrapping_add_signed(6 * i16::from(sign));
                let high = if early { ah } else { (corrected >> 8) as u8 };
                regs.set_al(corrected as u8 & 15);
                regs.set_ah(high.wrapping_add_signed(sign));
                (low_digit_over, low_digit_over)
            }
            Decimal::Aam => {
                if base == 0 {
                    status.set_logic(Width::Byte, if early { 0 } else { u32::from(al >> 1) });
                    return Err(Exception::new(vector::DIVIDE));
                }
                regs.set_ax(u16::from_le_bytes([al % base, al / base]));
                (false, false)
            }
            Decimal::Aad => {
                regs.set_ax(ah.wrapping_mul(base).wrapping_add(al).into());
                (false, false)
            }
        };
        let result = regs.al().into();
        status.set_sum(Width::Byte, result, result ^ u32::from(adjust) << 4);
        status.carry = carry;
        status.overflow = false;
        Ok(())
    }
}

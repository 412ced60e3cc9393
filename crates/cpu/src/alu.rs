//! Arithmetic, logic and shifts, written once for every width. Operands come masked to the width.

use crate::op::{Alu, Shift, Unary, Width};
use crate::status::Status;

#[inline(always)]
fn add(status: &mut Status, width: Width, left: u32, right: u32, carry: bool) -> u32 {
    let wide = u64::from(left) + u64::from(right) + u64::from(carry);
    let result = wide as u32 & width.mask();
    status.set_sum(width, result, left ^ right);
    status.carry = wide > u64::from(width.mask());
    status.overflow = width.is_negative((left ^ result) & (right ^ result));
    result
}

#[inline(always)]
fn subtract(status: &mut Status, width: Width, left: u32, right: u32, borrow: bool) -> u32 {
    let wide = i64::from(left) - i64::from(right) - i64::from(borrow);
    let result = wide as u32 & width.mask();
    status.set_sum(width, result, left ^ right);
    status.carry = wide < 0;
    status.overflow = width.is_negative((left ^ right) & (left ^ result));
    result
}

#[inline(always)]
pub fn binary(status: &mut Status, alu: Alu, width: Width, left: u32, right: u32) -> u32 {
    let result = match alu {
        Alu::Add => return add(status, width, left, right, false),
        Alu::Adc => return add(status, width, left, right, status.carry),
        Alu::Sub | Alu::Cmp => return subtract(status, width, left, right, false),
        Alu::Sbb => return subtract(status, width, left, right, status.carry),
        Alu::Or => left | right,
        Alu::And | Alu::Test => left & right,
        Alu::Xor => left ^ right,
    };
    status.set_logic(width, result);
    result
}

#[inline(always)]
pub fn unary(status: &mut Status, unary: Unary, width: Width, value: u32) -> u32 {
    let carry = status.carry;
    let result = match unary {
        Unary::Inc => add(status, width, value, 1, false),
        Unary::Dec => subtract(status, width, value, 1, false),
        Unary::Not => return !value & width.mask(),
        Unary::Neg => return subtract(status, width, 0, value, false),
    };
    status.carry = carry;
    result
}

/// Rotates the low `bits` bits of `value` left by `count`, which is at most `bits`.
#[inline(always)]
fn rotate(value: u64, bits: u32, count: u32) -> u64 {
    (value << count | value >> (bits - count)) & ((1 << bits) - 1)
}

/// Shifts by a `count` that is not zero. CF and OF are those of the last one-bit step.
#[inline(always)]
pub fn shift(status: &mut Status, shift: Shift, width: Width, value: u32, count: u32) -> u32 {
    let bits = width.bits();
    let wide = u64::from(value);
    let with_carry = wide | u64::from(status.carry) << bits;
    let spill = |wide: u64| (wide as u32, wide >> bits & 1 != 0);
    let last_step = |before: i64| ((before >> 1) as u32, before & 1 != 0);
    let (result, carry) = match shift {
        Shift::Rol => {
            let result = rotate(wide, bits, count % bits) as u32;
            (result, result & 1 != 0)
        }
        Shift::Ror => {
            let result = rotate(wide, bits, bits - count % bits) as u32;
            (result, width.is_negative(result))
        }
        Shift::Rcl => spill(rotate(with_carry, bits + 1, count % (bits + 1))),
        Shift::Rcr => spill(rotate(with_carry, bits + 1, bits + 1 - count % (bits + 1))),
        Shift::Shl => spill(wide << count.min(63)),
        Shift::Shr => last_step(i64::from(value) >> (count - 1).min(63)),
        Shift::Sar => last_step(i64::from(width.sign_extend(value)) >> (count - 1).min(63)),
        Shift::SetAll => (u32::MAX, false),
    };
    let result = result & width.mask();
    if matches!(shift, Shift::Shl | Shift::Shr | Shift::Sar | Shift::SetAll) {
        status.set_logic(width, result);
    }
    if shift == Shift::Shl {
        // The last step is an addition of the operand to itself, AF included.
        status.set_sum(width, result, 0);
    }
    status.carry = carry;
    status.overflow = match shift {
        Shift::Rol | Shift::Rcl | Shift::Shl => width.is_negative(result) != carry,
        _ => width.is_negative(result ^ result << 1),
    };
    result
}

/// SHLD or SHRD by 1 to 31. A word shifted by over 16 takes `fill` in again, as on a 386.
pub fn double_shift(
    status: &mut Status,
    left: bool,
    width: Width,
    [value, fill]: [u32; 2],
    count: u32,
) -> u32 {
    let bits = width.bits();
    let join = |parts: [u32; 3]| parts.iter().fold(0, |all, &part| all << bits | u128::from(part));
    let (result, before) = if left {
        let all = join([value, fill, fill]);
        (all << count >> (2 * bits), all << (count - 1) >> (2 * bits))
    } else {
        let all = join([fill, fill, value]);
        (all >> count, all >> (count - 1))
    };
    let (result, before) = (result as u32 & width.mask(), before as u32);
    status.set_logic(width, result);
    status.carry = if left { width.is_negative(before) } else { before & 1 != 0 };
    status.overflow = width.is_negative(result ^ before);
    result
}

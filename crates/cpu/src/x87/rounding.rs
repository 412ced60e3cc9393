//! Rounding, and the exceptions that one instruction raises.

use super::float::{BIAS, Class, Float80, INTEGER_BIT, Value};
use super::wide::{Wide, shift_sticky};
use super::{C1, DENORMAL, INEXACT, INVALID, OVERFLOW, STACK_FAULT, UNDERFLOW, ZERO_DIVIDE};

/// What an unmasked overflow or underflow takes from or adds to the exponent.
const EXPONENT_WRAP: i32 = 0x6000;

/// The precision and range that a result is rounded to.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub precision: u32,
    pub bias: i32,
}

impl Target {
    pub const SINGLE: Self = Self { precision: 24, bias: 0x7F };
    pub const DOUBLE: Self = Self { precision: 53, bias: 0x3FF };
    pub const EXTENDED: Self = Self { precision: 64, bias: BIAS };

    /// The position of the sign in a single or double.
    #[inline]
    pub fn sign_bit(self) -> u32 {
        self.precision - 1 + self.special_exponent().count_ones()
    }

    /// The biased exponent of infinities and NaNs.
    #[inline]
    pub fn special_exponent(self) -> i32 {
        2 * self.bias + 1
    }
}

/// The rules under which one instruction computes, and what it has raised so far.
pub(super) struct Calculator {
    pub control: u16,
    /// Infinity has no sign, as on an 8087 or 287 after FINIT.
    pub projective: bool,
    /// Bits for the status word. C1 says that the result was rounded away from zero.
    pub raised: u16,
}

impl Calculator {
    pub fn invalid(&mut self) -> Float80 {
        self.raised |= INVALID;
        Float80::INDEFINITE
    }

    pub fn stack_fault(&mut self) -> Float80 {
        self.raised |= STACK_FAULT;
        self.invalid()
    }

    pub fn zero_divide(&mut self, negative: bool) -> Float80 {
        self.raised |= ZERO_DIVIDE;
        Float80::infinity(negative)
    }

    #[inline]
    pub fn note_denormals(&mut self, a: Value, b: Value) {
        if a.class == Class::Denormal || b.class == Class::Denormal {
            self.raised |= DENORMAL;
        }
    }

    /// The result of any operation on these operands, if one of them is not a number.
    pub fn non_number(&mut self, a: Value, b: Value) -> Option<Float80> {
        let either = |class| a.class == class || b.class == class;
        if either(Class::Empty) {
            return Some(self.stack_fault());
        }
        if either(Class::Unsupported) {
            return Some(self.invalid());
        }
        if either(Class::SignalingNan) {
            self.raised |= INVALID;
        }
        let nans = [a, b].into_iter().filter(|value| value.is_nan());
        let chosen = nans.max_by_key(|nan| (nan.bits.significand, !nan.negative()));
        chosen.map(|nan| nan.bits.quieted())
    }

    /// Whether an unmasked exception in the operands keeps the instruction from taking effect.
    #[inline]
    pub fn refused(&self) -> bool {
        self.unmasked(INVALID | DENORMAL | ZERO_DIVIDE)
    }

    #[inline]
    pub fn unmasked(&self, exceptions: u16) -> bool {
        self.raised & !self.control & exceptions != 0
    }

    /// The sum of two opposite numbers.
    pub fn cancelled(&self) -> Float80 {
        Float80::zero(self.control >> 10 & 3 == 1)
    }

    /// Whether to round away from zero, given the dropped bits as a fraction of the last place.
    #[inline]
    fn rounds_away(&self, negative: bool, odd: bool, fraction: u64) -> bool {
        match self.control >> 10 & 3 {
            0 => fraction | u64::from(odd) > 1 << 63,
            1 => negative && fraction != 0,
            2 => !negative && fraction != 0,
            _ => false,
        }
    }

    /// Rounds a number with 64 bits on each side of the point, and gives the flags for that.
    #[inline]
    fn round_fixed(&self, negative: bool, fixed: u128) -> (u128, u16) {
        let (whole, fraction) = (fixed >> 64, fixed as u64);
        let away = self.rounds_away(negative, whole & 1 != 0, fraction);
        let flags = if fraction != 0 { INEXACT } else { 0 } | if away { C1 } else { 0 };
        (whole + u128::from(away), flags)
    }

    /// The magnitude of the integer that `value` rounds to, and the flags for that rounding.
    #[inline]
    pub fn integer(&self, value: Wide) -> Option<(u128, u16)> {
        let shift = u32::try_from(63 - value.exponent).ok()?;
        Some(self.round_fixed(value.negative, shift_sticky(value.significand, shift)))
    }

    /// Rounds as the precision control says.
    #[inline]
    pub fn round_controlled(&mut self, value: Wide) -> Float80 {
        match self.control >> 8 & 3 {
            0 => self.round_to(value, Target { precision: 24, bias: BIAS }),
            2 => self.round_to(value, Target { precision: 53, bias: BIAS }),
            _ => self.round_to(value, Target::EXTENDED),
        }
    }

    pub fn round(&mut self, value: Wide) -> Float80 {
        self.round_to(value, Target::EXTENDED)
    }

    /// The result has the exponent bias of `target`, and its significand at the top.
    #[inline(always)]
    pub fn round_to(&mut self, value: Wide, target: Target) -> Float80 {
        if value.is_zero() {
            return Float80::zero(value.negative);
        }
        let spare = 64 - target.precision;
        let (whole, flags) =
            self.round_fixed(value.negative, shift_sticky(value.significand, spare));
        let carry = whole >> target.precision;
        let exponent = value.exponent + target.bias + carry as i32;
        let significand = (whole as u64) << spare | INTEGER_BIT;
        if exponent < 1 || exponent >= target.special_exponent() {
            return self.out_of_range(value, target, exponent, significand, flags);
        }
        self.raised |= flags;
        Float80::new(value.negative, exponent as u16, significand)
    }

    /// `exponent`, `significand` and `flags` come from rounding `value` with no limit on range.
    #[cold]
    fn out_of_range(
        &mut self,
        value: Wide,
        target: Target,
        exponent: i32,
        significand: u64,
        flags: u16,
    ) -> Float80 {
        let negative = value.negative;
        let spare = 64 - target.precision;
        let (exception, wrapped) = match exponent {
            1.. => (OVERFLOW, exponent - EXPONENT_WRAP),
            _ => (UNDERFLOW, exponent + EXPONENT_WRAP),
        };
        if self.control & exception == 0 {
            let (result, flags) = match wrapped {
                ..1 => (Float80::zero(negative), INEXACT),
                0x7FFF.. => (Float80::infinity(negative), INEXACT | C1),
                _ => (Float80::new(negative, wrapped as u16, significand), flags),
            };
            self.raised |= exception | flags;
            return result;
        }
        if exception == OVERFLOW {
            let special = target.special_exponent() as u16;
            self.raised |= OVERFLOW | INEXACT;
            if !self.rounds_away(negative, true, u64::MAX) {
                return Float80::new(negative, special - 1, u64::MAX << spare);
            }
            self.raised |= C1;
            return Float80::new(negative, special, INTEGER_BIT);
        }
        let shift = spare + (1 - value.exponent - target.bias) as u32;
        let (whole, flags) = self.round_fixed(negative, shift_sticky(value.significand, shift));
        if flags != 0 {
            self.raised |= UNDERFLOW | flags;
        }
        let significand = (whole as u64) << spare;
        Float80::new(negative, (significand >> 63) as u16, significand)
    }
}

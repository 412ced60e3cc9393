//! Numbers with a 128-bit significand and no limit on the exponent: results before rounding.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// `significand` × 2^(`exponent` − 127). The top bit is set unless the number is zero, and the
/// lowest bit also stands for any that were lost below it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wide {
    pub negative: bool,
    pub exponent: i32,
    pub significand: u128,
}

/// Shifts right, and sets the lowest bit if anything was lost.
#[inline]
pub(super) fn shift_sticky(value: u128, count: u32) -> u128 {
    if count >= 128 {
        return u128::from(value != 0);
    }
    value >> count | u128::from(value >> count << count != value)
}

/// The upper half of a 256-bit product, with a sticky lowest bit.
#[inline]
pub(super) fn multiply_high(a: u128, b: u128) -> u128 {
    let (low, high) = a.carrying_mul(b, 0);
    high | u128::from(low != 0)
}

impl Wide {
    pub const ONE: Self = Self::positive(0, 1 << 127);
    pub const PI: Self = Self::positive(1, 0xC90F_DAA2_2168_C234_C4C6_628B_80DC_1CD1);
    pub const LN_2: Self = Self::positive(-1, 0xB172_17F7_D1CF_79AB_C9E3_B398_03F2_F6AF);
    pub const LOG2_E: Self = Self::positive(0, 0xB8AA_3B29_5C17_F0BB_BE87_FED0_691D_3E89);
    pub const LOG2_10: Self = Self::positive(1, 0xD49A_784B_CD1B_8AFE_492B_F6FF_4DAF_DB4D);
    pub const LOG10_2: Self = Self::positive(-2, 0x9A20_9A84_FBCF_F798_8F89_59AC_0B7C_9179);

    const fn positive(exponent: i32, significand: u128) -> Self {
        Self { negative: false, exponent, significand }
    }

    #[inline]
    pub fn normalised(negative: bool, exponent: i32, significand: u128) -> Self {
        if significand == 0 {
            // Far below every other number, so that sums and comparisons need no special case.
            return Self { negative, exponent: -(1 << 24), significand };
        }
        let shift = significand.leading_zeros();
        Self { negative, exponent: exponent - shift as i32, significand: significand << shift }
    }

    pub fn from_integer(value: i32) -> Self {
        Self::normalised(value < 0, 127, value.unsigned_abs().into())
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.significand == 0
    }

    /// Orders numbers by absolute value.
    #[inline]
    pub fn magnitude(self) -> (i32, u128) {
        (self.exponent, self.significand)
    }

    /// All of the significand of an operand.
    #[inline]
    pub fn high(self) -> u64 {
        (self.significand >> 64) as u64
    }

    pub fn scaled(self, power: i32) -> Self {
        Self { exponent: self.exponent + power, ..self }
    }

    #[inline]
    pub fn with_sign(self, negative: bool) -> Self {
        Self { negative, ..self }
    }

    /// The product of two operands, which is exact.
    #[inline]
    pub fn operand_product(self, other: Self) -> Self {
        let product = u128::from(self.high()) * u128::from(other.high());
        let exponent = self.exponent + other.exponent + 1;
        Self::normalised(self.negative != other.negative, exponent, product)
    }

    /// The quotient of two non-zero operands, good for correct rounding to 64 bits.
    #[inline]
    pub fn operand_quotient(self, other: Self) -> Self {
        let divisor = u128::from(other.high());
        let halved = self.high() >= other.high();
        let dividend = self.significand >> u32::from(halved);
        let quotient = dividend / divisor;
        let remainder = dividend - quotient * divisor;
        // A quotient of two 64-bit numbers never lies exactly half-way.
        let fraction = u128::from(remainder * 2 > divisor) << 63 | u128::from(remainder != 0);
        Self {
            negative: self.negative != other.negative,
            exponent: self.exponent - other.exponent - i32::from(!halved),
            significand: quotient << 64 | fraction,
        }
    }

    /// The root of a positive operand, good for correct rounding to 64 bits.
    pub fn operand_root(self) -> Self {
        let radicand = self.significand >> u32::from(self.exponent & 1 == 0);
        let root = radicand.isqrt();
        let remainder = radicand - root * root;
        let fraction = u128::from(remainder > root) << 63 | u128::from(remainder != 0);
        Self::positive(self.exponent >> 1, root << 64 | fraction)
    }
}

impl Neg for Wide {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self.with_sign(!self.negative)
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let swap = self.magnitude() < other.magnitude();
        let (large, small) = if swap { (other, self) } else { (self, other) };
        let a = large.significand >> 1 | large.significand & 1;
        let b = shift_sticky(small.significand, (large.exponent - small.exponent) as u32 + 1);
        let sum = if large.negative == small.negative { a.saturating_add(b) } else { a - b };
        Self::normalised(large.negative, large.exponent + 1, sum)
    }
}

impl Sub for Wide {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Wide {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let product = multiply_high(self.significand, other.significand);
        let exponent = self.exponent + other.exponent + 1;
        Self::normalised(self.negative != other.negative, exponent, product)
    }
}

impl Div for Wide {
    type Output = Self;

    /// Good to about 120 bits. `other` is not zero.
    fn div(self, other: Self) -> Self {
        let reciprocal = Self::ONE.operand_quotient(other);
        let estimate = self * reciprocal;
        estimate + (self - estimate * other) * reciprocal
    }
}

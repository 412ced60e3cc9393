//! The operations whose results IEEE 754 or Intel define to the last bit.

use std::cmp::Ordering;

use super::decode::Binary;
use super::float::Class::{Denormal, Infinity, Normal, QuietNan, Zero};
use super::float::{Float80, Value};
use super::rounding::Calculator;
use super::wide::Wide;
use super::{C0, C1, C2, C3, INVALID};

impl Calculator {
    #[inline(always)]
    pub fn binary(&mut self, operation: Binary, a: Value, b: Value) -> Float80 {
        let (a, b) = if operation.is_reversed() { (b, a) } else { (a, b) };
        if (a.class != Normal || b.class != Normal)
            && let Some(result) = self.special_binary(operation, a, b)
        {
            return result;
        }
        let (x, y) = (a.wide(), b.wide());
        let exact = match operation {
            Binary::Multiply => x.operand_product(y),
            Binary::Divide | Binary::DivideReversed => x.operand_quotient(y),
            _ => {
                let y = y.with_sign(y.negative == (operation == Binary::Add));
                let sum = x + y;
                if sum.is_zero() && x.negative != y.negative {
                    return self.cancelled();
                }
                sum
            }
        };
        self.round_controlled(exact)
    }

    /// The result, unless it has to be computed.
    fn special_binary(&mut self, operation: Binary, a: Value, b: Value) -> Option<Float80> {
        if let Some(result) = self.non_number(a, b) {
            return Some(result);
        }
        let unlike = a.negative() != b.negative();
        let result = match operation {
            Binary::Multiply => match (a.class, b.class) {
                (Zero, Infinity) | (Infinity, Zero) => Some(self.invalid()),
                (Infinity, _) | (_, Infinity) => Some(Float80::infinity(unlike)),
                _ => None,
            },
            Binary::Divide | Binary::DivideReversed => match (a.class, b.class) {
                (Zero, Zero) | (Infinity, Infinity) => Some(self.invalid()),
                (Infinity, _) => Some(Float80::infinity(unlike)),
                (_, Zero) => return Some(self.zero_divide(unlike)),
                (Zero, _) | (_, Infinity) => Some(Float80::zero(unlike)),
                _ => None,
            },
            _ => {
                let b_negative = b.negative() == (operation == Binary::Add);
                match (a.class, b.class) {
                    (Infinity, Infinity) if self.projective || a.negative() != b_negative => {
                        Some(self.invalid())
                    }
                    (Infinity, _) => Some(a.bits),
                    (_, Infinity) => Some(Float80::infinity(b_negative)),
                    _ => None,
                }
            }
        };
        self.note_denormals(a, b);
        result
    }

    /// The condition codes for a comparison. A `quiet` one accepts quiet NaNs.
    #[inline]
    pub fn compare(&mut self, a: Value, b: Value, quiet: bool) -> u16 {
        const UNORDERED: u16 = C0 | C2 | C3;
        if a.class != Normal || b.class != Normal {
            if self.non_number(a, b).is_some() {
                if !quiet && (a.class == QuietNan || b.class == QuietNan) {
                    self.raised |= INVALID;
                }
                return UNORDERED;
            }
            self.note_denormals(a, b);
            match (a.class, b.class) {
                (Zero, Zero) => return C3,
                (Infinity, Infinity) if self.projective => return C3,
                (Infinity, _) | (_, Infinity) if self.projective => {
                    self.raised |= INVALID;
                    return UNORDERED;
                }
                _ => {}
            }
        }
        let key = |value: Value| {
            let bits = value.bits;
            let size = i128::from(bits.exponent().max(1)) << 64 | i128::from(bits.significand);
            if value.negative() { -size } else { size }
        };
        match key(a).cmp(&key(b)) {
            Ordering::Less => C0,
            Ordering::Equal => C3,
            Ordering::Greater => 0,
        }
    }

    pub fn square_root(&mut self, a: Value) -> Float80 {
        match a.class {
            Zero => a.bits,
            Normal | Denormal | Infinity if a.negative() => self.invalid(),
            Infinity if self.projective => self.invalid(),
            Normal | Denormal => {
                self.note_denormals(a, a);
                self.round_controlled(a.wide().operand_root())
            }
            _ => self.non_number(a, a).unwrap_or(a.bits),
        }
    }

    pub fn round_to_integer(&mut self, a: Value) -> Float80 {
        if !matches!(a.class, Normal | Denormal) {
            return self.non_number(a, a).unwrap_or(a.bits);
        }
        self.note_denormals(a, a);
        let Some((magnitude, flags)) = self.integer(a.wide()) else { return a.bits };
        self.raised |= flags;
        self.round(Wide::normalised(a.negative(), 127, magnitude))
    }

    /// `a` × 2^`b`, with `b` cut to an integer.
    pub fn scale(&mut self, a: Value, b: Value) -> Float80 {
        if let Some(result) = self.non_number(a, b) {
            return result;
        }
        self.note_denormals(a, b);
        match (a.class, b.class, b.negative()) {
            (Zero, Infinity, false) | (Infinity, Infinity, true) => self.invalid(),
            (Zero | Infinity, ..) => a.bits,
            (_, Infinity, false) => Float80::infinity(a.negative()),
            (_, Infinity, true) => Float80::zero(a.negative()),
            (_, Zero, _) => unchanged(a),
            _ => {
                let power = b.wide();
                let size = match power.exponent {
                    ..0 => 0,
                    // Any larger power is as far out of range as these.
                    exponent => (power.high() >> (63 - exponent.min(20))) as i32,
                };
                self.round(a.wide().scaled(if power.negative { -size } else { size }))
            }
        }
    }

    /// The exponent and the significand.
    pub fn extract(&mut self, a: Value) -> (Float80, Float80) {
        if let Some(result) = self.non_number(a, a) {
            return (result, result);
        }
        self.note_denormals(a, a);
        match a.class {
            Zero => (self.zero_divide(true), a.bits),
            Infinity => (Float80::infinity(false), a.bits),
            _ => {
                let value = a.wide();
                let exponent = self.round(Wide::from_integer(value.exponent));
                (exponent, self.round(value.scaled(-value.exponent)))
            }
        }
    }

    /// One step of FPREM, or with `nearest` of FPREM1, and its condition codes if it has a quotient.
    pub fn remainder(&mut self, a: Value, b: Value, nearest: bool) -> (Float80, Option<u16>) {
        if let Some(result) = self.non_number(a, b) {
            return (result, None);
        }
        if a.class == Infinity || b.class == Zero {
            return (self.invalid(), None);
        }
        self.note_denormals(a, b);
        if a.class == Zero || b.class == Infinity {
            return (unchanged(a), Some(0));
        }
        let (x, y) = (a.wide(), b.wide());
        let gap = x.exponent - y.exponent;
        if gap < -1 {
            return (self.round(x), Some(0));
        }
        let partial = gap >= 64;
        let step = if partial { gap & 31 | 32 } else { gap };
        let dividend = u128::from(x.high()) << (step + 1);
        let divisor = u128::from(y.high()) << 1;
        let (mut quotient, mut rest) = (dividend / divisor, dividend % divisor);
        let beyond_half = nearest && !partial && rest * 2 + (quotient & 1) > divisor;
        if beyond_half {
            (quotient, rest) = (quotient + 1, divisor - rest);
        }
        let result = Wide::normalised(x.negative != beyond_half, x.exponent - step + 63, rest);
        let bit = |mask: u128, code: u16| if quotient & mask != 0 { code } else { 0 };
        let codes = if partial { C2 } else { bit(1, C1) | bit(2, C3) | bit(4, C0) };
        (self.round(result), Some(codes))
    }
}

/// An operand passed through, which turns a pseudo-denormal into the normal number it equals.
fn unchanged(a: Value) -> Float80 {
    let exponent = a.bits.exponent().max((a.bits.significand >> 63) as u16);
    Float80::new(a.negative(), exponent, a.bits.significand)
}

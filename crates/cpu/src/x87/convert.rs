//! The formats that operands have in memory.

use super::decode::Format;
use super::float::{BIAS, Class, Float80, INTEGER_BIT, Value};
use super::rounding::{Calculator, Target};
use super::{C1, INEXACT, OVERFLOW, UNDERFLOW};

const DECIMAL_DIGITS: u32 = 18;
const DECIMAL_INDEFINITE: [u8; 10] = [0, 0, 0, 0, 0, 0, 0, 0xC0, 0xFF, 0xFF];

#[inline]
fn first<const N: usize>(bytes: &[u8]) -> [u8; N] {
    *bytes.first_chunk().expect("the operand has the size that decoding gave")
}

/// Widens an operand, which is always exact.
#[inline(always)]
pub(super) fn load(format: Format, bytes: &[u8]) -> Value {
    let signed = |value: i64| from_magnitude(value < 0, value.unsigned_abs(), 0).into();
    match format {
        Format::Single => from_short(u32::from_le_bytes(first(bytes)).into(), Target::SINGLE),
        Format::Double => from_short(u64::from_le_bytes(first(bytes)), Target::DOUBLE),
        Format::Extended => Float80::from_le_bytes(first(bytes)).into(),
        Format::Int16 => signed(i16::from_le_bytes(first(bytes)).into()),
        Format::Int32 => signed(i32::from_le_bytes(first(bytes)).into()),
        Format::Int64 => signed(i64::from_le_bytes(first(bytes))),
        Format::Decimal => from_decimal(first(bytes)).into(),
    }
}

fn from_decimal([pairs @ .., sign]: [u8; 10]) -> Float80 {
    let append = |sum: u64, pair: &u8| sum * 100 + u64::from((pair >> 4) * 10 + (pair & 15));
    from_magnitude(sign & 0x80 != 0, pairs.iter().rev().fold(0, append), 0)
}

/// `magnitude` × 2^`power`.
#[inline]
fn from_magnitude(negative: bool, magnitude: u64, power: i32) -> Float80 {
    match magnitude.leading_zeros() {
        64 => Float80::zero(negative),
        shift => {
            Float80::new(negative, (BIAS + 63 + power - shift as i32) as u16, magnitude << shift)
        }
    }
}

#[inline(always)]
fn from_short(bits: u64, target: Target) -> Value {
    let negative = bits >> target.sign_bit() != 0;
    let exponent = (bits >> (target.precision - 1)) as i32 & target.special_exponent();
    let fraction = bits << (64 - target.precision) & !INTEGER_BIT;
    if exponent == 0 {
        let class = if fraction == 0 { Class::Zero } else { Class::Denormal };
        Value { bits: from_magnitude(negative, fraction, -62 - target.bias), class }
    } else if exponent == target.special_exponent() {
        Float80::special(negative, INTEGER_BIT | fraction).into()
    } else {
        let exponent = (exponent - target.bias + BIAS) as u16;
        Value {
            bits: Float80::new(negative, exponent, INTEGER_BIT | fraction),
            class: Class::Normal,
        }
    }
}

impl Calculator {
    /// Narrows `value` into `bytes`, and says whether they are to be stored.
    #[inline(always)]
    pub fn store(&mut self, format: Format, value: Value, bytes: &mut [u8]) -> bool {
        match format {
            Format::Single => {
                bytes[..4].copy_from_slice(&self.short(value, Target::SINGLE).to_le_bytes()[..4]);
            }
            Format::Double => {
                bytes[..8].copy_from_slice(&self.short(value, Target::DOUBLE).to_le_bytes());
            }
            Format::Extended => {
                let empty = value.class == Class::Empty;
                let bits = if empty { self.stack_fault() } else { value.bits };
                bytes[..10].copy_from_slice(&bits.to_le_bytes());
            }
            Format::Int16 => bytes[..2].copy_from_slice(&self.signed(value, 16).to_le_bytes()[..2]),
            Format::Int32 => bytes[..4].copy_from_slice(&self.signed(value, 32).to_le_bytes()[..4]),
            Format::Int64 => bytes[..8].copy_from_slice(&self.signed(value, 64).to_le_bytes()),
            Format::Decimal => bytes[..10].copy_from_slice(&self.decimal(value)),
        }
        if self.unmasked(OVERFLOW | UNDERFLOW) {
            self.raised &= !(INEXACT | C1);
            return false;
        }
        !self.refused()
    }

    #[inline(always)]
    fn short(&mut self, value: Value, target: Target) -> u64 {
        let (result, exponent) = match value.class {
            Class::Normal | Class::Denormal | Class::Zero => {
                let rounded = self.round_to(value.wide(), target);
                (rounded, i32::from(rounded.exponent()) & target.special_exponent())
            }
            _ => (self.non_number(value, value).unwrap_or(value.bits), target.special_exponent()),
        };
        u64::from(result.negative()) << target.sign_bit()
            | (exponent as u64) << (target.precision - 1)
            | (result.significand & !INTEGER_BIT) >> (64 - target.precision)
    }

    /// The magnitude of `value` as an integer. It is invalid if that exceeds `limit`.
    fn bounded(&mut self, value: Value, limit: u64) -> Option<u64> {
        match value.class {
            Class::Normal | Class::Denormal | Class::Zero => {
                if let Some((magnitude, flags)) = self.integer(value.wide())
                    && magnitude <= limit.into()
                {
                    self.raised |= flags;
                    return Some(magnitude as u64);
                }
                self.invalid()
            }
            Class::Empty => self.stack_fault(),
            _ => self.invalid(),
        };
        None
    }

    fn signed(&mut self, value: Value, bits: u32) -> u64 {
        let lowest = 1 << (bits - 1);
        match self.bounded(value, lowest - u64::from(!value.negative())) {
            Some(magnitude) if value.negative() => magnitude.wrapping_neg(),
            Some(magnitude) => magnitude,
            None => lowest,
        }
    }

    fn decimal(&mut self, value: Value) -> [u8; 10] {
        let Some(mut rest) = self.bounded(value, 10_u64.pow(DECIMAL_DIGITS) - 1) else {
            return DECIMAL_INDEFINITE;
        };
        let mut bytes = [u8::from(value.negative()) << 7; 10];
        for pair in &mut bytes[..9] {
            *pair = (((rest / 10 % 10) << 4) | (rest % 10)) as u8;
            rest /= 100;
        }
        bytes
    }
}

impl Float80 {
    /// The nearest double.
    pub fn to_f64(self) -> f64 {
        let mut calculator = Calculator { control: 0x037F, projective: false, raised: 0 };
        f64::from_bits(calculator.short(self.into(), Target::DOUBLE))
    }
}

impl From<f64> for Float80 {
    fn from(value: f64) -> Self {
        from_short(value.to_bits(), Target::DOUBLE).bits
    }
}

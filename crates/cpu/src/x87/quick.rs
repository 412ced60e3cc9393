//! The common case of the common instructions: normal numbers, rounded to nearest, with no
//! exception but a masked inexact result. Anything else gives `None`, and has changed nothing.

use super::convert::load;
use super::decode::{Binary, Format, Op, decode};
use super::float::{BIAS, Class, Float80, INTEGER_BIT, Value};
use super::rounding::Target;
use super::wide::{Wide, shift_sticky};
use super::{C0, C1, C2, C3, Fpu, INEXACT};

const ROUNDING: u16 = 0x0C00;

/// An opcode without the bits that name its operand.
pub(crate) const fn shape(opcode: u16) -> u16 {
    opcode & if opcode & 0xC0 == 0xC0 { 0x7F8 } else { 0x738 }
}

/// A result, and the status bits for its rounding.
type Rounded = (Float80, u16);

#[inline(always)]
fn round(value: Wide, target: Target) -> Option<Rounded> {
    let spare = 64 - target.precision;
    let (high, low) = (value.high(), value.significand as u64);
    let fraction = if spare == 0 { low } else { high << target.precision | u64::from(low != 0) };
    let away = fraction | high >> spare & 1 > 1 << 63;
    let (significand, carry) = (high >> spare << spare).overflowing_add(u64::from(away) << spare);
    let exponent = value.exponent + target.bias + i32::from(carry);
    let flags = (INEXACT * u16::from(fraction != 0)) | (C1 * u16::from(away));
    let result = Float80::new(value.negative, exponent as u16, significand | INTEGER_BIT);
    (1..target.special_exponent()).contains(&exponent).then_some((result, flags))
}

/// None if the sum is zero.
#[inline(always)]
fn sum(x: Wide, y: Wide) -> Option<Wide> {
    let (large, small) =
        if (x.exponent, x.high()) < (y.exponent, y.high()) { (y, x) } else { (x, y) };
    let aligned = match (large.exponent - small.exponent) as u32 {
        distance @ ..64 => small.significand >> distance,
        distance => shift_sticky(small.significand, distance),
    };
    if large.negative != small.negative {
        let rest = large.significand - aligned;
        return (rest != 0).then(|| Wide::normalised(large.negative, large.exponent, rest));
    }
    let (total, carry) = large.significand.overflowing_add(aligned);
    let significand = if carry { 1 << 127 | total >> 1 | total & 1 } else { total };
    Some(Wide {
        negative: large.negative,
        exponent: large.exponent + i32::from(carry),
        significand,
    })
}

#[inline(always)]
fn normal(value: Value) -> Option<Wide> {
    (value.class == Class::Normal).then(|| value.wide())
}

impl Fpu {
    #[inline(always)]
    fn occupant(&self, index: u8) -> Option<Float80> {
        (!self.is_empty(index)).then(|| self.register(index))
    }

    #[inline(always)]
    fn normal(&self, index: u8) -> Option<Wide> {
        let bits = self.occupant(index).filter(|bits| bits.is_normal())?;
        normal(Value { bits, class: Class::Normal })
    }

    #[inline(always)]
    fn calculate(&mut self, operation: Binary, source: Wide, target: u8) -> Option<u16> {
        let top = self.normal(0)?;
        let (x, y) = if operation.is_reversed() { (source, top) } else { (top, source) };
        let exact = match operation {
            Binary::Multiply => {
                let product = u128::from(x.high()) * u128::from(y.high());
                let full = product >> 127 != 0;
                Wide {
                    negative: x.negative != y.negative,
                    exponent: x.exponent + y.exponent + i32::from(full),
                    significand: if full { product } else { product << 1 },
                }
            }
            Binary::Divide | Binary::DivideReversed => x.operand_quotient(y),
            Binary::Add => sum(x, y)?,
            Binary::Subtract | Binary::SubtractReversed => sum(x, -y)?,
        };
        let (result, flags) = match self.control >> 8 & 3 {
            3 => round(exact, Target::EXTENDED)?,
            2 => round(exact, Target { precision: 53, bias: BIAS })?,
            _ => return None,
        };
        self.set_register(target, result);
        Some(flags)
    }

    #[inline(always)]
    fn order(&mut self, source: Wide, pops: u8) -> Option<u16> {
        let top = self.normal(0)?;
        let (ours, theirs) = ((top.exponent, top.high()), (source.exponent, source.high()));
        let codes = match top.negative == source.negative {
            true if ours == theirs => C3,
            true => C0 * u16::from((ours < theirs) != top.negative),
            false => C0 * u16::from(top.negative),
        };
        self.status &= !(C0 | C2 | C3);
        self.pop_if(pops > 0);
        self.pop_if(pops > 1);
        Some(codes)
    }

    #[inline(always)]
    fn narrow(&self, target: Target) -> Option<(u64, u16)> {
        let (result, flags) = round(self.normal(0)?, target)?;
        let sign = u64::from(result.negative()) << target.sign_bit();
        let fraction = (result.significand & !INTEGER_BIT) >> (64 - target.precision);
        Some((sign | u64::from(result.exponent()) << (target.precision - 1) | fraction, flags))
    }

    /// Runs an instruction of the given [`shape`], whose operand is ST(`other`) or the low bytes of
    /// `operand`. Gives what is to be stored, if anything is.
    #[inline(always)]
    pub(crate) fn quick<const SHAPE: u16>(&mut self, other: u8, operand: u64) -> Option<u64> {
        if self.control & (ROUNDING | INEXACT) != INEXACT {
            return None;
        }
        let (bytes, mut stored) = (operand.to_le_bytes(), 0);
        let (raised, pop) = match const { decode(SHAPE) } {
            Op::BinaryMemory(operation, format) => {
                (self.calculate(operation, normal(load(format, &bytes))?, 0)?, false)
            }
            Op::BinaryIntoTop(operation) => {
                (self.calculate(operation, self.normal(other)?, 0)?, false)
            }
            Op::BinaryIntoOther { operation, pop } => {
                (self.calculate(operation, self.normal(other)?, other)?, pop)
            }
            Op::CompareMemory { format, pops } => {
                (self.order(normal(load(format, &bytes))?, pops)?, false)
            }
            Op::Compare { pops, .. } => (self.order(self.normal(other)?, pops)?, false),
            Op::Load(format) if self.is_empty(7) => {
                let value = load(format, &bytes);
                matches!(value.class, Class::Normal | Class::Zero)
                    .then(|| self.push(value.bits))?;
                (0, false)
            }
            Op::LoadRegister if self.is_empty(7) => {
                self.push(self.occupant(other)?);
                (0, false)
            }
            Op::Store { format: format @ (Format::Single | Format::Double), pop } => {
                let flags;
                (stored, flags) = self.narrow(if format == Format::Single {
                    Target::SINGLE
                } else {
                    Target::DOUBLE
                })?;
                (flags, pop)
            }
            Op::StoreRegister { pop } => {
                self.put(other, self.occupant(0)?);
                (0, pop)
            }
            Op::Exchange => {
                let (top, value) = (self.occupant(0)?, self.occupant(other)?);
                self.set_register(0, value);
                self.set_register(other, top);
                (0, false)
            }
            _ => return None,
        };
        self.pop_if(pop);
        self.status = self.status & !C1 | raised;
        Some(stored)
    }
}

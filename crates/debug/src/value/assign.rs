//! Gives variables new values.

use rundos_cpu::Registers;
use rundos_symbols::{Reach, TypeKind};

use super::scalars::{REAL48_BIAS, WIDEST, low_bits, parts};
use super::{Context, Outcome, Store, Term, Value};
use crate::pointer::Pointer;

/// What an assignment has to do.
pub(crate) enum Change {
    Memory(Pointer, Vec<u8>),
    Registers(Registers),
}

/// The bits of a real of 4, 6, 8 or 10 bytes.
fn float_bits(value: f64, size: u32) -> u128 {
    let bits = u128::from(value.to_bits());
    let (sign, exponent, fraction) =
        (bits >> 63, low_bits(bits >> 52, 11) as i32 - 1023, low_bits(bits, 52));
    match size {
        4 => (value as f32).to_bits().into(),
        8 => bits,
        _ if !value.is_normal() => 0,
        6 => sign << 47 | fraction >> 13 << 8 | (exponent + REAL48_BIAS).clamp(0, 0xFF) as u128,
        _ => sign << 79 | ((exponent + 0x3FFF) as u128) << 64 | 1 << 63 | fraction << 11,
    }
}

impl Context<'_> {
    /// How to give `target` the value of `source`.
    pub fn assignment(&self, target: &Term, source: &Term) -> Outcome<Change> {
        let Value::Variable(id, store) = self.evaluate(target)? else {
            return Err("only a variable can be set".to_owned());
        };
        let (ty, value) = (self.info.types.resolve(id), self.scalar(self.evaluate(source)?)?);
        let count = self.bits(ty.size, store).1;
        let bits = match (&ty.kind, value, store) {
            (
                TypeKind::PascalString | TypeKind::Array { .. },
                Value::Text(text),
                Store::Memory(at),
            ) => {
                let mut bytes = self.encode(&text)?;
                match ty.kind {
                    TypeKind::PascalString => bytes.insert(0, bytes.len() as u8),
                    _ => bytes.push(0),
                }
                let fits = bytes.len() <= ty.size as usize;
                return fits
                    .then_some(Change::Memory(at, bytes))
                    .ok_or("the text is too long".into());
            }
            (TypeKind::Record { .. } | TypeKind::Array { .. } | TypeKind::Set { .. }, ..)
            | (TypeKind::PascalString | TypeKind::Function { .. } | TypeKind::Void, ..) => {
                return Err(format!(
                    "{} cannot be set to that",
                    self.info.types.spell(id, self.language)
                ));
            }
            (TypeKind::Float | TypeKind::Real48, Value::Real(value), _) => {
                float_bits(value, ty.size)
            }
            (TypeKind::Float | TypeKind::Real48, value, _) => {
                float_bits(self.integer(value)? as f64, ty.size)
            }
            (TypeKind::Pointer { reach: Reach::Far, .. }, Value::Pointer(at, _), _) => {
                u128::from(at.segment) << count.saturating_sub(16) | u128::from(at.offset)
            }
            (_, value, _) => {
                let (value, span) = (i128::from(self.integer(value)?), 1 << count.min(64));
                if !(-span / 2..span).contains(&value) {
                    return Err(format!("{value} does not fit {count} bits"));
                }
                low_bits(value as u128, count)
            }
        };
        self.store(store, bits, count)
    }

    fn store(&self, store: Store, bits: u128, count: u32) -> Outcome<Change> {
        let (at, shift) = match store {
            Store::Memory(at) => (at, 0),
            Store::Field(at, field) => (at, u32::from(field.shift)),
            Store::Constant(_) => return Err("that is a constant".to_owned()),
            Store::Registers(..) if self.frame.call.is_some() => {
                return Err("that is in a register which an inner routine has taken".to_owned());
            }
            Store::Registers(low, high) => {
                let mut registers = self.frame.registers;
                for (register, shift) in parts(low, high, count / 8) {
                    register.set(&mut registers, (bits >> shift) as u32);
                }
                return Ok(Change::Registers(registers));
            }
        };
        let mask = low_bits(u128::MAX, count).unbounded_shl(shift);
        let bytes = (self.load(at) & !mask | bits.unbounded_shl(shift)).to_le_bytes();
        Ok(Change::Memory(at, bytes[..WIDEST.min((shift + count).div_ceil(8) as usize)].to_vec()))
    }
}

//! Gives variables, registers and memory new values.

use rundos_cpu::Registers;
use rundos_symbols::{Reach, TypeId, TypeKind};

use super::scalars::{REAL48_BIAS, WIDEST, low_bits, parts};
use super::session::{Kept, is_variable_name};
use super::term::Width;
use super::{Context, Notation, Outcome, Store, Term, Value, register};
use crate::pointer::Pointer;

/// What an assignment has to do.
pub(crate) enum Change {
    Memory(Pointer, Vec<u8>),
    Registers(Registers),
    Jump(Pointer),
    /// Of a script's variable.
    Variable(String, Kept),
}

/// The bits of a real of 4, 6, 8 or 10 bytes.
pub(super) fn float_bits(value: f64, size: u32) -> u128 {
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
        let is_own = matches!(target, Term::Word(word) if is_variable_name(word));
        let is_variable = self.is_of_source(target);
        let notation = if is_own || is_variable { Notation::Source } else { self.notation(source) };
        let value = self.evaluate(source, notation)?;
        let fitted = |size| self.fitted(value.clone(), size);
        match target {
            Term::Word(word) if is_own => Ok(Change::Variable(word.clone(), self.keep(value)?)),
            _ if is_variable => match self.evaluate(target, notation)? {
                Value::Variable(ty, store) => self.change(ty, store, value),
                _ => Err("only a variable can be set".to_owned()),
            },
            Term::Word(word) if word == "." || word.eq_ignore_ascii_case("$pc") => {
                self.locate(value, self.pc()).map(Change::Jump)
            }
            Term::Word(word) if let Some(register) = register(word) => {
                let mut registers = *self.registers(Notation::Machine);
                register.set(&mut registers, fitted(register.size)?);
                Ok(Change::Registers(registers))
            }
            Term::Memory(width, place) => {
                let bytes = match (width, self.scalar(value.clone())?) {
                    (Width::Far, Value::Pointer(at, _)) => {
                        let offset = &at.offset.to_le_bytes()[..self.pc().word_size() as usize];
                        [offset, &at.segment.to_le_bytes()].concat()
                    }
                    _ => {
                        let size = [1, 2, 4, 4][*width as usize];
                        fitted(size)?.to_le_bytes()[..size].to_vec()
                    }
                };
                Ok(Change::Memory(self.data_address(place)?, bytes))
            }
            _ => Err("only a register, a flag, [ADDRESS] or a variable can be set".to_owned()),
        }
    }

    /// For a register or memory of so many bytes, or with 0 for a flag.
    pub(super) fn fitted(&self, value: Value, size: usize) -> Outcome<u32> {
        let (number, bits) = (self.integer(value)?, (size * 8).max(1));
        let fits = (-(1 << bits) / 2..1 << bits).contains(&number);
        fits.then_some(number as u32).ok_or(format!("{number:X}h does not fit {bits} bits"))
    }

    /// How to give a variable of the source a value.
    pub(super) fn change(&self, id: TypeId, store: Store, value: Value) -> Outcome<Change> {
        let (ty, value) = (self.info.types.resolve(id), self.scalar(value)?);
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

//! Numbers, pointers and text as they are stored.

use rundos_cpu::Registers;
use rundos_cpu::x87::Float80;
use rundos_symbols::{Address, Reach, Register, TypeId, TypeKind};

use super::{Context, Outcome, Store, Term, Value};
use crate::pointer::Pointer;

/// No more of a string that ends in NUL is read.
pub(super) const MAX_TEXT: usize = 200;
/// The widest scalar is an 80-bit float.
const WIDEST: usize = 16;
const REAL48_BIAS: i32 = 129;

/// What an assignment has to do.
pub(crate) enum Change {
    Memory(Pointer, Vec<u8>),
    Registers(Registers),
}

fn machine_register(register: Register, size: u32) -> Option<crate::registers::Register> {
    const WORDS: [&str; 8] = ["AX", "CX", "DX", "BX", "SP", "BP", "SI", "DI"];
    let name = match register {
        Register::General(number @ ..4) if size == 1 => {
            WORDS[usize::from(number)].replace('X', "L")
        }
        Register::General(number) if size > 2 => format!("E{}", WORDS.get(usize::from(number))?),
        Register::General(number) => (*WORDS.get(usize::from(number))?).to_owned(),
        Register::HighByte(number) => WORDS.get(usize::from(number))?.replace('X', "H"),
        Register::Segment(number) => {
            (*["ES", "CS", "SS", "DS", "FS", "GS"].get(usize::from(number))?).to_owned()
        }
    };
    crate::registers::Register::named(&name)
}

/// The registers of a variable, each with how far its bits are shifted.
fn parts(
    low: Register,
    high: Option<Register>,
    size: u32,
) -> Vec<(crate::registers::Register, u32)> {
    let size = if high.is_some() { 2 } else { size };
    let both = [(Some(low), 0), (high, 16)].into_iter();
    both.filter_map(|(register, shift)| Some((machine_register(register?, size)?, shift))).collect()
}

fn low_bits(value: u128, count: u32) -> u128 {
    value & 1u128.checked_shl(count).map_or(u128::MAX, |bit| bit - 1)
}

fn real48(bits: u128) -> f64 {
    let (exponent, fraction) = ((bits & 0xFF) as i32, low_bits(bits >> 8, 39) as f64);
    let size = (1.0 + fraction / 2f64.powi(39)) * 2f64.powi(exponent - REAL48_BIAS);
    if exponent == 0 {
        0.0
    } else if bits >> 47 & 1 != 0 {
        -size
    } else {
        size
    }
}

fn float(bits: u128, size: u32) -> f64 {
    match size {
        // By way of its shortest decimal form, so that 0.1f is shown as, and equals, 0.1.
        4 => f32::from_bits(bits as u32).to_string().parse().unwrap_or(f64::NAN),
        8 => f64::from_bits(bits as u64),
        _ => Float80 { significand: bits as u64, sign_exponent: (bits >> 64) as u16 }.to_f64(),
    }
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
    fn load(&self, at: Pointer) -> u128 {
        let mut bytes = [0; WIDEST];
        self.cpu().memory.read(at.linear(), &mut bytes);
        u128::from_le_bytes(bytes)
    }

    /// The bits of a variable, and how many there are.
    pub(super) fn bits(&self, size: u32, store: Store) -> (u128, u32) {
        let count = size.min(WIDEST as u32) * 8;
        let (bits, count) = match store {
            Store::Memory(at) => (self.load(at), count),
            Store::Field(at, bits) => {
                (self.load(at).unbounded_shr(bits.shift.into()), bits.count.into())
            }
            Store::Registers(low, high) => {
                let parts = parts(low, high, size).into_iter();
                let each =
                    parts.map(|(it, shift)| u128::from(it.get(&self.frame.registers)) << shift);
                (each.sum(), count)
            }
            Store::Constant(value) => (value as u128, if size == 0 { 64 } else { count }),
        };
        (low_bits(bits, count), count)
    }

    /// A null pointer is the default one, whatever its reach.
    pub(super) fn near_pointer(&self, offset: u32, target: TypeId) -> Pointer {
        let is_code = matches!(self.info.types.resolve(target).kind, TypeKind::Function { .. });
        let data = self.info.data_segment.zip(self.image);
        let data = data.and_then(|(segment, image)| image.place(Address::new(segment, 0)));
        match data {
            _ if offset == 0 => Pointer::default(),
            _ if is_code => self.frame.pc.with_offset(offset),
            Some(data) => data.with_offset(offset),
            None => self.frame.pc.beside(self.cpu(), self.frame.registers.ds(), offset),
        }
    }

    pub(super) fn far_pointer(&self, segment: u16, offset: u32) -> Pointer {
        match (segment, offset) {
            (0, 0) => Pointer::default(),
            _ => self.frame.pc.beside(self.cpu(), segment, offset),
        }
    }

    /// The contents of a variable. An array stands for its address, as in C.
    pub(super) fn scalar(&self, value: Value) -> Outcome<Value> {
        let Value::Variable(id, store) = value else { return Ok(value) };
        let ty = self.info.types.resolve(id);
        let (bits, count) = self.bits(ty.size, store);
        let unused = 64 - count.clamp(1, 64);
        let signed = (bits as i64) << unused >> unused;
        Ok(match (&ty.kind, store) {
            (
                TypeKind::Integer { is_signed: true } | TypeKind::Character { is_signed: true },
                _,
            ) => Value::Integer(signed),
            (TypeKind::Enum { values }, _) if values.iter().any(|(_, it)| *it == signed) => {
                Value::Integer(signed)
            }
            (TypeKind::Integer { .. } | TypeKind::Character { .. } | TypeKind::Enum { .. }, _)
            | (TypeKind::Void, Store::Constant(_)) => Value::Integer(bits as i64),
            (TypeKind::Opaque, _) if (1..=4).contains(&ty.size) => Value::Integer(bits as i64),
            (TypeKind::Boolean, _) => Value::Truth(bits != 0),
            (TypeKind::Float, _) => Value::Real(float(bits, ty.size)),
            (TypeKind::Real48, _) => Value::Real(real48(bits)),
            (&TypeKind::Pointer { target, reach, .. }, _) => {
                let offset_bits = count.saturating_sub(16);
                let at = match reach {
                    Reach::Near => self.near_pointer(bits as u32, target),
                    Reach::Far => self.far_pointer(
                        (bits >> offset_bits) as u16,
                        low_bits(bits, offset_bits) as u32,
                    ),
                    Reach::Segment => self.far_pointer(bits as u16, 0),
                };
                Value::Pointer(at, target)
            }
            (&TypeKind::Array { element, .. }, Store::Memory(at)) => Value::Pointer(at, element),
            (TypeKind::Function { .. }, Store::Memory(at)) => Value::Pointer(at, id),
            (TypeKind::PascalString, Store::Memory(at)) => {
                let length = u32::from(bits as u8).min(ty.size.saturating_sub(1));
                let bytes = self.cpu().memory.read_vec(at.plus(1).linear(), length as usize);
                Value::Text(self.page().decode_all(&bytes))
            }
            _ => return Err(format!("{} is no number", self.type_name(&value))),
        })
    }

    pub(super) fn integer(&self, value: Value) -> Outcome<i64> {
        match self.scalar(value)? {
            Value::Integer(value) => Ok(value),
            Value::Truth(value) => Ok(value.into()),
            Value::Pointer(at, _) if at.offset == 0 => Ok(i64::from(at.segment) << 16),
            Value::Pointer(at, _) => Ok(at.offset.into()),
            Value::Text(text) if let Ok(&[byte]) = self.encode(&text).as_deref() => Ok(byte.into()),
            other => Err(format!("an integer was expected, not {}", self.show(&other, true))),
        }
    }

    fn encode(&self, text: &str) -> Outcome<Vec<u8>> {
        let bytes = rundos_dos::text::encode(text, self.page());
        bytes.map_err(|lacking| format!("the code page has no `{lacking}`"))
    }

    pub(super) fn is_character(&self, ty: TypeId) -> bool {
        matches!(self.info.types.resolve(ty).kind, TypeKind::Character { .. })
    }

    /// The text of a string, an array of characters, or a pointer to them.
    pub(super) fn text(&self, value: &Value) -> Option<String> {
        let limit = match value {
            Value::Variable(ty, _)
                if let TypeKind::Array { count: count @ 1.., .. } =
                    self.info.types.resolve(*ty).kind =>
            {
                MAX_TEXT.min(count as usize)
            }
            _ => MAX_TEXT,
        };
        match self.scalar(value.clone()).ok()? {
            Value::Text(text) => Some(text),
            Value::Pointer(at, target) if self.is_character(target) && at != Pointer::default() => {
                let bytes = self.cpu().memory.read_vec(at.linear(), limit);
                Some(self.page().decode_all(bytes.split(|&byte| byte == 0).next()?))
            }
            _ => None,
        }
    }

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

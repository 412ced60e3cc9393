//! Numbers, pointers and text as they are stored.

use rundos_cpu::x87::Float80;
use rundos_symbols::{Address, Reach, Register, TypeId, TypeKind};

use super::{Context, Outcome, Store, Value};
use crate::pointer::Pointer;

/// No more of a string that ends in NUL is read.
pub(super) const MAX_TEXT: usize = 200;
/// The widest scalar is an 80-bit float.
pub(super) const WIDEST: usize = 16;
pub(super) const REAL48_BIAS: i32 = 129;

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
pub(super) fn parts(
    low: Register,
    high: Option<Register>,
    size: u32,
) -> Vec<(crate::registers::Register, u32)> {
    let size = if high.is_some() { 2 } else { size };
    let both = [(Some(low), 0), (high, 16)].into_iter();
    both.filter_map(|(register, shift)| Some((machine_register(register?, size)?, shift))).collect()
}

pub(super) fn low_bits(value: u128, count: u32) -> u128 {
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

impl Context<'_> {
    pub(super) fn load(&self, at: Pointer) -> u128 {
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
            None => {
                let registers = self.twins.last().map_or(&self.frame.registers, |twin| &twin.start);
                self.frame.pc.beside(self.cpu(), registers.ds(), offset)
            }
        }
    }

    pub(super) fn far_pointer(&self, segment: u16, offset: u32) -> Pointer {
        match (segment, offset) {
            (0, 0) => Pointer::default(),
            _ => self.frame.pc.beside(self.cpu(), segment, offset),
        }
    }

    /// The contents of a variable. An array stands for its address, as in C.
    pub fn scalar(&self, value: Value) -> Outcome<Value> {
        if let Some(text) = self.basic_string(&value) {
            return Ok(Value::Text(text));
        }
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

    pub fn integer(&self, value: Value) -> Outcome<i64> {
        match self.scalar(value)? {
            Value::Integer(value) => Ok(value),
            Value::Truth(value) => Ok(value.into()),
            Value::Pointer(at, _) => Ok(at.offset.into()),
            Value::Text(text) if let Ok(&[byte]) = self.encode(&text).as_deref() => Ok(byte.into()),
            other => Err(format!("an integer was expected, not {}", self.show(&other, true))),
        }
    }

    pub fn encode(&self, text: &str) -> Outcome<Vec<u8>> {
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
}

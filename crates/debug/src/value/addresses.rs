//! Addresses, as the commands of the machine take them.

use rundos_symbols::TypeId;

use super::term::Width;
use super::tokens::is_numeral;
use super::{Context, Notation, Outcome, Store, Term, Value};
use crate::pointer::{Pointer, memory_end};

impl Value {
    /// An address of bytes that have no type.
    pub(super) fn address(at: Pointer) -> Self {
        Self::Pointer(at, TypeId::default())
    }

    /// A variable stands for its address, as in an assembler.
    pub(super) fn into_address(self) -> Self {
        match self {
            Self::Variable(_, Store::Memory(at) | Store::Field(at, _)) => Self::address(at),
            other => other,
        }
    }
}

impl Context<'_> {
    pub(super) fn linear_address(&self, linear: i64) -> Outcome<Pointer> {
        let fitting = u32::try_from(linear).ok().filter(|&linear| linear < memory_end(self.cpu()));
        let beyond = || format!("{linear:X}h is beyond the memory that the program can reach");
        fitting.map(Pointer::from_linear).ok_or_else(beyond)
    }

    /// `SEGMENT:OFFSET`.
    pub(super) fn far_address(&self, parts: &[Term; 2]) -> Outcome<Value> {
        let offset = self.integer(self.evaluate(&parts[1], Notation::Machine)?)?;
        let segment = self.segment(&parts[0])?;
        let segment =
            u16::try_from(segment).map_err(|_| format!("{segment:X}h is too big for a segment"))?;
        let pointer = Pointer::resolve(self.cpu(), segment, offset as u32).map(Value::address);
        pointer.ok_or_else(|| format!("{segment:04X}h is no selector; *LINEAR reaches any memory"))
    }

    /// In `TAX+12:0` the program is meant, even if it has a function or a module of its name.
    fn segment(&self, term: &Term) -> Outcome<i64> {
        let number = |term| self.integer(self.evaluate(term, Notation::Machine)?);
        let origin = |word| self.origin(word).filter(|_| super::register(word).is_none());
        match term {
            Term::Word(word) if let Some(origin) = origin(word).filter(|_| !is_numeral(word)) => {
                Ok(origin.into())
            }
            Term::Binary("+", both) => Ok(self.segment(&both[0])?.wrapping_add(number(&both[1])?)),
            _ => number(term),
        }
    }

    /// A number is an offset in the segment of `near`, or a linear address if it is too big for that.
    pub(super) fn locate(&self, value: Value, near: Pointer) -> Outcome<Pointer> {
        match self.scalar(value)? {
            Value::Pointer(at, _) => Ok(at),
            other => match self.integer(other)? {
                offset if near.is_wide || (-0x8000..=0xFFFF).contains(&offset) => {
                    Ok(near.with_offset(offset as u32))
                }
                linear => self.linear_address(linear),
            },
        }
    }

    pub fn address_near(&self, term: &Term, near: Pointer) -> Outcome<Pointer> {
        self.locate(self.evaluate(term, Notation::Machine)?, near)
    }

    /// In SS if it starts from BP or SP, else in DS.
    pub fn data_address(&self, term: &Term) -> Outcome<Pointer> {
        let registers = self.registers(Notation::Machine);
        let segment = if term.uses_stack() { registers.ss() } else { registers.ds() };
        self.address_near(term, Pointer::loaded(self.cpu(), segment, 0))
    }

    pub fn code_address(&self, term: &Term) -> Outcome<Pointer> {
        self.address_near(term, self.pc())
    }

    /// Where a pointer of the source leads, if that is what `term` is.
    pub fn pointee(&self, term: &Term) -> Option<Pointer> {
        match self.scalar(self.value(term).ok()?) {
            Ok(Value::Pointer(at, _)) => Some(at),
            _ => None,
        }
    }

    pub(super) fn pc(&self) -> Pointer {
        Pointer::code(self.cpu(), self.registers(Notation::Machine))
    }

    pub(super) fn read(&self, width: Width, address: &Term) -> Outcome<Value> {
        let (at, memory) = (self.data_address(address)?.linear(), &self.cpu().memory);
        Ok(match width {
            Width::Byte => Value::Integer(memory.read8(at).into()),
            Width::Word => Value::Integer(memory.read16(at).into()),
            Width::Dword => Value::Integer(memory.read32(at).into()),
            Width::Far => {
                let offset = self.pc().with_offset(memory.read32(at)).offset;
                let segment = memory.read16(at.wrapping_add(self.pc().word_size()));
                Value::address(Pointer::loaded(self.cpu(), segment, offset))
            }
        })
    }

    /// The address and size of a variable, or of a part of one.
    pub fn extent(&self, term: &Term) -> Outcome<(Pointer, u32)> {
        let term = if let Term::Unary("&" | "@", inner) = term { inner } else { term };
        match self.evaluate(term, Notation::Source)? {
            Value::Variable(ty, Store::Memory(at)) => Ok((at, self.info.types.resolve(ty).size)),
            Value::Variable(_, Store::Field(at, bits)) => {
                Ok((at, (u32::from(bits.shift) + u32::from(bits.count)).div_ceil(8)))
            }
            Value::Variable(_, Store::Registers(..)) => Err("that is in a register".to_owned()),
            _ => Err("that has no address".to_owned()),
        }
    }
}

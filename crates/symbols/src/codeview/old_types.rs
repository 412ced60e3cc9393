//! The type records of CodeView 2 and 3. Each is a list of leaves that carry their own tags.

use super::type_key;
use crate::builder::Builder;
use crate::bytes::Cursor;
use crate::{Bits, Error, Language, Member, Reach, Result, Type, TypeId, TypeKind};

/// Lower numbers are built in.
const FIRST: u16 = 0x200;

const BIT_FIELD: i64 = 0x5C;
const TYPEDEF: i64 = 0x5D;
const NEAR: i64 = 0x74;
const PROCEDURE: i64 = 0x75;
const BY_REFERENCE: i64 = 0x76;
const ARRAY: i64 = 0x78;
const STRUCTURE: i64 = 0x79;
const POINTER: i64 = 0x7A;
const SCALAR: i64 = 0x7B;
const SIGNED: i64 = 0x7D;
const REAL: i64 = 0x7E;
const BASIC_ARRAY: i64 = 0x8C;
const FORTRAN_STRING: i64 = 0x8D;
const FORTRAN_INDEX: i64 = 0x8E;
/// What says that an index has a constant stride.
const CONSTANT_STRIDE: i64 = 6;

// Built-in types.
const SHORT: u16 = 0x81;
const BYTE: u16 = 0x84;
const WORD: u16 = 0x85;
const FLOAT: u8 = 0x88;
const CHARACTER: u8 = 0x94;
const NEAR_CHARACTER: u8 = 0xB4;
const BASIC_STRING: u8 = 0x97;
/// No compiler has more.
const MAX_DIMENSIONS: usize = 7;

const UNEXPECTED: Error = Error::Damaged("a type has a leaf that it should not");

#[derive(Clone, Copy)]
pub(super) enum Leaf<'a> {
    Number(i64),
    Name(&'a [u8]),
    Type(u16),
    Nothing,
}

pub(super) fn leaf<'a>(rest: &mut Cursor<'a>) -> Result<Leaf<'a>> {
    Ok(match rest.u8()? {
        small @ ..0x80 => Leaf::Number(small.into()),
        0x80 | 0x81 => Leaf::Nothing,
        0x82 => Leaf::Name(rest.counted()?),
        0x83 => Leaf::Type(rest.u16()?),
        0x85 => Leaf::Number(rest.u16()?.into()),
        0x86 => Leaf::Number(rest.u32()?.into()),
        0x88 => Leaf::Number((rest.u8()? as i8).into()),
        0x89 => Leaf::Number((rest.u16()? as i16).into()),
        0x8A => Leaf::Number((rest.u32()? as i32).into()),
        kind @ 0x8C..=0x8E => Leaf::Number(kind.into()),
        _ => return Err(UNEXPECTED),
    })
}

#[derive(Default)]
pub(super) struct Table<'a>(Vec<Cursor<'a>>);

fn bytes_in(bits: i64) -> u32 {
    (bits / 8) as u32
}

impl<'a> Table<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut rest = Cursor(bytes);
        let next = || rest.skip(1).and_then(Cursor::word).and_then(|size| rest.take(size)).ok();
        Self(std::iter::from_fn(next).collect())
    }

    fn leaves(&self, out: &mut Builder, number: u16) -> Result<Vec<Leaf<'a>>> {
        let record = number.checked_sub(FIRST).and_then(|index| self.0.get(usize::from(index)));
        let mut rest = record.copied().unwrap_or_default();
        out.spend(rest.0.len())?;
        Ok(std::iter::from_fn(|| leaf(&mut rest).ok()).collect())
    }

    /// A list of names, each with an offset or a value.
    fn pairs(&self, out: &mut Builder, list: u16) -> Result<Vec<(String, i64)>> {
        let leaves = self.leaves(out, list)?;
        let read = |pair: &[Leaf; 2]| match *pair {
            [Leaf::Name(name), Leaf::Number(value)] => Ok((out.name(name)?, value)),
            _ => Err(UNEXPECTED),
        };
        leaves.get(1..).unwrap_or_default().as_chunks().0.iter().map(read).collect()
    }

    pub fn define(
        &self,
        out: &mut Builder,
        table: u16,
        number: u16,
        language: Language,
    ) -> Result<Type> {
        use Leaf::{Name, Number};
        let id = |out: &mut Builder, number| out.type_id(type_key(table, number));
        if number < FIRST {
            return Ok(built_in(number as u8, language, |number| id(out, number.into())));
        }
        let leaves = self.leaves(out, number)?;
        let (name, ty): (&[u8], _) = match leaves[..] {
            [Number(POINTER), Number(model), Leaf::Type(target), ..] => {
                let (size, reach) = if model == NEAR { (2, Reach::Near) } else { (4, Reach::Far) };
                (b"", Type::pointer(size, reach, id(out, target)))
            }
            [Number(BY_REFERENCE), Leaf::Type(pointer)] => match self.leaves(out, pointer)?[..] {
                [Number(POINTER), ..] => return self.define(out, table, pointer, language),
                _ => (b"", Type::new(0, TypeKind::Alias(id(out, pointer)))),
            },
            [Number(BASIC_ARRAY), Leaf::Type(element)] => {
                let element = id(out, element);
                let data = out.info.types.add(Type::pointer(4, Reach::Far, element));
                let parts =
                    [("data", data, 0), ("rank", id(out, BYTE), 8), ("size", id(out, WORD), 12)];
                (Type::BASIC_ARRAY.as_bytes(), record(14, parts))
            }
            // The length of a string that is an argument is not in the routine's frame.
            [Number(FORTRAN_STRING), Number(is_assumed), Number(length)] => {
                let (element, count) =
                    (id(out, CHARACTER.into()), if is_assumed == 0 { length as u32 } else { 0 });
                (b"", Type::new(count, TypeKind::Array { element, first: 1, count }))
            }
            [Number(ARRAY), Number(bits), Leaf::Type(element), Leaf::Type(index), ..]
                if let [Number(FORTRAN_INDEX), ref stride @ ..] = self.leaves(out, index)?[..] =>
            {
                let stride =
                    if let [Number(CONSTANT_STRIDE), Number(it)] = stride { *it as u32 } else { 0 };
                (b"", self.fortran_array(out, table, (bytes_in(bits), stride), element)?)
            }
            [Number(ARRAY), Number(bits), Leaf::Type(element), ..] => {
                (b"", Type::array(bytes_in(bits), id(out, element)))
            }
            [Number(PROCEDURE), _, result, ..] => {
                let returns = id(out, if let Leaf::Type(result) = result { result } else { 0 });
                (b"", Type::new(0, TypeKind::Function { returns }))
            }
            [
                Number(STRUCTURE),
                Number(bits),
                _,
                Leaf::Type(types),
                Leaf::Type(names),
                ref rest @ ..,
            ] => {
                let members = self.members(out, table, types, names)?;
                let is_union = members.len() > 1
                    && members.iter().all(|it| it.offset == 0 && it.bits.is_none());
                let name = if let [Name(name), ..] = rest { *name } else { b"" };
                (name, Type::new(bytes_in(bits), TypeKind::Record { is_union, members }))
            }
            [Number(SCALAR), Number(bits), _, Name(name), Leaf::Type(values), ..] => (
                name,
                Type::new(bytes_in(bits), TypeKind::Enum { values: self.pairs(out, values)? }),
            ),
            [Number(SCALAR), Number(bits), Number(REAL), ..] => {
                (b"", Type::new(bytes_in(bits), TypeKind::Float))
            }
            [Number(SCALAR), Number(bits), Number(sign), ..] => {
                (b"", Type::new(bytes_in(bits), TypeKind::Integer { is_signed: sign == SIGNED }))
            }
            // Microsoft C 5 calls every bit field signed.
            [Number(BIT_FIELD), Number(count), Number(sign), Number(shift)] => {
                let size = if count.saturating_add(shift) > 16 { 4 } else { 2 };
                (b"", Type::new(size, TypeKind::Integer { is_signed: sign == SIGNED && count > 1 }))
            }
            [Number(TYPEDEF), Leaf::Type(target), Name(name)] => {
                (name, Type::new(0, TypeKind::Alias(id(out, target))))
            }
            _ => (b"", Type::new(0, TypeKind::Opaque)),
        };
        let name = out.name(if name == b"(untagged)" { b"" } else { name })?;
        Ok(Type { name, ..ty }.or_built_in_name(naming(language)))
    }

    /// Each dimension has the size of the whole, so only the strides tell them apart. If one is
    /// not constant, the array has one dimension, of unknown length.
    fn fortran_array(
        &self,
        out: &mut Builder,
        table: u16,
        (size, stride): (u32, u32),
        mut element: u16,
    ) -> Result<Type> {
        let mut strides = vec![size, stride];
        while let [Leaf::Number(ARRAY), _, Leaf::Type(inner), Leaf::Type(index), ..] =
            self.leaves(out, element)?[..]
            && strides.len() <= MAX_DIMENSIONS
        {
            strides.push(match self.leaves(out, index)?[..] {
                [_, Leaf::Number(CONSTANT_STRIDE), Leaf::Number(stride)] => stride as u32,
                _ => 0,
            });
            element = inner;
        }
        let array =
            |element, size, count| Type::new(size, TypeKind::Array { element, first: 1, count });
        let mut element = out.type_id(type_key(table, element));
        if strides[1..].contains(&0) {
            return Ok(array(element, 0, 0));
        }
        for &[size, stride] in strides[1..].array_windows().rev() {
            element = out.info.types.add(array(element, size, size / stride));
        }
        Ok(array(element, size, size / stride))
    }

    fn members(
        &self,
        out: &mut Builder,
        table: u16,
        types: u16,
        names: u16,
    ) -> Result<Vec<Member>> {
        let types = self.leaves(out, types)?.into_iter().skip(1);
        let pairs = self.pairs(out, names)?;
        let read = |(ty, (name, offset)): (Leaf, (String, i64))| {
            let Leaf::Type(ty) = ty else { return Err(UNEXPECTED) };
            let bits = match self.leaves(out, ty)?[..] {
                [Leaf::Number(BIT_FIELD), Leaf::Number(count), _, Leaf::Number(shift)] => {
                    Some(Bits { shift: shift as u8, count: count as u8 })
                }
                _ => None,
            };
            let ty = out.type_id(type_key(table, ty));
            Ok(Member { bits, ..Member::new(name, ty, (offset as u16).into()) })
        };
        types.zip(pairs).map(read).collect()
    }
}

fn record<const N: usize>(size: u32, parts: [(&str, TypeId, u32); N]) -> Type {
    let members = parts.map(|(name, ty, offset)| Member::new(name.to_owned(), ty, offset));
    Type::new(size, TypeKind::Record { is_union: false, members: members.into() })
}

/// The language whose names the built-in types get.
fn naming(language: Language) -> Language {
    if matches!(language, Language::Basic | Language::Fortran) { language } else { Language::C }
}

/// The bits of the number are 1, two for the kind of pointer, three for the kind of value and two
/// for its size.
fn built_in(number: u8, language: Language, mut id: impl FnMut(u8) -> TypeId) -> Type {
    let (pointer, class, size) = (number >> 5 & 3, number >> 2 & 7, number & 3);
    let ty = match (pointer, class, size) {
        _ if number < 0x80 => Type::default(),
        (1, ..) => Type::pointer(2, Reach::Near, id(number & 0x9F)),
        (2.., ..) => Type::pointer(4, Reach::Far, id(number & 0x9F)),
        _ if number == BASIC_STRING => {
            let parts = [("length", id(SHORT as u8), 0), ("text", id(NEAR_CHARACTER), 2)];
            Type { name: Type::BASIC_STRING.to_owned(), ..record(4, parts) }
        }
        (_, 0, 0) if language == Language::Fortran => {
            Type::new(1, TypeKind::Integer { is_signed: true })
        }
        (_, 3, ..2) => {
            let (part, size) = (id(FLOAT + size), 4 << size);
            Type {
                name: format!("COMPLEX*{}", 2 * size),
                ..record(2 * size, [("re", part, 0), ("im", part, size)])
            }
        }
        (_, 0 | 1 | 5, 0) => Type::new(1, TypeKind::Character { is_signed: class != 1 }),
        (_, 0 | 1, _) => Type::new(1 << size, TypeKind::Integer { is_signed: class == 0 }),
        (_, 2, ..3) => Type::new([4, 8, 10][usize::from(size)], TypeKind::Float),
        (_, 4, _) => Type::new(1 << size, TypeKind::Boolean),
        (_, 7, _) => Type::default(),
        _ => Type::new(0, TypeKind::Opaque),
    };
    ty.or_built_in_name(naming(language))
}

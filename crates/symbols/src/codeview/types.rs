//! The type records of CodeView 4.

use std::collections::HashMap;

use super::type_key;
use crate::builder::Builder;
use crate::bytes::Cursor;
use crate::{Bits, Error, Language, Member, Reach, Result, Type, TypeId, TypeKind};

/// Lower numbers are built in.
const FIRST: u16 = 0x1000;

const MODIFIER: u16 = 0x001;
const POINTER: u16 = 0x002;
const ARRAY: u16 = 0x003;
const CLASS: u16 = 0x004;
const STRUCTURE: u16 = 0x005;
const UNION: u16 = 0x006;
const ENUM: u16 = 0x007;
const PROCEDURE: u16 = 0x008;
const METHOD: u16 = 0x009;
const BIT_FIELD: u16 = 0x206;

// What a list of fields holds.
const BASE: u16 = 0x400;
const VIRTUAL_BASE: u16 = 0x401;
const INDIRECT_BASE: u16 = 0x402;
const ENUMERATOR: u16 = 0x403;
const FRIEND: u16 = 0x404;
const CONTINUATION: u16 = 0x405;
const MEMBER: u16 = 0x406;
const STATIC_MEMBER: u16 = 0x407;
const METHODS: u16 = 0x408;
const NESTED_TYPE: u16 = 0x409;
const VIRTUAL_TABLE: u16 = 0x40A;
const FRIEND_CLASS: u16 = 0x40B;
const ONE_METHOD: u16 = 0x40C;
/// A byte from here on is padding, whose low bits are its length.
const PADDING: u8 = 0xF1;

const IS_ONLY_DECLARED: u16 = 0x80;

/// The members of a record, or the values of an enumeration.
type Fields = (Vec<Member>, Vec<(String, i64)>);

/// A small number stands for itself. Any other comes after a tag.
pub(super) fn number(rest: &mut Cursor) -> Result<i64> {
    Ok(match rest.u16()? {
        small @ ..0x8000 => small.into(),
        0x8000 => (rest.u8()? as i8).into(),
        0x8001 => (rest.u16()? as i16).into(),
        0x8002 => rest.u16()?.into(),
        0x8003 => (rest.u32()? as i32).into(),
        0x8004 => rest.u32()?.into(),
        _ => return Err(Error::Damaged("a number is no integer")),
    })
}

#[derive(Default)]
pub(super) struct Table<'a> {
    records: Vec<Cursor<'a>>,
    /// The complete records, for those that are only declared.
    by_name: HashMap<&'a [u8], Aggregate<'a>>,
}

#[derive(Clone, Copy)]
struct Aggregate<'a> {
    is_union: bool,
    is_only_declared: bool,
    fields: u16,
    size: u32,
    name: &'a [u8],
}

impl<'a> Aggregate<'a> {
    fn parse(mut rest: Cursor<'a>) -> Result<Option<Self>> {
        let kind @ (CLASS | STRUCTURE | UNION) = rest.u16()? else { return Ok(None) };
        let (is_union, fields) = (kind == UNION, rest.skip(2)?.u16()?);
        let is_only_declared = rest.u16()? & IS_ONLY_DECLARED != 0;
        let size = number(rest.skip(if is_union { 0 } else { 4 })?)? as u32;
        Ok(Some(Self { is_union, is_only_declared, fields, size, name: rest.counted()? }))
    }
}

fn record<'a>(rest: &mut Cursor<'a>) -> Result<Cursor<'a>> {
    let size = rest.word()?;
    rest.take(size)
}

impl<'a> Table<'a> {
    fn new(records: Vec<Cursor<'a>>) -> Self {
        let aggregates = records.iter().filter_map(|&record| Aggregate::parse(record).ok()?);
        let by_name =
            aggregates.filter(|it| !it.is_only_declared).map(|it| (it.name, it)).collect();
        Self { records, by_name }
    }

    pub fn plain(bytes: &'a [u8]) -> Self {
        let mut rest = Cursor(bytes);
        Self::new(std::iter::from_fn(|| record(&mut rest).ok()).collect())
    }

    /// The offsets count from the start of all this, or from NB09 on, from the first record.
    pub fn packed(bytes: &'a [u8]) -> Result<Self> {
        let mut rest = Cursor(bytes);
        let count = rest.skip(4)?.u32()?;
        let mut offsets = rest.take(count.saturating_mul(4))?;
        let base = if { offsets }.u32() == Ok(0) { rest.0 } else { bytes };
        let records = (0..count).map(|_| record(&mut Cursor::at(base, offsets.u32()?)?));
        records.collect::<Result<_>>().map(Self::new)
    }

    fn get(&self, number: u16) -> Cursor<'a> {
        let index = number.checked_sub(FIRST).map(usize::from);
        index.and_then(|index| self.records.get(index)).copied().unwrap_or_default()
    }

    pub fn define(&self, out: &mut Builder, table: u16, own: u16) -> Result<Type> {
        let id = |out: &mut Builder, number| out.type_id(type_key(table, number));
        if own < FIRST {
            return Ok(built_in(own, |number| id(out, number)));
        }
        let mut rest = self.get(own);
        if let Some(mut it) = Aggregate::parse(rest)? {
            if it.is_only_declared {
                it = self.by_name.get(it.name).copied().unwrap_or(it);
            }
            let (members, _) = self.fields(out, table, it.fields)?;
            let kind = TypeKind::Record { is_union: it.is_union, members };
            return Ok(Type { name: out.name(it.name)?, size: it.size, kind });
        }
        Ok(match rest.u16()? {
            MODIFIER | BIT_FIELD => Type::new(0, TypeKind::Alias(id(out, rest.skip(2)?.u16()?))),
            POINTER => {
                let (attributes, target) = (rest.u16()?, id(out, rest.u16()?));
                let (size, reach) = match attributes & 0x1F {
                    1 | 2 => (4, Reach::Far),
                    10 => (4, Reach::Near),
                    11 => (6, Reach::Far),
                    _ => (2, Reach::Near),
                };
                let is_reference = attributes >> 5 & 7 == 1;
                Type::new(size, TypeKind::Pointer { target, reach, is_reference })
            }
            ARRAY => {
                let element = id(out, rest.u16()?);
                Type::array(number(rest.skip(2)?)? as u32, element)
            }
            ENUM => {
                let size = built_in(rest.skip(2)?.u16()?, |_| TypeId::default()).size;
                let (_, values) = self.fields(out, table, rest.u16()?)?;
                Type {
                    name: out.name(rest.skip(2)?.counted()?)?,
                    size,
                    kind: TypeKind::Enum { values },
                }
            }
            PROCEDURE | METHOD => {
                Type::new(0, TypeKind::Function { returns: id(out, rest.u16()?) })
            }
            _ => Type::new(0, TypeKind::Opaque),
        })
    }

    fn fields(&self, out: &mut Builder, table: u16, list: u16) -> Result<Fields> {
        let (mut members, mut values) = (Vec::new(), Vec::new());
        let contents = |list| Cursor(self.get(list).0.get(2..).unwrap_or_default());
        let mut rest = contents(list);
        while let Ok(kind) = rest.u16() {
            out.spend(0)?;
            let first = rest.u16()?;
            match kind {
                BASE | MEMBER => {
                    let (offset, is_base) = (number(rest.skip(2)?)? as u32, kind == BASE);
                    let base =
                        Aggregate::parse(self.get(first)).ok().flatten().map(|base| base.name);
                    let name =
                        out.name(if is_base { base.unwrap_or_default() } else { rest.counted()? })?;
                    let member = Member::new(name, out.type_id(type_key(table, first)), offset);
                    members.push(Member { bits: self.bits(first), is_base, ..member });
                }
                ENUMERATOR => {
                    let value = number(&mut rest)?;
                    values.push((out.name(rest.counted()?)?, value));
                }
                CONTINUATION => {
                    rest = contents(first);
                    continue;
                }
                VIRTUAL_BASE | INDIRECT_BASE => drop((number(rest.skip(4)?)?, number(&mut rest)?)),
                FRIEND | NESTED_TYPE => drop(rest.counted()?),
                STATIC_MEMBER | METHODS => drop(rest.skip(2)?.counted()?),
                ONE_METHOD => {
                    // A method that introduces a virtual function has its place in the table.
                    let has_place = matches!(first >> 2 & 7, 4 | 6);
                    rest.skip(if has_place { 6 } else { 2 })?.counted()?;
                }
                VIRTUAL_TABLE | FRIEND_CLASS => {}
                _ => break,
            }
            if let Some(&padding @ PADDING..) = rest.0.first() {
                rest = Cursor::at(rest.0, (padding & 15).into()).unwrap_or_default();
            }
        }
        Ok((members, values))
    }

    fn bits(&self, ty: u16) -> Option<Bits> {
        let mut rest = self.get(ty);
        (rest.u16() == Ok(BIT_FIELD)).then_some(())?;
        Some(Bits { count: rest.u8().ok()?, shift: rest.u8().ok()? })
    }
}

/// The digits of the number are the kind of pointer, the kind of value and its size.
fn built_in(number: u16, mut id: impl FnMut(u16) -> TypeId) -> Type {
    let (pointer, class, size) = (number >> 8, number >> 4 & 15, number & 7);
    let ty = match (pointer, class, size) {
        (1, ..) => Type::pointer(2, Reach::Near, id(number & 0xFF)),
        (2 | 3, ..) => Type::pointer(4, Reach::Far, id(number & 0xFF)),
        (4, ..) => Type::pointer(4, Reach::Near, id(number & 0xFF)),
        (5.., ..) => Type::pointer(6, Reach::Far, id(number & 0xFF)),
        (_, 0, _) => Type::default(),
        (_, 1 | 2 | 7, 0) => Type::new(1, TypeKind::Character { is_signed: class != 2 }),
        (_, 1 | 2, ..4) => Type::new(1 << size, TypeKind::Integer { is_signed: class == 1 }),
        (_, 3, ..4) => Type::new(1 << size, TypeKind::Boolean),
        (_, 4, ..3) => Type::new([4, 8, 10][usize::from(size)], TypeKind::Float),
        (_, 7, _) => {
            Type::new(1 << (size / 2).max(1), TypeKind::Integer { is_signed: size % 2 == 0 })
        }
        _ => Type::new(0, TypeKind::Opaque),
    };
    ty.or_built_in_name(Language::C)
}

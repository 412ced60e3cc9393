//! Borland's records of types, members and classes.

use super::tables::{Record, Tables};
use crate::builder::Builder;
use crate::{Bits, Language, Member, Reach, Result, Type, TypeKind};

const VOID: u8 = 0x00;
const PASCAL_STRING: u8 = 0x03;
const SIGNED_BYTE: u8 = 0x04;
const SIGNED_QUAD: u8 = 0x07;
const UNSIGNED_BYTE: u8 = 0x08;
const UNSIGNED_QUAD: u8 = 0x0B;
const PASCAL_CHAR: u8 = 0x0C;
const FLOAT: u8 = 0x0D;
const REAL: u8 = 0x0E;
const DOUBLE: u8 = 0x0F;
const LONG_DOUBLE: u8 = 0x10;
const NEAR: u8 = 0x15;
const FAR: u8 = 0x16;
const SEGMENT: u8 = 0x17;
const NEAR_386: u8 = 0x18;
const FAR_386: u8 = 0x19;
const ARRAY: u8 = 0x1A;
const LARGE_ARRAY: u8 = 0x1B;
const PASCAL_ARRAY: u8 = 0x1C;
const STRUCT: u8 = 0x1E;
const UNION: u8 = 0x1F;
const LARGE_STRUCT: u8 = 0x20;
const LARGE_UNION: u8 = 0x21;
const ENUM: u8 = 0x22;
const FUNCTION: u8 = 0x23;
const LABEL: u8 = 0x24;
const SET: u8 = 0x25;
const BOOLEAN: u8 = 0x28;
const PASCAL_ENUM: u8 = 0x29;
const PROTOTYPE: u8 = 0x2C;
const METHOD: u8 = 0x2D;
const CLASS: u8 = 0x2E;
const NEAR_REFERENCE: u8 = 0x34;
const FAR_REFERENCE: u8 = 0x35;
const WORD_BOOLEAN: u8 = 0x36;
const LONG_BOOLEAN: u8 = 0x37;

/// The first byte of a member: these flags, or the width of a bit field.
const IS_LAST: u8 = 0x80;
const IS_NO_FIELD: u8 = 0x40;
const VIRTUAL_PARENT: u16 = 0x8000;

/// With this in its key, a type is that of a `var` parameter of the numbered one.
pub(super) const BY_REFERENCE: u64 = 1 << 32;

pub(super) struct RawType<'a> {
    id: u8,
    name: u32,
    size: u32,
    /// For a function, how it is called.
    extra: u8,
    /// Of the type that it is made from, or of its first member.
    index: u32,
    /// The second record, of the types that take two.
    more: Record<'a>,
}

impl RawType<'_> {
    pub fn is_function(&self) -> bool {
        matches!(self.id, FUNCTION | PROTOTYPE | METHOD)
    }

    pub fn is_label(&self) -> bool {
        self.id == LABEL
    }

    /// Turbo Pascal 5 calls an interrupt procedure 3, and all others 7.
    pub fn is_far(&self) -> bool {
        self.extra & 7 >= 3
    }

    pub fn pushes_left_to_right(&self) -> bool {
        self.extra & 3 == 1
    }

    /// The lowest value of a range or an enumeration.
    fn lowest(mut self) -> Result<i32> {
        Ok(match self.id {
            SIGNED_BYTE..=PASCAL_CHAR => self.more.rest.u32()? as i32,
            ENUM | PASCAL_ENUM => (self.more.rest.u16()? as i16).into(),
            _ => 0,
        })
    }
}

impl<'a> Tables<'a> {
    pub fn raw_type(&self, number: u32) -> Result<RawType<'a>> {
        let mut more = self.types.get(number)?;
        let (id, name, mut size) = (more.rest.u8()?, more.index()?, more.rest.word()?);
        let mut extra = 0;
        match id {
            LARGE_ARRAY | LARGE_STRUCT | LARGE_UNION => size |= more.rest.word()? << 16,
            _ => extra = more.rest.u8()?,
        }
        Ok(RawType { id, name, size, extra, index: more.index()?, more })
    }

    pub fn size_of(&self, number: u32) -> u32 {
        self.raw_type(number).map_or(0, |raw| raw.size)
    }

    /// The name of the class that a function of this type is a method of.
    pub fn class_of(&self, number: u32) -> Option<&'a [u8]> {
        let mut method = self.raw_type(number).ok().filter(|raw| raw.id == METHOD)?;
        Some(self.name(self.raw_type(method.more.index().ok()?).ok()?.name))
    }

    pub fn define(&self, out: &mut Builder, key: u64, language: Language) -> Result<Type> {
        if key & BY_REFERENCE != 0 {
            let (target, reach) = (out.type_id(key as u32), Reach::Far);
            return Ok(Type::new(4, TypeKind::Pointer { target, reach, is_reference: true }));
        }
        if key == 0 {
            return Ok(Type::default().or_built_in_name(language));
        }
        let mut raw = self.raw_type(key as u32)?;
        let is_signed = raw.id <= SIGNED_QUAD;
        let pointer = |out: &mut Builder, reach| TypeKind::Pointer {
            target: out.type_id(raw.index),
            reach,
            is_reference: matches!(raw.id, NEAR_REFERENCE | FAR_REFERENCE),
        };
        let kind = match raw.id {
            VOID => TypeKind::Void,
            SIGNED_BYTE | UNSIGNED_BYTE if language != Language::Pascal => {
                TypeKind::Character { is_signed }
            }
            SIGNED_BYTE..=UNSIGNED_QUAD => TypeKind::Integer { is_signed },
            PASCAL_CHAR => TypeKind::Character { is_signed: false },
            PASCAL_STRING => TypeKind::PascalString,
            FLOAT | DOUBLE | LONG_DOUBLE => TypeKind::Float,
            REAL => TypeKind::Real48,
            BOOLEAN | WORD_BOOLEAN | LONG_BOOLEAN => TypeKind::Boolean,
            NEAR | NEAR_386 | NEAR_REFERENCE => pointer(out, Reach::Near),
            FAR | FAR_386 | FAR_REFERENCE => pointer(out, Reach::Far),
            SEGMENT => pointer(out, Reach::Segment),
            ARRAY | LARGE_ARRAY => Type::array(0, out.type_id(raw.index)).kind,
            PASCAL_ARRAY => {
                let first = self.raw_type(raw.more.rest.word()?)?.lowest()?;
                TypeKind::Array { element: out.type_id(raw.index), first, count: 0 }
            }
            SET => {
                let first = self.raw_type(raw.index)?.lowest()? as u32 & 0xF8;
                TypeKind::Set { element: out.type_id(raw.index), first }
            }
            STRUCT | LARGE_STRUCT | UNION | LARGE_UNION => {
                let is_union = matches!(raw.id, UNION | LARGE_UNION);
                TypeKind::Record { is_union, members: self.fields(out, raw.index, 0, is_union)? }
            }
            CLASS => TypeKind::Record { is_union: false, members: self.class(out, raw.index)? },
            ENUM | PASCAL_ENUM => {
                raw.more.rest.skip(4)?;
                TypeKind::Enum { values: self.values(out, raw.more.index()?)? }
            }
            FUNCTION | PROTOTYPE | METHOD => TypeKind::Function { returns: out.type_id(raw.index) },
            _ => TypeKind::Opaque,
        };
        let name = out.name(self.name(raw.name))?;
        Ok(Type { name, size: raw.size, kind }.or_built_in_name(language))
    }

    fn values(&self, out: &mut Builder, first: u32) -> Result<Vec<(String, i64)>> {
        let mut values = Vec::new();
        for number in (first..=self.members.count()).take_while(|_| first != 0) {
            let mut record = self.members.get(number)?;
            let (flags, name) = (record.rest.u8()?, out.name(self.name(record.index()?))?);
            values.push((name, (record.rest.u16()? as i16).into()));
            if flags & IS_LAST != 0 {
                break;
            }
        }
        Ok(values)
    }

    /// Members have no offsets: each follows the one before, unless a record says otherwise.
    fn fields(
        &self,
        out: &mut Builder,
        first: u32,
        start: u32,
        is_union: bool,
    ) -> Result<Vec<Member>> {
        let (mut members, mut bit) = (Vec::new(), u64::from(start) * 8);
        for number in (first..=self.members.count()).take_while(|_| first != 0) {
            let mut record = self.members.get(number)?;
            let (flags, name, ty) = (record.rest.u8()?, record.index()?, record.index()?);
            out.spend(0)?;
            match flags & !IS_LAST {
                IS_NO_FIELD => bit = u64::from(name) * 8,
                // Methods and static members.
                flags if flags & IS_NO_FIELD != 0 => {}
                count => {
                    bit = if count == 0 { bit.next_multiple_of(8) } else { bit };
                    if ty != 0 {
                        let (name, offset) = (out.name(self.name(name))?, (bit / 8) as u32);
                        let bits = (count > 0).then_some(Bits { shift: bit as u8 % 8, count });
                        members.push(Member { bits, ..Member::new(name, out.type_id(ty), offset) });
                    }
                    let size =
                        if count == 0 { u64::from(self.size_of(ty)) * 8 } else { count.into() };
                    bit = if is_union { 0 } else { bit + size };
                }
            }
            if flags & IS_LAST != 0 {
                break;
            }
        }
        Ok(members)
    }

    fn class(&self, out: &mut Builder, number: u32) -> Result<Vec<Member>> {
        let mut class = self.classes.get(number)?;
        let (first_parent, parent_count) = (class.rest.word()?, class.rest.word()?);
        let (mut members, mut offset) = (Vec::new(), 0u32);
        for parent in first_parent..first_parent + parent_count {
            let parent = self.parents.get(parent)?.rest.u16()?;
            // Only the running program knows where a virtual base is.
            let known =
                self.class_types.get(&parent.into()).filter(|_| parent & VIRTUAL_PARENT == 0);
            let Some(&ty) = known else { continue };
            let name = out.name(self.name(self.raw_type(ty)?.name))?;
            members.push(Member { is_base: true, ..Member::new(name, out.type_id(ty), offset) });
            offset = offset.saturating_add(self.size_of(ty));
        }
        members.extend(self.fields(out, class.index()?, offset, false)?);
        Ok(members)
    }

    /// Notes the type of each class, which its children do not say.
    pub fn with_class_types(mut self) -> Self {
        for number in (1..=self.types.count()).rev() {
            if let Ok(raw) = self.raw_type(number)
                && raw.id == CLASS
                && raw.name != 0
            {
                self.class_types.insert(raw.index, number);
            }
        }
        self
    }
}

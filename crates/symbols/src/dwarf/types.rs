//! DWARF's types.

use gimli::{AttributeValue, Operation};

use super::scopes::operations;
use super::{Entry, Reader, Unit, number};
use crate::builder::Builder;
use crate::{Bits, Member, Reach, Result, Type, TypeId, TypeKind};

impl<'a> Reader<'a> {
    pub(super) fn type_of(&self, out: &mut Builder, unit: &Unit<'a>, entry: &Entry<'a>) -> TypeId {
        let typed = self.having(unit, entry, gimli::DW_AT_type);
        let offset =
            typed.and_then(|(unit, entry)| Self::reference(unit, &entry, gimli::DW_AT_type));
        offset.map_or_else(TypeId::default, |offset| out.type_id(offset as u64))
    }

    fn children(out: &mut Builder, unit: &Unit<'a>, entry: &Entry<'a>) -> Result<Vec<Entry<'a>>> {
        let (mut entries, mut children) = (unit.entries_at_offset(entry.offset())?, Vec::new());
        entries.next_dfs()?;
        while let Some(entry) = entries.next_dfs()?.filter(|entry| entry.depth() > 0) {
            out.spend(entry.attrs().len())?;
            children.extend(Some(entry).filter(|entry| entry.depth() == 1).cloned());
        }
        Ok(children)
    }

    pub(super) fn define(&self, out: &mut Builder, offset: usize) -> Result<Type> {
        let (unit, entry) = &self.entry_at(offset)?;
        let (target, children) =
            (self.type_of(out, unit, entry), Self::children(out, unit, entry)?);
        let mut size = number(entry, gimli::DW_AT_byte_size).unwrap_or(0) as u32;
        let kind = match entry.tag() {
            gimli::DW_TAG_base_type => match entry.attr_value(gimli::DW_AT_encoding) {
                _ if size == 0 => TypeKind::Void,
                Some(AttributeValue::Encoding(encoding)) => match encoding {
                    gimli::DW_ATE_signed => TypeKind::Integer { is_signed: true },
                    gimli::DW_ATE_signed_char => TypeKind::Character { is_signed: true },
                    gimli::DW_ATE_unsigned_char => TypeKind::Character { is_signed: false },
                    gimli::DW_ATE_boolean => TypeKind::Boolean,
                    gimli::DW_ATE_float => TypeKind::Float,
                    gimli::DW_ATE_complex_float => TypeKind::Opaque,
                    _ => TypeKind::Integer { is_signed: false },
                },
                _ => TypeKind::Opaque,
            },
            tag @ (gimli::DW_TAG_pointer_type | gimli::DW_TAG_reference_type) => {
                let reach;
                (size, reach) = match number(entry, gimli::DW_AT_address_class) {
                    Some(1) => (2, Reach::Near),
                    Some(2 | 3) => (4, Reach::Far),
                    Some(5) => (6, Reach::Far),
                    _ if size > 0 => (size, Reach::Near),
                    _ => (unit.encoding().address_size.into(), Reach::Near),
                };
                TypeKind::Pointer {
                    target,
                    reach,
                    is_reference: tag == gimli::DW_TAG_reference_type,
                }
            }
            // GCC gives each dimension a child. Watcom makes arrays of arrays.
            gimli::DW_TAG_array_type => {
                let count = |entry: &Entry| {
                    let from_bound =
                        || number(entry, gimli::DW_AT_upper_bound).map(|it| it.wrapping_add(1));
                    number(entry, gimli::DW_AT_count).or_else(from_bound).unwrap_or(0) as u32
                };
                let array =
                    |element, entry| TypeKind::Array { element, first: 0, count: count(entry) };
                let inner = children.iter().skip(1).rev();
                let element = inner.fold(target, |element, it| {
                    out.info.types.add(Type::new(0, array(element, it)))
                });
                array(element, children.first().unwrap_or(entry))
            }
            tag @ (gimli::DW_TAG_structure_type
            | gimli::DW_TAG_class_type
            | gimli::DW_TAG_union_type) => {
                let members =
                    children.iter().filter_map(|it| self.member(out, unit, it).transpose());
                TypeKind::Record {
                    is_union: tag == gimli::DW_TAG_union_type,
                    members: members.collect::<Result<_>>()?,
                }
            }
            gimli::DW_TAG_enumeration_type => {
                let value = |it| {
                    Ok((
                        out.name(self.name(unit, it))?,
                        number(it, gimli::DW_AT_const_value).unwrap_or(0),
                    ))
                };
                TypeKind::Enum { values: children.iter().map(value).collect::<Result<_>>()? }
            }
            gimli::DW_TAG_subroutine_type => TypeKind::Function { returns: target },
            gimli::DW_TAG_typedef
            | gimli::DW_TAG_const_type
            | gimli::DW_TAG_volatile_type
            | gimli::DW_TAG_restrict_type => TypeKind::Alias(target),
            _ => TypeKind::Opaque,
        };
        Ok(Type { name: out.name(self.name(unit, entry))?, size, kind })
    }

    fn member(
        &self,
        out: &mut Builder,
        unit: &Unit<'a>,
        entry: &Entry<'a>,
    ) -> Result<Option<Member>> {
        let is_base = entry.tag() == gimli::DW_TAG_inheritance;
        if entry.tag() != gimli::DW_TAG_member && !is_base
            || entry.has_attr(gimli::DW_AT_declaration)
        {
            return Ok(None);
        }
        let location = gimli::DW_AT_data_member_location;
        let offset = match operations(unit, entry, location)[..] {
            [] => number(entry, location).unwrap_or(0),
            [Operation::PlusConstant { value }]
            | [Operation::UnsignedConstant { value }, Operation::Plus] => value as i64,
            _ => return Ok(None),
        };
        // Up to version 3, bits count from the top of a unit of storage.
        let count = number(entry, gimli::DW_AT_bit_size).map(|count| count as u8);
        let from_top = |count| {
            let (size, above) = (
                number(entry, gimli::DW_AT_byte_size)? as i32,
                number(entry, gimli::DW_AT_bit_offset)? as i32,
            );
            Some(i64::from(size) * 8 - i64::from(above) - i64::from(count))
        };
        let bit =
            number(entry, gimli::DW_AT_data_bit_offset).or(count.and_then(from_top)).unwrap_or(0);
        let base = Self::reference(unit, entry, gimli::DW_AT_type)
            .filter(|_| is_base)
            .and_then(|it| self.entry_at(it).ok());
        let name = out
            .name(base.map_or_else(|| self.name(unit, entry), |(unit, it)| self.name(unit, &it)))?;
        let member =
            Member::new(name, self.type_of(out, unit, entry), offset.wrapping_add(bit >> 3) as u32);
        Ok(Some(Member {
            bits: count.map(|count| Bits { shift: bit as u8 & 7, count }),
            is_base,
            ..member
        }))
    }
}

//! Types as DWARF.

use gimli::write::{AttributeValue, Expression, Unit, UnitEntryId};
use gimli::{DwAte, DwTag};

use super::Source;
use super::entries::Entry;
use super::placement::REALS;
use crate::{Language, Member, Type, TypeId, TypeKind};

const POINTER_SIZE: u32 = 4;
const DOUBLE_SIZE: u32 = 8;

/// GDB has no format for a `Real`, but can be sent to where the server shows it as a double. It
/// cannot for the elements of an array, so those have a second form of their type, with the bytes.
#[derive(Clone, Copy)]
struct Forms {
    alone: UnitEntryId,
    in_array: UnitEntryId,
}

pub(super) struct TypeEntries(Vec<Forms>);

fn tag(ty: &Type) -> DwTag {
    match ty.kind {
        TypeKind::Void => gimli::DW_TAG_unspecified_type,
        TypeKind::Pointer { is_reference: true, .. } => gimli::DW_TAG_reference_type,
        TypeKind::Pointer { .. } => gimli::DW_TAG_pointer_type,
        TypeKind::Array { .. } | TypeKind::Opaque => gimli::DW_TAG_array_type,
        TypeKind::Record { is_union: true, .. } => gimli::DW_TAG_union_type,
        TypeKind::Record { .. } | TypeKind::PascalString => gimli::DW_TAG_structure_type,
        TypeKind::Enum { .. } => gimli::DW_TAG_enumeration_type,
        TypeKind::Set { .. } => gimli::DW_TAG_set_type,
        TypeKind::Function { .. } => gimli::DW_TAG_subroutine_type,
        TypeKind::Alias(_) => gimli::DW_TAG_typedef,
        _ => gimli::DW_TAG_base_type,
    }
}

fn base(entry: &mut Entry, size: u32, encoding: DwAte) {
    entry
        .number(gimli::DW_AT_byte_size, size)
        .set(gimli::DW_AT_encoding, AttributeValue::Encoding(encoding));
}

fn bounds(entry: &mut Entry, index: UnitEntryId, first: i64, count: u32) -> UnitEntryId {
    let mut range = entry.child(gimli::DW_TAG_subrange_type);
    range.of_type(index).number(gimli::DW_AT_lower_bound, first);
    range.number(gimli::DW_AT_upper_bound, first + i64::from(count) - 1).id
}

/// From the segment and offset of a `Real` to its place in [`REALS`].
fn as_double() -> AttributeValue {
    let mut place = Expression::new();
    for (mask, shift, operation) in
        [(0xFFFF_0000, 9, gimli::DW_OP_shr), (0xFFFF, 3, gimli::DW_OP_shl)]
    {
        place.op(gimli::DW_OP_push_object_address);
        place.op_constu(mask);
        place.op(gimli::DW_OP_and);
        place.op_constu(shift);
        place.op(operation);
    }
    place.op(gimli::DW_OP_plus);
    place.op_plus_uconst(REALS.start.into());
    AttributeValue::Exprloc(place)
}

struct Writer<'a> {
    source: &'a Source<'a>,
    entries: &'a TypeEntries,
    byte: UnitEntryId,
    character: UnitEntryId,
    index: UnitEntryId,
}

impl TypeEntries {
    pub fn write(source: &Source, unit: &mut Unit) -> Self {
        let (types, mut root) = (&source.info.types, Entry::root(unit));
        let has_reals = types.iter().any(|(_, ty)| ty.kind == TypeKind::Real48);
        let forms = types.iter().map(|(_, ty)| {
            let alone = root.child(tag(ty)).id;
            let in_array = match ty.kind {
                TypeKind::Real48 => root.child(gimli::DW_TAG_array_type).id,
                TypeKind::Record { .. } | TypeKind::Alias(_) if has_reals => root.child(tag(ty)).id,
                _ => alone,
            };
            Forms { alone, in_array }
        });
        let entries = Self(forms.collect());
        let basics = [
            ("byte", 1, gimli::DW_ATE_unsigned),
            ("char", 1, gimli::DW_ATE_unsigned_char),
            ("index", 4, gimli::DW_ATE_signed),
        ];
        let [byte, character, index] = basics.map(|(name, size, encoding)| {
            let mut entry = root.child(gimli::DW_TAG_base_type);
            base(entry.name(&format!("<{name}>")), size, encoding);
            entry.id
        });
        let writer = Writer { source, entries: &entries, byte, character, index };
        for ((_, ty), forms) in types.iter().zip(&entries.0) {
            writer.describe(unit, forms.alone, ty, false);
            if forms.in_array != forms.alone {
                writer.describe(unit, forms.in_array, ty, true);
            }
        }
        entries
    }

    pub fn get(&self, id: TypeId) -> UnitEntryId {
        self.form(id, false)
    }

    fn form(&self, id: TypeId, is_in_array: bool) -> UnitEntryId {
        let forms = self.0[id.0 as usize];
        if is_in_array { forms.in_array } else { forms.alone }
    }
}

impl Writer<'_> {
    fn describe(&self, unit: &mut Unit, id: UnitEntryId, ty: &Type, is_in_array: bool) {
        let (types, size, name) = (&self.source.info.types, ty.size, self.source.spell(&ty.name));
        let mut root = Entry::root(unit);
        // What a string, a set or a pointer is made of.
        let part = match ty.kind {
            TypeKind::PascalString => {
                let mut text = root.child(gimli::DW_TAG_array_type);
                bounds(text.of_type(self.character), self.index, 1, size.saturating_sub(1));
                text.id
            }
            TypeKind::Set { element, first } => {
                bounds(&mut root, self.entries.get(element), first.into(), size.min(32) * 8)
            }
            // GDB keeps one pointer type for each target, so a short pointer needs its own target.
            TypeKind::Pointer { target, .. }
                if size < POINTER_SIZE
                    && !matches!(types[target].kind, TypeKind::Function { .. }) =>
            {
                let mut alias = root.child(gimli::DW_TAG_typedef);
                alias.name(&types.spell(target, Language::C)).of_type(self.entries.get(target)).id
            }
            TypeKind::Pointer { target, .. } => self.entries.get(target),
            _ => self.byte,
        };
        let entry = &mut Entry::at(unit, id);
        if !is_in_array {
            entry.name(name);
        }
        match ty.kind {
            TypeKind::Void => {}
            TypeKind::Integer { is_signed: true } => base(entry, size, gimli::DW_ATE_signed),
            TypeKind::Integer { .. } => base(entry, size, gimli::DW_ATE_unsigned),
            TypeKind::Character { is_signed: true } => base(entry, size, gimli::DW_ATE_signed_char),
            TypeKind::Character { .. } => base(entry, size, gimli::DW_ATE_unsigned_char),
            TypeKind::Boolean => base(entry, size, gimli::DW_ATE_boolean),
            TypeKind::Float => base(entry, size, gimli::DW_ATE_float),
            TypeKind::Real48 if !is_in_array => {
                base(
                    entry.set(gimli::DW_AT_data_location, as_double()),
                    DOUBLE_SIZE,
                    gimli::DW_ATE_float,
                );
            }
            TypeKind::Real48 | TypeKind::Opaque => {
                _ = bounds(entry.of_type(self.byte), self.index, 0, size)
            }
            TypeKind::Pointer { .. } => {
                _ = entry.of_type(part).number(gimli::DW_AT_byte_size, size.min(POINTER_SIZE))
            }
            TypeKind::Array { element, first, count } => {
                bounds(
                    entry.of_type(self.entries.form(element, true)),
                    self.index,
                    first.into(),
                    count,
                );
            }
            TypeKind::Record { ref members, .. } => {
                entry.name(name).number(gimli::DW_AT_byte_size, size);
                members.iter().for_each(|member| self.member(entry, member, is_in_array));
            }
            // GDB knows a Pascal string by the names of these two.
            TypeKind::PascalString => {
                entry.number(gimli::DW_AT_byte_size, size);
                for (name, ty, offset) in [("length", self.byte, 0), ("st", part, 1)] {
                    let mut member = entry.child(gimli::DW_TAG_member);
                    member.name(name).of_type(ty).number(gimli::DW_AT_data_member_location, offset);
                }
            }
            TypeKind::Enum { ref values } => {
                entry.number(gimli::DW_AT_byte_size, size);
                for (name, value) in values {
                    let mut enumerator = entry.child(gimli::DW_TAG_enumerator);
                    enumerator
                        .name(self.source.spell(name))
                        .number(gimli::DW_AT_const_value, *value);
                }
            }
            TypeKind::Set { .. } => _ = entry.of_type(part).number(gimli::DW_AT_byte_size, size),
            TypeKind::Function { returns } => _ = entry.of_type(self.entries.get(returns)),
            TypeKind::Alias(target) => _ = entry.of_type(self.entries.form(target, is_in_array)),
        }
    }

    fn member(&self, record: &mut Entry, member: &Member, is_in_array: bool) {
        let mut entry = record.child(if member.is_base {
            gimli::DW_TAG_inheritance
        } else {
            gimli::DW_TAG_member
        });
        entry
            .name(self.source.spell(&member.name))
            .of_type(self.entries.form(member.ty, is_in_array));
        entry.set(
            gimli::DW_AT_accessibility,
            AttributeValue::Accessibility(gimli::DW_ACCESS_public),
        );
        match member.bits {
            Some(bits) => entry
                .number(
                    gimli::DW_AT_data_bit_offset,
                    i64::from(member.offset) * 8 + i64::from(bits.shift),
                )
                .number(gimli::DW_AT_bit_size, bits.count),
            None => entry.number(gimli::DW_AT_data_member_location, member.offset),
        };
    }
}

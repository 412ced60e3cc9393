//! Types as DWARF.

use gimli::write::{AttributeValue, Unit, UnitEntryId};
use gimli::{DwAte, DwTag};

use super::Source;
use super::entries::Entry;
use super::reals::{DOUBLE_SIZE, Reals};
use crate::{Language, Member, Type, TypeId, TypeKind};

const POINTER_SIZE: u32 = 4;

#[derive(Clone, Copy)]
struct Forms {
    plain: UnitEntryId,
    /// With a double for each `Real`.
    wide: UnitEntryId,
}

pub(super) struct TypeEntries {
    forms: Vec<Forms>,
    pub reals: Reals,
}

fn tag(ty: &Type) -> DwTag {
    match ty.kind {
        TypeKind::Void => gimli::DW_TAG_unspecified_type,
        TypeKind::Pointer { is_reference: true, .. } => gimli::DW_TAG_reference_type,
        TypeKind::Pointer { .. } => gimli::DW_TAG_pointer_type,
        TypeKind::Array { .. } | TypeKind::Opaque | TypeKind::Real48 => gimli::DW_TAG_array_type,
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

struct Writer<'a> {
    source: &'a Source<'a>,
    entries: &'a TypeEntries,
    language: Language,
    byte: UnitEntryId,
    character: UnitEntryId,
    index: UnitEntryId,
}

impl TypeEntries {
    pub fn write(source: &Source, unit: &mut Unit, language: Language) -> Self {
        let (types, mut root) = (&source.info.types, Entry::root(unit));
        let reals = Reals::new(types);
        let forms = types.iter().map(|(id, ty)| {
            let plain = root.child(tag(ty)).id;
            let tag = if ty.kind == TypeKind::Real48 { gimli::DW_TAG_base_type } else { tag(ty) };
            Forms { plain, wide: if reals.of(id).is_empty() { plain } else { root.child(tag).id } }
        });
        let entries = Self { forms: forms.collect(), reals };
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
        let writer = Writer { source, entries: &entries, language, byte, character, index };
        for ((id, _), forms) in types.iter().zip(&entries.forms) {
            writer.describe(unit, forms.plain, id, false);
            if forms.wide != forms.plain {
                writer.describe(unit, forms.wide, id, true);
            }
        }
        entries
    }

    pub fn form(&self, id: TypeId, is_wide: bool) -> UnitEntryId {
        let forms = self.forms[id.0 as usize];
        if is_wide { forms.wide } else { forms.plain }
    }

    fn get(&self, id: TypeId) -> UnitEntryId {
        self.form(id, false)
    }
}

impl Writer<'_> {
    /// GDB keeps one pointer type for each target, so a short pointer needs a target of its own.
    fn own_target(&self, unit: &mut Unit, id: TypeId) -> UnitEntryId {
        let (types, mut root) = (&self.source.info.types, Entry::root(unit));
        match types[id].kind {
            TypeKind::Function { .. } => self.entries.get(id),
            // It does not look through a typedef for the members of `this`.
            TypeKind::Record { .. } if self.language == Language::Cpp => {
                let copy = root.child(tag(&types[id])).id;
                self.describe(unit, copy, id, false);
                copy
            }
            _ => {
                root.child(gimli::DW_TAG_typedef)
                    .name(&types.spell(id, self.language))
                    .of_type(self.entries.get(id))
                    .id
            }
        }
    }

    fn describe(&self, unit: &mut Unit, own: UnitEntryId, id: TypeId, is_wide: bool) {
        let ty = &self.source.info.types[id];
        let place = |offset| if is_wide { self.entries.reals.widened(id, offset) } else { offset };
        let size = place(ty.size);
        let mut root = Entry::root(unit);
        // What a string, a set or a pointer is made of.
        let part = match ty.kind {
            TypeKind::PascalString => {
                let mut text = root.child(gimli::DW_TAG_array_type);
                text.name(&format!("array[1..{}] of Char", size.saturating_sub(1)));
                bounds(text.of_type(self.character), self.index, 1, size.saturating_sub(1));
                text.id
            }
            TypeKind::Set { element, first } => {
                bounds(&mut root, self.entries.get(element), first.into(), size.min(32) * 8)
            }
            TypeKind::Pointer { target, .. } if size < POINTER_SIZE => {
                self.own_target(unit, target)
            }
            TypeKind::Pointer { target, .. } => self.entries.get(target),
            _ => self.byte,
        };
        let entry = &mut Entry::at(unit, own);
        // GDB 13 and 14 crash on a Pascal array that has no name.
        match ty.kind {
            TypeKind::Array { .. } | TypeKind::Opaque
                if ty.name.is_empty() && self.language == Language::Pascal =>
            {
                entry.name(&self.source.info.types.spell(id, self.language))
            }
            _ => entry.name(self.source.spell(&ty.name)),
        };
        match ty.kind {
            TypeKind::Void => {}
            TypeKind::Integer { is_signed: true } => base(entry, size, gimli::DW_ATE_signed),
            TypeKind::Integer { .. } => base(entry, size, gimli::DW_ATE_unsigned),
            TypeKind::Character { is_signed: true } => base(entry, size, gimli::DW_ATE_signed_char),
            TypeKind::Character { .. } => base(entry, size, gimli::DW_ATE_unsigned_char),
            TypeKind::Boolean => base(entry, size, gimli::DW_ATE_boolean),
            TypeKind::Float => base(entry, size, gimli::DW_ATE_float),
            TypeKind::Real48 if is_wide => base(entry, DOUBLE_SIZE, gimli::DW_ATE_float),
            TypeKind::Real48 | TypeKind::Opaque => {
                _ = bounds(entry.of_type(self.byte), self.index, 0, size)
            }
            TypeKind::Pointer { .. } => {
                _ = entry.of_type(part).number(gimli::DW_AT_byte_size, size.min(POINTER_SIZE))
            }
            TypeKind::Array { element, first, count } => {
                bounds(
                    entry.of_type(self.entries.form(element, is_wide)),
                    self.index,
                    first.into(),
                    count,
                );
            }
            TypeKind::Record { ref members, .. } => {
                entry.number(gimli::DW_AT_byte_size, size);
                members
                    .iter()
                    .for_each(|member| self.member(entry, member, place(member.offset), is_wide));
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
            TypeKind::Alias(target) => _ = entry.of_type(self.entries.form(target, is_wide)),
        }
    }

    fn member(&self, record: &mut Entry, member: &Member, offset: u32, is_wide: bool) {
        let mut entry = record.child(if member.is_base {
            gimli::DW_TAG_inheritance
        } else {
            gimli::DW_TAG_member
        });
        entry.name(self.source.spell(&member.name)).of_type(self.entries.form(member.ty, is_wide));
        entry.set(
            gimli::DW_AT_accessibility,
            AttributeValue::Accessibility(gimli::DW_ACCESS_public),
        );
        match member.bits {
            Some(bits) => entry
                .number(gimli::DW_AT_data_bit_offset, i64::from(offset) * 8 + i64::from(bits.shift))
                .number(gimli::DW_AT_bit_size, bits.count),
            None => entry.number(gimli::DW_AT_data_member_location, offset),
        };
    }
}

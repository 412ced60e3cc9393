//! A shorter way to write the entries of a DWARF unit.

use std::ops::Range;

use gimli::write::{Address, AttributeValue, Unit, UnitEntryId};
use gimli::{DwAt, DwTag};

pub(super) struct Entry<'a> {
    unit: &'a mut Unit,
    pub id: UnitEntryId,
}

impl<'a> Entry<'a> {
    pub fn at(unit: &'a mut Unit, id: UnitEntryId) -> Self {
        Self { unit, id }
    }

    pub fn root(unit: &'a mut Unit) -> Self {
        Self { id: unit.root(), unit }
    }

    pub fn child(&mut self, tag: DwTag) -> Entry<'_> {
        Entry { id: self.unit.add(self.id, tag), unit: self.unit }
    }

    pub fn set(&mut self, attribute: DwAt, value: AttributeValue) -> &mut Self {
        self.unit.get_mut(self.id).set(attribute, value);
        self
    }

    pub fn name(&mut self, name: &str) -> &mut Self {
        if name.is_empty() {
            self
        } else {
            self.set(gimli::DW_AT_name, AttributeValue::String(name.into()))
        }
    }

    pub fn number(&mut self, attribute: DwAt, value: impl Into<i64>) -> &mut Self {
        let value = value.into();
        self.set(
            attribute,
            value.try_into().map_or(AttributeValue::Sdata(value), AttributeValue::Udata),
        )
    }

    pub fn flag(&mut self, attribute: DwAt) -> &mut Self {
        self.set(attribute, AttributeValue::Flag(true))
    }

    pub fn of_type(&mut self, ty: UnitEntryId) -> &mut Self {
        self.set(gimli::DW_AT_type, AttributeValue::UnitRef(ty))
    }

    pub fn covers(&mut self, range: Range<u32>) -> &mut Self {
        self.set(
            gimli::DW_AT_low_pc,
            AttributeValue::Address(Address::Constant(range.start.into())),
        )
        .number(gimli::DW_AT_high_pc, range.end - range.start)
    }
}

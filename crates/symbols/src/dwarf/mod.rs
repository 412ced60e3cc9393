//! The DWARF of DJGPP and of Watcom.

mod lines;
mod scopes;
mod types;

use gimli::{
    AttributeValue, DebuggingInformationEntry, DwAt, EndianSlice, LittleEndian, SectionId,
};

use crate::builder::Builder;
use crate::bytes::Cursor;
use crate::{Address, Error, Result};

type Bytes<'a> = EndianSlice<'a, LittleEndian>;
type Entry<'a> = DebuggingInformationEntry<Bytes<'a>>;
type Unit<'a> = gimli::Unit<Bytes<'a>>;

impl From<gimli::Error> for Error {
    fn from(_: gimli::Error) -> Self {
        Self::Damaged("its DWARF cannot be read")
    }
}

struct Reader<'a> {
    dwarf: gimli::Dwarf<Bytes<'a>>,
    units: Vec<Unit<'a>>,
    /// From a segment, which only 16-bit programs have, and an offset.
    address: &'a dyn Fn(u16, u32) -> Address,
    /// Whether the function there starts by making EBP its frame pointer.
    links_frame: &'a dyn Fn(Address) -> bool,
}

/// Watcom's units of version 2 have references of 4 bytes, as in version 3, even if their addresses
/// have 2.
fn with_wide_references(info: &[u8]) -> Vec<u8> {
    let (mut patched, mut rest) = (info.to_vec(), Cursor(info));
    while let Ok(size) = rest.u32() {
        let start = info.len() - rest.0.len();
        match rest.take(size) {
            Ok(Cursor([2, 0, _, _, _, _, 2, ..])) => patched[start] = 3,
            Ok(_) => {}
            Err(_) => break,
        }
    }
    patched
}

pub(crate) fn read<'a>(
    out: &mut Builder,
    section: &dyn Fn(&str) -> &'a [u8],
    address: &dyn Fn(u16, u32) -> Address,
    links_frame: &dyn Fn(Address) -> bool,
) -> Result<()> {
    let info = with_wide_references(section(".debug_info"));
    let is_segmented = !out.info.is_32_bit;
    let lines = lines::with_segments_apart(section(".debug_line"), is_segmented);
    let dwarf = gimli::Dwarf::load(|id| -> Result<_> {
        let bytes = match id {
            SectionId::DebugInfo => &info,
            SectionId::DebugLine => &lines,
            _ => section(id.name()),
        };
        Ok(EndianSlice::new(bytes, LittleEndian))
    })?;
    let (mut units, mut headers) = (Vec::new(), dwarf.units());
    while let Some(header) = headers.next()? {
        let unit = dwarf.unit(header)?;
        let files = unit.line_program.as_ref().map(|it| it.header().file_names().len());
        // Each has its own copy of its abbreviations, which it may share with all others.
        out.spend(section(".debug_abbrev").len().min(0x1000) + 64 * files.unwrap_or(0))?;
        units.push(unit);
    }
    let reader = Reader { dwarf, units, address, links_frame };
    for unit in &reader.units {
        reader.read_lines(out, unit)?;
        reader.read_scopes(out, unit)?;
    }
    out.define_types(|out, key| reader.define(out, key as usize));
    Ok(())
}

fn number(entry: &Entry, attribute: DwAt) -> Option<i64> {
    match entry.attr_value(attribute)? {
        AttributeValue::Sdata(value) => Some(value),
        AttributeValue::Addr(value) => Some(value as i64),
        AttributeValue::AddressClass(class) => Some(class.0 as i64),
        AttributeValue::Flag(is_set) => Some(is_set.into()),
        value => value.udata_value().map(|value| value as i64),
    }
}

impl<'a> Reader<'a> {
    /// The offset in the section of the entry that an attribute refers to.
    fn reference(unit: &Unit, entry: &Entry, attribute: DwAt) -> Option<usize> {
        match entry.attr_value(attribute)? {
            AttributeValue::UnitRef(offset) => unit.header.offset().0.checked_add(offset.0),
            AttributeValue::DebugInfoRef(offset) => Some(offset.0),
            _ => None,
        }
    }

    fn entry_at(&self, offset: usize) -> Result<(&Unit<'a>, Entry<'a>)> {
        let before = self.units.partition_point(|unit| unit.header.offset().0 <= offset);
        let unit = self.units[..before].last().ok_or(Error::Damaged("an entry is in no unit"))?;
        Ok((unit, unit.entry(gimli::UnitOffset(offset - unit.header.offset().0))?))
    }

    /// The entry that has an attribute: this one, or the declaration that it completes.
    fn having<'u>(
        &'u self,
        unit: &'u Unit<'a>,
        entry: &Entry<'a>,
        attribute: DwAt,
    ) -> Option<(&'u Unit<'a>, Entry<'a>)> {
        let earlier = |(unit, entry): &(&Unit, Entry)| {
            let links = [gimli::DW_AT_abstract_origin, gimli::DW_AT_specification];
            self.entry_at(links.into_iter().find_map(|link| Self::reference(unit, entry, link))?)
                .ok()
        };
        let mut chain = std::iter::successors(Some((unit, entry.clone())), earlier).take(3);
        chain.find(|(_, entry)| entry.has_attr(attribute))
    }

    fn text(&self, unit: &Unit<'a>, value: AttributeValue<Bytes<'a>>) -> &'a [u8] {
        self.dwarf.attr_string(unit, value).map(|text| text.slice()).unwrap_or_default()
    }

    fn name(&self, unit: &Unit<'a>, entry: &Entry<'a>) -> &'a [u8] {
        let named = self.having(unit, entry, gimli::DW_AT_name);
        named
            .and_then(|(unit, entry)| Some(self.text(unit, entry.attr_value(gimli::DW_AT_name)?)))
            .unwrap_or_default()
    }
}

//! What Watcom's linker appends: its own format, or from version 11 on, DWARF in an ELF file.

use std::collections::BTreeMap;

use object::{Object, ObjectSection};
use rundos_roms::CodePage;

use crate::builder::Builder;
use crate::bytes::{CUT_SHORT, Cursor};
use crate::objects::Objects;
use crate::{Address, DebugInfo, Error, Format, Result, Span, dwarf};

const SIGNATURE: [u8; 2] = [0x86, 0x83];
const DWARF_SIGNATURE: &[u8] = b"TIS\0";
const TRAILER_SIZE: usize = 14;
const DWARF_TRAILER_SIZE: usize = 16;
const VERSION: u8 = 3;
const IS_CODE: u8 = 4;
const PIECE_COUNT: u16 = 0x7FFF;
/// Higher numbers are keys to the lines of included files.
const LAST_LINE: u32 = 0x7FFF;

/// The information, if the file ends in a trailer that has its size.
pub(crate) fn find(file: &[u8]) -> Option<&[u8]> {
    let ends_in = |size: usize, mark| {
        file.get(file.len().wrapping_sub(size)..).is_some_and(|it| it.starts_with(mark))
    };
    (ends_in(TRAILER_SIZE, &SIGNATURE[..]) || ends_in(DWARF_TRAILER_SIZE, DWARF_SIGNATURE))
        .then_some(())?;
    let size = u32::from_le_bytes(*file.last_chunk()?) as usize;
    file.get(file.len().checked_sub(size)?..).filter(|_| size >= DWARF_TRAILER_SIZE)
}

pub(crate) fn read(bytes: &[u8], program: &[u8], page: CodePage) -> Result<DebugInfo> {
    let mut out = Builder::new(Format::Watcom, bytes.len(), page);
    let objects = Objects::find(program);
    out.info.is_32_bit = objects.is_some();
    if bytes[bytes.len() - DWARF_TRAILER_SIZE..].starts_with(DWARF_SIGNATURE) {
        let file = object::File::parse(bytes)
            .map_err(|_| Error::Damaged("its ELF file cannot be read"))?;
        let section = |name: &str| {
            file.section_by_name(name).and_then(|it| it.data().ok()).unwrap_or_default()
        };
        let address = |segment, offset| {
            objects.as_ref().map_or(Address::new(segment, offset), |it| it.address(offset))
        };
        dwarf::read(&mut out, &section, &address, &|_| false)?;
    } else {
        read_own(&mut out, bytes)?;
    }
    out.info.regions = objects.map(|objects| objects.regions).unwrap_or_default();
    Ok(out.info)
}

/// In a 32-bit program, a segment is the number of an object.
fn address(out: &Builder, rest: &mut Cursor) -> Result<Address> {
    let (offset, segment) = (rest.u32()?, rest.u16()?);
    Ok(if out.info.is_32_bit {
        Address::at(segment, offset)
    } else {
        Address::new(segment, offset)
    })
}

/// Only names and lines, and only those of the root.
fn read_own(out: &mut Builder, bytes: &[u8]) -> Result<()> {
    let mut trailer = Cursor(&bytes[bytes.len() - TRAILER_SIZE..]);
    let version = trailer.skip(2)?.u8()?;
    if version != VERSION {
        return Err(Error::UnknownFormat(format!("Watcom {version}")));
    }
    // The section comes after a list of languages and one of segments.
    let section = Cursor::at(bytes, trailer.skip(3)?.word()? + trailer.word()?)?.0;
    let mut header = Cursor(section);
    let mut start = header.u32()? as usize;
    let mut part = || -> Result<Cursor> {
        let end = header.u32()? as usize;
        section.get(std::mem::replace(&mut start, end)..end).map(Cursor).ok_or(CUT_SHORT)
    };
    let (mut modules, mut globals, segments) = (part()?, part()?, part()?);

    let (pieces, mut has_lines) = (read_pieces(out, segments)?, Vec::new());
    while !modules.is_empty() {
        // Its language, and where its locals and types are.
        let (links, count) = (modules.skip(14)?.u32()?, modules.u16()?);
        let path = modules.counted()?;
        out.module_of_file(path)?;
        has_lines.push(count > 0);
        let mut links = Cursor::at(section, links)?;
        for _ in 0..count {
            let (start, file) = (links.u32()?, out.file(path)?);
            let size = { links }.u32()?.saturating_sub(start);
            read_lines(out, Cursor::at(section, start)?.take(size)?, &pieces, file)?;
        }
    }
    for &(span, module) in pieces.values() {
        if let Some(module) = out.info.modules.get_mut(usize::from(module)) {
            module.code.push(span);
        }
    }
    while !globals.is_empty() {
        let (start, module) = (address(out, &mut globals)?, usize::from(globals.u16()?));
        let (kind, name) = (globals.u8()?, globals.counted()?);
        if kind & IS_CODE != 0 && has_lines.get(module) == Some(&true) {
            // The underscore comes last if arguments go in registers.
            let plain = name.strip_suffix(b"_").or(name.strip_prefix(b"_")).unwrap_or(name);
            out.bare_function(plain, Span { start, size: 0 }, module)?;
        }
        let name = out.name(name)?;
        out.label(name, start);
    }
    Ok(())
}

/// What each module has in each segment, by the offset of the record that says so.
type Pieces = BTreeMap<u32, (Span, u16)>;

fn read_pieces(out: &Builder, segments: Cursor) -> Result<Pieces> {
    let (mut pieces, mut rest) = (Pieces::new(), segments);
    while !rest.is_empty() {
        let mut start = address(out, &mut rest)?;
        for _ in 0..rest.u16()? & PIECE_COUNT {
            let offset = (segments.0.len() - rest.0.len()) as u32;
            let span = Span { start, size: rest.u32()? };
            pieces.insert(offset, (span, rest.u16()?));
            start = span.end();
        }
    }
    Ok(pieces)
}

fn read_lines(out: &mut Builder, mut rest: Cursor, pieces: &Pieces, file: usize) -> Result<()> {
    while !rest.is_empty() {
        let base = pieces.get(&rest.u32()?).ok_or(Error::Damaged("lines have no code"))?.0.start;
        out.spend(0)?;
        for _ in 0..rest.u16()? {
            match (rest.word()?, base.plus(rest.u32()?)) {
                (number @ 1..=LAST_LINE, start) => out.line(start, file, number)?,
                _ => out.spend(0)?,
            }
        }
    }
    Ok(())
}

//! The COFF file after DJGPP's stub.
//!
//! GCC 2 puts lines in COFF's own tables, or with `-gstabs` in a section. Later ones use DWARF.

use std::collections::HashMap;

use rundos_roms::CodePage;

use crate::builder::Builder;
use crate::bytes::Cursor;
use crate::{Address, DebugInfo, Format, Label, Result, Segment, Span, dwarf, stabs};

const I386: &[u8] = b"\x4C\x01";
const SECTION_SIZE: u32 = 40;
const SYMBOL_SIZE: u32 = 18;
const LINE_SIZE: u32 = 6;
const CLASSES: [(u32, &str); 3] = [(0x20, "CODE"), (0x40, "DATA"), (0x80, "BSS")];

// The classes of symbols.
const EXTERNAL: u8 = 2;
const STATIC: u8 = 3;
const FUNCTION_EDGE: u8 = 101;
const FILE: u8 = 103;

/// `push ebp; mov ebp,esp`
const LINKS_FRAME: &[u8] = b"\x55\x89\xE5";

pub(crate) fn find(appended: &[u8]) -> Option<&[u8]> {
    Some(appended).filter(|bytes| bytes.starts_with(I386))
}

struct Section<'a> {
    name: &'a [u8],
    span: Span,
    bytes: &'a [u8],
    lines: Cursor<'a>,
    class: Option<&'static str>,
}

/// A name is in its field, or after four NULs that has an offset among the strings.
fn name<'a>(field: &'a [u8], strings: &'a [u8]) -> &'a [u8] {
    let offset = match field {
        [0, 0, 0, 0, rest @ ..] => Cursor(rest).u32().ok(),
        // So a section has it.
        [b'/', rest @ ..] => {
            str::from_utf8(Cursor(rest).terminated()).ok().and_then(|it| it.parse().ok())
        }
        _ => None,
    };
    offset.and_then(|offset| Cursor::at(strings, offset).ok()).unwrap_or(Cursor(field)).terminated()
}

pub(crate) fn read(file: &[u8], page: CodePage) -> Result<DebugInfo> {
    let mut out = Builder::new(Format::Coff, file.len(), page);
    out.info.is_32_bit = true;
    let mut header = Cursor(file);
    let (section_count, symbols_start) = (header.skip(2)?.u16()?, header.skip(4)?.u32()?);
    let mut strings = Cursor::at(file, symbols_start)?;
    let symbols = strings.take(header.u32()?.saturating_mul(SYMBOL_SIZE))?;
    let optional_size = header.word()?;
    header.skip(2)?.take(optional_size)?;
    let section = |_| {
        let mut rest = header.take(SECTION_SIZE)?;
        let name = name(rest.bytes(8)?, strings.0);
        let span = Span { start: Address::at(0, rest.skip(4)?.u32()?), size: rest.u32()? };
        let part = |start, size| {
            Cursor::at(file, start).and_then(|mut it| it.take(size)).unwrap_or_default()
        };
        let (bytes, lines_start) = (part(rest.u32()?, span.size).0, rest.skip(4)?.u32()?);
        let (lines, flags) = (part(lines_start, rest.skip(2)?.word()? * LINE_SIZE), rest.u32()?);
        let is_loaded = span.start.offset != 0;
        let class = CLASSES.iter().find(|(flag, _)| flags & flag != 0 && is_loaded).map(|it| it.1);
        Ok(Section { name, span, bytes, lines, class })
    };
    let sections: Vec<_> = (0..section_count).map(section).collect::<Result<_>>()?;
    for Section { name, span, class, .. } in &sections {
        let label = Label { name: out.name(name)?, address: span.start };
        out.info.segments.extend(class.map(|class| Segment {
            label,
            size: span.size,
            class: class.to_owned(),
        }));
    }

    let named = |name: &str| sections.iter().find(|it| it.name == name.as_bytes());
    let bytes = |name: &str| named(name).map(|section| section.bytes).unwrap_or_default();
    let links_frame = |start: Address| {
        let code = named(".text")
            .and_then(|text| text.bytes.get(start.distance_from(text.span.start)? as usize..));
        code.is_some_and(|code| code.starts_with(LINKS_FRAME))
    };
    dwarf::read(&mut out, &bytes, &|_, offset| Address::at(0, offset), &links_frame)?;
    stabs::read(&mut out, Cursor(bytes(".stab")), bytes(".stabstr"))?;
    let starts = read_symbols(&mut out, symbols, strings.0, &sections)?;
    for section in &sections {
        read_lines(&mut out, section.lines, &starts)?;
    }
    Ok(out.info)
}

/// Gives the start, the file and the first line of each function that has lines, by its index.
fn read_symbols(
    out: &mut Builder,
    mut symbols: Cursor,
    strings: &[u8],
    sections: &[Section],
) -> Result<HashMap<u32, (Address, usize, u32)>> {
    let (mut starts, mut source, mut last) = (HashMap::new(), None, None);
    let size = symbols.0.len() as u32;
    while !symbols.is_empty() {
        let index = (size - symbols.0.len() as u32) / SYMBOL_SIZE;
        let (own, start) = (name(symbols.bytes(8)?, strings), Address::at(0, symbols.u32()?));
        let section = sections.get(usize::from(symbols.u16()?).wrapping_sub(1));
        let (class, more) = (symbols.skip(2)?.u8()?, symbols.u8()?);
        let mut more = symbols.take(u32::from(more) * SYMBOL_SIZE)?;
        // Older compilers mark each file with a name that no one asks for.
        let is_marker = own.starts_with(b".")
            || own.ends_with(b"_compiled.")
            || own.starts_with(b"___gnu_compiled");
        match (class, last, source) {
            (FILE, ..) => {
                let path = name(more.0, strings);
                source = Some((out.module_of_file(path)?, path));
            }
            (EXTERNAL | STATIC, ..)
                if !is_marker && section.is_some_and(|it| it.class.is_some()) =>
            {
                let size = more.skip(4).and_then(Cursor::u32).unwrap_or(0);
                last = Some((index, own, Span { start, size }));
                let name = out.name(own)?;
                out.label(name, start);
            }
            (FUNCTION_EDGE, Some((index, name, span)), Some((module, path))) if own == b".bf" => {
                out.bare_function(name.strip_prefix(b"_").unwrap_or(name), span, module)?;
                starts.insert(index, (span.start, out.file(path)?, more.skip(4)?.word()?));
            }
            _ => {}
        }
    }
    Ok(starts)
}

/// Line 0 names a function, and those after it count from that function's first.
fn read_lines(
    out: &mut Builder,
    mut rest: Cursor,
    starts: &HashMap<u32, (Address, usize, u32)>,
) -> Result<()> {
    let mut function = None;
    while !rest.is_empty() {
        let (value, number) = (rest.u32()?, rest.word()?);
        out.spend(0)?;
        if number == 0 {
            function = starts.get(&value).copied();
        }
        if let Some((start, file, first)) = function {
            let start = if number == 0 { start } else { Address::at(0, value) };
            out.line(start, file, first + number.saturating_sub(1))?;
        }
    }
    Ok(())
}

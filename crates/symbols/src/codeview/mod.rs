//! The information that Microsoft's linkers append for CodeView.
//!
//! NB00 to NB02 hold the records of CodeView 2 and 3, which this module calls old. NB05 and later
//! hold those of CodeView 4, but the linker passes on old ones as it finds them in object files.

mod dialects;
mod layout;
mod old_symbols;
mod old_types;
mod scopes;
mod symbols;
mod types;

use std::collections::HashMap;

use rundos_roms::CodePage;

use self::layout::Layout;
use self::scopes::Scopes;
use crate::builder::Builder;
use crate::bytes::{self, Cursor};
use crate::{DebugInfo, Error, Format, Language, Result, Type};

const OLD_MODULE: u16 = 0x101;
const OLD_PUBLICS: u16 = 0x102;
const OLD_TYPES: u16 = 0x103;
const OLD_SYMBOLS: u16 = 0x104;
const OLD_LINES: u16 = 0x105;
const OLD_PACKED_TYPES: u16 = 0x108;
const OLD_SEGMENT_LINES: u16 = 0x109;
const MODULE: u16 = 0x120;
const TYPES: u16 = 0x121;
const PLAIN_PUBLICS: u16 = 0x122;
const PUBLICS: u16 = 0x123;
const SYMBOLS: u16 = 0x124;
const PACKED_SYMBOLS: u16 = 0x125;
const SEGMENT_LINES: u16 = 0x126;
const LINES: u16 = 0x127;
const GLOBAL_SYMBOLS: u16 = 0x129;
const GLOBAL_PUBLICS: u16 = 0x12A;
const PACKED_TYPES: u16 = 0x12B;
const SEGMENT_MAP: u16 = 0x12D;
const SEGMENT_NAMES: u16 = 0x12E;

/// What the symbols and types of CodeView 4 start with.
const NEW_RECORDS: &[u8] = &[1, 0, 0, 0];
/// The "module" whose types are those of a packed file.
const ALL_MODULES: u16 = 0xFFFF;

/// The information, if the file ends in its signature and its size.
pub(crate) fn find(file: &[u8]) -> Option<&[u8]> {
    let &[b'N', b'B', _, _, a, b, c, d] = file.last_chunk()? else { return None };
    let start = file.len().checked_sub(u32::from_le_bytes([a, b, c, d]) as usize)?;
    Some(&file[start..]).filter(|bytes| bytes.starts_with(b"NB"))
}

#[derive(Clone, Copy)]
struct Subsection<'a> {
    kind: u16,
    module: u16,
    bytes: &'a [u8],
}

fn directory<'a>(bytes: &'a [u8], out: &mut Builder) -> Result<Vec<Subsection<'a>>> {
    let mut header = Cursor(bytes);
    let is_old = match header.bytes(4)? {
        b"NB00" | b"NB01" | b"NB02" => true,
        b"NB05" | b"NB06" | b"NB07" | b"NB08" | b"NB09" => false,
        other => {
            let signature = bytes::name(other, CodePage::Us437);
            return Err(Error::UnknownFormat(format!("CodeView {signature}")));
        }
    };
    let mut rest = Cursor::at(bytes, header.u32()?)?;
    let (count, entry_size) = if is_old {
        (rest.word()?, 10)
    } else {
        let size = { rest }.word()?;
        let mut header = rest.take(size)?;
        let entry_size = header.skip(2)?.word()?;
        (header.u32()?, entry_size)
    };
    let read = |_| {
        let mut entry = rest.take(entry_size)?;
        let (kind, module, start) = (entry.u16()?, entry.u16()?, entry.u32()?);
        let size = if is_old { entry.word()? } else { entry.u32()? };
        out.spend(size as usize)?;
        Ok(Subsection { kind, module, bytes: Cursor::at(bytes, start)?.take(size)?.0 })
    };
    (0..count).map(read).collect()
}

enum TypeTable<'a> {
    Old(old_types::Table<'a>),
    New(types::Table<'a>),
}

/// The key of a type: whose table it is in, and its number there.
fn type_key(table: u16, number: u16) -> u64 {
    u64::from(table) << 16 | u64::from(number)
}

pub(crate) fn read(bytes: &[u8], program: &[u8], page: CodePage) -> Result<DebugInfo> {
    let mut out = Builder::new(Format::CodeView, bytes.len(), page);
    let subsections = directory(bytes, &mut out)?;
    let all = |kinds: &'static [u16]| subsections.iter().filter(|it| kinds.contains(&it.kind));

    let mut layout = Layout::default();
    if let Some(map) = all(&[SEGMENT_MAP]).next() {
        let names = all(&[SEGMENT_NAMES]).next().map(|names| names.bytes).unwrap_or_default();
        layout.read_segment_map(&mut out, Cursor(map.bytes), names)?;
    }
    for it in all(&[OLD_MODULE, MODULE]) {
        layout.read_module(&mut out, it.module, Cursor(it.bytes), it.kind == OLD_MODULE)?;
    }
    for it in all(&[OLD_LINES, OLD_SEGMENT_LINES, SEGMENT_LINES, LINES]) {
        let unit = layout.unit(it.module);
        match it.kind {
            LINES => unit.read_lines(&mut out, it.bytes)?,
            kind => unit.read_old_lines(&mut out, Cursor(it.bytes), kind != OLD_LINES)?,
        }
    }

    let mut tables = HashMap::new();
    for it in all(&[OLD_TYPES, TYPES, OLD_PACKED_TYPES, PACKED_TYPES]) {
        let (module, table) = match (it.kind, it.bytes.strip_prefix(NEW_RECORDS)) {
            (PACKED_TYPES, _) => (ALL_MODULES, TypeTable::New(types::Table::packed(it.bytes)?)),
            (TYPES, Some(records)) => (it.module, TypeTable::New(types::Table::plain(records))),
            (OLD_PACKED_TYPES, _) => (ALL_MODULES, TypeTable::Old(old_types::Table::new(it.bytes))),
            _ => (it.module, TypeTable::Old(old_types::Table::new(it.bytes))),
        };
        tables.insert(module, table);
    }

    let is_packed = tables.contains_key(&ALL_MODULES);
    let named = all(&[OLD_SYMBOLS, SYMBOLS, PACKED_SYMBOLS, GLOBAL_SYMBOLS]);
    for it in named.chain(all(&[OLD_PUBLICS, PLAIN_PUBLICS, PUBLICS, GLOBAL_PUBLICS])) {
        let table = if is_packed { ALL_MODULES } else { it.module };
        let mut scopes = Scopes::new(&mut out, layout.unit(it.module), table);
        let mut rest = Cursor(it.bytes);
        match (it.kind, it.bytes.strip_prefix(NEW_RECORDS)) {
            (OLD_PUBLICS | PLAIN_PUBLICS, _) => scopes.read_old_publics(rest)?,
            (GLOBAL_SYMBOLS | GLOBAL_PUBLICS, _) => {
                // The header also describes two hash tables, which follow the symbols.
                let size = rest.skip(4)?.u32()?;
                scopes.read_symbols(rest.skip(8)?.take(size)?)?;
            }
            (SYMBOLS | PACKED_SYMBOLS | PUBLICS, Some(records)) => {
                scopes.read_symbols(Cursor(records))?
            }
            _ => scopes.read_old_symbols(rest)?,
        }
    }

    // The built-in types need no table, but have other numbers in each version.
    let is_old = all(&[MODULE]).next().is_none();
    out.define_types(|out, key| -> Result<Type> {
        let (table, number) = ((key >> 16) as u16, key as u16);
        let module = layout.unit(table).module();
        let language = module.map_or(Language::C, |module| out.info.modules[module].language);
        match tables.get(&table) {
            Some(TypeTable::Old(own)) => own.define(out, table, number, language),
            Some(TypeTable::New(own)) => own.define(out, table, number),
            None if is_old => old_types::Table::default().define(out, table, number, language),
            None => types::Table::default().define(out, table, number),
        }
    });
    let mut info = out.info;
    scopes::merge_publics(&mut info);
    dialects::settle(&mut info);
    info.add_numbered_overlays(program);
    Ok(info)
}

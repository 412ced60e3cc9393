//! An ELF file with DWARF, which tells GDB what is known of a program. It has no code or data.

mod entries;
mod frames;
mod loops;
mod placement;
mod reals;
mod scopes;
mod types;
mod units;

use std::collections::HashMap;
use std::error::Error;
use std::ops::Range;

use gimli::write::{EndianVec, Sections};
use gimli::{Encoding, LittleEndian};
use object::write::elf::{FileHeader, SectionHeader, Sym, Writer};
use object::{Endianness, elf};

pub use self::frames::FrameRecord;
pub use self::placement::{
    FRAME_TABLE, LOW_MEMORY, OUTERMOST, Placement, REALS, REGIONS, Style, paired,
};
use crate::{Address, DebugInfo, Label};

const ENCODING: Encoding = Encoding { format: gimli::Format::Dwarf32, version: 4, address_size: 4 };
/// How far a label reaches when nothing ends it.
const LABEL_REACH: u32 = 0x1_0000;

/// What an ELF file is made from.
pub struct Source<'a> {
    pub info: &'a DebugInfo,
    pub placement: &'a Placement,
    /// Where GDB is to look for each of the source files. None is empty.
    pub paths: &'a [String],
    /// How the source writes the names that its compiler has put in capitals.
    pub spellings: &'a HashMap<String, String>,
    /// Memory from the program's image on.
    pub image: &'a [u8],
    /// The end of the program's image.
    pub end: Address,
    /// Names for code that is not the program's.
    pub surroundings: &'a [(&'a str, Range<u32>)],
}

struct Symbol<'a> {
    name: &'a str,
    range: Range<u32>,
    is_code: bool,
}

impl<'a> Source<'a> {
    fn spell<'n>(&'n self, name: &'n str) -> &'n str {
        self.spellings.get(name).map_or(name, String::as_str)
    }

    /// In order of address.
    fn symbols(&'a self) -> Vec<Symbol<'a>> {
        let (info, placement) = (self.info, self.placement);
        let mut symbols = Vec::new();
        for &Label { ref name, address } in &info.labels {
            let is_code = placement.is_code(info, address);
            let start = if is_code { placement.code(address) } else { placement.data(address) };
            let next = info.labels.get(info.labels.partition_point(|it| it.address <= address));
            let ends = [
                next.map(|next| next.address),
                info.segment_at(address).map(|it| it.span().end()),
                Some(if is_code { self.end } else { next.map_or(address, |next| next.address) }),
            ];
            let sizes = ends.into_iter().filter_map(|end| end?.distance_from(address));
            let size = sizes.min().unwrap_or(LABEL_REACH).clamp(1, LABEL_REACH);
            let range = start..start.saturating_add(size);
            // Without debug information, this is how `break main` finds `_main`.
            let plain = name.strip_prefix('_').or(name.strip_suffix('_'));
            let plain = plain.filter(|it| it.starts_with(char::is_alphabetic));
            let plain = plain.filter(|_| info.function_at(address).is_none());
            let plain = plain.or(Some(self.spell(name)).filter(|spelled| spelled != name));
            let names = plain.into_iter().chain([name.as_str()]);
            symbols.extend(names.map(|name| Symbol { name, range: range.clone(), is_code }));
        }
        let others = self.surroundings.iter().cloned().chain([("DOS", OUTERMOST)]);
        symbols.extend(others.map(|(name, range)| Symbol { name, range, is_code: true }));
        symbols.sort_by_key(|symbol| symbol.range.start);
        symbols
    }

    fn debug_sections(&self) -> Result<Vec<(&'static str, Vec<u8>)>, gimli::write::Error> {
        let mut sections = Sections::new(EndianVec::new(LittleEndian));
        units::write(self, ENCODING).write(&mut sections)?;
        frames::rules(ENCODING).write_debug_frame(&mut sections.debug_frame)?;
        let mut filled = Vec::new();
        sections.for_each_mut(|id, bytes| {
            filled.extend(Some((id.name(), bytes.take())).filter(|(_, bytes)| !bytes.is_empty()));
            Ok(())
        })?;
        Ok(filled)
    }

    pub fn to_elf(&self) -> Result<Vec<u8>, Box<dyn Error>> {
        let (debug, symbols) = (self.debug_sections()?, self.symbols());
        // GDB tells code from data by the section, so each run of either gets one.
        let runs: Vec<_> = symbols.chunk_by(|a, b| a.is_code == b.is_code).collect();
        let mut bytes = Vec::new();
        let mut out = Writer::new(Endianness::Little, false, &mut bytes);

        out.reserve_file_header();
        let [text, data] = [".text", ".bss"].map(|name| out.add_section_name(name.as_bytes()));
        let numbers: Vec<_> = runs.iter().map(|_| out.reserve_section_index()).collect();
        let mut debug_headers = Vec::new();
        for (name, bytes) in &debug {
            out.reserve_section_index();
            debug_headers.push((
                out.add_section_name(name.as_bytes()),
                out.reserve(bytes.len() as u64, 1),
                bytes.len(),
            ));
        }
        let mut entries = Vec::new();
        for (run, &section) in runs.iter().zip(&numbers) {
            for symbol in *run {
                out.reserve_symbol_index(Some(section));
                entries.push((symbol, out.add_string(symbol.name.as_bytes()), section));
            }
        }
        out.reserve_symtab_section_index();
        out.reserve_strtab_section_index();
        out.reserve_shstrtab_section_index();
        out.reserve_symtab();
        out.reserve_strtab()?;
        out.reserve_shstrtab()?;
        out.reserve_section_headers();

        // Were the machine named, GDB would disassemble for it and not as the server says.
        out.write_file_header(&FileHeader {
            e_type: elf::ET_EXEC,
            e_machine: elf::EM_NONE,
            // A backtrace ends in the function here, and code with no name counts as function 0.
            e_entry: OUTERMOST.start.into(),
            ..FileHeader::default()
        })?;
        debug.iter().for_each(|(_, bytes)| out.write(bytes));
        out.write_null_symbol();
        for (Symbol { range, is_code, .. }, name, section) in entries {
            out.write_symbol(&Sym {
                section: Some(section.0),
                st_name: out.string_offset(Some(name)),
                st_info: elf::SymbolInfo::new(
                    elf::STB_GLOBAL,
                    if *is_code { elf::STT_FUNC } else { elf::STT_OBJECT },
                ),
                st_value: range.start.into(),
                st_size: range.len() as u64,
                st_other: elf::SymbolOther::default(),
                st_shndx: elf::SHN_UNDEF,
            });
        }
        out.write_strtab();
        out.write_shstrtab();
        out.write_null_section_header();
        for (index, run) in runs.iter().enumerate() {
            let (Symbol { range, is_code, .. }, last) = (&run[0], &run[run.len() - 1]);
            let end = last
                .range
                .end
                .min(runs.get(index + 1).map_or(u32::MAX, |next| next[0].range.start));
            out.write_section_header(&SectionHeader {
                sh_name: out.section_name_offset(Some(if *is_code { text } else { data })),
                sh_type: elf::SHT_NOBITS,
                sh_flags: elf::SHF_ALLOC
                    | if *is_code { elf::SHF_EXECINSTR } else { elf::SHF_WRITE },
                sh_addr: range.start.into(),
                sh_size: (end - range.start).into(),
                ..SectionHeader::default()
            });
        }
        for (name, sh_offset, size) in debug_headers {
            let (sh_name, sh_size) = (out.section_name_offset(Some(name)), size as u64);
            out.write_section_header(&SectionHeader {
                sh_name,
                sh_type: elf::SHT_PROGBITS,
                sh_offset,
                sh_size,
                ..SectionHeader::default()
            });
        }
        out.write_symtab_section_header(1);
        out.write_strtab_section_header();
        out.write_shstrtab_section_header();
        Ok(bytes)
    }
}

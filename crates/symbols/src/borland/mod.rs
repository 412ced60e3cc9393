//! The information that Borland's compilers and linkers write for Turbo Debugger.

mod names;
mod scopes;
mod symbols;
mod tables;
mod types;

use std::collections::BTreeMap;
use std::ops::Range;

use rundos_roms::CodePage;

use self::tables::Tables;
use crate::builder::Builder;
use crate::bytes::Cursor;
use crate::regions::Stubs;
use crate::{
    Address, DebugInfo, Error, Format, Frame, Function, Language, Module, Place, Result, Scope,
    Span, Variable,
};

const SIGNATURE: &[u8] = b"\xFB\x52";
/// The overlays of Borland C++ come first, after this and their size.
const OVERLAYS: &[u8] = b"FBOV";
const OVERLAYS_HEADER_SIZE: u32 = 16;

/// The information, if what follows a program's image has any.
pub(crate) fn find(appended: &[u8]) -> Option<&[u8]> {
    let start = match appended.strip_prefix(OVERLAYS) {
        Some(rest) => Cursor(rest).u32().ok()?.checked_add(OVERLAYS_HEADER_SIZE)?,
        None => 0,
    };
    appended.get(start as usize..).filter(|rest| rest.starts_with(SIGNATURE))
}

struct Reader<'a> {
    tables: &'a Tables<'a>,
    out: Builder,
    stubs: Stubs<'a>,
    /// Types are shared by all modules, so they are named in one language.
    language: Language,
    /// The size and the module of each piece of code.
    code: BTreeMap<Address, (u32, usize)>,
    /// Each with whether its first parameter is pushed first.
    functions: BTreeMap<Address, (Function, bool)>,
    /// By the start of their function.
    optimised: Vec<(Address, Scope)>,
}

pub(crate) fn read(bytes: &[u8], program: &[u8], page: CodePage) -> Result<DebugInfo> {
    let mut reader = Reader {
        tables: &Tables::parse(bytes)?.with_class_types(),
        out: Builder::new(Format::Borland, bytes.len(), page),
        stubs: Stubs::new(program),
        language: Language::C,
        code: BTreeMap::new(),
        functions: BTreeMap::new(),
        optimised: Vec::new(),
    };
    reader.read()?;
    let Reader { tables, mut out, stubs, language, mut functions, optimised, .. } = reader;
    for (start, scope) in optimised {
        functions.entry(start).and_modify(|(function, _)| function.scopes.push(scope));
    }
    out.define_types(|out, key| tables.define(out, key, language));
    out.info.functions = functions.into_values().map(|(function, _)| function).collect();
    out.info.regions = stubs.regions;
    Ok(out.info)
}

fn numbers(first: u32, count: u32) -> Range<u32> {
    first..first.saturating_add(count)
}

impl Reader<'_> {
    fn read(&mut self) -> Result<()> {
        let own_symbols = self.read_modules()?;
        let segments = self.read_segments()?;
        for number in 1..=self.tables.global_count {
            let symbol = self.symbol(number)?;
            self.declare_public(symbol)?;
        }
        self.read_units()?;
        for (module, numbers) in own_symbols.into_iter().enumerate() {
            self.read_own_symbols(module, numbers)?;
        }
        for (module, segment, scopes) in segments {
            self.read_scopes(scopes, module, segment)?;
        }
        Ok(())
    }

    /// Gives the symbols that only each module sees.
    fn read_modules(&mut self) -> Result<Vec<Range<u32>>> {
        let read = |number| {
            let mut record = self.tables.modules.get(number)?;
            let name = self.out.name(self.tables.name(record.index()?))?;
            let language = match record.rest.u16()? & 7 {
                2 => Language::Pascal,
                4 => Language::Assembly,
                5 => Language::Cpp,
                _ => Language::C,
            };
            if language == Language::Pascal {
                self.language = language;
            }
            self.out.info.modules.push(Module { name, language, code: Vec::new() });
            Ok(numbers(record.index()?, record.rest.word()?))
        };
        (1..=self.tables.modules.count()).map(read).collect()
    }

    /// Gives the module, the segment and the scopes of each piece of code.
    fn read_segments(&mut self) -> Result<Vec<(usize, u16, Range<u32>)>> {
        let count = self.tables.segments.count();
        let read = |number| {
            let mut rest = self.tables.segments.get(number)?.rest;
            let (module, segment) = (usize::from(rest.u16()?).wrapping_sub(1), rest.u16()?);
            let span =
                Span { start: self.stubs.address(segment, rest.word()?), size: rest.word()? };
            let owner = self.out.info.modules.get_mut(module);
            owner.ok_or(Error::Damaged("a segment has no module"))?.code.push(span);
            self.code.insert(span.start, (span.size, module));
            let scopes = numbers(rest.word()?, rest.word()?);
            for correlation in numbers(rest.word()?, rest.word()?) {
                self.read_lines(correlation, segment)?;
            }
            Ok((module, segment, scopes))
        };
        (1..=count).map(read).collect()
    }

    /// A correlation is a run of lines of one file in one segment.
    fn read_lines(&mut self, correlation: u32, segment: u16) -> Result<()> {
        let mut record = self.tables.correlations.get(correlation)?;
        let source = self.tables.sources.get(record.rest.skip(2)?.word()?)?.index()?;
        let file = self.out.file(self.tables.name(source))?;
        for number in numbers(record.index()?, record.rest.word()?) {
            let mut rest = self.tables.lines.get(number)?.rest;
            let (line, offset) = (rest.word()?, rest.word()?);
            self.out.line(self.stubs.address(segment, offset), file, line)?;
        }
        Ok(())
    }

    fn read_own_symbols(&mut self, module: usize, numbers: Range<u32>) -> Result<()> {
        let mut in_frames = Vec::new();
        for number in numbers {
            let symbol = self.symbol(number)?;
            match self.declare(symbol, Some(module))? {
                Some(variable @ Variable { place: Place::Frame(offset), .. }) => {
                    in_frames.push((offset, variable))
                }
                variable => self.add_global(variable, Some(module), true),
            }
        }
        if in_frames.is_empty() { Ok(()) } else { self.share_out(module, &in_frames) }
    }

    /// TASM's ARG and LOCAL names belong to the whole module. A procedure's arguments go up and then
    /// its locals down, so if there are as many such runs as frames, each has its own.
    fn share_out(&mut self, module: usize, variables: &[(i32, Variable)]) -> Result<()> {
        self.out.spend(self.functions.len())?;
        let functions = self.functions.values_mut().map(|(function, _)| function);
        let framed: Vec<_> =
            functions.filter(|it| it.module == module && it.frame == Frame::Linked).collect();
        let goes_on =
            |(a, _): &(i32, _), (b, _): &(i32, _)| if *b > 0 { 0 < *a && a < b } else { b < a };
        let runs: Vec<_> = variables.chunk_by(goes_on).collect();
        let is_matched = runs.len() == framed.len();
        for (index, function) in framed.into_iter().enumerate() {
            for (offset, variable) in if is_matched { runs[index] } else { variables } {
                self.out.spend(variable.name.len())?;
                let list =
                    if *offset > 0 { &mut function.parameters } else { &mut function.locals };
                list.push(variable.clone());
            }
        }
        Ok(())
    }

    fn module_at(&self, address: Address) -> Option<usize> {
        let (&start, &(size, module)) = self.code.range(..=address).next_back()?;
        Span { start, size }.contains(address).then_some(module)
    }
}

//! Modules and their lines as DWARF.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use gimli::Encoding;
use gimli::write::{self, AttributeValue, Dwarf, LineProgram, LineString, RangeList, Unit, UnitId};

use super::Source;
use super::entries::Entry;
use super::loops::with_tests_apart;
use super::placement::OUTERMOST;
use super::types::TypeEntries;
use crate::{Function, Global, Language, Line, Span};

/// Unless a unit is GCC's from 4.5 on, GDB ignores the rules at a `ret` and takes 32 bits.
const PRODUCER: &str = "GNU C 4.5 rules, by rundos";

#[derive(Default)]
struct Contents<'a> {
    lines: Vec<&'a Line>,
    functions: Vec<&'a Function>,
    globals: Vec<&'a Global>,
}

pub(super) struct Writer<'a> {
    pub source: &'a Source<'a>,
    pub types: (UnitId, TypeEntries),
}

fn new_unit(
    encoding: Encoding,
    name: &str,
    language: Language,
    lines: LineProgram,
    ranges: &[Range<u32>],
) -> Unit {
    let mut unit = Unit::new(encoding, lines);
    let bounds = |range: &Range<u32>| write::Range::OffsetPair {
        begin: range.start.into(),
        end: range.end.into(),
    };
    let list = unit.ranges.add(RangeList(ranges.iter().map(bounds).collect()));
    let language = match language {
        Language::Fortran => gimli::DW_LANG_Fortran77,
        Language::C | Language::Assembly | Language::Basic => gimli::DW_LANG_C89,
        Language::Cpp => gimli::DW_LANG_C_plus_plus,
        Language::Pascal => gimli::DW_LANG_Pascal83,
    };
    let mut root = Entry::root(&mut unit);
    root.name(name)
        .set(gimli::DW_AT_producer, AttributeValue::String(PRODUCER.into()))
        .set(gimli::DW_AT_language, AttributeValue::Language(language))
        .set(gimli::DW_AT_low_pc, AttributeValue::Address(write::Address::Constant(0)));
    if !ranges.is_empty() {
        root.set(gimli::DW_AT_ranges, AttributeValue::RangeListRef(list));
    }
    unit
}

/// Sorts the ranges, and joins those that touch.
fn merged(mut ranges: Vec<Range<u32>>) -> Vec<Range<u32>> {
    ranges.retain(|range| !range.is_empty());
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        last.end = if touches { last.end.max(next.end) } else { last.end };
        touches
    });
    ranges
}

pub(super) fn write(source: &Source, encoding: Encoding) -> Dwarf {
    let info = source.info;
    let lines = with_tests_apart(&info.lines, source.image);
    // By module, or for the lines of a map, by file.
    let mut units: BTreeMap<Result<usize, Option<usize>>, Contents> = BTreeMap::new();
    let mut owner = None;
    for line in &lines {
        let covers = |module: &usize| {
            info.modules[*module].code.iter().any(|it| it.contains(line.span.start))
        };
        owner = owner.filter(covers).or_else(|| info.module_at(line.span.start));
        units.entry(owner.ok_or(Some(line.file))).or_default().lines.push(line);
    }
    for function in &info.functions {
        units.entry(Ok(function.module)).or_default().functions.push(function);
    }
    for global in &info.globals {
        units.entry(global.module.ok_or(None)).or_default().globals.push(global);
    }

    let mut dwarf = Dwarf::new();
    let main = info.find_function("main").or(info.functions.first());
    let main_language = main.map_or(Language::C, |main| info.modules[main.module].language);
    let types_unit =
        dwarf.units.add(new_unit(encoding, "<types>", main_language, LineProgram::none(), &[]));
    let entries = TypeEntries::write(source, dwarf.units.get_mut(types_unit), main_language);
    let writer = Writer { source, types: (types_unit, entries) };
    let mut covered = Vec::new();
    for (key, contents) in units {
        let module = key.ok().map(|module| &info.modules[module]);
        let spans = contents
            .lines
            .iter()
            .map(|it| it.span)
            .chain(contents.functions.iter().map(|it| it.span));
        let ranges = merged(spans.map(|span| source.range(span)).collect());
        let name = match (contents.lines.first(), module) {
            (Some(first), _) => &source.paths[first.file],
            (None, Some(module)) => &module.name,
            (None, None) => "<publics>",
        };
        let language = module.map_or(main_language, |module| module.language);
        let mut unit =
            new_unit(encoding, name, language, writer.lines(encoding, &contents.lines), &ranges);
        let root = &mut Entry::root(&mut unit);
        contents.functions.iter().for_each(|function| writer.function(root, function));
        for Global { variable, is_static, .. } in contents.globals {
            writer.variable(root, gimli::DW_TAG_variable, variable, !is_static);
        }
        dwarf.units.add(unit);
        covered.extend(ranges);
    }

    // All other code gets a unit too, for the sake of its producer.
    let covered = merged(covered);
    let starts = [1].into_iter().chain(covered.iter().map(|range| range.end));
    let ends = covered.iter().map(|range| range.start).chain([OUTERMOST.start]);
    let gaps = merged(starts.zip(ends).map(|(start, end)| start..end).collect());
    dwarf.units.add(new_unit(encoding, "<machine>", main_language, LineProgram::none(), &gaps));
    dwarf
}

impl Source<'_> {
    pub(super) fn range(&self, span: Span) -> Range<u32> {
        let start = self.placement.code(span.start).min(OUTERMOST.start);
        start..start.saturating_add(span.size).min(OUTERMOST.start)
    }
}

impl Writer<'_> {
    fn lines(&self, encoding: Encoding, lines: &[&Line]) -> LineProgram {
        let Some(first) = lines.first() else { return LineProgram::none() };
        let path = |file: usize| LineString::String(self.source.paths[file].as_str().into());
        let here = LineString::String(".".into());
        let mut program =
            LineProgram::new(encoding, Default::default(), here, None, path(first.file), None);
        let (directory, mut files) = (program.default_directory(), HashMap::new());
        for run in
            lines.chunk_by(|a, b| self.source.range(a.span).end == self.source.range(b.span).start)
        {
            let (start, mut end) = (self.source.range(run[0].span).start, 0);
            program.begin_sequence(Some(write::Address::Constant(start.into())));
            for line in run {
                let file = *files
                    .entry(line.file)
                    .or_insert_with(|| program.add_file(path(line.file), directory, None));
                let range = self.source.range(line.span);
                let function = self.source.info.function_at(line.span.start);
                let body = function.map(Function::body).filter(|&body| line.span.contains(body));
                let body = body.and_then(|body| body.distance_from(line.span.start));
                let body = body.map(|distance| range.start.saturating_add(distance).min(range.end));
                for address in
                    [range.start].into_iter().chain(body.filter(|&body| body > range.start))
                {
                    let row = program.row();
                    (row.file, row.line) = (file, line.number.into());
                    (row.address_offset, row.prologue_end) =
                        ((address - start).into(), body == Some(address));
                    program.generate_row();
                }
                end = range.end;
            }
            program.end_sequence((end - start).into());
        }
        program
    }
}

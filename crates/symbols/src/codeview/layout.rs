//! Where CodeView's segments, modules and lines are.

use std::collections::HashMap;

use crate::builder::Builder;
use crate::bytes::Cursor;
use crate::{Address, Label, Language, Module, Result, Segment, Span};

/// In the segment map, a flag of a segment that is not part of the program.
const ABSOLUTE: u16 = 0x200;

#[derive(Default)]
pub(super) struct Layout {
    /// From CodeView 4 on, addresses have a number from 1 in place of a segment.
    logical: Option<Vec<Option<Address>>>,
    modules: HashMap<u16, Placed>,
}

struct Placed {
    index: usize,
    overlay: u16,
    /// As the file has them.
    code_segments: Vec<u16>,
}

/// The layout as one module's records see it.
#[derive(Clone, Copy)]
pub(super) struct Unit<'a> {
    layout: &'a Layout,
    placed: Option<&'a Placed>,
}

impl Layout {
    pub fn read_segment_map(
        &mut self,
        out: &mut Builder,
        mut rest: Cursor,
        names: &[u8],
    ) -> Result<()> {
        let (count, segment_count) = (rest.u16()?, rest.u16()?);
        let logical = self.logical.insert(Vec::new());
        for index in 0..count {
            let (flags, region, segment) = (rest.u16()?, rest.u16()?, rest.skip(2)?.u16()?);
            let mut name =
                || out.name(Cursor::at(names, rest.word()?).unwrap_or_default().terminated());
            let (name, class) = (name()?, name()?);
            let (address, size) = (Address { region, segment, offset: rest.u32()? }, rest.u32()?);
            logical.push(Some(address).filter(|_| flags & ABSOLUTE == 0));
            // The groups come last.
            if index >= segment_count && name == "DGROUP" {
                out.info.data_segment = Some(segment);
            } else if index < segment_count && size > 0 && flags & ABSOLUTE == 0 {
                out.info.segments.push(Segment { label: Label { name, address }, size, class });
            }
        }
        Ok(())
    }

    pub fn read_module(
        &mut self,
        out: &mut Builder,
        number: u16,
        mut rest: Cursor,
        is_old: bool,
    ) -> Result<()> {
        let mut pieces = Vec::new();
        let (overlay, name);
        if is_old {
            pieces.push((rest.u16()?, rest.word()?, rest.word()?));
            overlay = rest.u16()?;
            let count = rest.skip(2)?.u8()?;
            name = rest.skip(1)?.counted()?;
            for _ in 1..count {
                pieces.push((rest.u16()?, rest.word()?, rest.word()?));
            }
        } else {
            overlay = rest.u16()?;
            let count = rest.skip(2)?.u16()?;
            rest.skip(2)?;
            for _ in 0..count {
                pieces.push((rest.u16()?, rest.skip(2)?.u32()?, rest.u32()?));
            }
            name = rest.counted()?;
        }
        pieces.retain(|&(_, _, size)| size > 0);
        let code_segments = pieces.iter().map(|&(segment, ..)| segment).collect();
        let placed = Placed { index: out.info.modules.len(), overlay, code_segments };
        let unit = Unit { layout: self, placed: Some(&placed) };
        let span =
            |(segment, offset, size)| Some(Span { start: unit.address(segment, offset)?, size });
        let code = pieces.into_iter().filter_map(span).collect();
        let module = Module { name: out.name(name)?, language: Language::C, code };
        out.info.modules.push(module);
        self.modules.insert(number, placed);
        Ok(())
    }

    pub fn unit(&self, module: u16) -> Unit<'_> {
        Unit { layout: self, placed: self.modules.get(&module) }
    }
}

impl Unit<'_> {
    pub fn module(&self) -> Option<usize> {
        self.placed.map(|placed| placed.index)
    }

    /// The segment of the records that name none.
    pub fn code_segment(&self) -> u16 {
        self.placed.and_then(|placed| placed.code_segments.first().copied()).unwrap_or(0)
    }

    /// `None` for an absolute address.
    pub fn address(&self, segment: u16, offset: u32) -> Option<Address> {
        if let Some(logical) = &self.layout.logical {
            return Some((*logical.get(usize::from(segment).checked_sub(1)?)?)?.plus(offset));
        }
        // An overlay has only the code of its modules.
        let overlaid = self.placed.filter(|placed| placed.code_segments.contains(&segment));
        Some(Address { region: overlaid.map_or(0, |placed| placed.overlay), segment, offset })
    }

    /// A module's first file shows its language, unless a symbol says later.
    fn file(&self, out: &mut Builder, path: &[u8], is_first: bool) -> Result<usize> {
        let file = out.file(path)?;
        if let Some(module) = self.module().filter(|_| is_first) {
            out.info.modules[module].language = Language::of_file(&out.info.files[file]);
        }
        Ok(file)
    }

    fn line(
        &self,
        out: &mut Builder,
        segment: u16,
        offset: u32,
        file: usize,
        number: u32,
    ) -> Result<()> {
        match self.address(segment, offset) {
            Some(start) if number > 0 => out.line(start, file, number),
            _ => out.spend(0),
        }
    }

    pub fn read_old_lines(
        &self,
        out: &mut Builder,
        mut rest: Cursor,
        has_segments: bool,
    ) -> Result<()> {
        let size = rest.0.len();
        while !rest.is_empty() {
            let is_first = rest.0.len() == size;
            let file = self.file(out, rest.counted()?, is_first)?;
            let segment = if has_segments { rest.u16()? } else { self.code_segment() };
            for _ in 0..rest.u16()? {
                let (number, offset) = (rest.word()?, rest.word()?);
                self.line(out, segment, offset, file, number)?;
            }
        }
        Ok(())
    }

    /// A list of files, each with a list of blocks of lines, all found by their offsets.
    pub fn read_lines(&self, out: &mut Builder, bytes: &[u8]) -> Result<()> {
        let mut files = Cursor(bytes);
        let count = files.u16()?;
        files.skip(2)?;
        for index in 0..count {
            let mut rest = Cursor::at(bytes, files.u32()?)?;
            let block_count = rest.word()?;
            let mut blocks = rest.skip(2)?.take(4 * block_count)?;
            rest.take(8 * block_count)?;
            let file = self.file(out, rest.counted()?, index == 0)?;
            while !blocks.is_empty() {
                out.spend(0)?;
                let mut numbers = Cursor::at(bytes, blocks.u32()?)?;
                let (segment, line_count) = (numbers.u16()?, numbers.word()?);
                let mut offsets = numbers.take(4 * line_count)?;
                while !offsets.is_empty() {
                    self.line(out, segment, offsets.u32()?, file, numbers.word()?)?;
                }
            }
        }
        Ok(())
    }
}

//! DWARF's programs of lines.

use gimli::{DwLne, LineInstruction, LineRow};

use super::{Reader, Unit};
use crate::builder::Builder;
use crate::bytes::Cursor;
use crate::{Format, Line, Result, Span};

const SET_SEGMENT: DwLne = gimli::DW_LNE_lo_user;
/// Watcom set the segment with this, before the standard gave the number another meaning.
const OLD_SET_SEGMENT: [u8; 3] = [0, 3, 4];

pub(super) fn with_segments_apart(programs: &[u8], is_segmented: bool) -> Vec<u8> {
    let mut patched = programs.to_vec();
    for (at, _) in
        programs.windows(3).enumerate().filter(|(_, it)| is_segmented && *it == OLD_SET_SEGMENT)
    {
        patched[at + 2] = SET_SEGMENT.0;
    }
    patched
}

impl<'a> Reader<'a> {
    pub(super) fn read_lines(&self, out: &mut Builder, unit: &Unit<'a>) -> Result<()> {
        let Some(mut program) = unit.line_program.clone() else { return Ok(()) };
        let mut instructions = program.header().instructions();
        let (mut row, mut segment) = (LineRow::new(program.header()), 0);
        // The row before, which this one ends.
        let mut open: Option<Line> = None;
        while let Some(instruction) = instructions.next_instruction(program.header())? {
            out.spend(0)?;
            if let LineInstruction::UnknownExtended(SET_SEGMENT, operand) = instruction {
                segment = Cursor(operand.slice()).u16()?;
            }
            if !row.execute(instruction, &mut program)? {
                continue;
            }
            let start = (self.address)(segment, row.address() as u32);
            if let Some(mut line) = open.take() {
                line.span.size = start.distance_from(line.span.start).unwrap_or(u32::MAX);
                // Watcom ends a sequence where its last line starts.
                if line.span.size == 0 && row.end_sequence() && out.info.format == Format::Watcom {
                    line.span.size = u32::MAX;
                }
                out.info.lines.push(line);
            }
            let entry = row.file(program.header()).filter(|_| !row.end_sequence());
            if let Some((entry, number)) = entry.zip(row.line()) {
                let directory = entry.directory(program.header()).map(|it| self.text(unit, it));
                let name = self.text(unit, entry.path_name());
                let is_whole =
                    name.starts_with(b"/") || name.contains(&b':') || entry.directory_index() == 0;
                let path = directory
                    .filter(|_| !is_whole)
                    .map_or(name.to_vec(), |it| [it, b"/", name].concat());
                let (file, number) = (out.file(&path)?, number.get() as u32);
                open = Some(Line { span: Span { start, size: 0 }, file, number });
            }
            row.reset(program.header());
        }
        Ok(())
    }
}

//! Changing cells and pixels, in every memory layout.

use super::display::PixelPlace;
use super::{Position, Video};
use crate::vga::{Depth, FrameBuffer, Layout, TEXT_BYTES};

/// In a graphics colour, asks for XOR with what is there.
const XOR: u8 = 0x80;

/// A rectangle of cells. Both corners are inside it.
#[derive(Clone, Copy)]
pub struct Area {
    pub first: Position,
    pub last: Position,
}

impl Video<'_> {
    /// Every write of the BIOS to text memory passes here, so that the program's own stand out.
    pub(super) fn store_text(&mut self, offset: usize, bytes: &[u8]) {
        let bytes = &bytes[..bytes.len().min(TEXT_BYTES - offset)];
        self.memory.write(self.vga.text_base() + offset as u32, bytes);
        self.usage.mirror(offset, bytes);
    }

    /// A recording holds this as a copy, and not as the bytes.
    fn move_text(&mut self, from: usize, to: usize, length: usize) {
        let (base, length) = (self.vga.text_base(), length.min(TEXT_BYTES - to));
        self.memory.copy(base + from as u32, base + to as u32, length);
        self.usage.mirror(to, &self.memory.bytes()[base as usize + to..][..length]);
    }

    /// With no colour, a text cell keeps its attribute and a glyph is drawn in light grey.
    pub(super) fn put_character(&mut self, page: u8, at: Position, code: u8, color: Option<u8>) {
        let display = self.display();
        if display.is_text() {
            let cell = [code, color.unwrap_or(0)];
            return self.store_text(
                display.cell_offset(page, at),
                &cell[..1 + usize::from(color.is_some())],
            );
        }
        let color = color.unwrap_or(7);
        let (glyph, height) = (display.glyph_address(code), display.glyph_height());
        let (left, top) = (usize::from(at.column) * 8, usize::from(at.row) * height);
        for y in 0..height {
            let dots = self.memory.read8(glyph.plus(y as u16).linear());
            for x in 0..8 {
                if dots << x & 0x80 != 0 {
                    self.write_pixel(page, left + x, top + y, color);
                } else if !self.means_xor(color) {
                    self.put_pixel(page, left + x, top + y, 0);
                }
            }
        }
    }

    fn means_xor(&self, color: u8) -> bool {
        color & XOR != 0
            && matches!(self.vga.layout(), Layout::Cga4 | Layout::Cga2 | Layout::Planar)
    }

    pub(super) fn write_pixel(&mut self, page: u8, x: usize, y: usize, color: u8) {
        let old = if self.means_xor(color) { self.display().pixel(page, x, y) } else { 0 };
        self.put_pixel(page, x, y, color ^ old);
    }

    fn put_pixel(&mut self, page: u8, x: usize, y: usize, color: u8) {
        match self.display().locate(page, x, y) {
            PixelPlace::Packed { linear, shift, mask } => {
                let others = self.memory.read8(linear) & !(mask << shift);
                self.memory.write8(linear, others | (color & mask) << shift);
            }
            PixelPlace::Planar(at) => self.vga.store_color(at / 8, color, 0x80 >> (at % 8)),
            PixelPlace::Unchained(at) => {
                self.vga.store(at / 4, u32::from_le_bytes([color; 4]), 0xFF << (at % 4 * 8));
            }
            PixelPlace::Linear(frame, offset) => {
                let pixel = &self.packed_pixel(frame.depth, color)[..frame.depth.bytes() as usize];
                frame.addresses().write(self.memory, offset, pixel);
            }
            PixelPlace::Nowhere => {}
        }
    }

    /// With direct colours, a number stands for its colour in the DAC.
    fn packed_pixel(&self, depth: Depth, color: u8) -> [u8; 4] {
        match depth {
            Depth::Indexed => [color; 4],
            _ => depth.encode(self.vga.dac_color(color)).to_le_bytes(),
        }
    }

    /// Moves `area` by `lines` rows and fills what that uncovers. No lines means all of them.
    pub(super) fn scroll(&mut self, page: u8, area: Area, lines: u8, up: bool, fill: u8) {
        let grid = self.display().grid();
        let (left, right) = (area.first.column, area.last.column.min(grid.columns - 1));
        let (top, bottom) = (area.first.row, area.last.row.min(grid.rows - 1));
        if left > right || top > bottom {
            return;
        }
        let width = usize::from(right - left) + 1;
        let start_of = |row| Position { column: left, row };
        self.usage.notice_direct_writes(self.vga, self.memory);
        let mut buffer = Vec::new();
        let mut moved = 0;
        // Printing scrolls whole lines up, which is worth doing in one move.
        if up
            && self.display().is_text()
            && width == usize::from(grid.columns)
            && (1..=bottom - top).contains(&lines)
        {
            moved = bottom - top - (lines - 1);
            let [to, from] =
                [top, top + lines].map(|row| self.display().cell_offset(page, start_of(row)));
            self.move_text(from, to, usize::from(moved) * width * 2);
        }
        for step in moved..=bottom - top {
            let row = if up { top + step } else { bottom - step };
            let source = if up { row.checked_add(lines) } else { row.checked_sub(lines) };
            let source = source.filter(|row| lines != 0 && (top..=bottom).contains(row));
            if self.display().is_text() {
                buffer.resize(width * 2, 0);
                match source.map(|row| self.display().cell_offset(page, start_of(row))) {
                    Some(from) => self.memory.read(self.vga.text_base() + from as u32, &mut buffer),
                    None => buffer.as_chunks_mut().0.fill([b' ', fill]),
                }
                self.store_text(self.display().cell_offset(page, start_of(row)), &buffer);
            } else if let Some(&frame) = self.vga.packed() {
                self.move_packed_row(&frame, start_of(row), source, width, fill);
            } else {
                self.move_pixel_row(page, start_of(row), source, width, fill);
            }
        }
    }

    /// As [`Self::move_pixel_row`], in the frame buffer.
    fn move_packed_row(
        &mut self,
        frame: &FrameBuffer,
        to: Position,
        source: Option<u8>,
        width: usize,
        fill: u8,
    ) {
        let (height, addresses) = (self.display().glyph_height(), frame.addresses());
        let pixel = &self.packed_pixel(frame.depth, fill)[..frame.depth.bytes() as usize];
        let blank = if source.is_none() { pixel.repeat(width * 8) } else { Vec::new() };
        let (left, length) = (usize::from(to.column) * 8, pixel.len() * width * 8);
        for y in 0..height {
            let start = |row: u8| frame.offset_of(left, usize::from(row) * height + y);
            match source {
                Some(row) => addresses.copy(self.memory, start(row), start(to.row), length),
                None => addresses.write(self.memory, start(to.row), &blank),
            }
        }
    }

    /// Copies `width` cells from the same columns of row `source`, or fills them.
    fn move_pixel_row(
        &mut self,
        page: u8,
        to: Position,
        source: Option<u8>,
        width: usize,
        fill: u8,
    ) {
        let height = self.display().glyph_height();
        let (pixels_per_unit, in_planes) = match self.vga.layout() {
            Layout::Cga4 => (4, false),
            Layout::Cga2 => (8, false),
            Layout::Planar => (8, true),
            Layout::Unchained => (4, true),
            _ => (1, false),
        };
        let units = width * 8 / pixels_per_unit;
        for y in 0..height {
            let start = |row: u8| {
                let (x, y) = (usize::from(to.column) * 8, usize::from(row) * height + y);
                match self.display().locate(page, x, y) {
                    PixelPlace::Packed { linear, .. } => linear as usize,
                    PixelPlace::Planar(at) | PixelPlace::Unchained(at) => at / pixels_per_unit,
                    PixelPlace::Linear(..) | PixelPlace::Nowhere => 0,
                }
            };
            match (start(to.row), source.map(start), in_planes) {
                (to, Some(from), false) => {
                    self.memory.copy(from as u32, to as u32, units);
                }
                (to, None, false) => self.memory.fill(to as u32, units, fill),
                (to, Some(from), true) => {
                    (0..units)
                        .for_each(|at| self.vga.store(to + at, self.vga.planes_at(from + at), !0));
                }
                (to, None, true) => {
                    (0..units).for_each(|at| self.vga.store_color(to + at, fill, !0))
                }
            }
        }
    }
}

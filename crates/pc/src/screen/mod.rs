//! The view of the display that front ends draw from.

mod packed;
mod pointer;
mod render;
mod replica;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::RangeInclusive;

use rundos_cpu::Memory;
use rundos_roms::CodePage;

pub(crate) use pointer::Pointer;
pub use render::Frame;
pub use replica::{ScreenNotes, ScreenReplica};

use crate::vga::{
    COLOR_BASE, GRAPHICS_BASE, Layout, PLANE_BYTES, TEXT_BYTES, Vga, attribute, crtc,
};
use crate::video::{Display, Usage};

/// One character position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cell {
    /// The byte in video memory.
    pub code: u8,
    /// Its shape in Unicode: never a control character.
    pub character: char,
    /// An index into [`Screen::palette`].
    pub foreground: u8,
    pub background: u8,
    pub blink: bool,
    pub underline: bool,
}

/// The text cursor.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cursor {
    pub column: usize,
    pub row: usize,
    /// The lines of the cell that it covers, from the top.
    pub lines: RangeInclusive<usize>,
    /// Whether it covers at least half of the cell.
    pub is_block: bool,
}

/// The display at one moment.
#[derive(Clone, Copy)]
pub struct Screen<'a> {
    pub(crate) vga: &'a Vga,
    pub(crate) memory: &'a Memory,
    pub(crate) usage: &'a Usage,
    pub(crate) pointer: &'a Pointer,
}

impl Screen<'_> {
    pub fn is_graphics(&self) -> bool {
        self.vga.layout() != Layout::Text
    }

    pub fn code_page(&self) -> CodePage {
        self.vga.code_page
    }

    /// Columns and rows of characters, never zero. In a graphics mode, the BIOS's grid.
    pub fn text_size(&self) -> (usize, usize) {
        if self.is_graphics() {
            let grid = Display::new(self.vga, self.memory).grid();
            return (grid.columns.into(), grid.rows.into());
        }
        (self.vga.columns(), (self.vga.size().1 / self.vga.cell_height()).max(1))
    }

    /// The size of what [`Self::render`] draws. A monitor stretches it to 4:3.
    pub fn pixel_size(&self) -> (usize, usize) {
        self.vga.size()
    }

    /// Red, green and blue for the colours of a [`Cell`].
    pub fn palette(&self) -> [[u8; 3]; 16] {
        self.vga.palette()
    }

    /// A cell of the visible page, with the mouse pointer if it is there.
    /// In a graphics mode, the character of the BIOS's font that the pixels show, or a blank.
    pub fn cell(&self, column: usize, row: usize) -> Cell {
        let word = if self.is_graphics() {
            let display = Display::new(self.vga, self.memory);
            0x0700 | u16::from(display.recognize(display.active_page(), column as u8, row as u8))
        } else {
            self.pointer.over_cell(column, row, self.stored_cell(self.cell_address(column, row)))
        };
        self.decode_cell(word)
    }

    /// Counted in cells from the start of video memory.
    fn cell_address(&self, column: usize, row: usize) -> usize {
        let split = self.vga.split_line().div_ceil(self.vga.cell_height());
        let (start, row) = match row.checked_sub(split) {
            Some(below) => (0, below),
            None => (self.vga.crtc_word(crtc::START).into(), row),
        };
        start + row * self.vga.stride() + column
    }

    fn stored_cell(&self, address: usize) -> u16 {
        self.memory.read16(self.vga.text_base() + (address * 2 % TEXT_BYTES) as u32)
    }

    fn decode_cell(&self, word: u16) -> Cell {
        let [code, colors] = word.to_le_bytes();
        let blinks = self.vga.blinks();
        let mono = self.vga.attribute[attribute::MODE] & 2 != 0;
        Cell {
            code,
            character: self.code_page().glyph(code),
            foreground: colors & 15,
            background: colors >> 4 & if blinks { 7 } else { 15 },
            blink: blinks && colors & 0x80 != 0,
            underline: mono && colors & 0x77 == 1,
        }
    }

    /// `None` when it is switched off or outside the page, and in graphics modes.
    pub fn cursor(&self) -> Option<Cursor> {
        let vga = self.vga;
        let offset =
            usize::from(vga.crtc_word(crtc::CURSOR).wrapping_sub(vga.crtc_word(crtc::START)));
        let (x, y) = self.pointer.position;
        let ([first, last], column, row) = match self.pointer.cursor_lines {
            Some(lines) if self.pointer.visible => (lines, x as usize, y as usize),
            _ => {
                let lines = [vga.crtc[crtc::CURSOR_START], vga.crtc[crtc::CURSOR_END]];
                (lines, offset.checked_rem(vga.stride())?, offset / vga.stride())
            }
        };
        // The first register's bit 5 switches the cursor off, by putting it below any cell.
        let first = usize::from(first & 0x3F);
        let last = usize::from(last & 0x1F).min(vga.cell_height() - 1);
        let (columns, rows) = self.text_size();
        (!self.is_graphics() && first <= last && column < columns && row < rows).then(|| Cursor {
            column,
            row,
            lines: first..=last,
            is_block: (last - first + 1) * 2 >= vga.cell_height(),
        })
    }

    /// Each row in full, without the mouse pointer.
    pub(crate) fn lines(&self) -> impl Iterator<Item = String> {
        let (columns, rows) = self.text_size();
        let character = move |column, row| match self.is_graphics() {
            true => self.cell(column, row).character,
            false => self.code_page().glyph(self.stored_cell(self.cell_address(column, row)) as u8),
        };
        (0..rows).map(move |row| (0..columns).map(|column| character(column, row)).collect())
    }

    /// The visible page as lines that end in LF, without trailing blanks or trailing empty lines.
    pub fn text(&self) -> String {
        let mut text: String = self.lines().map(|line| line.trim_end().to_owned() + "\n").collect();
        text.truncate(text.trim_end().len());
        if !text.is_empty() {
            text.push('\n');
        }
        text
    }

    /// Whether the program has done more to the screen than print: moved the cursor elsewhere than
    /// output would, written video memory, scrolled, cleared or set a mode.
    pub fn is_addressed(&self) -> bool {
        self.usage.addressed || self.usage.was_written_directly(self.vga, self.memory)
    }

    /// Whether something was put on the screen that did not also go to a stream.
    pub fn has_unstreamed_output(&self) -> bool {
        self.usage.has_unstreamed() || self.usage.was_written_directly(self.vga, self.memory)
    }

    /// Whether the program shows the mouse pointer, asks about the mouse or has a handler for it.
    pub fn uses_mouse(&self) -> bool {
        self.pointer.in_use
    }

    /// Whether the program reads the mouse's motion, which the edge of a window must not stop.
    pub fn follows_mouse_motion(&self) -> bool {
        self.pointer.follows_motion
    }

    /// Whether the picture has the mouse pointer in it, so that the host's can be hidden.
    pub fn shows_pointer(&self) -> bool {
        self.pointer.visible
    }

    /// A number that stays the same while the picture does, blinking apart.
    /// It costs about a microsecond in text modes, and in graphics modes one for each 10 KB.
    pub fn fingerprint(&self) -> u64 {
        let vga = self.vga;
        let (base, length) = match vga.layout() {
            Layout::Text => (vga.text_base(), TEXT_BYTES),
            Layout::Cga4 | Layout::Cga2 => (COLOR_BASE, TEXT_BYTES),
            Layout::Chained => (GRAPHICS_BASE, PLANE_BYTES),
            Layout::Planar | Layout::Unchained | Layout::Packed => (GRAPHICS_BASE, 0),
        };
        let mut hasher = DefaultHasher::new();
        let picture = crate::checksum::checksum(&self.memory.bytes()[base as usize..][..length]);
        vga.packed().map(|buffer| self.packed_checksum(buffer)).hash(&mut hasher);
        (picture, vga.revision, vga.crtc, vga.attribute, self.pointer).hash(&mut hasher);
        hasher.finish()
    }
}

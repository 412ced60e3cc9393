//! Reading the screen as the BIOS sees it: by page, character and pixel.

use rundos_cpu::{FarPtr, Memory};

use crate::bda;
use crate::vga::{
    COLOR_BASE, Depth, FrameBuffer, GRAPHICS_BASE, Layout, PLANE_BYTES, TEXT_BYTES, Vga,
};

pub const UPPER_FONT_VECTOR: u32 = 0x1F * 4;
pub const FONT_VECTOR: u32 = 0x43 * 4;
pub const MAX_GLYPH_HEIGHT: usize = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub column: u8,
    pub row: u8,
}

impl Position {
    pub fn from_word(word: u16) -> Self {
        let [column, row] = word.to_le_bytes();
        Self { column, row }
    }

    pub fn to_word(self) -> u16 {
        u16::from_le_bytes([self.column, self.row])
    }
}

/// The size of the screen in characters, never zero.
#[derive(Clone, Copy)]
pub struct Grid {
    pub columns: u8,
    pub rows: u8,
}

/// Where a pixel is stored.
pub enum PixelPlace {
    /// Some bits of a byte of guest memory.
    Packed {
        linear: u32,
        shift: usize,
        mask: u8,
    },
    /// Counted in pixels from the start of the planes.
    Planar(usize),
    Unchained(usize),
    /// At an offset in the frame buffer.
    Linear(FrameBuffer, u32),
    Nowhere,
}

#[derive(Clone, Copy)]
pub struct Display<'a> {
    vga: &'a Vga,
    memory: &'a Memory,
}

impl<'a> Display<'a> {
    pub fn new(vga: &'a Vga, memory: &'a Memory) -> Self {
        Self { vga, memory }
    }

    pub fn is_text(&self) -> bool {
        self.vga.layout() == Layout::Text
    }

    pub fn grid(&self) -> Grid {
        Grid {
            columns: self.memory.read8(bda::COLUMNS).max(1),
            rows: self.memory.read8(bda::LAST_ROW).saturating_add(1),
        }
    }

    pub fn glyph_height(&self) -> usize {
        usize::from(self.memory.read8(bda::CHARACTER_HEIGHT)).clamp(1, MAX_GLYPH_HEIGHT)
    }

    pub fn active_page(&self) -> u8 {
        self.memory.read8(bda::ACTIVE_PAGE) & 7
    }

    /// The page that a call means: modes with one page ignore the number.
    pub fn page(&self, asked: u8) -> u8 {
        if matches!(self.vga.layout(), Layout::Text | Layout::Planar) { asked & 7 } else { 0 }
    }

    pub fn page_start(&self, page: u8) -> usize {
        usize::from(self.page(page)) * usize::from(self.memory.read16(bda::PAGE_BYTES))
    }

    pub fn cursor_address(&self, page: u8) -> u32 {
        bda::CURSORS + u32::from(self.page(page)) * 2
    }

    pub fn cursor(&self, page: u8) -> Position {
        Position::from_word(self.memory.read16(self.cursor_address(page)))
    }

    /// Cells from the start of a page.
    pub fn cell_index(&self, at: Position) -> usize {
        usize::from(at.row) * usize::from(self.grid().columns) + usize::from(at.column)
    }

    /// Bytes from the start of text memory.
    pub fn cell_offset(&self, page: u8, at: Position) -> usize {
        (self.page_start(page) + self.cell_index(at) * 2) % TEXT_BYTES
    }

    pub fn text_cell(&self, page: u8, at: Position) -> u16 {
        self.memory.read16(self.vga.text_base() + self.cell_offset(page, at) as u32)
    }

    pub fn cell_at_cursor(&self, page: u8) -> u16 {
        let at = self.cursor(page);
        if self.is_text() {
            self.text_cell(page, at)
        } else {
            self.recognize(page, at.column, at.row).into()
        }
    }

    pub fn locate(&self, page: u8, x: usize, y: usize) -> PixelPlace {
        let from_top = y * usize::from(self.grid().columns) * 8 + x;
        let cga = |depth: usize| PixelPlace::Packed {
            linear: COLOR_BASE
                + ((y % 2 * 0x2000 + y / 2 * 80 + x * depth / 8) % TEXT_BYTES) as u32,
            shift: 8 - depth - x * depth % 8,
            mask: (1 << depth) - 1,
        };
        match self.vga.layout() {
            Layout::Text => PixelPlace::Nowhere,
            Layout::Cga4 => cga(2),
            Layout::Cga2 => cga(1),
            Layout::Planar => PixelPlace::Planar(self.page_start(page) * 8 + from_top),
            Layout::Unchained => PixelPlace::Unchained(from_top),
            Layout::Packed => self.vga.frame.map_or(PixelPlace::Nowhere, |frame| {
                PixelPlace::Linear(frame, frame.offset_of(x, y))
            }),
            Layout::Chained => {
                let linear = GRAPHICS_BASE + (from_top % PLANE_BYTES) as u32;
                PixelPlace::Packed { linear, shift: 0, mask: 0xFF }
            }
        }
    }

    pub fn pixel(&self, page: u8, x: usize, y: usize) -> u8 {
        match self.locate(page, x, y) {
            PixelPlace::Packed { linear, shift, mask } => self.memory.read8(linear) >> shift & mask,
            PixelPlace::Planar(at) => self.vga.planar_color(at),
            PixelPlace::Unchained(at) => self.vga.planes_at(at / 4).to_le_bytes()[at % 4],
            PixelPlace::Linear(frame, offset) => {
                let mut bytes = [0; 4];
                let pixel = &mut bytes[..frame.depth.bytes() as usize];
                frame.addresses().read(self.memory, offset, pixel);
                match frame.depth {
                    Depth::Indexed => bytes[0],
                    // A direct colour has no number, so any but black counts as white.
                    _ => 15 * u8::from(bytes != [0; 4]),
                }
            }
            PixelPlace::Nowhere => 0,
        }
    }

    /// A glyph of the graphics font. The CGA modes take the upper half from a second table.
    pub fn glyph_address(&self, code: u8) -> FarPtr {
        let split = matches!(self.vga.layout(), Layout::Cga4 | Layout::Cga2) && code >= 0x80;
        let (vector, index) =
            if split { (UPPER_FONT_VECTOR, code - 0x80) } else { (FONT_VECTOR, code) };
        self.memory.read_far(vector).plus(u16::from(index) * self.glyph_height() as u16)
    }

    /// The character whose glyph the pixels of a cell show, or 0.
    pub fn recognize(&self, page: u8, column: u8, row: u8) -> u8 {
        let height = self.glyph_height();
        let (left, top) = (usize::from(column) * 8, usize::from(row) * height);
        let dots =
            |y| (0..8).fold(0, |dots, x| dots << 1 | u8::from(self.pixel(page, left + x, y) != 0));
        let shown: Vec<u8> = (top..top + height).map(dots).collect();
        if shown.iter().all(|&dots| dots == 0) {
            return 0;
        }
        let matches = |&code: &u8| {
            let glyph = self.glyph_address(code).linear();
            (glyph..).zip(&shown).all(|(at, &dots)| self.memory.read8(at) == dots)
        };
        (0..=255).find(matches).unwrap_or(0)
    }
}

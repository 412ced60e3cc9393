//! The VESA modes, and how function 4F01h describes them.

use rundos_cpu::FarPtr;
use rundos_cpu::log::Put;
use rundos_roms::FontHeight::{Eight, Sixteen};
use rundos_roms::bios::VBE_WINDOW;

use crate::ROM_SEGMENT;
use crate::vga::modes::Mode;
use crate::vga::{BANK_BYTES, Depth, FRAME_BUFFER_BYTES, Layout, PLANE_BYTES, TEXT_BYTES};

/// The number of 800x600 in 16 colours for function 00h.
pub const SHORT_NUMBER: u8 = 0x6A;
pub const PLANAR_NUMBER: u16 = 0x102;
/// What function 0Fh says in the modes of the frame buffer.
const PACKED_NUMBER: u8 = 0x7E;

/// Each size with its numbers, in the order of [`Depth::ALL`]. Those to 11Bh are VESA's own.
#[rustfmt::skip]
const PACKED: [((u16, u16), [u16; 5]); 9] = [
    ((320, 200),   [0x150, 0x10D, 0x10E, 0x10F, 0x151]),
    ((320, 240),   [0x153, 0x160, 0x170, 0x190, 0x154]),
    ((400, 300),   [0x155, 0x161, 0x171, 0x191, 0x156]),
    ((512, 384),   [0x157, 0x162, 0x172, 0x192, 0x158]),
    ((640, 400),   [0x100, 0x165, 0x175, 0x195, 0x159]),
    ((640, 480),   [0x101, 0x110, 0x111, 0x112, 0x15A]),
    ((800, 600),   [0x103, 0x113, 0x114, 0x115, 0x15B]),
    ((1024, 768),  [0x105, 0x116, 0x117, 0x118, 0x15C]),
    // Four bytes a pixel would need 5 MiB.
    ((1280, 1024), [0x107, 0x119, 0x11A, 0, 0x11B]),
];

/// With their columns and rows.
const TEXT: [(u16, u8, u16); 5] =
    [(0x108, 80, 60), (0x109, 132, 25), (0x10A, 132, 43), (0x10B, 132, 50), (0x10C, 132, 60)];

#[derive(Clone, Copy)]
pub struct VbeMode {
    pub number: u16,
    /// What the standard registers and the BIOS's data get.
    pub vga: Mode,
    /// In a mode of the frame buffer.
    pub depth: Option<Depth>,
}

impl VbeMode {
    pub fn all() -> impl Iterator<Item = Self> {
        let packed = PACKED.into_iter().flat_map(|(size, numbers)| {
            let listed = numbers.into_iter().zip(Depth::ALL).filter(|&(number, _)| number != 0);
            listed.map(move |(number, depth)| Self::packed(number, size, depth))
        });
        let text =
            TEXT.into_iter().map(|(number, columns, rows)| Self::text(number, columns, rows));
        packed.chain([Self::planar()]).chain(text)
    }

    pub fn find(number: u16) -> Option<Self> {
        let number = if number == SHORT_NUMBER.into() { PLANAR_NUMBER } else { number };
        Self::all().find(|mode| mode.number == number)
    }

    fn packed(number: u16, (width, lines): (u16, u16), depth: Depth) -> Self {
        let vga = Mode {
            number: PACKED_NUMBER,
            layout: Layout::Chained,
            columns: (width / 8) as u8,
            lines,
            font: if lines < 384 { Eight } else { Sixteen },
            colors: 256,
            page_bytes: 0xFFFF,
        };
        Self { number, vga, depth: Some(depth) }
    }

    fn planar() -> Self {
        let vga = Mode {
            number: SHORT_NUMBER,
            layout: Layout::Planar,
            columns: 100,
            lines: 600,
            font: Sixteen,
            colors: 16,
            page_bytes: 0xF000,
        };
        Self { number: PLANAR_NUMBER, vga, depth: None }
    }

    fn text(number: u16, columns: u8, rows: u16) -> Self {
        let font = if rows == 25 { Sixteen } else { Eight };
        let lines = rows * font.rows() as u16;
        let page_bytes = (u16::from(columns) * rows * 2).next_multiple_of(256);
        let vga =
            Mode { number: 3, layout: Layout::Text, columns, lines, font, colors: 16, page_bytes };
        Self { number, vga, depth: None }
    }

    /// In pixels, or for a text mode in characters.
    pub fn size(&self) -> (u16, u16) {
        match self.vga.is_text() {
            true => (self.vga.columns.into(), self.vga.rows().into()),
            false => (u16::from(self.vga.columns) * 8, self.vga.lines),
        }
    }

    /// The mode information block, for a frame buffer at `base`.
    pub fn describe(&self, base: u32) -> Vec<u8> {
        /// Supported, described in full, with BIOS output, in colour.
        const ANY_MODE: u16 = 0x0F;
        const GRAPHICS: u16 = 0x10;
        const LINEAR: u16 = 0x80;
        /// It exists, and can be read and written.
        const WINDOW: u8 = 0x07;
        let ((width, height), is_text) = (self.size(), self.vga.is_text());
        let (attributes, pitch, planes, bits, model, memory) = match self.depth {
            Some(depth) => {
                let (pitch, is_direct) = (width * depth.bytes() as u16, depth != Depth::Indexed);
                let model = if is_direct { 6 } else { 4 };
                (GRAPHICS | LINEAR, pitch, 1, depth as u8, model, FRAME_BUFFER_BYTES)
            }
            None if is_text => (0, width * 2, 1, 4, 0, TEXT_BYTES as u32),
            None => (GRAPHICS, width / 8, 4, 4, 3, PLANE_BYTES as u32),
        };
        let (window_kib, segment) = if is_text { (32, 0xB800) } else { (64, 0xA000) };
        let page = match is_text {
            true => self.vga.page_bytes.into(),
            false => (u32::from(pitch) * u32::from(height)).next_multiple_of(BANK_BYTES),
        };
        let cell_width = 9 - (self.vga.sequencer()[0x01] & 1);
        let mut block = Vec::new();
        block.u16(ANY_MODE | attributes).u8(WINDOW).u8(0).u16(window_kib).u16(window_kib);
        block.u16(segment).u16(0).u32(FarPtr::new(ROM_SEGMENT, VBE_WINDOW).to_u32()).u16(pitch);
        block.u16(width).u16(height).u8(cell_width).u8(self.vga.font.rows() as u8);
        // One bank of scan lines, of no size; the pages beyond the first; a byte that is always 1.
        block.u8(planes).u8(bits).u8(1).u8(model).u8(0).u8((memory / page - 1) as u8).u8(1);
        if let Some(depth) = self.depth {
            block.raw(depth.fields().as_flattened()).u8(0).u32(base);
            block.u32(page).u16(((memory - page) / 1024) as u16);
        }
        block.resize(256, 0);
        block
    }
}

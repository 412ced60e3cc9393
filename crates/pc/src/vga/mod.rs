//! The VGA: registers, planes and DAC.
//!
//! Text, CGA, chained 256-colour and VESA modes keep their picture in ordinary guest memory, so they
//! run at the speed of RAM. Only planar access goes through the processor's device window.

mod beam;
mod extended;
mod frame_buffer;
mod geometry;
mod image;
pub mod modes;
mod planes;
mod ports;

use rundos_roms::{CodePage, FontHeight};

use beam::Beam;
pub use extended::EXTENSION_BYTES;
pub use frame_buffer::*;
pub use geometry::Layout;
use modes::Mode;
pub use planes::GLYPH_SLOT;
pub use ports::has_port;

pub const GRAPHICS_BASE: u32 = 0xA0000;
pub const MONO_BASE: u32 = 0xB0000;
pub const COLOR_BASE: u32 = 0xB8000;
pub const TEXT_BYTES: usize = 0x8000;
pub const PLANE_BYTES: usize = 0x1_0000;

/// Indexes of the CRT controller's registers.
pub mod crtc {
    pub const HORIZONTAL_TOTAL: usize = 0x00;
    pub const DISPLAY_END: usize = 0x01;
    pub const VERTICAL_TOTAL: usize = 0x06;
    pub const OVERFLOW: usize = 0x07;
    pub const PRESET_ROW: usize = 0x08;
    pub const MAX_SCAN_LINE: usize = 0x09;
    pub const CURSOR_START: usize = 0x0A;
    pub const CURSOR_END: usize = 0x0B;
    pub const START: usize = 0x0C;
    pub const CURSOR: usize = 0x0E;
    pub const RETRACE_START: usize = 0x10;
    pub const RETRACE_END: usize = 0x11;
    pub const VERTICAL_END: usize = 0x12;
    pub const OFFSET: usize = 0x13;
    pub const UNDERLINE: usize = 0x14;
    pub const BLANKING_START: usize = 0x15;
    pub const BLANKING_END: usize = 0x16;
    pub const MODE: usize = 0x17;
    pub const LINE_COMPARE: usize = 0x18;
}

/// Indexes of the sequencer's registers.
pub mod sequencer {
    pub const CLOCKING: usize = 1;
    pub const MAP_MASK: usize = 2;
    pub const CHARACTER_MAP: usize = 3;
    pub const MEMORY_MODE: usize = 4;
}

/// Indexes of the graphics controller's registers.
pub mod graphics {
    pub const SET_RESET: usize = 0;
    pub const ENABLE_SET_RESET: usize = 1;
    pub const COLOR_COMPARE: usize = 2;
    pub const ROTATE: usize = 3;
    pub const READ_MAP: usize = 4;
    pub const MODE: usize = 5;
    pub const MISCELLANEOUS: usize = 6;
    pub const COLOR_CARE: usize = 7;
    pub const BIT_MASK: usize = 8;
}

/// Indexes of the attribute controller's registers, after the 16 of the palette.
pub mod attribute {
    pub const MODE: usize = 0x10;
    pub const OVERSCAN: usize = 0x11;
    pub const PLANE_ENABLE: usize = 0x12;
    pub const PANNING: usize = 0x13;
    pub const COLOR_SELECT: usize = 0x14;
}

/// Registers behind an index port and a data port.
#[derive(Clone, Copy, Debug, Hash)]
pub struct Indexed<const N: usize> {
    pub index: u8,
    pub values: [u8; N],
}

impl<const N: usize> Indexed<N> {
    fn new(values: [u8; N]) -> Self {
        Self { index: 0, values }
    }

    fn read(&self) -> u8 {
        self.values.get(usize::from(self.index)).copied().unwrap_or(0)
    }

    fn write(&mut self, value: u8) {
        if let Some(register) = self.values.get_mut(usize::from(self.index)) {
            *register = value;
        }
    }
}

impl<const N: usize> std::ops::Index<usize> for Indexed<N> {
    type Output = u8;

    fn index(&self, index: usize) -> &u8 {
        &self.values[index]
    }
}

impl<const N: usize> std::ops::IndexMut<usize> for Indexed<N> {
    fn index_mut(&mut self, index: usize) -> &mut u8 {
        &mut self.values[index]
    }
}

#[derive(Clone)]
pub struct Vga {
    pub miscellaneous: u8,
    pub sequencer: Indexed<5>,
    pub crtc: Indexed<25>,
    pub graphics: Indexed<9>,
    pub attribute: Indexed<21>,
    /// Red, green and blue, with six bits each unless the DAC is wide.
    pub dac: [[u8; 3]; 256],
    pub has_wide_dac: bool,
    pub dac_mask: u8,
    pub code_page: CodePage,
    /// The number of a VESA mode, which the BIOS keeps here.
    pub vbe_mode: Option<u16>,
    pub frame: Option<FrameBuffer>,
    /// The bank that was chosen in a mode without a frame buffer. It only reads back.
    pub idle_bank: u8,
    /// Counts changes to what is shown, other than writes to guest memory.
    pub revision: u64,
    /// One byte of each plane per word, plane 0 lowest. Empty until something is stored there.
    planes: Vec<u32>,
    /// Where the planes have changed without the processor, since a recording last asked.
    stored: Vec<bool>,
    /// The font that plane 2 stands for while `planes` is empty.
    resident_font: Option<FontHeight>,
    latches: u32,
    attribute_expects_data: bool,
    attribute_shows_picture: bool,
    /// The next components to be read and written, each counted from the start of the DAC.
    dac_read_at: usize,
    dac_write_at: usize,
    beam: Beam,
}

/// A level of six bits as one of eight.
fn widen(level: u8) -> u8 {
    level << 2 | level >> 4 & 3
}

impl Vga {
    /// The adapter as the BIOS leaves it in `mode`, with empty planes.
    pub fn new(mode: &Mode, code_page: CodePage) -> Self {
        Self {
            miscellaneous: mode.miscellaneous(),
            sequencer: Indexed::new(mode.sequencer()),
            crtc: Indexed::new(mode.crtc()),
            graphics: Indexed::new(mode.graphics()),
            attribute: Indexed::new(mode.attribute()),
            dac: mode.dac(),
            has_wide_dac: false,
            dac_mask: 0xFF,
            code_page,
            vbe_mode: None,
            frame: None,
            idle_bank: 0,
            revision: 0,
            planes: Vec::new(),
            stored: Vec::new(),
            resident_font: mode.is_text().then_some(mode.font),
            latches: 0,
            attribute_expects_data: false,
            attribute_shows_picture: true,
            dac_read_at: 0,
            dac_write_at: 0,
            beam: Beam::default(),
        }
    }

    /// Programs every register for `mode`.
    pub fn set_mode(&mut self, mode: &Mode, keep_picture: bool) {
        let old = std::mem::replace(self, Self::new(mode, self.code_page));
        self.revision = old.revision + 1;
        if keep_picture && !mode.is_text() {
            (self.planes, self.stored) = (old.planes, old.stored);
        }
    }

    /// A 16-bit CRT controller register, which is stored high byte first.
    pub fn crtc_word(&self, index: usize) -> u16 {
        u16::from_be_bytes([self.crtc[index], self.crtc[index + 1]])
    }

    pub fn set_crtc_word(&mut self, index: usize, value: u16) {
        [self.crtc[index], self.crtc[index + 1]] = value.to_be_bytes();
    }

    pub fn blinks(&self) -> bool {
        self.attribute[attribute::MODE] & 0x08 != 0
    }

    pub fn set_blinks(&mut self, on: bool) {
        self.attribute[attribute::MODE] =
            self.attribute[attribute::MODE] & !0x08 | u8::from(on) << 3;
    }

    /// The colour on the monitor for a DAC index, with eight bits a component.
    pub fn dac_color(&self, index: u8) -> [u8; 3] {
        let color = self.dac[usize::from(index & self.dac_mask)];
        if self.has_wide_dac { color } else { color.map(widen) }
    }

    /// The colours on the monitor for the 16 attribute values.
    pub fn palette(&self) -> [[u8; 3]; 16] {
        let select = self.attribute[attribute::COLOR_SELECT];
        let from_register = if self.attribute[attribute::MODE] & 0x80 == 0 { 0x3F } else { 0x0F };
        std::array::from_fn(|color| {
            let enabled = color & usize::from(self.attribute[attribute::PLANE_ENABLE]);
            self.dac_color(self.attribute[enabled] & from_register | select << 4 & !from_register)
        })
    }

    /// Sets the palette as a CGA's colour select register would.
    pub fn select_cga_colors(&mut self, select: u8) {
        let rgbi = |color: u8| color & 7 | (color & 8) << 1;
        self.attribute[attribute::OVERSCAN] = rgbi(select & 15);
        match self.layout() {
            Layout::Text => {}
            Layout::Cga4 => {
                self.attribute[0] = rgbi(select & 15);
                for color in 1..4 {
                    self.attribute[usize::from(color)] =
                        color << 1 | select >> 5 & 1 | select & 0x10;
                }
            }
            Layout::Cga2 => self.attribute[1] = rgbi(select & 15),
            _ => self.attribute[0] = rgbi(select & 15),
        }
    }
}

//! The standard video modes and the register values that make them.

use rundos_roms::FontHeight::{self, Eight, Fourteen, Sixteen};

use super::Layout::{self, Cga2, Cga4, Chained, Planar, Text};
use super::crtc;

#[derive(Clone, Copy, Debug)]
pub struct Mode {
    pub number: u8,
    pub layout: Layout,
    pub columns: u8,
    /// Lines of pixels. The monitor shows 200 of them twice.
    pub lines: u16,
    pub font: FontHeight,
    /// Zero for the monochrome modes.
    pub colors: u16,
    pub page_bytes: u16,
}

const fn mode(
    number: u8,
    layout: Layout,
    (columns, lines): (u8, u16),
    font: FontHeight,
    colors: u16,
    page_bytes: u16,
) -> Mode {
    Mode { number, layout, columns, lines, font, colors, page_bytes }
}

pub const BOOT_MODE: Mode = MODES[3];

const MODES: [Mode; 15] = [
    mode(0x00, Text, (40, 400), Sixteen, 16, 0x0800),
    mode(0x01, Text, (40, 400), Sixteen, 16, 0x0800),
    mode(0x02, Text, (80, 400), Sixteen, 16, 0x1000),
    mode(0x03, Text, (80, 400), Sixteen, 16, 0x1000),
    mode(0x04, Cga4, (40, 200), Eight, 4, 0x4000),
    mode(0x05, Cga4, (40, 200), Eight, 4, 0x4000),
    mode(0x06, Cga2, (80, 200), Eight, 2, 0x4000),
    mode(0x07, Text, (80, 400), Sixteen, 0, 0x1000),
    mode(0x0D, Planar, (40, 200), Eight, 16, 0x2000),
    mode(0x0E, Planar, (80, 200), Eight, 16, 0x4000),
    mode(0x0F, Planar, (80, 350), Fourteen, 0, 0x8000),
    mode(0x10, Planar, (80, 350), Fourteen, 16, 0x8000),
    mode(0x11, Planar, (80, 480), Sixteen, 2, 0xA000),
    mode(0x12, Planar, (80, 480), Sixteen, 16, 0xA000),
    mode(0x13, Chained, (40, 200), Eight, 256, 0x2000),
];

const EGA_PALETTE: [u8; 16] = [0, 1, 2, 3, 4, 5, 20, 7, 56, 57, 58, 59, 60, 61, 62, 63];

impl Mode {
    pub fn find(number: u8) -> Option<Self> {
        MODES.into_iter().find(|mode| mode.number == number)
    }

    /// A text mode on 200, 350 or 400 lines. Graphics modes stay as they are.
    pub fn with_text_lines(self, lines: u16) -> Self {
        match lines {
            200 if self.is_text() && self.colors != 0 => Self { lines, font: Eight, ..self },
            350 if self.is_text() => Self { lines, font: Fourteen, ..self },
            _ => self,
        }
    }

    pub fn is_text(&self) -> bool {
        self.layout == Text
    }

    pub fn rows(&self) -> u8 {
        (usize::from(self.lines) / self.font.rows()) as u8
    }

    pub fn pages(&self) -> u8 {
        match self.layout {
            Text => 8,
            Planar => (0x1_0000 / u32::from(self.page_bytes)) as u8,
            _ => 1,
        }
    }

    fn has_nine_dots(&self) -> bool {
        self.is_text() && (self.lines == 400 || self.colors == 0)
    }

    fn has_half_clock(&self) -> bool {
        self.columns == 40 && self.layout != Chained
    }

    pub fn miscellaneous(&self) -> u8 {
        let polarity = match self.lines {
            350 => 0x80,
            480 => 0xC0,
            _ => 0x40,
        };
        polarity | 0x22 | u8::from(self.has_nine_dots()) << 2 | u8::from(self.colors != 0)
    }

    pub fn sequencer(&self) -> [u8; 5] {
        let clocking = u8::from(!self.has_nine_dots()) | u8::from(self.has_half_clock()) << 3;
        let (map_mask, memory_mode) = match self.layout {
            Text | Cga4 => (0x03, 0x02),
            Cga2 => (0x01, 0x06),
            Planar => (0x0F, 0x06),
            _ => (0x0F, 0x0E),
        };
        [0x03, clocking, map_mask, 0, memory_mode]
    }

    pub fn crtc(&self) -> [u8; 25] {
        let mut values = [0; 25];
        let half = self.has_half_clock();
        values[..6].copy_from_slice(&match (half, self.is_text()) {
            (true, true) => [0x2D, 0x27, 0x28, 0x90, 0x2B, 0xA0],
            (true, false) => [0x2D, 0x27, 0x28, 0x90, 0x2B, 0x80],
            (false, true) => [0x5F, 0x4F, 0x50, 0x82, 0x55, 0x81],
            (false, false) => [0x5F, 0x4F, 0x50, 0x82, 0x54, 0x80],
        });
        let vertical = match self.lines {
            350 => [0xBF, 0x1F, 0x83, 0x85, 0x5D, 0x63, 0xBA],
            480 => [0x0B, 0x3E, 0xEA, 0x8C, 0xDF, 0xE7, 0x04],
            _ => [0xBF, 0x1F, 0x9C, 0x8E, 0x8F, 0x96, 0xB9],
        };
        for (index, value) in [0x06, 0x07, 0x10, 0x11, 0x12, 0x15, 0x16].into_iter().zip(vertical) {
            values[index] = value;
        }
        let (last_row, underline, mode) = match self.layout {
            Text => (self.font.rows() as u8 - 1, if self.colors == 0 { 0x0F } else { 0x1F }, 0xA3),
            Cga4 => (1, 0, 0xA2),
            Cga2 => (1, 0, 0xC2),
            Planar => (0, 0, 0xE3),
            _ => (1, 0x40, 0xA3),
        };
        let doubled = self.lines == 200 && self.layout != Chained;
        values[crtc::MAX_SCAN_LINE] = 0x40 | u8::from(doubled) << 7 | last_row;
        values[crtc::OFFSET] = if half { 0x14 } else { 0x28 };
        values[crtc::UNDERLINE] = underline;
        values[crtc::MODE] = mode;
        values[crtc::LINE_COMPARE] = 0xFF;
        values
    }

    pub fn graphics(&self) -> [u8; 9] {
        let (mode, miscellaneous) = match self.layout {
            Text if self.colors == 0 => (0x10, 0x0A),
            Text => (0x10, 0x0E),
            Cga4 => (0x30, 0x0F),
            Cga2 => (0x00, 0x0D),
            Planar => (0x00, 0x05),
            _ => (0x40, 0x05),
        };
        [0, 0, 0, 0, 0, mode, miscellaneous, 0x0F, 0xFF]
    }

    pub fn attribute(&self) -> [u8; 21] {
        let palette = |color: u8| match (self.number, color) {
            (_, 0) | (0x07, 8) => 0,
            (0x04 | 0x05, 1..=3) => 0x11 + color * 2,
            (0x06, _) => 0x17,
            (0x07, _) => 0x08 | (color & 8) << 1,
            (0x0F, _) => [0, 0x08, 0, 0, 0x18, 0x18, 0, 0][usize::from(color & 7)],
            (0x11, _) => 0x3F,
            _ if self.colors == 256 => color,
            _ if self.lines == 200 => color & 7 | (color & 8) << 1,
            _ => EGA_PALETTE[usize::from(color)],
        };
        let (mode, planes) = match (self.layout, self.colors) {
            (Text, 0) => (0x0E, 0x0F),
            (Text, _) => (0x08 | u8::from(self.has_nine_dots()) << 2, 0x0F),
            (_, 0) => (0x0B, 0x05),
            (_, 256) => (0x41, 0x0F),
            (_, colors) => (0x01, colors as u8 - 1),
        };
        let mut values = std::array::from_fn(|index| palette(index as u8 & 15));
        values[16..].copy_from_slice(&[mode, 0, planes, u8::from(self.has_nine_dots()) * 8, 0]);
        values
    }

    pub(super) fn dac(&self) -> [[u8; 3]; 256] {
        std::array::from_fn(|index| match index as u8 {
            index if self.colors == 256 => rainbow_color(index),
            64.. => [0; 3],
            index if self.colors == 0 => [[0, 42, 0, 63][usize::from(index >> 3 & 3)]; 3],
            index if self.lines == 200 => cga_color(index & 7 | index >> 1 & 8),
            index => [2, 1, 0].map(|bit| (index >> bit & 1) * 42 + (index >> (bit + 3) & 1) * 21),
        })
    }
}

fn cga_color(color: u8) -> [u8; 3] {
    const BROWN: u8 = 6;
    if color == BROWN {
        return [42, 21, 0];
    }
    [2, 1, 0].map(|bit| (color >> bit & 1) * 42 + (color >> 3) * 21)
}

/// The default colours of mode 13h: the CGA's, 16 greys, then nine wheels of 24 hues.
fn rainbow_color(index: u8) -> [u8; 3] {
    const GREYS: [u8; 16] = [0, 5, 8, 11, 14, 17, 20, 24, 28, 32, 36, 40, 45, 50, 56, 63];
    const WHEELS: [[u8; 5]; 9] = [
        [0, 16, 31, 47, 63],
        [31, 39, 47, 55, 63],
        [45, 49, 54, 58, 63],
        [0, 7, 14, 21, 28],
        [14, 17, 21, 24, 28],
        [20, 22, 24, 26, 28],
        [0, 4, 8, 12, 16],
        [8, 10, 12, 14, 16],
        [11, 12, 13, 15, 16],
    ];
    match usize::from(index) {
        0..16 => cga_color(index),
        at @ 16..32 => [GREYS[at - 16]; 3],
        at @ 32..248 => [0, 16, 8].map(|phase| {
            let hue = (at - 32 + phase) % 24;
            WHEELS[(at - 32) / 24][hue.min(16usize.saturating_sub(hue)).min(4)]
        }),
        _ => [0; 3],
    }
}

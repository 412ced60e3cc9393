//! Turns video memory into pixels.

use super::Screen;
use crate::vga::{
    COLOR_BASE, GLYPH_SLOT, GRAPHICS_BASE, Layout, PLANE_BYTES, attribute, crtc, sequencer,
};

/// A picture, row by row, with three bytes (red, green, blue) a pixel.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Frame {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<u8>,
}

/// Where one line of pixels comes from.
struct Source {
    /// The address at the top of this part of the screen, in character clocks.
    start: usize,
    /// Lines below that top.
    line: usize,
}

impl Screen<'_> {
    /// The picture for a screenshot: with blinking characters lit and without the text cursor.
    pub fn render(&self) -> Frame {
        let mut frame = Frame::default();
        self.render_into(&mut frame, false, true);
        frame
    }

    /// Draws into `frame`, reusing its buffer. A VGA toggles `cursor_lit` every 8 frames and
    /// `blink_lit` every 16.
    pub fn render_into(&self, frame: &mut Frame, cursor_lit: bool, blink_lit: bool) {
        let vga = self.vga;
        let (layout, (width, height)) = (vga.layout(), vga.size());
        (frame.width, frame.height) = (width, height);
        frame.pixels.clear();
        frame.pixels.resize(width * height * 3, 0);
        if vga.sequencer[sequencer::CLOCKING] & 0x20 != 0 {
            return;
        }
        if let Some(buffer) = vga.packed() {
            return self.render_packed(buffer, frame);
        }
        let (palette, blanked) = (vga.palette(), vga.blanked_lines());
        let colors: [[u8; 3]; 256] = std::array::from_fn(|color| match layout {
            Layout::Chained | Layout::Unchained => vga.dac_color(color as u8),
            _ => palette[color % 16],
        });
        let fonts = (layout == Layout::Text).then(|| vga.text_fonts());
        let mut line = Vec::new();
        for (y, pixels) in frame.pixels.chunks_mut(width * 3).enumerate() {
            if blanked.contains(&y) {
                continue;
            }
            let (source, panning) = self.source(y);
            line.clear();
            if let Some(fonts) = &fonts {
                self.text_line(y, &source, fonts, (cursor_lit, blink_lit), &mut line);
            } else {
                self.graphics_line(&source, width + panning, &mut line);
                self.pointer.over_line(y, &mut line[panning..]);
            }
            for (pixel, &color) in pixels.as_chunks_mut().0.iter_mut().zip(&line[panning..]) {
                *pixel = colors[usize::from(color)];
            }
        }
    }

    fn source(&self, y: usize) -> (Source, usize) {
        let vga = self.vga;
        if let Some(line) = y.checked_sub(vga.split_line()) {
            let pans = vga.attribute[attribute::MODE] & 0x20 == 0;
            return (Source { start: 0, line }, if pans { vga.panning() } else { 0 });
        }
        let preset = if self.is_graphics() { 0 } else { vga.crtc[crtc::PRESET_ROW] & 0x1F };
        let start = vga.crtc_word(crtc::START).into();
        (Source { start, line: y + usize::from(preset) }, vga.panning())
    }

    fn text_line(
        &self,
        y: usize,
        source: &Source,
        fonts: &[Vec<u8>; 2],
        (cursor_lit, blink_lit): (bool, bool),
        line: &mut Vec<u8>,
    ) {
        let vga = self.vga;
        let (row, glyph_row) = (source.line / vga.cell_height(), source.line % vga.cell_height());
        let cursor = self.cursor().filter(|cursor| cursor_lit && cursor.lines.contains(&glyph_row));
        let joins_boxes = vga.attribute[attribute::MODE] & 4 != 0;
        // One cell more than is shown, for panning to uncover.
        for column in 0..=vga.columns() {
            let address = source.start + row * vga.stride() + column;
            let word = self.stored_cell(address);
            let cell =
                self.decode_cell(self.pointer.over_cell(column, y / vga.cell_height(), word));
            let font = &fonts[usize::from(cell.foreground >> 3)];
            let mut dots = u16::from(font[usize::from(cell.code) * GLYPH_SLOT + glyph_row]) << 1;
            if joins_boxes && (0xC0..0xE0).contains(&cell.code) {
                dots |= dots >> 1 & 1;
            }
            if cell.underline && glyph_row + 1 == vga.cell_height() {
                dots = !0;
            }
            if cell.blink && !blink_lit {
                dots = 0;
            }
            if cursor.is_some() && address as u16 == vga.crtc_word(crtc::CURSOR) {
                dots = !0;
            }
            let color = |x| if dots << x & 0x100 == 0 { cell.background } else { cell.foreground };
            line.extend((0..vga.cell_width()).map(color));
        }
    }

    fn graphics_line(&self, source: &Source, width: usize, line: &mut Vec<u8>) {
        let (vga, bytes) = (self.vga, self.memory.bytes());
        let address = source.start + source.line * vga.stride();
        let pixels = 0..width;
        match vga.layout() {
            Layout::Planar => line.extend(pixels.map(|x| vga.planar_color(address * 8 + x))),
            Layout::Chained => line.extend(
                pixels.map(|x| bytes[GRAPHICS_BASE as usize + (address * 4 + x) % PLANE_BYTES]),
            ),
            Layout::Unchained => {
                line.extend(pixels.map(|x| vga.planes_at(address + x / 4).to_le_bytes()[x % 4]));
            }
            layout => {
                let depth = if layout == Layout::Cga4 { 2 } else { 1 };
                let bank = &bytes[COLOR_BASE as usize + source.line % 2 * 0x2000..];
                let first = (source.start + source.line / 2 * vga.stride()) * depth;
                line.extend(pixels.map(|x| {
                    let byte = bank[(first + x * depth / 8) % 0x2000];
                    byte << (x * depth % 8) >> (8 - depth)
                }));
            }
        }
    }
}

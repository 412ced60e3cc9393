//! The shape of the picture, as the registers describe it.

use std::ops::Range;

use super::{COLOR_BASE, GRAPHICS_BASE, MONO_BASE, Vga, attribute, crtc, graphics, sequencer};

/// How video memory turns into pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Text,
    /// Two bits a pixel, with odd lines in a second bank.
    Cga4,
    /// One bit a pixel, with odd lines in a second bank.
    Cga2,
    /// One bit of each plane a pixel.
    Planar,
    /// One byte of guest memory a pixel.
    Chained,
    /// One byte a pixel, taken from each plane in turn.
    Unchained,
    /// One to four bytes of the frame buffer a pixel.
    Packed,
}

impl Vga {
    pub fn layout(&self) -> Layout {
        if self.attribute[attribute::MODE] & 1 == 0 {
            Layout::Text
        } else if self.graphics[graphics::MODE] & 0x40 != 0 {
            match self.frame {
                _ if !self.is_chained() => Layout::Unchained,
                Some(_) => Layout::Packed,
                None => Layout::Chained,
            }
        } else if self.graphics[graphics::MODE] & 0x20 != 0 {
            Layout::Cga4
        } else if self.crtc[crtc::MODE] & 1 == 0 {
            Layout::Cga2
        } else {
            Layout::Planar
        }
    }

    pub fn is_chained(&self) -> bool {
        self.sequencer[sequencer::MEMORY_MODE] & 8 != 0
    }

    pub fn is_mono(&self) -> bool {
        self.miscellaneous & 1 == 0
    }

    /// Where the text and CGA modes keep their picture.
    pub fn text_base(&self) -> u32 {
        if self.is_mono() { MONO_BASE } else { COLOR_BASE }
    }

    /// The addresses at which the processor reaches the planes, if it does.
    pub fn window(&self) -> Option<Range<u32>> {
        let loads_font = self.sequencer[sequencer::MEMORY_MODE] & 4 != 0
            && self.sequencer[sequencer::MAP_MASK] & 15 == 4;
        match self.graphics[graphics::MISCELLANEOUS] >> 2 & 3 {
            _ if self.is_chained() => None,
            0 | 1 => Some(GRAPHICS_BASE..MONO_BASE),
            _ => loads_font.then(|| self.text_base()..self.text_base() + 0x8000),
        }
    }

    /// Character clocks in a line: the columns of a text mode.
    pub fn columns(&self) -> usize {
        usize::from(self.crtc[crtc::DISPLAY_END]) + 1
    }

    pub fn cell_width(&self) -> usize {
        if self.sequencer[sequencer::CLOCKING] & 1 == 0 { 9 } else { 8 }
    }

    pub fn cell_height(&self) -> usize {
        usize::from(self.crtc[crtc::MAX_SCAN_LINE] & 0x1F) + 1
    }

    /// Character clocks from one row to the next.
    pub fn stride(&self) -> usize {
        usize::from(self.crtc[crtc::OFFSET]) * 2
    }

    pub(super) fn overflow_bit(&self, bit: u8) -> usize {
        usize::from(self.crtc[crtc::OVERFLOW] >> bit & 1)
    }

    /// The monitor's lines in the picture.
    pub fn scan_lines(&self) -> usize {
        let low = usize::from(self.crtc[crtc::VERTICAL_END]);
        (low | self.overflow_bit(1) << 8 | self.overflow_bit(6) << 9) + 1
    }

    /// The lines of pixels that fall into the vertical blanking, and are dark.
    pub fn blanked_lines(&self) -> Range<usize> {
        let top_bit = usize::from(self.crtc[crtc::MAX_SCAN_LINE] >> 5 & 1);
        let low = self.crtc[crtc::BLANKING_START];
        let first = (usize::from(low) | self.overflow_bit(3) << 8 | top_bit << 9) + 1;
        // It ends when the low eight bits of the line match the register.
        let more = usize::from(self.crtc[crtc::BLANKING_END].wrapping_sub(low).wrapping_sub(1));
        first.div_ceil(self.line_repeat())..(first + more + 1).div_ceil(self.line_repeat())
    }

    /// How often the monitor repeats each line of pixels.
    fn line_repeat(&self) -> usize {
        let doubled = 1 + usize::from(self.crtc[crtc::MAX_SCAN_LINE] >> 7);
        match self.layout() {
            Layout::Text | Layout::Cga4 | Layout::Cga2 => doubled,
            _ => doubled * self.cell_height(),
        }
    }

    /// The picture's width and height in pixels, never zero.
    pub fn size(&self) -> (usize, usize) {
        if let Some(frame) = self.packed() {
            return (frame.width.into(), frame.height.into());
        }
        let pixels_per_clock = match self.layout() {
            Layout::Text => self.cell_width(),
            Layout::Chained | Layout::Unchained => 4,
            _ => 8,
        };
        (self.columns() * pixels_per_clock, self.scan_lines().div_ceil(self.line_repeat()))
    }

    /// The line of pixels at which a split screen starts again from address zero.
    pub fn split_line(&self) -> usize {
        let top_bit = usize::from(self.crtc[crtc::MAX_SCAN_LINE] >> 6 & 1);
        let low = usize::from(self.crtc[crtc::LINE_COMPARE]);
        ((low | self.overflow_bit(4) << 8 | top_bit << 9) + 1).div_ceil(self.line_repeat())
    }

    /// Pixels by which the picture is shifted left.
    pub fn panning(&self) -> usize {
        let value = usize::from(self.attribute[attribute::PANNING] & 15);
        match self.layout() {
            Layout::Text if self.cell_width() == 9 => (value + 1) % 9,
            Layout::Chained | Layout::Unchained => value / 2 % 4,
            _ => value % 8,
        }
    }
}

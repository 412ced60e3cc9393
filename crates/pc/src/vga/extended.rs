//! What the adapter has beyond a VGA: a wide DAC, more timings, and the frame buffer's registers.

use rundos_cpu::log::{Put, Reader};

use super::modes::Mode;
use super::{FRAME_BUFFER_BYTES, FrameBuffer, Layout, Vga, crtc};

/// The ports through which the ROM's code chooses a bank, and sets the display start in
/// doublewords. They cannot be read, so no program takes the adapter for a chip that it knows.
pub(super) const BANK_PORT: u16 = 0x3D0;
pub(super) const START_PORTS: [u16; 3] = [0x3D1, 0x3D2, 0x3D3];

/// In the miscellaneous register, selects a clock that gives the usual frame rate.
pub(super) const SYNTHESIZED_CLOCK: u8 = 0x08;
/// Room for what [`Vga::save_extensions`] writes. With it a whole state has the 960 bytes or more
/// that programs expect.
pub const EXTENSION_BYTES: usize = 128;

impl Vga {
    /// The frame buffer, if it is what is shown.
    pub fn packed(&self) -> Option<&FrameBuffer> {
        self.frame.as_ref().filter(|_| self.layout() == Layout::Packed)
    }

    /// The bits that a component of the DAC has.
    pub fn level_mask(&self) -> u8 {
        if self.has_wide_dac { 0xFF } else { 0x3F }
    }

    /// The colours stay as they are.
    pub fn set_wide_dac(&mut self, is_wide: bool) {
        if std::mem::replace(&mut self.has_wide_dac, is_wide) != is_wide {
            for level in self.dac.as_flattened_mut() {
                *level = if is_wide { super::widen(*level) } else { *level >> 2 };
            }
        }
    }

    /// Programs the CRT controller for a size that no standard mode has.
    pub fn set_timing(&mut self, mode: &Mode) {
        let is_packed = mode.layout == Layout::Chained;
        // The frame buffer has its own size, and takes only the beam's timing from here.
        let shown = match mode.lines {
            ..=384 if is_packed => mode.lines * 2,
            1000.. => mode.lines / 2,
            _ => mode.lines,
        };
        let (columns, total) = (mode.columns, shown + 45);
        let registers = &mut self.crtc;
        registers[crtc::HORIZONTAL_TOTAL] = columns + columns / 4 - 5;
        registers[crtc::DISPLAY_END] = columns - 1;
        registers[crtc::OFFSET] = columns / 2;
        let [total_high, end_high, sync_high, blank_high] = [
            (crtc::VERTICAL_TOTAL, total - 2),
            (crtc::VERTICAL_END, shown - 1),
            (crtc::RETRACE_START, shown + 10),
            (crtc::BLANKING_START, shown + 7),
        ]
        .map(|(index, line)| {
            registers[index] = line as u8;
            (line >> 8) as u8
        });
        let ninth = [total_high, end_high, sync_high, blank_high, 1].map(|high| high & 1);
        let tenth = [total_high, end_high, sync_high].map(|high| high >> 1);
        registers[crtc::OVERFLOW] =
            ninth.into_iter().chain(tenth).rfold(0, |bits, bit| bits << 1 | bit);
        registers[crtc::RETRACE_END] = 0x80 | (shown + 12) as u8 & 15;
        registers[crtc::BLANKING_END] = (total - 8) as u8;
        let last_row = if mode.is_text() { mode.font.rows() as u8 - 1 } else { 0 };
        registers[crtc::MAX_SCAN_LINE] = 0x40 | blank_high >> 1 << 5 | last_row;
        self.miscellaneous |= SYNTHESIZED_CLOCK;
    }

    /// In bytes, of each plane if the mode has planes.
    pub fn set_pitch(&mut self, pitch: u16) {
        let step = if self.layout() == Layout::Planar { 2 } else { 8 };
        self.crtc[crtc::OFFSET] = (pitch / step) as u8;
        if let Some(frame) = &mut self.frame {
            frame.pitch = pitch;
        }
    }

    /// In bytes from the start of the frame buffer.
    pub fn set_display_start(&mut self, start: u32) {
        if let Some(frame) = &mut self.frame {
            frame.start = start % FRAME_BUFFER_BYTES;
            self.set_crtc_word(crtc::START, (start / 4) as u16);
        }
    }

    pub(super) fn write_start_port(&mut self, port: u16, value: u8) {
        let Some(FrameBuffer { next_start, .. }) = &mut self.frame else { return };
        match next_start.get_mut(usize::from(port - START_PORTS[0])) {
            Some(byte) => *byte = value,
            None => {
                let start = u32::from_le_bytes([next_start[0], next_start[1], value, 0]) * 4;
                self.set_display_start(start);
            }
        }
    }

    /// The standard registers are the low bits of the frame buffer's pitch and start.
    pub(super) fn follow_crtc(&mut self) {
        let (offset, start) = (self.crtc[crtc::OFFSET], self.crtc_word(crtc::START));
        if let Some(frame) = &mut self.frame {
            frame.pitch = frame.pitch & !0x7FF | u16::from(offset) << 3;
            frame.start = frame.start & !0x3_FFFC | u32::from(start) << 2;
        }
    }

    /// For recordings and saved states. No byte ever changes its place or its meaning, and a
    /// standard VGA is four zeros.
    pub fn save_extensions(&self, out: &mut Vec<u8>) {
        out.u8(self.has_wide_dac.into()).u16(self.vbe_mode.unwrap_or(0));
        match &self.frame {
            Some(frame) => frame.save_image(out),
            None => out.push(0),
        }
    }

    pub fn load_extensions(&mut self, input: &mut Reader) -> Option<()> {
        self.has_wide_dac = input.u8()? != 0;
        self.vbe_mode = Some(input.u16()?).filter(|&number| number != 0);
        self.frame = FrameBuffer::from_image(input);
        Some(())
    }
}

//! The VGA's ports, 3B0h to 3DFh.

use super::extended::{BANK_PORT, START_PORTS};
use super::{Layout, Vga, crtc, graphics};

const DAC_COMPONENTS: usize = 256 * 3;

pub const fn has_port(port: u16) -> bool {
    matches!(port, 0x3B0..=0x3BB | 0x3C0..=0x3DF)
}

impl Vga {
    /// Folds the mono or the colour ports, whichever are switched on, onto 3Dxh.
    fn decode(&self, port: u16) -> u16 {
        match (port & 0xFF0, self.is_mono()) {
            (0x3B0, true) => port + 0x20,
            (0x3B0, false) | (0x3D0, true) => 0,
            _ => port,
        }
    }

    /// `status` gives the value of the status register, which depends on the time.
    pub fn port_in(&mut self, port: u16, status: impl FnOnce(&mut Self) -> u8) -> u8 {
        match self.decode(port) {
            0x3C0 => self.attribute.index | u8::from(self.attribute_shows_picture) << 5,
            0x3C1 => self.attribute.read(),
            // The switch sense bit: a colour monitor is attached.
            0x3C2 => 0x10,
            0x3C4 => self.sequencer.index,
            0x3C5 => self.sequencer.read(),
            0x3C6 => self.dac_mask,
            0x3C7 | 0x3CA => 0,
            0x3C8 => (self.dac_write_at / 3) as u8,
            0x3C9 => {
                let level = self.dac.as_flattened()[self.dac_read_at];
                self.dac_read_at = (self.dac_read_at + 1) % DAC_COMPONENTS;
                level
            }
            0x3CC => self.miscellaneous,
            0x3CE => self.graphics.index,
            0x3CF => self.graphics.read(),
            0x3D4 => self.crtc.index,
            0x3D5 => self.crtc.read(),
            0x3DA => {
                self.attribute_expects_data = false;
                status(self)
            }
            _ => 0xFF,
        }
    }

    /// A short way for what programs write for each pixel, none of which changes the mapping.
    /// False for any other write.
    #[inline]
    pub fn write_drawing_register(&mut self, port: u16, value: u8) -> bool {
        match port {
            0x3CE => self.graphics.index = value,
            0x3CF if usize::from(self.graphics.index) != graphics::MISCELLANEOUS => {
                self.graphics.write(value);
            }
            _ => return false,
        }
        self.revision += 1;
        true
    }

    /// The same for an index and its value in one word.
    #[inline]
    pub fn set_drawing_register(&mut self, port: u16, word: u32) -> bool {
        let [index, value, ..] = word.to_le_bytes();
        (port == 0x3CE && usize::from(index) != graphics::MISCELLANEOUS)
            && self.write_drawing_register(0x3CE, index)
            && self.write_drawing_register(0x3CF, value)
    }

    pub fn port_out(&mut self, port: u16, value: u8) {
        self.revision += 1;
        match self.decode(port) {
            0x3C0 => {
                if self.attribute_expects_data {
                    self.attribute.write(value);
                } else {
                    self.attribute.index = value & 0x1F;
                    self.attribute_shows_picture = value & 0x20 != 0;
                }
                self.attribute_expects_data ^= true;
            }
            0x3C2 => self.miscellaneous = value,
            0x3C4 => self.sequencer.index = value,
            0x3C5 => self.sequencer.write(value),
            0x3C6 => self.dac_mask = value,
            0x3C7 => self.dac_read_at = usize::from(value) * 3,
            0x3C8 => self.dac_write_at = usize::from(value) * 3,
            0x3C9 => {
                self.dac.as_flattened_mut()[self.dac_write_at] = value & self.level_mask();
                self.dac_write_at = (self.dac_write_at + 1) % DAC_COMPONENTS;
            }
            0x3CE => self.graphics.index = value,
            0x3CF => self.graphics.write(value),
            BANK_PORT => self.frame.iter_mut().for_each(|frame| frame.select_bank(value)),
            port if START_PORTS.contains(&port) => self.write_start_port(port, value),
            0x3D4 => self.crtc.index = value,
            0x3D5 => {
                self.write_crtc(value);
                self.follow_crtc();
            }
            // A real VGA lacks these two CGA registers, but programs of the CGA's time rely on them.
            0x3D8 if self.layout() == Layout::Text => self.set_blinks(value & 0x20 != 0),
            0x3D9 if matches!(self.layout(), Layout::Cga4 | Layout::Cga2) => {
                self.select_cga_colors(value);
            }
            _ => {}
        }
    }

    fn write_crtc(&mut self, value: u8) {
        let protected = self.crtc[crtc::RETRACE_END] & 0x80 != 0;
        match usize::from(self.crtc.index) {
            crtc::OVERFLOW if protected => self.crtc.write(self.crtc.read() & !0x10 | value & 0x10),
            ..crtc::OVERFLOW if protected => {}
            _ => self.crtc.write(value),
        }
    }
}

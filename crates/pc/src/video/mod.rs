//! The video BIOS, INT 10h.

mod display;
mod draw;
mod fonts;
mod mode_set;
mod palette;
mod state;
mod tables;
mod text;
mod transcript;
mod usage;
mod vbe;
mod vbe_modes;

use rundos_cpu::{Memory, Registers};

pub use display::{Display, Position};
pub use fonts::install_video_rom;
pub use tables::install_video_tables;
pub use usage::Usage;
pub use vbe::awaits_retrace;

use crate::bda;
use crate::vga::Vga;
use draw::Area;

/// All that the video BIOS works on.
pub struct Video<'a> {
    pub vga: &'a mut Vga,
    pub memory: &'a mut Memory,
    pub usage: &'a mut Usage,
    pub frame_buffer_base: u32,
}

impl Video<'_> {
    fn display(&self) -> Display<'_> {
        Display::new(self.vga, self.memory)
    }

    pub fn service(&mut self, regs: &mut Registers) {
        let page = regs.bh();
        match regs.ah() {
            0x00 => self.set_mode(regs),
            0x01 => self.set_cursor_shape(regs.cx()),
            0x02 => self.move_cursor(page, Position::from_word(regs.dx())),
            0x03 => {
                regs.set_dx(self.display().cursor(page).to_word());
                regs.set_cx(self.memory.read16(bda::CURSOR_SHAPE));
            }
            // The light pen is not triggered.
            0x04 => regs.set_ah(0),
            0x05 => self.select_page(regs.al()),
            function @ (0x06 | 0x07) => {
                let (first, last) =
                    (Position::from_word(regs.cx()), Position::from_word(regs.dx()));
                self.scroll_window(Area { first, last }, regs.al(), function == 0x06, regs.bh());
            }
            0x08 => regs.set_ax(self.display().cell_at_cursor(page)),
            0x09 => self.repeat_character(page, regs.al(), regs.bl(), true, regs.cx()),
            0x0A => self.repeat_character(page, regs.al(), regs.bl(), false, regs.cx()),
            0x0B => self.set_cga_colors(regs.bh(), regs.bl()),
            0x0C => self.write_pixel(page, regs.cx().into(), regs.dx().into(), regs.al()),
            0x0D => regs.set_al(self.display().pixel(page, regs.cx().into(), regs.dx().into())),
            0x0E => {
                let color = (!self.display().is_text()).then_some(regs.bl());
                self.teletype(self.display().active_page(), regs.al(), color, true);
            }
            0x0F => {
                let kept_picture = self.memory.read8(bda::VIDEO_CONTROL) & 0x80;
                regs.set_al(self.memory.read8(bda::VIDEO_MODE) | kept_picture);
                regs.set_ah(self.memory.read8(bda::COLUMNS));
                regs.set_bh(self.memory.read8(bda::ACTIVE_PAGE));
            }
            0x10 => self.palette_service(regs),
            0x11 => self.font_service(regs),
            0x12 => self.option_service(regs),
            0x13 => self.write_string(regs),
            0x1A => self.display_combination(regs),
            0x1B => self.report_state(regs),
            0x1C => self.save_or_restore(regs),
            0x4F => self.vbe_service(regs),
            _ => unsupported(regs),
        }
    }
}

/// The video BIOS ignores calls that it does not know.
fn unsupported(regs: &Registers) {
    log::warn!("unsupported: INT 10h AX={:04X} BX={:04X}", regs.ax(), regs.bx());
}

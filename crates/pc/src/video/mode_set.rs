//! Setting a mode, and the options that govern it (AH=00h, 12h and 1Ah).

use rundos_cpu::Registers;
use rundos_roms::FontHeight;

use super::display::FONT_VECTOR;
use super::vbe_modes::SHORT_NUMBER;
use super::{Video, unsupported};
use crate::bda;
use crate::vga::modes::{BOOT_MODE, Mode};
use crate::vga::{COLOR_BASE, GRAPHICS_BASE, Layout, PLANE_BYTES, TEXT_BYTES, sequencer};

/// Bits of [`bda::VIDEO_OPTIONS`].
const SUMS_TO_GREY: u8 = 0x02;
const KEEPS_PALETTE: u8 = 0x08;
const LINES_400: u8 = 0x10;
const LINES_200: u8 = 0x80;

/// VGA with a colour monitor.
const DISPLAY_CODE: u8 = 0x08;

/// Enough for 50 rows.
const WATCHED_BYTES: usize = 80 * 50 * 2;

impl Video<'_> {
    pub fn power_on(&mut self) {
        self.memory.write(bda::VIDEO_CONTROL, &[0x60, 0xF9, 0x41 | LINES_400, DISPLAY_CODE]);
        self.enter_mode(&BOOT_MODE, false);
    }

    pub(super) fn set_mode(&mut self, regs: &mut Registers) {
        let (number, keep_picture) = (regs.al() & 0x7F, regs.al() & 0x80 != 0);
        match Mode::find(number) {
            Some(mode) => self.set_standard_mode(mode, keep_picture),
            None if number == SHORT_NUMBER => {
                // This one needs nothing that the host could refuse.
                self.set_vbe_mode(u16::from(keep_picture) << 15 | u16::from(number)).ok();
            }
            None => return unsupported(regs),
        }
        regs.set_al(match number {
            6 => 0x3F,
            ..=7 => 0x30,
            _ => 0x20,
        });
    }

    pub(super) fn set_standard_mode(&mut self, mode: Mode, keep_picture: bool) {
        let options = self.memory.read8(bda::VIDEO_OPTIONS);
        let mode = mode.with_text_lines(match options {
            _ if options & LINES_400 != 0 => 400,
            _ if options & LINES_200 != 0 => 200,
            _ => 350,
        });
        self.load_mode(&mode, keep_picture);
        self.follow_tables(&mode);
    }

    pub(super) fn load_mode(&mut self, mode: &Mode, keep_picture: bool) {
        self.vga.frame.inspect(|frame| frame.close_window(self.memory));
        self.vga.set_wide_dac(false);
        let (options, old_dac) = (self.memory.read8(bda::VIDEO_OPTIONS), self.vga.dac);
        self.usage.notice_direct_writes(self.vga, self.memory);
        self.usage.addressed = true;
        self.usage.transcript.cleared();
        self.vga.set_mode(mode, keep_picture);
        if options & KEEPS_PALETTE != 0 {
            self.vga.dac = old_dac;
        } else if options & SUMS_TO_GREY != 0 {
            self.sum_to_grey(0, 256);
        }
        self.enter_mode(mode, keep_picture);
        let font = self.rom_font(if mode.is_text() { FontHeight::Eight } else { mode.font });
        self.memory.write_far(FONT_VECTOR, font);
    }

    /// Brings memory and the BIOS's data in line with a mode that the registers already have.
    fn enter_mode(&mut self, mode: &Mode, keep_picture: bool) {
        let memory = &mut *self.memory;
        match mode.layout {
            _ if keep_picture => {}
            Layout::Text => {
                let blanks = [[b' ', 0x07]; 512];
                for offset in (0..TEXT_BYTES as u32).step_by(size_of_val(&blanks)) {
                    memory.write(self.vga.text_base() + offset, blanks.as_flattened());
                }
            }
            Layout::Cga4 | Layout::Cga2 => memory.fill(COLOR_BASE, TEXT_BYTES, 0),
            _ => memory.fill(GRAPHICS_BASE, PLANE_BYTES, 0),
        }
        let cga_modes = [0x2C, 0x28, 0x2D, 0x29, 0x2A, 0x2E, 0x1E];
        let mono = self.vga.is_mono();
        memory.fill(bda::VIDEO_MODE, (bda::CRTC_PORT - bda::VIDEO_MODE) as usize, 0);
        memory.write8(bda::VIDEO_MODE, mode.number);
        memory.write16(bda::COLUMNS, mode.columns.into());
        memory.write16(bda::PAGE_BYTES, mode.page_bytes);
        memory.write16(bda::CRTC_PORT, if mono { 0x3B4 } else { 0x3D4 });
        memory.write8(bda::CGA_MODE, *cga_modes.get(usize::from(mode.number)).unwrap_or(&0x29));
        memory.write8(bda::CGA_COLORS, if mode.number == 6 { 0x3F } else { 0x30 });
        memory.write8(bda::LAST_ROW, mode.rows() - 1);
        memory.write16(bda::CHARACTER_HEIGHT, mode.font.rows() as u16);
        bda::set_bits(memory, bda::VIDEO_CONTROL, 0x80, keep_picture);
        bda::set_bits(memory, bda::VIDEO_CONTROL, 0x02, mono);
        bda::set_bits(memory, bda::EQUIPMENT, 0x10, mono);
        bda::set_bits(memory, bda::EQUIPMENT, 0x20, true);
        self.usage.expect(self.vga, memory, WATCHED_BYTES);
        self.set_cursor_shape(if mode.is_text() { 0x0607 } else { 0 });
    }

    pub(super) fn option_service(&mut self, regs: &mut Registers) {
        let (memory, off) = (&mut *self.memory, regs.al() != 0);
        match (regs.bl(), regs.al()) {
            (0x10, _) => {
                regs.set_bx(u16::from(self.vga.is_mono()) << 8 | 3);
                return regs.set_cx((memory.read8(bda::VIDEO_SWITCHES) & 15).into());
            }
            (0x30, choice @ 0..=2) => {
                bda::set_bits(memory, bda::VIDEO_OPTIONS, LINES_200, choice == 0);
                bda::set_bits(memory, bda::VIDEO_OPTIONS, LINES_400, choice == 2);
                bda::set_bits(memory, bda::VIDEO_SWITCHES, 1, choice != 0);
            }
            (0x31, 0..=1) => bda::set_bits(memory, bda::VIDEO_OPTIONS, KEEPS_PALETTE, off),
            (0x33, 0..=1) => bda::set_bits(memory, bda::VIDEO_OPTIONS, SUMS_TO_GREY, !off),
            (0x34, 0..=1) => bda::set_bits(memory, bda::VIDEO_CONTROL, 1, off),
            (0x36, 0..=1) => {
                let clocking = &mut self.vga.sequencer[sequencer::CLOCKING];
                *clocking = *clocking & !0x20 | u8::from(off) << 5;
            }
            _ => return unsupported(regs),
        }
        regs.set_al(0x12);
    }

    pub(super) fn display_combination(&mut self, regs: &mut Registers) {
        match regs.al() {
            0 => regs.set_bx(self.memory.read8(bda::DISPLAY_CODE).into()),
            1 => self.memory.write8(bda::DISPLAY_CODE, regs.bl()),
            _ => return unsupported(regs),
        }
        regs.set_al(0x1A);
    }
}

//! The video ROM and the character generator (AH=11h).

use rundos_cpu::{FarPtr, Memory, Registers};
use rundos_roms::{CodePage, FontHeight, font};

use super::display::{FONT_VECTOR, MAX_GLYPH_HEIGHT, UPPER_FONT_VECTOR};
use super::{Video, unsupported};
use crate::bda;
use crate::vga::{crtc, sequencer};

pub(super) const VIDEO_ROM: FarPtr = FarPtr::new(0xC000, 0);
/// Of 512 bytes. Upper memory starts after them.
const ROM_BLOCKS: u8 = 0x20;
/// An empty list of glyphs that differ at nine dots.
const NO_ALTERNATES: FarPtr = VIDEO_ROM.plus(0x40);
pub(super) const CAPABILITIES: FarPtr = VIDEO_ROM.plus(0x50);
const UPPER_8X8: FarPtr = font_address(FontHeight::Eight).plus(128 * 8);
/// Where programs for the CGA expect the first 128 glyphs.
const CGA_FONT: FarPtr = FarPtr::new(0xF000, 0xFA6E);

const fn font_address(height: FontHeight) -> FarPtr {
    VIDEO_ROM.plus(match height {
        FontHeight::Eight => 0x0100,
        FontHeight::Fourteen => 0x1000,
        FontHeight::Sixteen => 0x2000,
    })
}

/// Writes what a program may read without asking first. The taller fonts follow on demand.
pub fn install_video_rom(memory: &mut Memory, page: CodePage) {
    let glyphs = font(page, FontHeight::Eight);
    memory.write(VIDEO_ROM.linear(), &[0x55, 0xAA, ROM_BLOCKS, 0xCB]);
    memory.write(CAPABILITIES.linear(), &[0xFF, 0xE0, 0x0F, 0, 0, 0, 0, 7, 8, 2, 0xFF, 0x0E]);
    memory.write(font_address(FontHeight::Eight).linear(), &glyphs);
    memory.write(CGA_FONT.linear(), &glyphs[..128 * 8]);
    memory.write_far(UPPER_FONT_VECTOR, UPPER_8X8);
    memory.write_far(FONT_VECTOR, font_address(FontHeight::Eight));
}

impl Video<'_> {
    /// Puts a font of the current code page in the video ROM.
    pub(super) fn rom_font(&mut self, height: FontHeight) -> FarPtr {
        self.memory.write(font_address(height).linear(), &font(self.vga.code_page, height));
        font_address(height)
    }

    pub fn set_code_page(&mut self, page: CodePage) {
        self.vga.code_page = page;
        self.vga.revision += 1;
        for height in [FontHeight::Eight, FontHeight::Fourteen, FontHeight::Sixteen] {
            self.rom_font(height);
            if self.display().is_text() && self.vga.cell_height() == height.rows() {
                self.vga.load_rom_font(0, height);
            }
        }
    }

    pub(super) fn font_service(&mut self, regs: &mut Registers) {
        let rom_height = match regs.al() {
            0x01 | 0x11 | 0x22 => Some(FontHeight::Fourteen),
            0x02 | 0x12 | 0x23 => Some(FontHeight::Eight),
            0x04 | 0x14 | 0x24 => Some(FontHeight::Sixteen),
            _ => None,
        };
        match (regs.al(), rom_height) {
            (0x03, _) => self.vga.sequencer[sequencer::CHARACTER_MAP] = regs.bl(),
            (0x20, _) => self.memory.write_far(UPPER_FONT_VECTOR, regs.es_bp()),
            (0x21, _) => self.set_graphics_font(regs.es_bp(), regs.cx(), regs),
            (0x22.., Some(height)) => {
                let glyphs = self.rom_font(height);
                self.set_graphics_font(glyphs, height.rows() as u16, regs);
            }
            (0x30, _) => self.report_font(regs),
            (0x00 | 0x10, _) | (_, Some(_)) => self.load_text_font(regs, rom_height),
            _ => unsupported(regs),
        }
        self.vga.revision += 1;
    }

    fn load_text_font(&mut self, regs: &Registers, rom_height: Option<FontHeight>) {
        let height =
            rom_height.map_or(regs.bh().into(), FontHeight::rows).clamp(1, MAX_GLYPH_HEIGHT);
        if let Some(height) = rom_height {
            self.vga.load_rom_font(regs.bl() & 7, height);
        } else {
            let rows = self
                .memory
                .read_vec(regs.es_bp().linear(), usize::from(regs.cx().min(256)) * height);
            self.vga.load_glyphs(regs.bl() & 7, regs.dx().into(), height, &rows);
        }
        if regs.al() & 0x10 != 0 && self.display().is_text() {
            self.set_cell_height(height);
        }
    }

    /// Fits as many rows on the screen as the new height allows.
    pub(super) fn set_cell_height(&mut self, height: usize) {
        let old_rows = self.display().grid().rows;
        self.vga.crtc[crtc::MAX_SCAN_LINE] =
            self.vga.crtc[crtc::MAX_SCAN_LINE] & 0xE0 | (height - 1) as u8;
        let rows = (self.vga.size().1 / height).clamp(1, 255);
        let page_bytes =
            (rows * usize::from(self.display().grid().columns) * 2).next_multiple_of(256);
        self.usage.addressed |= rows != usize::from(old_rows);
        self.memory.write8(bda::LAST_ROW, rows as u8 - 1);
        self.memory.write16(bda::CHARACTER_HEIGHT, height as u16);
        self.memory.write16(bda::PAGE_BYTES, page_bytes as u16);
        self.set_cursor_shape(0x0607);
    }

    fn set_graphics_font(&mut self, glyphs: FarPtr, height: u16, regs: &Registers) {
        let rows = match regs.bl() {
            0 => regs.dl(),
            1 => 14,
            3 => 43,
            _ => 25,
        };
        self.memory.write_far(FONT_VECTOR, glyphs);
        self.memory.write8(bda::LAST_ROW, rows.saturating_sub(1));
        self.memory.write16(bda::CHARACTER_HEIGHT, height);
    }

    fn report_font(&mut self, regs: &mut Registers) {
        regs.set_es_bp(match regs.bh() {
            0 => self.memory.read_far(UPPER_FONT_VECTOR),
            1 => self.memory.read_far(FONT_VECTOR),
            2 => self.rom_font(FontHeight::Fourteen),
            3 => font_address(FontHeight::Eight),
            4 => UPPER_8X8,
            6 => self.rom_font(FontHeight::Sixteen),
            _ => NO_ALTERNATES,
        });
        regs.set_cx(self.memory.read16(bda::CHARACTER_HEIGHT));
        regs.set_dl(self.memory.read8(bda::LAST_ROW));
    }
}

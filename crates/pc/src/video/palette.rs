//! Colours (AH=0Bh and 10h).

use rundos_cpu::Registers;

use super::{Video, unsupported};
use crate::bda;
use crate::vga::{Layout, attribute};

impl Video<'_> {
    pub(super) fn set_cga_colors(&mut self, which: u8, value: u8) {
        let old = self.memory.read8(bda::CGA_COLORS);
        let select =
            if which == 0 { old & 0xE0 | value & 0x1F } else { old & !0x20 | (value & 1) << 5 };
        self.memory.write8(bda::CGA_COLORS, select);
        if which == 0 || self.vga.layout() == Layout::Cga4 {
            self.vga.select_cga_colors(select);
        }
    }

    pub(super) fn sum_to_grey(&mut self, first: usize, count: usize) {
        for color in self.vga.dac.iter_mut().skip(first).take(count) {
            let [red, green, blue] = color.map(u32::from);
            *color = [((red * 30 + green * 59 + blue * 11 + 50) / 100) as u8; 3];
        }
    }

    pub(super) fn palette_service(&mut self, regs: &mut Registers) {
        let (vga, table) = (&mut *self.vga, regs.es() as u32 * 16 + u32::from(regs.dx()));
        let index = usize::from(regs.bl());
        let block = (0..u32::from(regs.cx().min(256)))
            .map(|at| ((index + at as usize) % 256, table + at * 3));
        let mask = vga.level_mask();
        vga.revision += 1;
        match regs.al() {
            0x00 if index <= attribute::COLOR_SELECT => vga.attribute[index] = regs.bh(),
            0x01 => vga.attribute[attribute::OVERSCAN] = regs.bh(),
            0x02 => {
                self.memory.read(table, &mut vga.attribute.values[..16]);
                vga.attribute[attribute::OVERSCAN] = self.memory.read8(table + 16);
            }
            0x03 => {
                vga.set_blinks(index != 0);
                bda::set_bits(self.memory, bda::CGA_MODE, 0x20, index != 0);
            }
            0x07 if index <= attribute::COLOR_SELECT => regs.set_bh(vga.attribute[index]),
            0x08 => regs.set_bh(vga.attribute[attribute::OVERSCAN]),
            0x09 => {
                self.memory.write(table, &vga.attribute.values[..16]);
                self.memory.write8(table + 16, vga.attribute[attribute::OVERSCAN]);
            }
            0x10 => vga.dac[index] = [regs.dh(), regs.ch(), regs.cl()].map(|level| level & mask),
            0x12 => block.for_each(|(index, at)| {
                vga.dac[index] = [0, 1, 2].map(|part| self.memory.read8(at + part) & mask);
            }),
            0x13 if index == 0 => {
                vga.attribute[attribute::MODE] =
                    vga.attribute[attribute::MODE] & 0x7F | regs.bh() << 7;
            }
            0x13 => {
                let small_pages = vga.attribute[attribute::MODE] & 0x80 != 0;
                vga.attribute[attribute::COLOR_SELECT] =
                    regs.bh() << if small_pages { 0 } else { 2 } & 15;
            }
            0x15 => {
                let [red, green, blue] = vga.dac[index];
                regs.set_dh(red);
                regs.set_cx(u16::from_be_bytes([green, blue]));
            }
            0x17 => block.for_each(|(index, at)| self.memory.write(at, &vga.dac[index])),
            0x18 => vga.dac_mask = regs.bl(),
            0x19 => regs.set_bx(vga.dac_mask.into()),
            0x1A => {
                let small_pages = vga.attribute[attribute::MODE] >> 7;
                regs.set_bl(small_pages);
                regs.set_bh((vga.attribute[attribute::COLOR_SELECT] & 15) >> (2 - small_pages * 2));
            }
            0x1B => self.sum_to_grey(index, regs.cx().into()),
            _ => unsupported(regs),
        }
        if regs.al() <= 0x02 {
            self.save_palette();
        }
    }
}

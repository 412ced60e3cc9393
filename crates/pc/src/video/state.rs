//! Reporting, saving and restoring the video state (AH=1Bh and 1Ch).

use rundos_cpu::Registers;

use super::fonts::CAPABILITIES;
use super::{Video, unsupported};
use crate::bda;
use crate::vga::modes::{BOOT_MODE, Mode};

/// The video fields of the BIOS data area.
const DATA: [(u32, usize); 2] = [(bda::VIDEO_MODE, 0x1E), (bda::LAST_ROW, 7)];

/// The sizes of the parts that bits 0 to 2 of CX select: registers, BIOS data and DAC.
const PART_BYTES: [usize; 3] = [1 + 5 + 25 + 9 + 21, DATA[0].1 + DATA[1].1, 1 + 256 * 3];

impl Video<'_> {
    pub(super) fn report_state(&mut self, regs: &mut Registers) {
        if regs.bx() != 0 {
            return unsupported(regs);
        }
        let memory = &*self.memory;
        let mode = Mode::find(memory.read8(bda::VIDEO_MODE)).unwrap_or(BOOT_MODE);
        let mut report = [0; 64];
        report[..4].copy_from_slice(&CAPABILITIES.to_u32().to_le_bytes());
        memory.read(bda::VIDEO_MODE, &mut report[0x04..0x22]);
        report[0x22] = self.display().grid().rows;
        memory.read(bda::CHARACTER_HEIGHT, &mut report[0x23..0x25]);
        report[0x25] = memory.read8(bda::DISPLAY_CODE);
        report[0x27..0x29].copy_from_slice(&mode.colors.to_le_bytes());
        report[0x29] = mode.pages();
        report[0x2A] =
            [200, 350, 400].iter().filter(|&&lines| self.vga.size().1 > lines).count() as u8;
        let stretches_cursor = !memory.read8(bda::VIDEO_CONTROL) & 1;
        report[0x2D] = memory.read8(bda::VIDEO_OPTIONS) & 15
            | stretches_cursor << 4
            | u8::from(self.vga.blinks()) << 5;
        // 256 KiB of video memory.
        report[0x31] = 3;
        self.memory.write(regs.es_di().linear(), &report);
        regs.set_al(0x1B);
    }

    pub(super) fn save_or_restore(&mut self, regs: &mut Registers) {
        let wanted = regs.cx();
        let parts = (0..3).filter(|part| wanted >> part & 1 != 0);
        match regs.al() {
            0 => regs.set_bx(parts.map(|part| PART_BYTES[part]).sum::<usize>().div_ceil(64) as u16),
            function @ (1 | 2) => {
                let mut at = regs.es_bx().linear();
                for part in parts {
                    self.transfer_part(part, at, function == 1);
                    at += PART_BYTES[part] as u32;
                }
            }
            _ => return unsupported(regs),
        }
        regs.set_al(0x1C);
    }

    fn transfer_part(&mut self, part: usize, mut at: u32, saving: bool) {
        let (vga, memory) = (&mut *self.vga, &mut *self.memory);
        let mut data = DATA.map(|(start, length)| memory.read_vec(start, length));
        let fields: Vec<&mut [u8]> = match part {
            0 => vec![
                std::slice::from_mut(&mut vga.miscellaneous),
                &mut vga.sequencer.values,
                &mut vga.crtc.values,
                &mut vga.graphics.values,
                &mut vga.attribute.values,
            ],
            1 => data.iter_mut().map(Vec::as_mut_slice).collect(),
            _ => vec![std::slice::from_mut(&mut vga.dac_mask), vga.dac.as_flattened_mut()],
        };
        for field in fields {
            if saving {
                memory.write(at, field)
            } else {
                memory.read(at, field)
            }
            at += field.len() as u32;
        }
        if part == 1 {
            DATA.iter().zip(&data).for_each(|(&(start, _), bytes)| memory.write(start, bytes));
        }
        vga.revision += 1;
    }
}

//! Reporting, saving and restoring the video state (AH=1Bh and 1Ch, and AX=4F04h).

use rundos_cpu::Registers;
use rundos_cpu::log::Reader;

use super::fonts::CAPABILITIES;
use super::vbe_modes::VbeMode;
use super::{Video, unsupported};
use crate::bda;
use crate::vga::modes::{BOOT_MODE, Mode};
use crate::vga::{EXTENSION_BYTES, FRAME_BUFFER_BYTES};

/// The video fields of the BIOS data area.
const DATA: [(u32, usize); 2] = [(bda::VIDEO_MODE, 0x1E), (bda::LAST_ROW, 7)];

/// The sizes of the parts that bits 0 to 3 of CX select: registers, BIOS data, DAC and extensions.
const PART_BYTES: [usize; 4] =
    [1 + 5 + 25 + 9 + 21, DATA[0].1 + DATA[1].1, 1 + 256 * 3, EXTENSION_BYTES];

impl Video<'_> {
    pub(super) fn report_state(&mut self, regs: &mut Registers) {
        if regs.bx() != 0 {
            return unsupported(regs);
        }
        let memory = &*self.memory;
        let vbe_mode = self.vga.vbe_mode.and_then(VbeMode::find).map(|mode| mode.vga);
        let mode = vbe_mode.or(Mode::find(memory.read8(bda::VIDEO_MODE))).unwrap_or(BOOT_MODE);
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
        match self.transfer_state(regs.al(), regs.cx() & 7, regs) {
            Some(()) => regs.set_al(0x1C),
            None => unsupported(regs),
        }
    }

    /// Measures, saves or restores the parts that are `wanted`. `None` for any other function.
    pub(super) fn transfer_state(
        &mut self,
        function: u8,
        wanted: u16,
        regs: &mut Registers,
    ) -> Option<()> {
        let parts = (0..PART_BYTES.len()).filter(|part| wanted >> part & 1 != 0);
        match function {
            0 => regs.set_bx(parts.map(|part| PART_BYTES[part]).sum::<usize>().div_ceil(64) as u16),
            1 | 2 => {
                let mut at = regs.es_bx().linear();
                for part in parts {
                    match (part, function == 1) {
                        (3, true) => self.save_extensions(at),
                        (3, false) => self.restore_extensions(at),
                        (_, saving) => self.transfer_part(part, at, saving),
                    }
                    at += PART_BYTES[part] as u32;
                }
            }
            _ => return None,
        }
        Some(())
    }

    fn save_extensions(&mut self, at: u32) {
        let mut image = Vec::new();
        self.vga.save_extensions(&mut image);
        self.memory.write(at, &image);
    }

    fn restore_extensions(&mut self, at: u32) {
        self.vga.frame.inspect(|frame| frame.close_window(self.memory));
        self.vga.load_extensions(&mut Reader(&self.memory.read_vec(at, EXTENSION_BYTES)));
        let base = self.frame_buffer_base;
        self.vga.frame.take_if(|frame| {
            frame.base != base || self.memory.grow(base + FRAME_BUFFER_BYTES).is_err()
        });
        self.vga.frame.iter_mut().for_each(|frame| frame.open_window(self.memory));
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

//! The VESA BIOS Extension 2.0 (AH=4Fh).

use rundos_cpu::log::Put;
use rundos_cpu::{FarPtr, Registers};
use rundos_roms::bios::{VBE_INTERFACE, VBE_INTERFACE_BYTES};

use super::fonts::VIDEO_ROM;
use super::vbe_modes::VbeMode;
use super::{Video, unsupported};
use crate::vga::modes::Mode;
use crate::vga::{
    BANKS, Depth, FRAME_BUFFER_BYTES, FrameBuffer, Layout, PLANE_BYTES, attribute, crtc,
};
use crate::{ROM_SEGMENT, bda};

const MODE_LIST: FarPtr = VIDEO_ROM.plus(0x3800);
const NAMES: FarPtr = VIDEO_ROM.plus(0x3900);

/// Bits of a mode's number.
const NUMBER: u16 = 0x01FF;
const LINEAR: u16 = 0x4000;
const KEEPS_PICTURE: u16 = 0x8000;
/// In BL, asks for a change during the vertical retrace.
const IN_RETRACE: u8 = 0x80;

/// What AH returns.
#[derive(Clone, Copy)]
pub(super) enum Failure {
    Failed = 1,
    NotInHardware = 2,
    NotInThisMode = 3,
}
use Failure::*;

pub(super) type VbeResult = Result<(), Failure>;

/// Whether a call sets the display start or the palette, and is to return in the retrace.
pub fn awaits_retrace(regs: &Registers) -> bool {
    matches!(regs.ax(), 0x4F07 | 0x4F09) && regs.bl() == IN_RETRACE
}

/// How the lines of a graphics mode lie in memory, or in each of its planes.
struct Lines {
    bits: u32,
    memory: u32,
    pitch: u32,
    /// What the pitch is a multiple of, and the most that its register holds.
    step: u32,
    longest: u32,
}

impl Video<'_> {
    pub(super) fn vbe_service(&mut self, regs: &mut Registers) {
        let result = match regs.al() {
            0x00 => {
                self.describe_controller(regs.es_di());
                Ok(())
            }
            0x01 => VbeMode::find(regs.cx() & NUMBER).ok_or(Failed).map(|mode| {
                self.memory.write(regs.es_di().linear(), &mode.describe(self.frame_buffer_base));
            }),
            0x02 => self.set_vbe_mode(regs.bx()),
            0x03 => {
                regs.set_bx(self.vbe_mode());
                Ok(())
            }
            0x04 => self.transfer_state(regs.dl(), regs.cx() & 15, regs).ok_or(Failed),
            0x05 => self.window_service(regs),
            0x06 => self.line_length_service(regs),
            0x07 => self.display_start_service(regs),
            0x08 => self.dac_width_service(regs),
            0x09 => self.palette_data_service(regs),
            0x0A if regs.bl() == 0 => {
                regs.set_es_di(FarPtr::new(ROM_SEGMENT, VBE_INTERFACE));
                regs.set_cx(VBE_INTERFACE_BYTES);
                Ok(())
            }
            0x0A => Err(Failed),
            _ => return unsupported(regs),
        };
        self.vga.revision += 1;
        regs.set_al(0x4F);
        regs.set_ah(result.map_or_else(|failure| failure as u8, |()| 0));
    }

    fn describe_controller(&mut self, buffer: FarPtr) {
        const WIDE_DAC: u32 = 1;
        const OLD_BYTES: usize = 256;
        let is_version_2 = self.memory.read_vec(buffer.linear(), 4) == b"VBE2";
        let numbers = VbeMode::all().map(|mode| mode.number).chain([0xFFFF]);
        let list: Vec<u8> = numbers.flat_map(u16::to_le_bytes).collect();
        self.memory.write(MODE_LIST.linear(), &list);

        // The maker, the vendor, the product and its revision. Version 2 also has them in the buffer,
        // but programs follow the pointers after they have used that for something else.
        let mut names = Vec::new();
        let [maker, details @ ..] = ["rundos SVGA", "rundos", "rundos SVGA", "1"].map(|name| {
            let at = NAMES.plus(names.len() as u16);
            names.raw(name.as_bytes()).u8(0);
            at.to_u32()
        });
        self.memory.write(NAMES.linear(), &names);
        let mut block = Vec::new();
        block.raw(b"VESA").u16(0x0200).u32(maker).u32(WIDE_DAC).u32(MODE_LIST.to_u32());
        block.u16(BANKS.into());
        if is_version_2 {
            block.u16(0x0100).raw(details.map(u32::to_le_bytes).as_flattened());
            block.resize(OLD_BYTES, 0);
            block.raw(&names);
        }
        block.resize(block.len().next_multiple_of(OLD_BYTES), 0);
        self.memory.write(buffer.linear(), &block);
    }

    fn vbe_mode(&self) -> u16 {
        let kept = u16::from(self.memory.read8(bda::VIDEO_CONTROL) & 0x80) << 8;
        let is_linear = self.vga.frame.is_some_and(|frame| frame.bank().is_none());
        let number = self.vga.vbe_mode.unwrap_or(self.memory.read8(bda::VIDEO_MODE).into());
        number | kept | if is_linear { LINEAR } else { 0 }
    }

    pub(super) fn set_vbe_mode(&mut self, request: u16) -> VbeResult {
        let (keep_picture, is_linear) = (request & KEEPS_PICTURE != 0, request & LINEAR != 0);
        let Some(mode) = VbeMode::find(request & NUMBER) else {
            let number = u8::try_from(request & NUMBER).ok().filter(|_| !is_linear);
            let mode = number.and_then(|number| Mode::find(number & 0x7F)).ok_or(Failed)?;
            self.set_standard_mode(mode, keep_picture || request & 0x80 != 0);
            return Ok(());
        };
        let buffer = self.frame_buffer_base..self.frame_buffer_base + FRAME_BUFFER_BYTES;
        match mode.depth {
            Some(_) => self.memory.grow(buffer.end).map_err(|error| {
                log::warn!("video memory: {error}");
                NotInHardware
            })?,
            None if is_linear => return Err(Failed),
            None => {}
        }
        self.load_mode(&mode.vga, keep_picture);
        self.vga.set_timing(&mode.vga);
        self.vga.vbe_mode = Some(mode.number);
        if let Some(depth) = mode.depth {
            let mut frame = FrameBuffer::new(buffer.start, depth, mode.size(), is_linear);
            match keep_picture {
                true => frame.open_window(self.memory),
                false => self.memory.clear(buffer),
            }
            self.vga.frame = Some(frame);
            self.vga.set_pitch(frame.pitch);
        }
        Ok(())
    }

    /// There is one window. In a mode outside the frame buffer, every bank is the same memory.
    fn window_service(&mut self, regs: &mut Registers) -> VbeResult {
        let bank = self.vga.frame.map_or(Some(self.vga.idle_bank), |frame| frame.bank());
        let bank = bank.ok_or(NotInThisMode)?;
        match (regs.bx(), &mut self.vga.frame) {
            (0x0000, _) if regs.dx() >= BANKS.into() => return Err(Failed),
            (0x0000, Some(frame)) => {
                frame.select_bank(regs.dl());
                frame.follow_bank(self.memory);
            }
            (0x0000, None) => self.vga.idle_bank = regs.dl(),
            (0x0100, _) => regs.set_dx(bank.into()),
            _ => return Err(Failed),
        }
        Ok(())
    }

    fn lines(&self) -> Result<Lines, Failure> {
        let (bits, memory, step) = match (self.vga.packed(), self.vga.layout()) {
            (Some(frame), _) => {
                let (bits, pitch) = (frame.depth.bytes() * 8, frame.pitch.into());
                // Whole pixels, and whole steps of the CRT controller.
                let step = if frame.depth == Depth::Rgb24 { 24 } else { 8 };
                return Ok(Lines {
                    bits,
                    memory: FRAME_BUFFER_BYTES,
                    pitch,
                    step,
                    longest: 0x7FFF,
                });
            }
            (_, Layout::Planar) => (1, PLANE_BYTES as u32, 2),
            (_, Layout::Chained) => (8, PLANE_BYTES as u32, 8),
            _ => return Err(NotInThisMode),
        };
        let pitch = u32::from(self.vga.crtc[crtc::OFFSET]) * step;
        Ok(Lines { bits, memory, pitch, step, longest: 0xFF * step })
    }

    fn line_length_service(&mut self, regs: &mut Registers) -> VbeResult {
        let Lines { bits, memory, pitch, step, longest } = self.lines()?;
        let longest = longest.min(memory / self.vga.size().1 as u32) / step * step;
        let asked = u32::from(regs.cx());
        let pitch = match regs.bl() {
            0 => (asked * bits).div_ceil(8).next_multiple_of(step),
            1 => pitch,
            2 => asked.next_multiple_of(step),
            3 => longest,
            _ => return Err(Failed),
        };
        if matches!(regs.bl(), 0 | 2) {
            if !(step..=longest).contains(&pitch) {
                return Err(NotInHardware);
            }
            self.vga.set_pitch(pitch as u16);
        }
        regs.set_bx(pitch as u16);
        regs.set_cx((pitch * 8 / bits) as u16);
        regs.set_dx((memory / pitch.max(1)).min(0xFFFF) as u16);
        Ok(())
    }

    fn display_start_service(&mut self, regs: &mut Registers) -> VbeResult {
        let Lines { bits, memory, pitch, step, .. } = self.lines()?;
        let [bits, line] = [bits, pitch.max(1) * 8].map(u64::from);
        // In the standard modes, the bits that the start address counts as one.
        let clock = u64::from(step) * 4;
        match regs.bl() {
            0 | IN_RETRACE => {
                let start = u64::from(regs.dx()) * line + u64::from(regs.cx()) * bits;
                let (width, height) = self.vga.size();
                let end = start + (height as u64 - 1) * line + width as u64 * bits;
                if end > u64::from(memory) * 8 {
                    return Err(Failed);
                } else if self.vga.packed().is_some() {
                    self.vga.set_display_start((start / 8) as u32);
                } else {
                    self.vga.set_crtc_word(crtc::START, (start / clock) as u16);
                    self.vga.attribute[attribute::PANNING] = (start % clock * 8 / clock) as u8;
                }
            }
            1 => {
                let start = match self.vga.packed() {
                    Some(frame) => u64::from(frame.start) * 8,
                    None => {
                        let panned = self.vga.panning() as u64 * bits;
                        u64::from(self.vga.crtc_word(crtc::START)) * clock + panned
                    }
                };
                regs.set_bh(0);
                regs.set_cx((start % line / bits) as u16);
                regs.set_dx((start / line) as u16);
            }
            _ => return Err(Failed),
        }
        Ok(())
    }

    fn dac_width_service(&mut self, regs: &mut Registers) -> VbeResult {
        match regs.bl() {
            _ if self.vga.packed().is_some_and(|frame| frame.depth != Depth::Indexed) => {
                return Err(NotInThisMode);
            }
            0 => self.vga.set_wide_dac(regs.bh() >= 8),
            1 => {}
            _ => return Err(Failed),
        }
        regs.set_bh(if self.vga.has_wide_dac { 8 } else { 6 });
        Ok(())
    }

    /// An entry is blue, green, red and a spare byte.
    fn palette_data_service(&mut self, regs: &Registers) -> VbeResult {
        let (first, mask) = (usize::from(regs.dx()), self.vga.level_mask());
        let colors = self.vga.dac.get_mut(first..first + usize::from(regs.cx())).ok_or(Failed)?;
        let table = regs.es_di().linear();
        match regs.bl() {
            0 | IN_RETRACE => {
                let entries = self.memory.read_vec(table, colors.len() * 4);
                for (color, &[blue, green, red, _]) in colors.iter_mut().zip(entries.as_chunks().0)
                {
                    *color = [red, green, blue].map(|level| level & mask);
                }
            }
            1 => {
                let entries = colors.iter().flat_map(|&[red, green, blue]| [blue, green, red, 0]);
                self.memory.write(table, &entries.collect::<Vec<_>>());
            }
            // There is no secondary palette.
            2 | 3 => return Err(NotInHardware),
            _ => return Err(Failed),
        }
        Ok(())
    }
}

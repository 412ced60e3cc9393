//! The four planes, as the graphics controller presents them to the processor.

use rundos_cpu::Memory;
use rundos_roms::{FontHeight, font};

use super::{GRAPHICS_BASE, PLANE_BYTES, Vga, graphics, sequencer};

/// The room for one glyph in plane 2.
pub const GLYPH_SLOT: usize = 32;

/// FFh in each plane whose bit is set.
pub fn spread(planes: u8) -> u32 {
    (u32::from(planes & 15).wrapping_mul(0x0020_4081) & 0x0101_0101) * 0xFF
}

fn in_every_plane(byte: u8) -> u32 {
    u32::from(byte) * 0x0101_0101
}

fn font_block_start(block: u8) -> usize {
    usize::from(block & 3) * 0x4000 + usize::from(block >> 2 & 1) * 0x2000
}

impl Vga {
    /// The bytes of all planes at an offset, which wraps.
    pub fn planes_at(&self, offset: usize) -> u32 {
        self.planes.get(offset % PLANE_BYTES).copied().unwrap_or(0)
    }

    #[inline]
    fn planes_mut(&mut self) -> &mut [u32] {
        if self.planes.is_empty() {
            self.make_planes();
        }
        &mut self.planes
    }

    #[cold]
    fn make_planes(&mut self) {
        (self.planes, self.stored) = (vec![0; PLANE_BYTES], vec![true; PLANE_BYTES]);
        if let Some(height) = self.resident_font.take() {
            self.load_rom_font(0, height);
        }
    }

    /// Replaces the bits under `mask`.
    #[inline]
    pub fn store(&mut self, offset: usize, value: u32, mask: u32) {
        self.replace_bits(offset, value, mask);
        self.note_store(offset);
    }

    #[inline]
    fn note_store(&mut self, offset: usize) {
        let offset = offset % PLANE_BYTES;
        self.stored.resize(self.stored.len().max(offset + 1), false);
        self.stored[offset] = true;
    }

    /// A write that DOS makes in the processor's manner.
    pub fn write_for_program(&mut self, linear: u32, value: u8) {
        self.write(linear, value);
        self.note_store(Self::window_offset(linear));
    }

    #[inline]
    fn replace_bits(&mut self, offset: usize, value: u32, mask: u32) {
        let stored = &mut self.planes_mut()[offset % PLANE_BYTES];
        *stored = *stored & !mask | value & mask;
        self.revision += 1;
    }

    /// Stores a colour in the pixels of one byte whose bits are set in `pixels`.
    pub fn store_color(&mut self, offset: usize, color: u8, pixels: u8) {
        self.store(offset, spread(color), in_every_plane(pixels));
    }

    /// The colour of pixel `x`, counted from the start of the planes.
    pub fn planar_color(&self, x: usize) -> u8 {
        let bits = self.planes_at(x / 8) >> (7 - x % 8) & 0x0101_0101;
        (bits.wrapping_mul(0x0102_0408) >> 24) as u8
    }

    pub fn load_glyphs(&mut self, block: u8, first: usize, height: usize, rows: &[u8]) {
        for (code, glyph) in (first..256).zip(rows.chunks(height.max(1))) {
            for (row, &bits) in glyph.iter().enumerate() {
                let offset = font_block_start(block) + code * GLYPH_SLOT + row;
                self.store(offset, in_every_plane(bits), spread(4));
            }
        }
    }

    pub fn load_rom_font(&mut self, block: u8, height: FontHeight) {
        if self.planes.is_empty() && block == 0 {
            self.resident_font = Some(height);
            self.revision += 1;
        } else {
            self.load_glyphs(block, 0, height.rows(), &font(self.code_page, height));
        }
    }

    /// The 256 glyph slots for characters whose attribute has bit 3 clear, and set.
    pub fn text_fonts(&self) -> [Vec<u8>; 2] {
        let select = self.sequencer[sequencer::CHARACTER_MAP];
        [select & 3 | select >> 2 & 4, select >> 2 & 3 | select >> 3 & 4].map(|block| {
            let start = font_block_start(block);
            let plane_2 = |at| (self.planes_at(start + at) >> 16) as u8;
            let mut slots: Vec<u8> = (0..256 * GLYPH_SLOT).map(plane_2).collect();
            if let Some(height) = self.resident_font.filter(|_| block == 0) {
                let glyphs = font(self.code_page, height);
                for (slot, glyph) in slots.chunks_mut(GLYPH_SLOT).zip(glyphs.chunks(height.rows()))
                {
                    slot[..glyph.len()].copy_from_slice(glyph);
                }
            }
            slots
        })
    }

    /// Moves a 256-colour picture between guest memory and the planes when chaining is switched.
    pub fn follow_chaining(&mut self, memory: &mut Memory) {
        if self.is_chained() {
            let byte = |at: usize| self.planes_at(at & !3).to_le_bytes()[at & 3];
            memory.write(GRAPHICS_BASE, &(0..PLANE_BYTES).map(byte).collect::<Vec<_>>());
        } else {
            for at in (0..PLANE_BYTES).step_by(4) {
                self.store(at, memory.read32(GRAPHICS_BASE + at as u32), !0);
            }
        }
    }

    fn window_offset(linear: u32) -> usize {
        linear as usize & if linear < super::MONO_BASE { 0xFFFF } else { 0x7FFF }
    }

    /// A read by the processor, which also fills the latches.
    #[inline]
    pub fn read(&mut self, linear: u32) -> u8 {
        self.latches = self.planes_mut()[Self::window_offset(linear)];
        if self.graphics[graphics::MODE] & 8 == 0 {
            return self.latches.to_le_bytes()[usize::from(self.graphics[graphics::READ_MAP] & 3)];
        }
        let different = (self.latches ^ spread(self.graphics[graphics::COLOR_COMPARE]))
            & spread(self.graphics[graphics::COLOR_CARE]);
        !different.to_le_bytes().into_iter().fold(0, |any, plane| any | plane)
    }

    /// A write by the processor, through the current write mode.
    #[inline]
    pub fn write(&mut self, linear: u32, value: u8) {
        let registers = &self.graphics;
        let rotated = value.rotate_right(u32::from(registers[graphics::ROTATE] & 7));
        let set_reset = spread(registers[graphics::SET_RESET]);
        let bit_mask = registers[graphics::BIT_MASK];
        let (data, bit_mask) = match registers[graphics::MODE] & 3 {
            0 => {
                let forced = spread(registers[graphics::ENABLE_SET_RESET]);
                (in_every_plane(rotated) & !forced | set_reset & forced, bit_mask)
            }
            1 => (0, 0),
            2 => (spread(value), bit_mask),
            _ => (set_reset, bit_mask & rotated),
        };
        let combined = match registers[graphics::ROTATE] >> 3 & 3 {
            0 => data,
            1 => data & self.latches,
            2 => data | self.latches,
            _ => data ^ self.latches,
        };
        let bit_mask = in_every_plane(bit_mask);
        let result = combined & bit_mask | self.latches & !bit_mask;
        self.replace_bits(
            Self::window_offset(linear),
            result,
            spread(self.sequencer[sequencer::MAP_MASK]),
        );
    }
}

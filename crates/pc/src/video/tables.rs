//! The tables that 40:A8 leads to, and how a program's own tables shape a mode set.

use rundos_cpu::{FarPtr, Memory};

use super::Video;
use super::display::{FONT_VECTOR, MAX_GLYPH_HEIGHT};
use super::fonts::VIDEO_ROM;
use crate::bda;
use crate::vga::modes::Mode;
use crate::vga::{Vga, attribute, crtc};

const POINTERS: FarPtr = VIDEO_ROM.plus(0x60);
const SECOND_POINTERS: FarPtr = VIDEO_ROM.plus(0x80);
const DISPLAY_CODES: FarPtr = VIDEO_ROM.plus(0xA0);
const PARAMETERS: FarPtr = VIDEO_ROM.plus(0x3000);

/// Offsets in the table of pointers.
const TO_PARAMETERS: u16 = 0x00;
const TO_SAVED_PALETTE: u16 = 0x04;
const TO_TEXT_FONT: u16 = 0x08;
const TO_GRAPHICS_FONT: u16 = 0x0C;
const TO_SECOND_POINTERS: u16 = 0x10;

/// The mode and the scan lines of each entry of the parameter table. Modes 8 to 0Ch do not exist,
/// and the first entries for 0Fh and 10h are for an EGA with little memory.
#[rustfmt::skip]
const ENTRIES: [(u8, u16); 29] = [
    (0x00, 200), (0x01, 200), (0x02, 200), (0x03, 200), (0x04, 200), (0x05, 200), (0x06, 200),
    (0x07, 350), (0x08, 0), (0x09, 0), (0x0A, 0), (0x0B, 0), (0x0C, 0), (0x0D, 200), (0x0E, 200),
    (0x0F, 350), (0x10, 350), (0x0F, 350), (0x10, 350), (0x00, 350), (0x01, 350), (0x02, 350),
    (0x03, 350), (0x01, 400), (0x03, 400), (0x07, 400), (0x11, 480), (0x12, 480), (0x13, 200),
];
const ENTRY_BYTES: usize = 64;

fn entry(mode: &Mode) -> Vec<u8> {
    let height = mode.font.rows() as u8;
    let mut crtc = mode.crtc();
    if mode.is_text() {
        let last = if height > 8 { height - 2 } else { height - 1 };
        (crtc[crtc::CURSOR_START], crtc[crtc::CURSOR_END]) = (last - 1, last);
    }
    let parts: [&[u8]; 7] = [
        &[mode.columns, mode.rows() - 1, height],
        &mode.page_bytes.to_le_bytes(),
        &mode.sequencer()[1..],
        &[mode.miscellaneous()],
        &crtc,
        &mode.attribute()[..attribute::COLOR_SELECT],
        &mode.graphics(),
    ];
    parts.concat()
}

/// The registers that an entry holds after its first five bytes, in order.
fn registers(vga: &mut Vga) -> [&mut [u8]; 5] {
    [
        &mut vga.sequencer.values[1..],
        std::slice::from_mut(&mut vga.miscellaneous),
        &mut vga.crtc.values,
        &mut vga.attribute.values[..attribute::COLOR_SELECT],
        &mut vga.graphics.values,
    ]
}

pub fn install_video_tables(memory: &mut Memory) {
    const SECOND_POINTERS_BYTES: u16 = 0x1A;
    const LAST_DISPLAY_CODE: u8 = 0x0C;
    for (index, (number, lines)) in ENTRIES.into_iter().enumerate() {
        if let Some(mode) = Mode::find(number) {
            let at = PARAMETERS.plus((index * ENTRY_BYTES) as u16);
            memory.write(at.linear(), &entry(&mode.with_text_lines(lines)));
        }
    }
    memory.write_far(bda::VIDEO_POINTERS, POINTERS);
    memory.write_far(POINTERS.plus(TO_PARAMETERS).linear(), PARAMETERS);
    memory.write_far(POINTERS.plus(TO_SECOND_POINTERS).linear(), SECOND_POINTERS);
    memory.write16(SECOND_POINTERS.linear(), SECOND_POINTERS_BYTES);
    memory.write_far(SECOND_POINTERS.plus(2).linear(), DISPLAY_CODES);
    // A count, a version and the highest code; then pairs of displays, which 40:8A indexes.
    memory.write(DISPLAY_CODES.linear(), &[LAST_DISPLAY_CODE + 1, 1, LAST_DISPLAY_CODE, 0]);
    for code in 0..=LAST_DISPLAY_CODE {
        memory.write8(DISPLAY_CODES.plus(4 + u16::from(code) * 2).linear(), code);
    }
    // Programs know an EGA or a VGA by these letters.
    memory.write(VIDEO_ROM.plus(0x1E).linear(), b"IBM compatible VGA of rundos");
}

impl Video<'_> {
    fn table(&self, pointer: u16) -> Option<FarPtr> {
        let given = |at| Some(self.memory.read_far(at)).filter(|&to| to != FarPtr::default());
        given(given(bda::VIDEO_POINTERS)?.plus(pointer).linear())
    }

    /// Finishes a mode set with what a program has hung on 40:A8.
    pub(super) fn follow_tables(&mut self, mode: &Mode) {
        if let Some(parameters) = self.table(TO_PARAMETERS).filter(|&at| at != PARAMETERS) {
            self.load_entry(parameters, mode);
        }
        if mode.is_text() {
            self.load_own_text_font(mode.number);
        } else {
            self.load_own_graphics_font(mode.number);
        }
        self.save_palette();
    }

    fn load_entry(&mut self, parameters: FarPtr, mode: &Mode) {
        // Modes 0 and 1, and 2 and 3, share their entries for 400 lines.
        let number = mode.number | u8::from(mode.lines == 400);
        let Some(index) = ENTRIES.iter().rposition(|&entry| entry == (number, mode.lines)) else {
            return;
        };
        let at = parameters.plus((index * ENTRY_BYTES) as u16).linear();
        self.memory.write16(bda::COLUMNS, self.memory.read8(at).into());
        self.memory.write8(bda::LAST_ROW, self.memory.read8(at + 1));
        self.memory.write16(bda::CHARACTER_HEIGHT, self.memory.read8(at + 2).into());
        self.memory.write16(bda::PAGE_BYTES, self.memory.read16(at + 3));
        let mut at = at + 5;
        for values in registers(self.vga) {
            self.memory.read(at, values);
            at += values.len() as u32;
        }
    }

    /// The address of a font's description, if the list of modes at `list` in it has `mode`.
    fn own_font(&self, pointer: u16, list: u32, mode: u8) -> Option<u32> {
        const END: u8 = 0xFF;
        let font = self.table(pointer)?.linear();
        let modes = self.memory.read_vec(font + list, ENTRIES.len());
        modes
            .into_iter()
            .take_while(|&listed| listed != END)
            .any(|listed| listed == mode)
            .then_some(font)
    }

    /// Height, block, count, first code, address of the glyphs, and rows or FFh; then the modes.
    fn load_own_text_font(&mut self, mode: u8) {
        let Some(font) = self.own_font(TO_TEXT_FONT, 11, mode) else { return };
        let memory = &*self.memory;
        let height = usize::from(memory.read8(font)).clamp(1, MAX_GLYPH_HEIGHT);
        let (count, rows) =
            (usize::from(memory.read16(font + 2).min(256)), memory.read8(font + 10));
        let glyphs = memory.read_vec(memory.read_far(font + 6).linear(), count * height);
        let (block, first) = (memory.read8(font + 1) & 7, memory.read16(font + 4));
        self.vga.load_glyphs(block, first.into(), height, &glyphs);
        self.set_cell_height(height);
        if rows != 0xFF {
            self.memory.write8(bda::LAST_ROW, rows.saturating_sub(1));
        }
    }

    /// Rows, height and address of the glyphs; then the modes.
    fn load_own_graphics_font(&mut self, mode: u8) {
        let Some(font) = self.own_font(TO_GRAPHICS_FONT, 7, mode) else { return };
        let memory = &mut *self.memory;
        memory.write8(bda::LAST_ROW, memory.read8(font).saturating_sub(1));
        memory.write16(bda::CHARACTER_HEIGHT, memory.read16(font + 1));
        memory.write_far(FONT_VECTOR, memory.read_far(font + 3));
    }

    /// Copies the palette and the border to the dynamic save area, if a program has named one.
    pub(super) fn save_palette(&mut self) {
        if let Some(area) = self.table(TO_SAVED_PALETTE) {
            self.memory.write(area.linear(), &self.vga.attribute.values[..16]);
            self.memory.write8(area.plus(16).linear(), self.vga.attribute[attribute::OVERSCAN]);
        }
    }
}

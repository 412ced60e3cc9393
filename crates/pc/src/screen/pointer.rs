//! The mouse pointer. It is laid over the picture and never stored in video memory.

use rundos_cpu::log::{Put, Reader};

/// The rows of an arrow, which the default graphics pointer outlines.
const ARROW: [u16; 16] = [
    0x0000, 0x4000, 0x6000, 0x7000, 0x7800, 0x7C00, 0x7E00, 0x7F00, 0x7F80, 0x7C00, 0x6C00, 0x4600,
    0x0600, 0x0300, 0x0300, 0x0000,
];

#[derive(Clone, Debug, Hash)]
pub struct Pointer {
    pub in_use: bool,
    pub visible: bool,
    /// Whether the program is steered by the mouse's motion. A replay has no use for this.
    pub follows_motion: bool,
    /// In cells for text modes, and in pixels for graphics modes.
    pub position: (i32, i32),
    /// A cell is ANDed with the first word and XORed with the second.
    pub text_masks: [u16; 2],
    /// The first and last lines of the text cursor, if that is the pointer instead.
    pub cursor_lines: Option<[u8; 2]>,
    /// The two masks for 16 rows of 16 pixels.
    pub graphics_masks: [[u16; 16]; 2],
    pub hot_spot: (i32, i32),
}

impl Default for Pointer {
    fn default() -> Self {
        let outline = std::array::from_fn(|row| {
            let near = ARROW[row.saturating_sub(1)] | ARROW[row] | ARROW[(row + 1).min(15)];
            !(near | near << 1 | near >> 1)
        });
        Self {
            in_use: false,
            visible: false,
            follows_motion: false,
            position: (0, 0),
            text_masks: [0x77FF, 0x7700],
            cursor_lines: None,
            graphics_masks: [outline, ARROW],
            hot_spot: (0, 0),
        }
    }
}

impl Pointer {
    /// For recordings. No byte ever changes its place or its meaning.
    pub(super) fn save_image(&self, out: &mut Vec<u8>) {
        out.u8(self.in_use.into()).u8(self.visible.into()).u8(self.cursor_lines.is_some().into());
        out.raw(&self.cursor_lines.unwrap_or_default());
        let points = [self.position.0, self.position.1, self.hot_spot.0, self.hot_spot.1];
        for words in
            [&points.map(|it| it as u16), &self.text_masks[..], self.graphics_masks.as_flattened()]
        {
            out.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        }
    }

    pub(super) fn from_image(input: &mut Reader) -> Option<Self> {
        let (in_use, visible, has_lines) = (input.flag()?, input.flag()?, input.flag()?);
        let cursor_lines = Some(input.array()?).filter(|_| has_lines);
        let mut point = || Some((i32::from(input.u16()? as i16), i32::from(input.u16()? as i16)));
        let (position, hot_spot) = (point()?, point()?);
        let (mut text_masks, mut graphics_masks) = ([0; 2], [[0; 16]; 2]);
        for word in text_masks.iter_mut().chain(graphics_masks.as_flattened_mut()) {
            *word = input.u16()?;
        }
        Some(Self {
            in_use,
            visible,
            follows_motion: false,
            position,
            text_masks,
            cursor_lines,
            graphics_masks,
            hot_spot,
        })
    }

    pub(super) fn over_cell(&self, column: usize, row: usize, cell: u16) -> u16 {
        let here = self.visible
            && self.cursor_lines.is_none()
            && self.position == (column as i32, row as i32);
        if here { cell & self.text_masks[0] ^ self.text_masks[1] } else { cell }
    }

    /// Draws the pointer's part of line `y` over its colour numbers.
    pub(super) fn over_line(&self, y: usize, line: &mut [u8]) {
        self.draw(y, line, |color, [keep, invert]| (color * keep) ^ (15 * invert));
    }

    /// The same over direct colours.
    pub(super) fn over_colors(&self, y: usize, line: &mut [[u8; 3]]) {
        self.draw(y, line, |color, [keep, invert]| color.map(|it| (it * keep) ^ (255 * invert)));
    }

    fn draw<T: Copy>(&self, y: usize, line: &mut [T], apply: impl Fn(T, [u8; 2]) -> T) {
        let row = (y as i32 - self.position.1 + self.hot_spot.1) as usize;
        if !self.visible || row >= 16 {
            return;
        }
        for bit in 0..16 {
            let masks = self.graphics_masks.map(|mask| (mask[row] << bit >> 15) as u8);
            if let Some(color) = line.get_mut((self.position.0 - self.hot_spot.0 + bit) as usize) {
                *color = apply(*color, masks);
            }
        }
    }
}

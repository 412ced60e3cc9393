//! The screen fonts.

use crate::CodePage;
use crate::hex::decode_hex;

/// A code point, high byte first, then a glyph of each height.
const RECORD: usize = 2 + 8 + 14 + 16;

/// In order of code point.
static GLYPHS: [u8; 429 * RECORD] = decode_hex(include_str!("../fonts/glyphs.hex"));

/// What the screen shows for the bytes that are control codes in a stream.
const CONTROL_GLYPHS: [char; 32] = [
    ' ', '☺', '☻', '♥', '♦', '♣', '♠', '•', '◘', '○', '◙', '♂', '♀', '♪', '♫', '☼', '►', '◄', '↕',
    '‼', '¶', '§', '▬', '↨', '↑', '↓', '→', '←', '∟', '↔', '▲', '▼',
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FontHeight {
    Eight = 8,
    Fourteen = 14,
    Sixteen = 16,
}

impl FontHeight {
    pub const fn rows(self) -> usize {
        self as usize
    }
}

impl CodePage {
    /// The character that `byte` shows on the screen: never a control character.
    pub fn glyph(self, byte: u8) -> char {
        match byte {
            ..0x20 => CONTROL_GLYPHS[usize::from(byte)],
            0x20..0x7F => byte.into(),
            0x7F => '⌂',
            0xFF => ' ',
            _ => match self.upper_half()[usize::from(byte - 0x80)] {
                '\u{AD}' => '-',
                shown => shown,
            },
        }
    }
}

/// The 256 glyphs of a code page: a byte for each row, with the leftmost pixel in bit 7.
pub fn font(page: CodePage, height: FontHeight) -> Vec<u8> {
    let start = match height {
        FontHeight::Eight => 2,
        FontHeight::Fourteen => 2 + 8,
        FontHeight::Sixteen => 2 + 8 + 14,
    };
    let records = GLYPHS.as_chunks::<RECORD>().0;
    let code_point = |record: &[u8; RECORD]| u16::from_be_bytes([record[0], record[1]]);
    let (mut rows, mut at) = (Vec::with_capacity(256 * height.rows()), 0);
    for byte in 0..=255 {
        let wanted = page.glyph(byte) as u16;
        // Most characters follow the one before, and need no search.
        at = match records.get(at + 1) {
            Some(next) if code_point(next) == wanted => at + 1,
            _ => records.partition_point(|record| code_point(record) < wanted),
        };
        rows.extend_from_slice(&records[at][start..][..height.rows()]);
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_character_of_every_page_has_glyphs() {
        let records = GLYPHS.as_chunks::<RECORD>().0;
        for page in CodePage::ALL {
            for character in (0..=255).map(|byte| page.glyph(byte)) {
                let key = (character as u16).to_be_bytes();
                let record = records.iter().find(|record| record[..2] == key).unwrap();
                for glyph in [&record[2..10], &record[10..24], &record[24..]] {
                    assert_eq!(glyph.iter().all(|&row| row == 0), character == ' ', "{character}");
                }
            }
        }
    }
}

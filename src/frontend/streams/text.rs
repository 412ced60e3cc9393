//! DOS text on its way to the host.

use rundos_roms::CodePage;

const END_OF_FILE: char = '\x1a';

/// Writes DOS text as UTF-8.
#[derive(Default)]
pub struct Encoder {
    /// A terminal needs its carriage returns; a file does not.
    for_terminal: bool,
    held_return: bool,
    /// A lead byte whose second has not been written yet.
    held_lead: Option<u8>,
}

impl Encoder {
    pub fn for_terminal() -> Self {
        Self { for_terminal: true, ..Self::default() }
    }

    pub fn encode(&mut self, data: &[u8], code_page: CodePage, output: &mut Vec<u8>) {
        let joined = self.held_lead.take().map(|lead| [&[lead], data].concat());
        let mut characters = code_page.characters(joined.as_deref().unwrap_or(data)).peekable();
        while let Some(bytes) = characters.next() {
            let (byte, character) = (bytes[0], code_page.decode_character(bytes));
            if bytes.len() == 1 && code_page.is_lead(byte) && characters.peek().is_none() {
                self.held_lead = Some(byte);
                break;
            }
            match character {
                END_OF_FILE => continue,
                '\r' if !self.for_terminal => {
                    self.held_return = true;
                    continue;
                }
                '\n' => self.held_return = false,
                _ => self.finish(output),
            }
            let shown = match byte {
                // DOS shows these as symbols, where a terminal would switch character sets.
                1..=6 | 0x0B | 0x0C | 0x0E..=0x19 | 0x1C..=0x1F | 0x7F if self.for_terminal => {
                    code_page.glyph(byte)
                }
                _ => character,
            };
            output.extend_from_slice(shown.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }

    /// Writes a carriage return that no line feed followed, and marks half a character.
    pub fn finish(&mut self, output: &mut Vec<u8>) {
        if std::mem::take(&mut self.held_return) {
            output.push(b'\r');
        }
        if self.held_lead.take().is_some() {
            output.extend_from_slice("\u{FFFD}".as_bytes());
        }
    }
}

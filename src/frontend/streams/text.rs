//! Conversion between host text and DOS text.

use rundos_roms::CodePage;

const END_OF_FILE: char = '\x1a';

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Utf8,
    Utf16 { big_endian: bool },
}

/// What the first bytes of host text amount to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decoded {
    Character(char),
    /// Not Unicode, so probably in the code page already.
    Byte(u8),
    ByteOrderMark,
    End,
}

/// Reads UTF-8 or UTF-16, whichever the start of the text shows.
#[derive(Default)]
pub struct Decoder {
    encoding: Option<Encoding>,
}

impl Decoder {
    /// The first item and its length, or `None` if `bytes` stops in the middle of it.
    pub fn decode(&mut self, bytes: &[u8]) -> Option<(Decoded, usize)> {
        let at_start = self.encoding.is_none();
        let encoding = self.encoding.or_else(|| detect(bytes))?;
        let item = match encoding {
            Encoding::Utf8 => first_utf8(bytes),
            Encoding::Utf16 { big_endian } => first_utf16(bytes, big_endian),
        }?;
        self.encoding = Some(encoding);
        Some(match item {
            (Decoded::Character('\u{feff}'), length) if at_start => {
                (Decoded::ByteOrderMark, length)
            }
            (Decoded::Character(END_OF_FILE), length) => (Decoded::End, length),
            other => other,
        })
    }
}

fn detect(bytes: &[u8]) -> Option<Encoding> {
    match bytes {
        [] | [0xFE | 0xFF] => None,
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, ..] => Some(Encoding::Utf16 { big_endian: false }),
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, ..] => Some(Encoding::Utf16 { big_endian: true }),
        _ => Some(Encoding::Utf8),
    }
}

pub fn first_utf8(bytes: &[u8]) -> Option<(Decoded, usize)> {
    let head = &bytes[..bytes.len().min(4)];
    match head.utf8_chunks().next()?.valid().chars().next() {
        Some(character) => Some((Decoded::Character(character), character.len_utf8())),
        None => str::from_utf8(head).err()?.error_len().map(|_| (Decoded::Byte(head[0]), 1)),
    }
}

fn first_utf16(bytes: &[u8], big_endian: bool) -> Option<(Decoded, usize)> {
    let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    match char::decode_utf16(units).next()? {
        Ok(character) => Some((Decoded::Character(character), character.len_utf16() * 2)),
        Err(_) if bytes.len() < 4 => None,
        Err(_) => Some((Decoded::Character(char::REPLACEMENT_CHARACTER), 2)),
    }
}

/// Writes DOS text as UTF-8.
#[derive(Default)]
pub struct Encoder {
    /// A terminal needs its carriage returns; a file does not.
    for_terminal: bool,
    held_return: bool,
}

impl Encoder {
    pub fn for_terminal() -> Self {
        Self { for_terminal: true, held_return: false }
    }

    pub fn encode(&mut self, data: &[u8], code_page: CodePage, output: &mut Vec<u8>) {
        for &byte in data {
            let character = code_page.decode(byte);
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

    /// Writes a carriage return that no line feed followed.
    pub fn finish(&mut self, output: &mut Vec<u8>) {
        if std::mem::take(&mut self.held_return) {
            output.push(b'\r');
        }
    }
}

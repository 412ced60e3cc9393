//! The OEM code pages and their Unicode equivalents.

use oem_cp::code_table;

use crate::{Spelling, double_byte};

/// A supported code page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum CodePage {
    #[default]
    Us437,
    Latin850,
    Slavic852,
    Nordic865,
    Cyrillic866,
    Euro858,
    Portuguese860,
    Canadian863,
    Japanese932,
}

impl CodePage {
    pub const ALL: [Self; 9] = [
        Self::Us437,
        Self::Latin850,
        Self::Slavic852,
        Self::Nordic865,
        Self::Cyrillic866,
        Self::Euro858,
        Self::Portuguese860,
        Self::Canadian863,
        Self::Japanese932,
    ];

    pub fn from_number(number: u16) -> Option<Self> {
        Self::ALL.into_iter().find(|page| page.number() == number)
    }

    pub fn number(self) -> u16 {
        match self {
            Self::Us437 => 437,
            Self::Latin850 => 850,
            Self::Slavic852 => 852,
            Self::Nordic865 => 865,
            Self::Cyrillic866 => 866,
            Self::Euro858 => 858,
            Self::Portuguese860 => 860,
            Self::Canadian863 => 863,
            Self::Japanese932 => 932,
        }
    }

    /// What the screen has for bytes from 80h on. It has no Japanese font.
    pub(crate) fn upper_half(self) -> &'static [char; 128] {
        match self {
            Self::Us437 | Self::Japanese932 => &code_table::DECODING_TABLE_CP437,
            Self::Latin850 => &code_table::DECODING_TABLE_CP850,
            Self::Slavic852 => &code_table::DECODING_TABLE_CP852,
            Self::Nordic865 => &code_table::DECODING_TABLE_CP865,
            Self::Cyrillic866 => &code_table::DECODING_TABLE_CP866,
            Self::Euro858 => &code_table::DECODING_TABLE_CP858,
            Self::Portuguese860 => &code_table::DECODING_TABLE_CP860,
            Self::Canadian863 => &code_table::DECODING_TABLE_CP863,
        }
    }

    /// The character that `byte` means alone in a stream: control codes stay control codes.
    pub fn decode(self, byte: u8) -> char {
        self.decode_character(&[byte])
    }

    /// Takes an item of [`Self::characters`].
    pub fn decode_character(self, character: &[u8]) -> char {
        match character[0].checked_sub(0x80) {
            None => character[0].into(),
            Some(_) if self.is_double_byte() => double_byte::decode(character),
            Some(at) => self.upper_half()[usize::from(at)],
        }
    }

    pub fn decode_all(self, bytes: &[u8]) -> String {
        self.characters(bytes).map(|character| self.decode_character(character)).collect()
    }

    pub fn spell(self, character: char) -> Option<Spelling> {
        if character.is_ascii() {
            return Some((character as u8).into());
        } else if self.is_double_byte() {
            return double_byte::encode(character);
        }
        let at = self.upper_half().iter().position(|&known| known == character)?;
        Some((at as u8 + 0x80).into())
    }

    /// With the byte `lacking` for each character that the page does not have.
    pub fn spell_all(self, text: &str, lacking: u8) -> Vec<u8> {
        text.chars().flat_map(|character| self.spell(character).unwrap_or(lacking.into())).collect()
    }

    /// The byte of a character that has only one, as a key does.
    pub fn encode(self, character: char) -> Option<u8> {
        self.spell(character).filter(|bytes| bytes.len() == 1).map(|bytes| bytes[0])
    }

    pub fn upper(self, text: &[u8]) -> Vec<u8> {
        self.map_single(text, |byte| self.to_upper(byte))
    }

    pub fn ascii_lower(self, text: &[u8]) -> Vec<u8> {
        self.map_single(text, |byte| byte.to_ascii_lowercase())
    }

    /// Upper case as DOS has it: a letter whose capital is not in the page loses its accent.
    pub fn to_upper(self, byte: u8) -> u8 {
        if byte.is_ascii() || self.is_double_byte() {
            return byte.to_ascii_uppercase();
        }
        let letter = self.decode(byte);
        // DOS 437 folds é to E although É exists, and leaves the Greek symbols alone.
        if self == Self::Us437 && letter == 'é' {
            return b'E';
        }
        let mut capitals = letter.to_uppercase();
        match (capitals.next(), capitals.next()) {
            (Some(capital), None) if !('α'..='ω').contains(&letter) && letter != 'ı' => {
                self.encode(capital).or(unaccented(capital)).unwrap_or(byte)
            }
            _ => byte,
        }
    }
}

/// The plain capital under an accented Latin one.
pub fn unaccented(capital: char) -> Option<u8> {
    match capital {
        'À'..='Å' => Some(b'A'),
        'Ç' => Some(b'C'),
        'È'..='Ë' => Some(b'E'),
        'Ì'..='Ï' => Some(b'I'),
        'Ñ' => Some(b'N'),
        'Ò'..='Ö' | 'Ø' => Some(b'O'),
        'Ù'..='Ü' => Some(b'U'),
        'Ý' | 'Ÿ' => Some(b'Y'),
        _ => None,
    }
}

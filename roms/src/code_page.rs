//! The OEM code pages and their Unicode equivalents.

use oem_cp::code_table;

/// A supported code page.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum CodePage {
    #[default]
    Us437,
    Latin850,
    Slavic852,
    Nordic865,
    Cyrillic866,
}

impl CodePage {
    pub const ALL: [Self; 5] =
        [Self::Us437, Self::Latin850, Self::Slavic852, Self::Nordic865, Self::Cyrillic866];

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
        }
    }

    fn upper_half(self) -> &'static [char; 128] {
        match self {
            Self::Us437 => &code_table::DECODING_TABLE_CP437,
            Self::Latin850 => &code_table::DECODING_TABLE_CP850,
            Self::Slavic852 => &code_table::DECODING_TABLE_CP852,
            Self::Nordic865 => &code_table::DECODING_TABLE_CP865,
            Self::Cyrillic866 => &code_table::DECODING_TABLE_CP866,
        }
    }

    /// The character that `byte` means in a stream: control codes stay control codes.
    pub fn decode(self, byte: u8) -> char {
        byte.checked_sub(0x80).map_or(char::from(byte), |at| self.upper_half()[usize::from(at)])
    }

    pub fn decode_all(self, bytes: &[u8]) -> String {
        bytes.iter().map(|&byte| self.decode(byte)).collect()
    }

    pub fn encode(self, character: char) -> Option<u8> {
        if character.is_ascii() {
            return Some(character as u8);
        }
        self.upper_half().iter().position(|&known| known == character).map(|at| at as u8 + 0x80)
    }

    /// Upper case as DOS has it: a letter whose capital is not in the page loses its accent.
    pub fn to_upper(self, byte: u8) -> u8 {
        if byte.is_ascii() {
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

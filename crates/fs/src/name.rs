//! 8.3 names.

use std::ffi::OsStr;
use std::ops::Range;

use rundos_roms::CodePage;

/// A name or pattern as a directory entry holds it: upper case, padded with blanks, no dot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ShortName(pub [u8; 11]);

impl ShortName {
    pub const ANY: Self = Self(*b"???????????");
    pub const BLANK: Self = Self([b' '; 11]);
    pub const DOT: Self = Self(*b".          ");
    pub const DOT_DOT: Self = Self(*b"..         ");
    pub const BASE: Range<usize> = 0..8;
    pub const EXTENSION: Range<usize> = 8..11;
    const MAX_LENGTH: usize = "FILENAME.EXT".len();

    /// Pads the two parts; `None` if either is too long.
    pub fn from_parts(base: &[u8], extension: &[u8]) -> Option<Self> {
        let mut name = Self::BLANK;
        name.0[..8].get_mut(..base.len())?.copy_from_slice(base);
        name.0[8..].get_mut(..extension.len())?.copy_from_slice(extension);
        Some(name)
    }

    /// What DOS makes of a name or pattern. It cuts long parts and drops blank padding, but refuses
    /// all else: `IN.TXT.OUT` is no name.
    pub fn cut(text: &[u8], page: CodePage) -> Option<Self> {
        let mut name = Self::BLANK;
        let parts = text.splitn(2, |&byte| byte == b'.');
        for (part, field) in parts.zip([Self::BASE, Self::EXTENSION]) {
            // Half a character would swallow the backslash after it.
            let is_legal = |character: &[u8]| match *character {
                [byte] => is_name_character(byte) && !page.is_lead(byte),
                _ => true,
            };
            page.characters(part).all(is_legal).then_some(())?;
            fill_field(&mut name.0[field], part, page);
        }
        (name.0[0] != b' ').then_some(name)
    }

    /// What function 29h makes of a word: as `cut`, but a second dot ends it.
    pub fn leading(word: &[u8], page: CodePage) -> Option<Self> {
        let second_dot = (0..word.len()).filter(|&at| word[at] == b'.').nth(1);
        Self::cut(&word[..second_dot.unwrap_or(word.len())], page)
    }

    /// The test for 8.3: the name that `text` is just as it stands, letter case aside.
    pub fn exact(text: &[u8], page: CodePage) -> Option<Self> {
        let is_whole = |name: &Self| {
            let (base, extension) = (name.base().len(), name.extension().len());
            text.len() == base + extension + extension.min(1)
        };
        Self::cut(text, page)
            .filter(|name| name.is_valid_in(page) && !text.contains(&b' ') && is_whole(name))
    }

    /// The DOS name of a host name that needs no alias.
    pub fn of_host(host: &OsStr, page: CodePage) -> Option<Self> {
        let (mut text, mut length) = ([0; Self::MAX_LENGTH], 0);
        for character in host.to_str()?.chars() {
            let bytes = page.spell(character)?;
            text.get_mut(length..length + bytes.len())?.copy_from_slice(&bytes);
            length += bytes.len();
        }
        Self::exact(&text[..length], page).filter(|name| !name.is_device())
    }

    /// An ASCII name or pattern; `None` if DOS would change it.
    pub fn parse(text: &str) -> Option<Self> {
        Self::cut(text.as_bytes(), CodePage::default())
            .filter(|name| name.dotted().len() == text.len())
    }

    /// With any extension these names mean a device, so a host file that has one needs an alias.
    pub(crate) fn is_device(&self) -> bool {
        matches!(
            self.base(),
            b"CON"
                | b"NUL"
                | b"AUX"
                | b"PRN"
                | b"CLOCK$"
                | [b'C', b'O', b'M', b'1'..=b'4']
                | [b'L', b'P', b'T', b'1'..=b'3']
        )
    }

    /// Whether a file may have this name in some code page.
    pub fn is_valid(&self) -> bool {
        [CodePage::Us437, CodePage::Japanese932].into_iter().any(|page| self.is_valid_in(page))
    }

    /// Whether a file may have this name. Blanks may be inside it, as in `EA DATA. SF`.
    pub fn is_valid_in(&self, page: CodePage) -> bool {
        let mut characters = page.characters(&self.0);
        self.0[0] != b' ' && characters.all(|bytes| bytes[0] == b' ' || is_name_byte(bytes[0]))
    }

    pub fn base(&self) -> &[u8] {
        self.0[..8].trim_ascii_end()
    }

    pub fn extension(&self) -> &[u8] {
        self.0[8..].trim_ascii_end()
    }

    pub fn has_wildcards(&self) -> bool {
        self.0.contains(&b'?')
    }

    pub fn matches(&self, pattern: &Self) -> bool {
        self.0.iter().zip(pattern.0).all(|(&own, wanted)| wanted == b'?' || wanted == own)
    }

    /// The name as it is written in a path: `NAME.EXT`.
    pub fn dotted(&self) -> Vec<u8> {
        let mut text = self.base().to_vec();
        if !self.extension().is_empty() {
            text.push(b'.');
            text.extend_from_slice(self.extension());
        }
        text
    }
}

/// Whether DOS's parser takes this byte as part of a name or pattern.
pub fn is_name_character(byte: u8) -> bool {
    byte >= b' ' && !b".\"/\\[]:|<>+=;,".contains(&byte)
}

/// Fills a blank-padded field from `text`, dropping what does not fit.
pub fn fill_field(field: &mut [u8], text: &[u8], page: CodePage) {
    field.fill(b' ');
    let mut at = 0;
    for character in page.characters(text) {
        let Some(place) = field.get_mut(at..at + character.len()) else { break };
        match *character {
            [b'*'] => return field[at..].fill(b'?'),
            [byte] => place[0] = page.to_upper(byte),
            // Some characters have two codes, and a host's name does not tell which was used.
            _ => {
                let usual = page.spell(page.decode_character(character));
                place.copy_from_slice(usual.as_deref().unwrap_or(character));
            }
        }
        at += character.len();
    }
}

/// Whether a directory entry may have this byte in its name.
pub(crate) fn is_name_byte(byte: u8) -> bool {
    is_name_character(byte) && !byte.is_ascii_lowercase() && !b" *?\x7F".contains(&byte)
}

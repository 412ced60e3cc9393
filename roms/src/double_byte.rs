//! Code page 932, or Shift JIS, and how to search text where a character may have two bytes.
//!
//! A second byte may be any of 40h to 7Eh, so it can pass for a letter, a backslash or a bar.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use encoding_rs::SHIFT_JIS;

use crate::CodePage;

const LEAD_BYTES: [RangeInclusive<u8>; 2] = [0x81..=0x9F, 0xE0..=0xFC];
/// A second byte that means nothing to DOS.
const MASK: u8 = 0x80;
/// Codes without a character are private ones from here on, so that they come back as they were.
const UNASSIGNED: u32 = 0xF_0000;

fn is_trail(byte: u8) -> bool {
    matches!(byte, 0x40..=0x7E | 0x80..=0xFC)
}

pub(crate) fn decode(character: &[u8]) -> char {
    let text = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(character);
    // The pairs that are left to users decode, but do not encode.
    let known = text.and_then(|text| text.chars().next());
    let known = known.filter(|known| !('\u{E000}'..='\u{F8FF}').contains(known));
    let code = match *character {
        [lead, trail] => Some(u16::from_be_bytes([lead, trail])),
        [byte] if !CodePage::Japanese932.is_lead(byte) => Some(byte.into()),
        _ => None,
    };
    let private = || char::from_u32(UNASSIGNED + u32::from(code?));
    known.or_else(private).unwrap_or(char::REPLACEMENT_CHARACTER)
}

pub(crate) fn encode(character: char) -> Option<Spelling> {
    let code = match u32::from(character).checked_sub(UNASSIGNED) {
        Some(code) => code.try_into().ok()?,
        None => match *SHIFT_JIS.encode(character.encode_utf8(&mut [0; 4])).0 {
            [lead, trail] => u16::from_be_bytes([lead, trail]),
            [byte] => byte.into(),
            _ => return None,
        },
    };
    // The web's encoder also takes look-alikes, such as the yen sign for a backslash.
    let spelling = Spelling(code.to_be_bytes());
    let is_one = CodePage::Japanese932.characters(&spelling).count() == 1;
    (is_one && decode(&spelling) == character).then_some(spelling)
}

/// The one or two bytes of a character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spelling([u8; 2]);

impl From<u8> for Spelling {
    fn from(byte: u8) -> Self {
        Self([0, byte])
    }
}

impl std::ops::Deref for Spelling {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0[usize::from(self.0[0] == 0)..]
    }
}

impl IntoIterator for Spelling {
    type Item = u8;
    type IntoIter = std::iter::Skip<std::array::IntoIter<u8, 2>>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter().skip(2 - self.len())
    }
}

impl CodePage {
    pub fn is_double_byte(self) -> bool {
        self == Self::Japanese932
    }

    pub fn lead_bytes(self) -> &'static [RangeInclusive<u8>] {
        if self.is_double_byte() { &LEAD_BYTES } else { &[] }
    }

    pub fn is_lead(self, byte: u8) -> bool {
        self.lead_bytes().iter().any(|range| range.contains(&byte))
    }

    /// The bytes of each character. A lead byte that has no second stands alone.
    pub fn characters(self, mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
        std::iter::from_fn(move || {
            let is_pair =
                matches!(*text, [lead, trail, ..] if self.is_lead(lead) && is_trail(trail));
            text.split_off(..1 + usize::from(is_pair))
        })
    }

    /// As many whole characters as fit in `length` bytes.
    pub fn truncate(self, text: &[u8], length: usize) -> &[u8] {
        let ends = self.characters(text).scan(0, |end, character| {
            *end += character.len();
            Some(*end)
        });
        &text[..ends.take_while(|&end| end <= length).last().unwrap_or(0)]
    }

    /// `text` to be searched: no second byte looks like ASCII, and all else is in its place.
    pub fn masked(self, text: &[u8]) -> Cow<'_, [u8]> {
        if !self.is_double_byte() {
            return text.into();
        }
        let mask = |character: &[u8]| [character[0], MASK].into_iter().take(character.len());
        self.characters(text).flat_map(mask).collect()
    }

    /// As `<[u8]>::split`, but never inside a character.
    pub fn split(self, text: &[u8], is_end: impl Fn(u8) -> bool) -> impl Iterator<Item = &[u8]> {
        let mut rest = Some(text);
        std::iter::from_fn(move || {
            let text = rest?;
            let part = self.characters(text).take_while(|character| !is_end(character[0]));
            let length = part.map(<[u8]>::len).sum();
            rest = text.get(length + 1..);
            Some(&text[..length])
        })
    }

    /// Changes the characters that have one byte.
    pub fn map_single(self, text: &[u8], change: impl Fn(u8) -> u8) -> Vec<u8> {
        let changed = self.characters(text).flat_map(|character| match *character {
            [lead, trail] => Spelling([lead, trail]),
            _ => change(character[0]).into(),
        });
        changed.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAGE: CodePage = CodePage::Japanese932;

    #[test]
    fn every_code_comes_back_as_the_same_character() {
        let singles = (0..=0xFF).filter(|&byte| !PAGE.is_lead(byte)).map(Spelling::from);
        let pairs = (0..=u16::MAX).map(|code| Spelling(code.to_be_bytes()));
        let pairs = pairs.filter(|pair| PAGE.is_lead(pair.0[0]) && is_trail(pair.0[1]));
        let mut twins = 0;
        for code in singles.chain(pairs) {
            let back = encode(decode(&code)).unwrap();
            assert_eq!(decode(&back), decode(&code));
            twins += usize::from(back != code);
        }
        // NEC and IBM each added these characters.
        assert_eq!(twins, 398);
        assert_eq!(['¥', 'é', char::REPLACEMENT_CHARACTER].map(encode), [None; 3]);
    }

    #[test]
    fn a_second_byte_is_no_separator_and_no_letter() {
        let path = b"\x95\x5C\\\x83\x61a\x95";
        let names: Vec<_> = PAGE.split(path, |byte| byte == b'\\').collect();
        assert_eq!(names, [&path[..2], &path[3..]]);
        assert_eq!(PAGE.upper(path), b"\x95\x5C\\\x83\x61A\x95");
        assert_eq!(PAGE.decode_all(path), "表\\ヂa\u{FFFD}");
        assert_eq!(PAGE.truncate(path, 4), &path[..3]);
    }
}

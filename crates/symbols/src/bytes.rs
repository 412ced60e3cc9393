//! Reading of untrusted bytes.

use std::fmt::Write;

use rundos_roms::CodePage;

/// The text with its control characters spelled out.
pub(crate) fn printable(text: &str) -> String {
    text.chars().fold(String::with_capacity(text.len()), |mut safe, character| {
        match character.is_control() {
            true => drop(write!(safe, "\\x{:02X}", character as u32)),
            false => safe.push(character),
        }
        safe
    })
}

pub(crate) fn name(bytes: &[u8], page: CodePage) -> String {
    printable(&page.decode_all(bytes))
}

pub(crate) fn word_at(bytes: &[u8], at: usize) -> Option<u16> {
    bytes.get(at..)?.first_chunk().map(|&pair| u16::from_le_bytes(pair))
}

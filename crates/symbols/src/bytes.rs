//! Reading of untrusted bytes.

use std::fmt::Write;

use rundos_roms::CodePage;

use crate::{Error, Result};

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

pub(crate) const CUT_SHORT: Error = Error::Damaged("a record is cut short");

/// Takes little-endian values off the front of some bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    pub fn at(bytes: &'a [u8], start: u32) -> Result<Self> {
        bytes.get(start as usize..).map(Self).ok_or(Error::Damaged("an offset is out of range"))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or(CUT_SHORT)
    }

    pub fn skip(&mut self, count: usize) -> Result<&mut Self> {
        self.bytes(count)?;
        Ok(self)
    }

    pub fn take(&mut self, count: u32) -> Result<Self> {
        self.bytes(count as usize).map(Self)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.bytes(N)?.first_chunk().copied().ok_or(CUT_SHORT)
    }

    pub fn u8(&mut self) -> Result<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Result<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    /// A word, for where other versions of a format have a double word.
    pub fn word(&mut self) -> Result<u32> {
        self.u16().map(u32::from)
    }

    /// A byte of length, then the text.
    pub fn counted(&mut self) -> Result<&'a [u8]> {
        let length = self.u8()?;
        self.bytes(length.into())
    }

    /// Text up to a NUL, or to the end.
    pub fn terminated(&mut self) -> &'a [u8] {
        let text = self.0.split(|&byte| byte == 0).next().unwrap_or_default();
        self.0 = self.0.get(text.len() + 1..).unwrap_or_default();
        text
    }
}

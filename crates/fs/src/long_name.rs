//! Names that are more than 8.3 names: those of a host, and VFAT's.

use std::ffi::OsString;

use rundos_roms::CodePage;
use unicode_normalization::UnicodeNormalization;

use crate::ShortName;

pub const MAX_LONG_NAME: usize = 255;

/// Where a name's letter case comes from, and so how much it counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LetterCase {
    /// From a program or a command. A build may know the name better.
    Typed,
    /// From a drive.
    Stored,
    /// From a directory that has, or had, the same name in another case. It means no other.
    Twin,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LongName {
    pub text: OsString,
    pub case: LetterCase,
}

impl LongName {
    pub fn typed(text: &[u8], page: CodePage) -> Self {
        Self { text: page.decode_all(text).into(), case: LetterCase::Typed }
    }

    pub fn stored(text: impl Into<OsString>) -> Self {
        Self { text: text.into(), case: LetterCase::Stored }
    }

    /// Whether Windows would give a file this name.
    pub fn is_valid(&self) -> bool {
        self.text.to_str().is_some_and(|text| {
            (1..=MAX_LONG_NAME).contains(&text.encode_utf16().count())
                && !text.ends_with(['.', ' '])
                && !text.contains(|c: char| c < ' ' || "\"*/:<>?\\|".contains(c))
        })
    }

    /// Such a file is hidden.
    pub fn is_dot_name(&self) -> bool {
        crate::host::names::is_dot_name(&self.text)
    }

    /// The name in the code page, if a program that gives it back would reach the same file.
    pub fn spelled(&self, page: CodePage) -> Option<Vec<u8>> {
        let text = self.text.to_str().filter(|text| self.is_valid() && !text.starts_with(' '))?;
        let long = crate::text::encode(text, page).ok()?;
        let base = long.split(|&byte| byte == b'.').next()?;
        ShortName::exact(base, page).is_none_or(|name| !name.is_device()).then_some(long)
    }
}

/// The form in which names are compared: one letter case, and one way to write accents.
pub fn folded(name: &str) -> String {
    match name.is_ascii() {
        true => name.to_ascii_lowercase(),
        false => name.nfc().flat_map(char::to_lowercase).collect(),
    }
}

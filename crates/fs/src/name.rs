//! 8.3 names.

/// A name or pattern as a directory entry holds it: upper case, padded with blanks, no dot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ShortName(pub [u8; 11]);

impl ShortName {
    pub const ANY: Self = Self(*b"???????????");
    pub const BLANK: Self = Self([b' '; 11]);
    pub const DOT: Self = Self(*b".          ");
    pub const DOT_DOT: Self = Self(*b"..         ");

    /// Pads the two parts; `None` if either is too long.
    pub fn from_parts(base: &[u8], extension: &[u8]) -> Option<Self> {
        let mut name = Self::BLANK;
        name.0[..8].get_mut(..base.len())?.copy_from_slice(base);
        name.0[8..].get_mut(..extension.len())?.copy_from_slice(extension);
        Some(name)
    }

    /// An ASCII `name.ext` or pattern with `?`, in any case; `None` if it does not fit.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.to_ascii_uppercase();
        let (base, extension) = text.split_once('.').unwrap_or((&text, ""));
        Self::from_parts(base.as_bytes(), extension.as_bytes())
    }

    /// Whether a file may have this name. Blanks may be inside it, as in `EA DATA. SF`.
    pub fn is_valid(&self) -> bool {
        self.0[0] != b' ' && self.0.iter().all(|&byte| byte == b' ' || is_name_byte(byte))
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

pub(crate) fn is_name_byte(byte: u8) -> bool {
    !byte.is_ascii()
        || byte.is_ascii_uppercase()
        || byte.is_ascii_digit()
        || b"!#$%&'()-@^_`{}~".contains(&byte)
}

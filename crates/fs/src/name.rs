//! 8.3 names.

use serde::{Deserialize, Serialize};

/// A name or pattern as a directory entry holds it: upper case, padded with blanks, no dot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ShortName(pub [u8; 11]);

impl ShortName {
    pub const ANY: Self = Self(*b"???????????");
    pub const DOT: Self = Self(*b".          ");
    pub const DOT_DOT: Self = Self(*b"..         ");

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

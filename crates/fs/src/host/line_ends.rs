//! Noticing that a program reads a file with LF endings.

use super::sources::is_binary;

/// What the first bytes read from a file say about its line ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineEnds {
    Unknown,
    Lf,
    Other,
}

impl LineEnds {
    const SAMPLE: usize = 16 << 10;

    pub fn after(self, position: u32, data: &[u8]) -> Self {
        if self == Self::Other || position as usize >= Self::SAMPLE {
            return self;
        }
        let sample = &data[..data.len().min(Self::SAMPLE)];
        if sample.iter().any(|&byte| byte == b'\r' || is_binary(byte)) {
            Self::Other
        } else if sample.contains(&b'\n') {
            Self::Lf
        } else {
            self
        }
    }
}

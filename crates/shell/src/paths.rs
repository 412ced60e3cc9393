//! DOS paths as text.

use rundos_fs::ShortName;
use rundos_roms::CodePage;

/// What a host name may have, and DOS's syntax takes for the end of a name.
pub const PUNCTUATION: &[u8] = b" +,;=[]";

/// Takes paths apart and joins them. The code page says which backslashes are half a character.
#[derive(Clone, Copy)]
pub struct Paths(pub CodePage);

impl Paths {
    /// The directory with its last separator, and the name.
    pub fn split(self, path: &[u8]) -> (&[u8], &[u8]) {
        let last = self.0.masked(path).iter().rposition(|byte| b"\\:".contains(byte));
        path.split_at(last.map_or(0, |at| at + 1))
    }

    pub fn name(self, path: &[u8]) -> &[u8] {
        self.split(path).1
    }

    pub fn join(self, directory: &[u8], name: &[u8]) -> Vec<u8> {
        let separator: &[u8] = if self.name(directory).is_empty() { b"" } else { b"\\" };
        [directory, separator, name].concat()
    }

    /// `name` in the directory of `path`.
    pub fn beside(self, path: &[u8], name: &[u8]) -> Vec<u8> {
        [self.split(path).0, name].concat()
    }

    /// What is before a final backslash, if there is one.
    pub fn before_backslash(self, path: &[u8]) -> Option<&[u8]> {
        path.strip_suffix(b"\\").filter(|_| self.name(path).is_empty())
    }

    /// Whether DOS takes a name as it stands, without cutting or refusing it.
    pub fn is_short(self, name: &[u8]) -> bool {
        matches!(name, b"" | b"." | b"..") || ShortName::exact(name, self.0).is_some()
    }
}

/// The base of a name, and its extension from the last dot on.
pub fn split_extension(name: &[u8]) -> (&[u8], &[u8]) {
    name.split_at(name.iter().rposition(|&byte| byte == b'.').unwrap_or(name.len()))
}

/// The drive that a path names; A is 0.
pub fn drive(path: &[u8]) -> Option<u8> {
    match path {
        [letter, b':', ..] if letter.is_ascii_alphabetic() => {
            Some(letter.to_ascii_uppercase() - b'A')
        }
        _ => None,
    }
}

pub fn root(drive: u8) -> Vec<u8> {
    vec![b'A'.wrapping_add(drive), b':', b'\\']
}

/// A device may be written with a colon: `CON:`.
pub fn without_device_colon(path: &[u8]) -> &[u8] {
    path.strip_suffix(b":").filter(|name| name.len() > 1).unwrap_or(path)
}

/// Whether a true name is that of a device, as `C:/NUL` is.
pub fn is_device(full_path: &[u8]) -> bool {
    full_path.get(2) == Some(&b'/')
}

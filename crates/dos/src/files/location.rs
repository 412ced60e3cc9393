//! A drive and a list of 8.3 names: what every path comes down to.

use rundos_fs::ShortName;

/// A place on a drive. It need not exist.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Location {
    /// A: is 0. A character before A wraps round.
    pub drive: u8,
    pub names: Vec<ShortName>,
}

impl Location {
    /// `C:\DIR\NAME.EXT`, in the code page.
    pub fn text(&self) -> Vec<u8> {
        let names: Vec<Vec<u8>> = self.names.iter().map(ShortName::dotted).collect();
        [&[self.drive.wrapping_add(b'A'), b':', b'\\'], &names.join(&b'\\')[..]].concat()
    }

    /// The last name; blank for a root.
    pub fn name(&self) -> ShortName {
        self.names.last().copied().unwrap_or(ShortName::BLANK)
    }

    pub fn parent(&self) -> Self {
        let length = self.names.len().saturating_sub(1);
        Self { drive: self.drive, names: self.names[..length].to_vec() }
    }

    pub fn child(&self, name: ShortName) -> Self {
        Self { drive: self.drive, names: [&self.names[..], &[name]].concat() }
    }
}

//! A host's text file, and the forms in which a program can be shown it.

use std::borrow::Cow;

use rundos_roms::CodePage;

use super::{
    CTRL_Z, before_ctrl_z, encode, encode_lossy, is_binary, is_marked, unmarked, with_crlf,
};

/// Editors pad the last record of a text, after its Ctrl-Z, with whatever their buffer holds.
const LARGEST_RECORD: usize = 512;

/// Why a file may be converted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// A pattern names it.
    Named,
    /// It has a source's name.
    Source,
    /// Only if it turns out to be plain host text.
    Contents,
}

/// How text is shown. No view has a byte-order mark or UTF-16.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct View {
    pub has_crlf: bool,
    /// Unicode is converted to it.
    pub page: Option<CodePage>,
}

/// What is decided about an open file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Exact,
    /// The exact bytes, and a hint if the program fails.
    Unsure,
    Converted(View),
}

pub struct HostText {
    pub bytes: Vec<u8>,
    pub reason: Reason,
}

impl HostText {
    /// Whether a file that starts with these bytes can be text.
    pub fn can_start(bytes: &[u8], reason: Reason) -> bool {
        let plain = unmarked(bytes);
        match reason {
            Reason::Contents => {
                !plain.iter().copied().any(is_binary)
                    && str::from_utf8(&plain).err().is_none_or(|error| error.error_len().is_none())
            }
            _ => {
                // Many formats start with a line for TYPE to show, and a Ctrl-Z.
                let (text, rest) = split_off_binary(&plain);
                let is_data = |byte: &&u8| ![0, CTRL_Z].contains(byte);
                !text.contains(&0) && rest.iter().filter(is_data).count() < LARGEST_RECORD
            }
        }
    }

    pub fn shown(&self, view: View) -> Vec<u8> {
        let plain = unmarked(&self.bytes);
        let (text, rest) = split_off_binary(&plain);
        let text = match view.page.zip(unicode(text)) {
            Some((page, text)) => Cow::Owned(encode_lossy(text, page)),
            None => text.into(),
        };
        // In an unknown kind of file, a line feed among CR LF may be data.
        let mut shown =
            match view.has_crlf && !(self.reason == Reason::Contents && text.contains(&b'\r')) {
                true => with_crlf(&text, self.reason == Reason::Source),
                false => text.into_owned(),
            };
        shown.extend(rest);
        shown
    }

    /// Whether a code page makes a difference.
    pub fn is_unicode(&self) -> bool {
        unicode(split_off_binary(&unmarked(&self.bytes)).0).is_some()
    }

    /// Whether the view changes more than line ends.
    pub fn is_recoded_by(&self, view: View) -> bool {
        is_marked(&self.bytes) || view.page.is_some() && self.is_unicode()
    }

    /// The lines that have a character which `page` lacks: each one's number, the first such
    /// character, and what is shown.
    pub fn lossy_lines(&self, page: CodePage) -> Vec<(usize, char, Vec<u8>)> {
        let plain = unmarked(&self.bytes);
        let lines = (1..).zip(unicode(split_off_binary(&plain).0).unwrap_or_default().lines());
        let lossy = |(number, line): (usize, &str)| {
            Some((number, encode(line, page).err()?, encode_lossy(line.trim(), page)))
        };
        lines.filter(|(_, line)| !line.is_ascii()).filter_map(lossy).collect()
    }
}

/// Splits at a Ctrl-Z if what follows has a NUL, and so is no text.
fn split_off_binary(plain: &[u8]) -> (&[u8], &[u8]) {
    let (text, rest) = plain.split_at(before_ctrl_z(plain).len());
    if rest.contains(&0) { (text, rest) } else { (plain, &[]) }
}

/// The text, if it is UTF-8 and not just ASCII.
fn unicode(plain: &[u8]) -> Option<&str> {
    str::from_utf8(plain).ok().filter(|text| !text.is_ascii())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_after_a_ctrl_z_keeps_its_bytes() {
        let view = View { has_crlf: true, page: None };
        let shown =
            |bytes: &[u8]| HostText { bytes: bytes.into(), reason: Reason::Source }.shown(view);
        assert_eq!(shown(b"Project\x1A\0\n\r"), b"Project\x1A\0\n\r");
        assert_eq!(shown(b"a\n\x1A\0\n"), b"a\r\n\x1A\0\n");

        let is_text =
            |rest: &[u8]| HostText::can_start(&[b"a\n\x1A", rest].concat(), Reason::Source);
        assert!(is_text(&[0; 2000]) && is_text(&b"junk\0".repeat(25)));
        assert!(!is_text(&b"data\0".repeat(200)));
    }
}

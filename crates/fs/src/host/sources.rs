//! Showing host text as DOS tools want it: with CR LF, and in a build in the code page.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use glob::{MatchOptions, Pattern};
use rundos_roms::CodePage;
use unicode_normalization::UnicodeNormalization;

use crate::MountError;

/// A larger file is no source text, and is shown as it is.
const MAX_TEXT: u64 = 64 << 20;
/// Enough to tell most other files from text without reading them whole.
const HEAD: u64 = 4 << 10;
const END_OF_TEXT: u8 = 0x1A;

/// The extensions of programming languages, and of the scripts that their tools read.
const SOURCES: &str = "a86 ada adb ads ash asi asm bas bi c cbl cc ch cob cpp cpy cxx def dlg \
    dpr equ f f77 f90 fd fi for ftn h hh hpp hxx i inc inl l lnk lrf lsp mac mak mk mod p \
    pas pl1 pli plm pp prg pro rc rsp s y";
/// Files whose bytes matter even if they happen to look like text. The shell reads batch files
/// in any form.
const VERBATIM: &str = "arc bat bin bmp com dat dbf dll exe fnt gif ico img lib o obj ovl pcx raw \
    res rom sys tpu zip";

fn has_extension_among(path: &Path, list: &str) -> bool {
    let extension = path.extension().unwrap_or_default();
    list.split(' ').any(|known| extension.eq_ignore_ascii_case(known))
}

pub fn is_source(path: &Path) -> bool {
    has_extension_among(path, SOURCES)
}

pub fn is_verbatim(path: &Path) -> bool {
    has_extension_among(path, VERBATIM)
}

/// Whether no text file has this byte.
pub fn is_binary(byte: u8) -> bool {
    byte < b' ' && !b"\r\n\t\x0C\x1A\x1B".contains(&byte)
}

/// Why a file is translated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    /// A pattern names it.
    Named,
    /// It has a source's extension.
    Source,
    /// Only if it turns out to be plain host text.
    Contents,
}

pub struct Sources {
    patterns: Vec<Pattern>,
    takes_all: bool,
}

/// A text file as the program is shown it.
pub struct Text {
    pub bytes: Vec<u8>,
    pub is_changed: bool,
    /// The first character that the code page lacks, and its line.
    pub lacking: Option<(char, usize)>,
}

impl Sources {
    pub fn new(globs: &[String], takes_all: bool) -> Result<Self, MountError> {
        let compile = |glob: &str| {
            Pattern::new(glob.trim())
                .map_err(|error| MountError::Pattern { pattern: glob.into(), cause: error.msg })
        };
        let patterns = globs.iter().flat_map(|list| list.split(',')).map(compile);
        Ok(Self { patterns: patterns.collect::<Result<_, _>>()?, takes_all })
    }

    /// A pattern with a slash is for the path from the root; any other is for the name.
    pub fn reason(&self, path: &Path) -> Option<Reason> {
        let options = MatchOptions { case_sensitive: false, ..MatchOptions::new() };
        let is_named = self.patterns.iter().any(|pattern| {
            let whole = pattern.as_str().contains('/');
            let subject =
                if whole { path.as_os_str() } else { path.file_name().unwrap_or_default() };
            pattern.matches_with(&subject.to_string_lossy(), options)
        });
        match is_named {
            true => Some(Reason::Named),
            false if !self.takes_all || is_verbatim(path) => None,
            false if is_source(path) => Some(Reason::Source),
            false => Some(Reason::Contents),
        }
    }
}

fn read_start(file: &File, length: u64) -> io::Result<Vec<u8>> {
    let (mut bytes, mut filled) = (vec![0; length as usize], 0);
    while let count @ 1.. = file.read_at(&mut bytes[filled..], filled as u64)? {
        filled += count;
    }
    bytes.truncate(filled);
    Ok(bytes)
}

/// UTF-16 has a byte order mark, or begins with two ASCII characters.
fn from_utf16(bytes: &[u8]) -> Option<String> {
    let unit = match bytes {
        [0xFF, 0xFE, ..] | [b'\t'..=b'~', 0, b'\t'..=b'~', 0, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] | [0, b'\t'..=b'~', 0, b'\t'..=b'~', ..] => u16::from_be_bytes,
        _ => return None,
    };
    let (units, []) = bytes.as_chunks() else { return None };
    let text: String =
        char::decode_utf16(units.iter().copied().map(unit)).collect::<Result<_, _>>().ok()?;
    (!text.bytes().any(is_binary)).then_some(text)
}

/// Text as an editor saved it, without a byte order mark or UTF-16. `None` if it is no text.
pub fn unicode_as_utf8(bytes: Vec<u8>) -> Option<Vec<u8>> {
    let bytes = from_utf16(&bytes).map_or(bytes, String::into_bytes);
    let text = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    (!text.iter().copied().any(is_binary)).then(|| text.to_vec())
}

fn in_code_page(text: &str, page: CodePage) -> (Vec<u8>, Option<(char, usize)>) {
    let (mut bytes, mut lacking, mut line) = (Vec::with_capacity(text.len()), None, 1);
    for character in text.trim_start_matches('\u{feff}').nfc() {
        line += usize::from(character == '\n');
        bytes.push(page.encode(character).unwrap_or_else(|| {
            lacking.get_or_insert((character, line));
            b'?'
        }));
    }
    (bytes, lacking)
}

/// With `mends_returns`, a text whose lines all end in a bare CR is mended too.
fn with_crlf(text: &[u8], mends_returns: bool) -> Vec<u8> {
    let end = if mends_returns && !text.contains(&b'\n') { b'\r' } else { b'\n' };
    let mut shown = Vec::with_capacity(text.len() + text.len() / 16);
    for line in text.split_inclusive(|&byte| byte == end) {
        match line.strip_suffix(&[end]).filter(|body| !body.ends_with(b"\r")) {
            Some(body) => {
                shown.extend_from_slice(body);
                shown.extend_from_slice(b"\r\n");
            }
            None => shown.extend_from_slice(line),
        }
    }
    shown
}

/// `None` if the file is no text. With a code page, Unicode is converted to it.
pub fn translate(
    file: &File,
    size: u64,
    reason: Reason,
    page: Option<CodePage>,
) -> io::Result<Option<Text>> {
    let is_text = |bytes: &[u8]| match reason {
        Reason::Contents => !bytes.iter().copied().any(is_binary),
        // Period editors pad the last record with anything after the Ctrl-Z.
        _ => bytes.iter().take_while(|&&byte| byte != END_OF_TEXT).all(|&byte| byte != 0),
    };
    let may_be_wide = page.is_some() && reason != Reason::Contents;
    if size > MAX_TEXT || size > HEAD && !may_be_wide && !is_text(&read_start(file, HEAD)?) {
        return Ok(None);
    }
    let original = read_start(file, size)?;
    let wide = may_be_wide.then(|| from_utf16(&original)).flatten();
    if wide.is_none() && !is_text(&original) {
        return Ok(None);
    }
    let unicode = wide.as_deref().or(str::from_utf8(&original).ok().filter(|t| !t.is_ascii()));
    let (recoded, lacking) = unicode.zip(page).map(|(text, page)| in_code_page(text, page)).unzip();
    let text = recoded.as_deref().unwrap_or(&original);
    // In an unknown kind of file, a line feed among CR LF may be data.
    let bytes = match reason {
        Reason::Contents if text.contains(&b'\r') => text.to_vec(),
        _ => with_crlf(text, reason == Reason::Source),
    };
    Ok(Some(Text { is_changed: bytes != original, bytes, lacking: lacking.flatten() }))
}

//! Text as people save it, and as DOS wants it.
//!
//! One rule gives the encoding: a byte-order mark, else valid UTF-8, else the code page. A file is
//! judged whole, and a [stream](StreamDecoder) by its first line that is not ASCII.

mod stream;
mod view;

use std::borrow::Cow;

use encoding_rs::Encoding;
use rundos_roms::CodePage;
use unicode_normalization::UnicodeNormalization;

pub use self::stream::{Decoded, StreamDecoder, first_utf8};
pub use self::view::{Choice, HostText, Reason, View};

pub const CTRL_Z: u8 = 0x1A;

/// Whether no text has this byte.
pub fn is_binary(byte: u8) -> bool {
    byte < b' ' && !b"\r\n\t\x0C\x1A\x1B".contains(&byte)
}

/// Period editors pad the last record with anything after the Ctrl-Z.
pub fn before_ctrl_z(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == CTRL_Z).next().unwrap_or_default()
}

pub fn is_marked(bytes: &[u8]) -> bool {
    Encoding::for_bom(bytes).is_some()
}

/// Marked Unicode as plain UTF-8, and anything else as it is.
pub fn unmarked(bytes: &[u8]) -> Cow<'_, [u8]> {
    match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding.decode_with_bom_removal(bytes).0.as_bytes().to_vec().into(),
        None => bytes.into(),
    }
}

/// The text of a file up to a Ctrl-Z, with lines that end in LF.
pub fn decode(bytes: &[u8], page: CodePage) -> String {
    let bytes = unmarked(bytes);
    let bytes = before_ctrl_z(&bytes);
    let text = str::from_utf8(bytes).map_or_else(|_| page.decode_all(bytes), str::to_owned);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The bytes, with each character that the code page lacks in its place. Accents join their letters.
pub fn encode_each(text: &str, page: CodePage) -> impl Iterator<Item = Result<u8, char>> {
    // Code page 932 has its own codes for these, and composing would replace them.
    let is_kept = move |character| {
        page.is_double_byte() && matches!(character, '\u{212B}' | '\u{F900}'..='\u{FAFF}')
    };
    let composed = text.split_inclusive(is_kept).flat_map(move |part| {
        let start = part.trim_end_matches(is_kept);
        start.nfc().chain(part[start.len()..].chars())
    });
    composed.flat_map(move |character| {
        let bytes = page.spell(character);
        bytes.into_iter().flatten().map(Ok).chain(bytes.is_none().then_some(Err(character)))
    })
}

/// The error is a character that the code page lacks.
pub fn encode(text: &str, page: CodePage) -> Result<Vec<u8>, char> {
    encode_each(text, page).collect()
}

/// With `?` for what the code page lacks.
pub fn encode_lossy(text: &str, page: CodePage) -> Vec<u8> {
    encode_each(text, page).map(|byte| byte.unwrap_or(b'?')).collect()
}

/// What to say of a character that is read as `?`.
pub fn substitution(character: char, page: CodePage) -> String {
    let page = page.number();
    format!(
        "has {character:?}, which is not in code page {page} and is read as '?'; try --codepage"
    )
}

/// A batch file in the code page, up to a Ctrl-Z. A character that the code page lacks keeps its
/// bytes, or in a marked file is the error.
pub fn to_code_page(bytes: &[u8], page: CodePage) -> Result<Vec<u8>, char> {
    let plain = unmarked(bytes);
    let plain = before_ctrl_z(&plain);
    match str::from_utf8(plain) {
        Ok(text) if is_marked(bytes) => encode(text, page),
        Ok(text) if !text.is_ascii() => {
            let spell = |byte: Result<u8, char>| {
                byte.map_or_else(|lacking| lacking.to_string().into_bytes(), |byte| vec![byte])
            };
            Ok(encode_each(text, page).flat_map(spell).collect())
        }
        _ => Ok(plain.to_vec()),
    }
}

/// With `mends_returns`, a text whose lines all end in a bare CR is mended too.
pub fn with_crlf(text: &[u8], mends_returns: bool) -> Vec<u8> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let forms: [&[u8]; 5] = [
            "é\nb".as_bytes(),
            b"\x82\r\nb\x1Ajunk",
            b"\xEF\xBB\xBF\xC3\xA9\r\nb",
            b"\xFF\xFE\xE9\0\r\0\n\0b\0",
            b"\xFE\xFF\0\xE9\0\n\0b\0\x1A",
        ];
        for form in forms {
            assert_eq!(decode(form, CodePage::Us437), "é\nb");
        }
    }

    #[test]
    fn a_batch_file_is_brought_into_the_code_page() {
        let convert = |bytes: &[u8]| to_code_page(bytes, CodePage::Us437);
        for form in [&b"\xFF\xFE\xE9\0"[..], b"\xC3\xA9\x1A\xFF", "e\u{301}".as_bytes(), b"\x82"] {
            assert_eq!(convert(form), Ok(vec![0x82]));
        }
        assert_eq!(convert("é€".as_bytes()), Ok(b"\x82\xE2\x82\xAC".to_vec()));
        assert_eq!(convert("\u{FEFF}€".as_bytes()), Err('€'));
    }
}

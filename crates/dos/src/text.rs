//! Text files as people save them.

use rundos_roms::CodePage;

const CTRL_Z: u8 = 0x1A;

/// The text of a file that starts with a UTF-8 or UTF-16 byte-order mark.
fn marked(bytes: &[u8]) -> Option<String> {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => Some(String::from_utf8_lossy(rest).into_owned()),
        [0xFF, 0xFE, rest @ ..] => Some(wide(rest, u16::from_le_bytes)),
        [0xFE, 0xFF, rest @ ..] => Some(wide(rest, u16::from_be_bytes)),
        _ => None,
    }
}

fn before_ctrl_z(bytes: &[u8]) -> &[u8] {
    bytes.split(|&byte| byte == CTRL_Z).next().unwrap_or_default()
}

/// Reads marked Unicode, else UTF-8, else the code page, up to a Ctrl-Z. Lines end in LF.
pub fn decode(bytes: &[u8], page: CodePage) -> String {
    let unicode = marked(bytes);
    let bytes = before_ctrl_z(unicode.as_ref().map_or(bytes, String::as_bytes));
    let text = String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| page.decode_all(bytes));
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The bytes that DOS would have in the file, up to a Ctrl-Z. Only marked Unicode is converted;
/// the error is a character that the code page lacks.
pub fn to_code_page(bytes: &[u8], page: CodePage) -> Result<Vec<u8>, char> {
    match marked(bytes) {
        Some(text) => encode(text.split(char::from(CTRL_Z)).next().unwrap_or_default(), page),
        None => Ok(before_ctrl_z(bytes).to_vec()),
    }
}

/// The error is a character that the code page lacks.
pub fn encode(text: &str, page: CodePage) -> Result<Vec<u8>, char> {
    text.chars().map(|character| page.encode(character).ok_or(character)).collect()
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
    fn only_marked_text_is_converted_for_dos() {
        assert_eq!(to_code_page(b"\xFF\xFE\xE9\0", CodePage::Us437), Ok(vec![0x82]));
        assert_eq!(to_code_page(b"\xC3\xA9\x1Ax", CodePage::Us437), Ok(vec![0xC3, 0xA9]));
        assert_eq!(to_code_page("\u{FEFF}€".as_bytes(), CodePage::Us437), Err('€'));
    }
}

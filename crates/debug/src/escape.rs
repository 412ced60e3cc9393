//! Guest and host text, made safe for a terminal.

use std::fmt::Write;

use rundos_roms::CodePage;

/// The text with its control characters spelled out.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\r' | '\n' | '\t' => safe.extend(character.escape_default()),
            _ if character.is_control() => drop(write!(safe, "\\x{:02X}", character as u32)),
            _ => safe.push(character),
        }
    }
    safe
}

/// The same, but with its line ends and tabs.
pub(crate) fn printable_lines(text: &str) -> String {
    let line = |line: &str| line.split('\t').map(printable).collect::<Vec<_>>().join("\t");
    text.replace("\r\n", "\n").split('\n').map(line).collect::<Vec<_>>().join("\n")
}

/// A name from guest memory, without the blanks or NULs that pad it.
pub(crate) fn name(bytes: &[u8], page: CodePage) -> String {
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    printable(&page.decode_all(bytes.trim_ascii_end()))
}

/// Data as a C string.
pub(crate) fn quoted(text: &str) -> String {
    quoted_path(&text.replace('\\', "\\\\"))
}

/// Backslashes stay single, so that a path reads as it would be typed.
pub(crate) fn quoted_path(path: &str) -> String {
    format!("\"{}\"", printable(path).replace('"', "\\\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_control_character_survives() {
        assert_eq!(quoted("a\\\"\x1B[2J\r\n\u{9B}\x7Fé"), r#""a\\\"\x1B[2J\r\n\x9B\x7Fé""#);
        assert_eq!(quoted_path("C:\\A\x07"), r#""C:\A\x07""#);
    }
}

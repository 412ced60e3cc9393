//! Binary data kept as text, and decoded while compiling.

pub const ROW_BYTES: usize = 32;

/// Decodes the hex digits of `text` into exactly `N` bytes. `#` starts a comment, and a dot
/// stands for a row of zeros.
pub const fn decode_hex<const N: usize>(text: &str) -> [u8; N] {
    let text = text.as_bytes();
    let mut bytes = [0; N];
    let (mut at, mut digits, mut in_comment) = (0, 0, false);
    while at < text.len() {
        match text[at] {
            b'#' => in_comment = true,
            b'\n' => in_comment = false,
            b'.' if !in_comment => digits += ROW_BYTES * 2,
            digit @ (b'0'..=b'9' | b'a'..=b'f') if !in_comment => {
                let value = if digit <= b'9' { digit - b'0' } else { digit - b'a' + 10 };
                bytes[digits / 2] = bytes[digits / 2] << 4 | value;
                digits += 1;
            }
            _ => {}
        }
        at += 1;
    }
    assert!(digits == N * 2, "the text holds another number of bytes");
    bytes
}

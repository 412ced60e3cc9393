//! Response files for command tails that are too long.

/// What a response file holds in the place of `tail`.
pub fn response_text(tail: &[u8]) -> Vec<u8> {
    [tail.trim_ascii_start(), b"\r\n"].concat()
}

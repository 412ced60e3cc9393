//! DOS paths as text.

use crate::syntax::split_where;

/// The directory with its last separator, and the name.
pub fn split(path: &[u8]) -> (&[u8], &[u8]) {
    path.split_at(path.iter().rposition(|byte| b"\\:".contains(byte)).map_or(0, |at| at + 1))
}

pub fn join(directory: &[u8], name: &[u8]) -> Vec<u8> {
    let separator: &[u8] = if split(directory).1.is_empty() { b"" } else { b"\\" };
    [directory, separator, name].concat()
}

/// `name` in the directory of `path`.
pub fn beside(path: &[u8], name: &[u8]) -> Vec<u8> {
    [split(path).0, name].concat()
}

/// The base of a name, and its extension with the dot.
pub fn split_extension(name: &[u8]) -> (&[u8], &[u8]) {
    split_where(name, |byte| byte == b'.')
}

pub fn has_wildcards(path: &[u8]) -> bool {
    path.iter().any(|byte| b"*?".contains(byte))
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

/// The path `pattern` with its wildcards filled in from `name`, as COPY and REN do.
pub fn fill_wildcards(pattern: &[u8], name: &[u8]) -> Vec<u8> {
    let (wanted, own) = (split_extension(split(pattern).1), split_extension(name));
    let fill = |wanted: &[u8], own: &[u8]| {
        let (fixed, star) = split_where(wanted, |byte| byte == b'*');
        let letter = |(at, &byte)| if byte == b'?' { own.get(at).copied() } else { Some(byte) };
        let rest = own.iter().skip(fixed.len()).filter(|_| !star.is_empty());
        fixed.iter().enumerate().filter_map(letter).chain(rest.copied()).collect::<Vec<u8>>()
    };
    beside(pattern, &[fill(wanted.0, own.0), fill(wanted.1, own.1)].concat())
}

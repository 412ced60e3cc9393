//! Taking command lines apart.

use rundos_roms::CodePage;

use crate::failure::{Failure, Result};

pub const CTRL_C: u8 = 0x03;
pub const CTRL_Z: u8 = 0x1A;
/// After variables are replaced. MS-DOS stops at 127.
pub const MAX_LINE: usize = 8191;

pub fn syntax_error() -> Failure {
    "Syntax error".into()
}

pub fn is_blank(byte: u8) -> bool {
    byte == b' ' || byte == b'\t'
}

pub fn is_delimiter(byte: u8) -> bool {
    b" \t,;=\n".contains(&byte)
}

pub fn skip_delimiters(text: &[u8]) -> &[u8] {
    split_where(text, |byte| !is_delimiter(byte)).1
}

/// Splits before the first byte that `ends` the first part.
pub fn split_where(text: &[u8], ends: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    text.split_at(text.iter().position(|&byte| ends(byte)).unwrap_or(text.len()))
}

/// As `split_where`, passing over what stands in a pair of quotes.
pub fn split_unquoted(text: &[u8], ends: impl Fn(u8) -> bool) -> (&[u8], &[u8]) {
    let mut at = 0;
    while let Some(&byte) = text.get(at).filter(|&&byte| !ends(byte)) {
        at += 1;
        if byte == b'"' {
            at += text[at..].iter().position(|&byte| byte == b'"').map_or(0, |end| end + 1);
        }
    }
    text.split_at(at)
}

/// The first word, and all that follows it.
pub fn split_word(text: &[u8]) -> (&[u8], &[u8]) {
    split_where(skip_delimiters(text), is_delimiter)
}

pub fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| is_delimiter(byte)).filter(|word| !word.is_empty())
}

/// What follows `keyword`, if that is the first word.
pub fn after_keyword<'t>(text: &'t [u8], keyword: &str) -> Option<&'t [u8]> {
    let (word, rest) = split_word(text);
    word.eq_ignore_ascii_case(keyword.as_bytes()).then_some(rest)
}

pub fn number<T: std::str::FromStr>(text: &[u8]) -> Option<T> {
    str::from_utf8(text).ok()?.parse().ok()
}

/// The name of a program, which may be in quotes, and its command tail.
pub fn split_program(line: &[u8], page: CodePage) -> (&[u8], &[u8]) {
    match skip_delimiters(line) {
        line @ [b'"', ..] => split_unquoted(line, |byte| is_delimiter(byte) || byte == b'/'),
        line => {
            let ends = |byte| is_delimiter(byte) || b"/+\"[]".contains(&byte);
            line.split_at(split_where(&page.masked(line), ends).0.len())
        }
    }
}

/// The word that may name a built-in command, which punctuation ends too: `cd..`, `echo.`.
pub fn split_built_in(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let (name, rest) = split_where(skip_delimiters(line), |byte| !byte.is_ascii_alphabetic());
    let ends = rest.first().is_none_or(|&next| {
        is_delimiter(next)
            || b"./\\+\"[]:".contains(&next)
            || next == b'(' && name.eq_ignore_ascii_case(b"ECHO")
    });
    ends.then_some((name, rest))
}

/// Replaces `%NAME%` and, in a batch file, `%0` to `%9` and `%%`. Outside one there are no
/// `arguments`, and a `%` that starts no defined variable stays.
pub fn expand<'v>(
    mut line: &[u8],
    arguments: Option<&[Vec<u8>]>,
    variable: impl Fn(&[u8]) -> Option<&'v [u8]>,
) -> Result<Vec<u8>> {
    let mut expanded = Vec::new();
    while expanded.len() <= MAX_LINE {
        let (plain, rest) = split_where(line, |byte| byte == b'%');
        expanded.extend_from_slice(plain);
        let Some(rest) = rest.get(1..) else { break };
        let (name, after) = split_where(rest, |byte| byte == b'%');
        let (value, after): (&[u8], _) = match (arguments, rest, after.get(1..)) {
            (Some(arguments), [digit @ b'0'..=b'9', after @ ..], _) => {
                (arguments.get(usize::from(digit - b'0')).map_or(&[], Vec::as_slice), after)
            }
            (Some(_), [b'%', after @ ..], _) => (b"%", after),
            (Some(_), _, Some(after)) => (variable(name).unwrap_or_default(), after),
            (Some(_), _, None) => (b"", rest),
            (None, _, after) => variable(name).zip(after).unwrap_or((b"%", rest)),
        };
        expanded.extend_from_slice(value);
        line = after;
    }
    if expanded.len() > MAX_LINE {
        return Err(Failure::Fatal(format!("Line too long: the limit is {MAX_LINE} characters")));
    }
    Ok(expanded)
}

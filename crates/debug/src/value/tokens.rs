//! A command's arguments, cut into words, signs and quoted text.

use std::fmt;

use super::Outcome;
use crate::registers::Register;

/// Those of two characters come first.
const SIGNS: [&str; 32] = [
    "||", "&&", "==", "!=", "<>", "<=", ">=", "<<", ">>", "->", ":=", "|", "&", "^", "<", ">", "+",
    "-", "*", "/", "%", "!", "~", "(", ")", "[", "]", "=", ".", ",", "@", ":",
];
/// This also bounds how deep a chain of operators gets.
const MAX_TOKENS: usize = 512;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Word(String),
    Sign(&'static str),
    /// With its backslashes as they were typed, and its kind of quote.
    Text(String, char),
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Word(word) => write!(f, "`{word}`"),
            Self::Sign(sign) => write!(f, "`{sign}`"),
            Self::Text(text, _) => write!(f, "\"{text}\""),
        }
    }
}

/// Hexadecimal, with or without `0x` or `h`; or decimal after `#` or `0n`.
pub(crate) fn number(word: &str) -> Option<i64> {
    let word = word.to_ascii_lowercase();
    let (digits, radix) = match word.strip_prefix('#').or(word.strip_prefix("0n")) {
        Some(decimal) => (decimal, 10),
        None => (word.strip_prefix("0x").or(word.strip_suffix('h')).unwrap_or(&word), 16),
    };
    u32::from_str_radix(digits, radix).ok().map(i64::from)
}

/// Decimal, with or without C's suffixes; or hexadecimal after `0x` or `$`, or before `h`.
pub(super) fn source_number(word: &str) -> Option<i64> {
    let word = word.to_ascii_lowercase();
    let word = word.trim_end_matches(['l', 'u']);
    let hex = word.strip_prefix("0x").or(word.strip_prefix('$')).or(word.strip_suffix('h'));
    match hex {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => word.strip_prefix('#').or(word.strip_prefix("0n")).unwrap_or(word).parse().ok(),
    }
}

/// Such a word is never a name.
pub(super) fn is_numeral(word: &str) -> bool {
    word.starts_with(|first: char| first.is_ascii_digit() || first == '#')
}

pub(crate) fn register(word: &str) -> Option<Register> {
    Register::named(word.strip_prefix('$').unwrap_or(word))
}

/// With C's escapes replaced. Any other backslash stays, as in a DOS path.
pub(super) fn unescaped(text: &str) -> String {
    const ESCAPES: [(char, char); 5] =
        [('n', '\n'), ('r', '\r'), ('t', '\t'), ('0', '\0'), ('\\', '\\')];
    let (mut plain, mut characters) = (String::new(), text.chars());
    while let Some(next) = characters.next() {
        match ESCAPES.iter().find(|(letter, _)| characters.as_str().starts_with(*letter)) {
            Some(&(_, meant)) if next == '\\' => plain.extend(characters.next().and(Some(meant))),
            _ => plain.push(next),
        }
    }
    plain
}

/// The text up to the closing quote, and what follows. Two quotes stand for one.
fn quoted(mut text: &str, quote: char) -> Outcome<(String, &str)> {
    let mut inner = String::new();
    loop {
        let (part, rest) = text.split_once(quote).ok_or("a quote is not closed")?;
        inner += part;
        let Some(rest) = rest.strip_prefix(quote) else { return Ok((inner, rest)) };
        inner.push(quote);
        text = rest;
    }
}

/// A word may be a linker's name, `Class::member`, or a real such as `1.5e-3`.
fn word_length(text: &str) -> usize {
    let (is_number, mut length) = (is_numeral(text), 0);
    loop {
        let (word, rest) = text.split_at(length);
        let has_exponent = || is_number && word.contains('.') && word.ends_with(['e', 'E']);
        length += match rest.chars().next() {
            Some(next) if next.is_alphanumeric() || "_$#@?".contains(next) => next.len_utf8(),
            Some('.') if is_number => 1,
            Some('+' | '-') if has_exponent() => 1,
            Some(':') if rest.starts_with("::") => 2,
            Some('~') if word.ends_with("::") => 1,
            _ => return length,
        };
    }
}

/// Each token, and whether a blank comes before it.
pub(super) fn split(mut text: &str) -> Outcome<Vec<(Token, bool)>> {
    let mut tokens = Vec::new();
    while let Some(first) = text.trim_start().chars().next() {
        let is_spaced = !text.starts_with(first);
        text = text.trim_start();
        let (token, rest) = if let Some(sign) = SIGNS.iter().find(|&sign| text.starts_with(sign)) {
            (Token::Sign(sign), &text[sign.len()..])
        } else if first == '"' || first == '\'' {
            quoted(&text[1..], first).map(|(inner, rest)| (Token::Text(inner, first), rest))?
        } else if let length @ 1.. = word_length(text) {
            (Token::Word(text[..length].to_owned()), &text[length..])
        } else {
            return Err(format!("`{first}` has no meaning here"));
        };
        if tokens.len() == MAX_TOKENS {
            return Err(format!("a command may have {MAX_TOKENS} words and signs"));
        }
        tokens.push((token, is_spaced));
        text = rest;
    }
    Ok(tokens)
}

/// The parts that are not empty, without the blanks around them.
pub(crate) fn split_outside_quotes(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let mut quote = None;
    let is_separator = move |next| {
        match quote {
            None if next == '"' || next == '\'' => quote = Some(next),
            _ => drop(quote.take_if(|open| *open == next)),
        }
        next == separator && quote.is_none()
    };
    text.split(is_separator).map(str::trim).filter(|part| !part.is_empty())
}

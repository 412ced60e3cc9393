//! File names and switches on a command line.

use std::ops::RangeInclusive;

use crate::dos::Dos;
use crate::failure::{Failure, Recover, Result};
use crate::paths;
use crate::syntax::{is_blank, is_delimiter, skip_delimiters, split_unquoted, split_where};

/// Whether the punctuation in a word belongs to the names of things that exist.
fn is_one_name(dos: &mut Dos, word: &[u8]) -> Result<bool> {
    let masked = dos.first_page().masked(word);
    let last =
        masked.iter().rposition(|byte| paths::PUNCTUATION.contains(byte)).unwrap_or_default();
    let length = last + split_where(&masked[last..], |byte| byte == b'\\').0.len();
    dos.is_exact(&word[..length])
}

/// Takes a path off the front of `text`. It ends at a blank or one of `ends`, and at DOS's other
/// delimiters unless a file is called so. Quotes, which no DOS name has, hold all these.
pub fn take_path<'t>(dos: &mut Dos, text: &'t [u8], ends: &[u8]) -> Result<(Vec<u8>, &'t [u8])> {
    let is_hard_end = |byte| is_blank(byte) || byte != b'+' && ends.contains(&byte);
    let masked = dos.first_page().masked(text);
    let word = text.split_at(split_unquoted(&masked, is_hard_end).0.len());
    let part = split_unquoted(&masked, |byte| is_delimiter(byte) || ends.contains(&byte));
    let part = text.split_at(part.0.len());
    let (path, rest) = if word != part && is_one_name(dos, word.0)? { word } else { part };
    let is_quoted = path.iter().filter(|&&byte| byte == b'"').count().is_multiple_of(2);
    let bare = path.iter().filter(|&&byte| byte != b'"' || !is_quoted);
    let bare: Vec<u8> = bare.map(|&byte| if byte == b'/' { b'\\' } else { byte }).collect();
    // To DOS's calls no name at all means the current directory.
    if bare.is_empty() && !path.is_empty() {
        Err("Invalid file name".into())
    } else {
        Ok((bare, rest))
    }
}

pub enum Token {
    Operand(Vec<u8>),
    /// In upper case, without the slash.
    Switch(Vec<u8>),
    Plus,
}

/// `known` has the letters of the switches, with a colon after those that take a value. A `+`
/// at its end makes that sign a token.
pub fn tokens(dos: &mut Dos, mut text: &[u8], known: &str) -> Result<Vec<Token>> {
    let ends: &[u8] = if known.ends_with('+') { b"/+" } else { b"/" };
    let mut tokens = Vec::new();
    loop {
        let (token, rest) = match skip_delimiters(text) {
            [] => return Ok(tokens),
            [b'/', after @ ..] => {
                let (switch, rest) =
                    split_where(after, |byte| is_delimiter(byte) || ends.contains(&byte));
                (Token::Switch(checked(switch.to_ascii_uppercase(), known)?), rest)
            }
            [b'+', rest @ ..] if ends.contains(&b'+') => (Token::Plus, rest),
            start => {
                take_path(dos, start, ends).map(|(path, rest)| (Token::Operand(path), rest))?
            }
        };
        tokens.push(token);
        text = rest;
    }
}

/// The whole of a switch counts, or the Unix path `out/b.txt` would pass for `out /B`.
fn checked(switch: Vec<u8>, known: &str) -> Result<Vec<u8>> {
    let known = known.as_bytes();
    let is_known = match switch.strip_prefix(b"-").unwrap_or(&switch) {
        [letter] => letter.is_ascii_alphabetic() && known.contains(letter),
        [letter, ..] => known.windows(2).any(|pair| pair == [*letter, b':']),
        [] => false,
    };
    let invalid = || Failure::Message(format!("Invalid switch - /{}", switch.escape_ascii()));
    if is_known { Ok(switch) } else { Err(invalid()) }
}

/// The operands and switches of a command.
#[derive(Default)]
pub struct Arguments {
    pub operands: Vec<Vec<u8>>,
    switches: Vec<Vec<u8>>,
}

impl Arguments {
    /// `known` is as for [`tokens`].
    pub fn parse(
        dos: &mut Dos,
        text: &[u8],
        known: &str,
        count: RangeInclusive<usize>,
    ) -> Result<Self> {
        let mut arguments = Self::default();
        for token in tokens(dos, text, known)? {
            match token {
                Token::Operand(operand) => arguments.operands.push(operand),
                Token::Switch(switch) => arguments.switches.push(switch),
                Token::Plus => {}
            }
        }
        match arguments.operands.len() {
            given if given < *count.start() => Err("Required parameter missing".into()),
            given if given > *count.end() => Err("Too many parameters".into()),
            _ => Ok(arguments),
        }
    }

    /// The only operand of a command that has no switches.
    pub fn optional(dos: &mut Dos, text: &[u8]) -> Result<Option<Vec<u8>>> {
        Ok(Self::parse(dos, text, "", 0..=1)?.operands.pop())
    }

    pub fn required(dos: &mut Dos, text: &[u8]) -> Result<Vec<u8>> {
        Ok(Self::parse(dos, text, "", 1..=1)?.operands.remove(0))
    }

    fn last(&self, letter: u8) -> Option<&[u8]> {
        let mut switches = self.switches.iter().map(Vec::as_slice);
        switches.rfind(|switch| switch[0] == letter || switch.starts_with(&[b'-', letter]))
    }

    /// What follows the letter of a switch. The last use counts, and `/-X` cancels `/X`.
    pub fn value(&self, letter: u8) -> Option<&[u8]> {
        let value = self.last(letter)?.strip_prefix(&[letter])?;
        Some(value.strip_prefix(b":").unwrap_or(value))
    }

    pub fn has(&self, letter: u8) -> bool {
        self.value(letter).is_some()
    }

    /// Whether the switch was last given as `/-X`.
    pub fn refuses(&self, letter: u8) -> bool {
        self.last(letter).is_some() && !self.has(letter)
    }
}

/// Splits off an argument of a batch file or an item of FOR, as it is written. To DOS quotes mean
/// nothing there, so they hold a name together only where it can be a file's.
pub fn split_item<'t>(dos: &mut Dos, text: &'t [u8]) -> Result<(&'t [u8], &'t [u8])> {
    let plain = split_where(text, is_delimiter);
    let Ok((path, rest)) = take_path(dos, text, b"").caught()? else { return Ok(plain) };
    let is_whole = rest != plain.1 && (dos.services().long_names || is_one_name(dos, &path)?);
    Ok(if is_whole { text.split_at(text.len() - rest.len()) } else { plain })
}

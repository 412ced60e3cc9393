//! Taking command lines apart.

use crate::failure::{Failure, Result};

pub const CTRL_C: u8 = 0x03;
pub const CTRL_Z: u8 = 0x1A;
/// After variables are replaced. MS-DOS stops at 127.
pub const MAX_LINE: usize = 8191;

pub fn syntax_error() -> Failure {
    "Syntax error".into()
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

/// The name of a program, and its command tail.
pub fn split_program(line: &[u8]) -> (&[u8], &[u8]) {
    split_where(skip_delimiters(line), |byte| is_delimiter(byte) || b"/+\"[]".contains(&byte))
}

/// The word that may name a built-in command, which punctuation ends too: `cd..`, `echo.`.
pub fn split_built_in(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let (name, rest) = split_where(skip_delimiters(line), |byte| !byte.is_ascii_alphabetic());
    let extension = split_program(rest).0.to_ascii_uppercase();
    let is_program = crate::program::EXTENSIONS.contains(&&extension[..]);
    let ends =
        rest.first().is_none_or(|&next| is_delimiter(next) || b"./\\+\"[]:(".contains(&next));
    (ends && !is_program).then_some((name, rest))
}

/// The operands and switches of a built-in command.
pub struct Arguments<'t> {
    pub operands: Vec<&'t [u8]>,
    /// In upper case, without the slash.
    pub switches: Vec<Vec<u8>>,
}

impl<'t> Arguments<'t> {
    /// `letters` are the switches allowed, by their first letter.
    pub fn parse(
        text: &'t [u8],
        letters: &str,
        count: std::ops::RangeInclusive<usize>,
    ) -> Result<Self> {
        let (mut operands, mut switches) = (Vec::new(), Vec::new());
        for word in words(text) {
            let mut parts = word.split(|&byte| byte == b'/');
            operands.extend(parts.next().filter(|operand| !operand.is_empty()));
            switches.extend(parts.map(<[u8]>::to_ascii_uppercase));
        }
        let known = |switch: &&Vec<u8>| {
            let letter = switch.strip_prefix(b"-").unwrap_or(switch).first();
            letter.is_some_and(|letter| letters.as_bytes().contains(letter))
        };
        if let Some(switch) = switches.iter().find(|switch| !known(switch)) {
            Err(Failure::Message(format!("Invalid switch - /{}", switch.escape_ascii())))
        } else if operands.len() < *count.start() {
            Err("Required parameter missing".into())
        } else if operands.len() > *count.end() {
            Err("Too many parameters".into())
        } else {
            Ok(Self { operands, switches })
        }
    }

    /// The only operand of a command that has no switches.
    pub fn optional(text: &'t [u8]) -> Result<Option<&'t [u8]>> {
        Ok(Self::parse(text, "", 0..=1)?.operands.pop())
    }

    pub fn required(text: &'t [u8]) -> Result<&'t [u8]> {
        Ok(Self::parse(text, "", 1..=1)?.operands[0])
    }

    /// What follows the letter of a switch. The last use counts, and `/-X` cancels `/X`.
    pub fn value(&self, letter: u8) -> Option<&[u8]> {
        let mut switches = self.switches.iter().map(Vec::as_slice);
        let last =
            switches.rfind(|switch| switch[0] == letter || switch.starts_with(&[b'-', letter]));
        let value = last?.strip_prefix(&[letter])?;
        Some(value.strip_prefix(b":").unwrap_or(value))
    }

    pub fn has(&self, letter: u8) -> bool {
        self.value(letter).is_some()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Output {
    pub path: Vec<u8>,
    pub append: bool,
}

/// One command of a pipeline.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Stage {
    pub command: Vec<u8>,
    pub input: Option<Vec<u8>>,
    pub output: Option<Output>,
}

fn split_target(text: &[u8]) -> Result<(Vec<u8>, &[u8])> {
    let ends = |byte| is_delimiter(byte) || b"<>|/".contains(&byte);
    let (path, rest) = split_where(skip_delimiters(text), ends);
    if path.is_empty() { Err(syntax_error()) } else { Ok((path.to_vec(), rest)) }
}

/// Takes out the redirections, wherever they stand outside quotes, and splits at each `|`.
pub fn pipeline(mut line: &[u8]) -> Result<Vec<Stage>> {
    let (mut stages, mut stage) = (Vec::new(), Stage::default());
    while let Some((&byte, rest)) = line.split_first() {
        line = rest;
        match byte {
            b'"' => {
                let quoted = rest.iter().position(|&byte| byte == b'"').map_or(0, |end| end + 1);
                stage.command.push(byte);
                stage.command.extend_from_slice(&rest[..quoted]);
                line = &rest[quoted..];
            }
            b'<' => {
                let (path, rest) = split_target(rest)?;
                (stage.input, line) = (Some(path), rest);
            }
            b'>' => {
                let append = rest.starts_with(b">");
                let (path, rest) = split_target(&rest[usize::from(append)..])?;
                (stage.output, line) = (Some(Output { path, append }), rest);
            }
            b'|' => stages.push(std::mem::take(&mut stage)),
            _ => stage.command.push(byte),
        }
    }
    stages.push(stage);
    let has_gap = stages.iter().any(|stage| skip_delimiters(&stage.command).is_empty());
    if has_gap && stages.len() > 1 { Err(syntax_error()) } else { Ok(stages) }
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

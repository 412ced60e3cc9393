//! IF.

use rundos_fs::Attributes;

use crate::arguments::take_path;
use crate::dos::{Dos, Reach};
use crate::failure::{Recover, Result};
use crate::interpreter::{State, Task};
use crate::syntax::{after_keyword, skip_delimiters, split_where, split_word, syntax_error};

/// One side of `==`: a word, or quoted text that has blanks in it.
fn split_operand(text: &[u8]) -> (&[u8], &[u8]) {
    let text = skip_delimiters(text);
    let (word, rest) = split_word(text);
    let opens_quote = word.starts_with(b"\"") && !word[1..].contains(&b'"');
    match rest.iter().position(|&byte| byte == b'"').filter(|_| opens_quote) {
        Some(end) => text.split_at(word.len() + end + 1),
        None => (word, rest),
    }
}

/// MS-DOS counts in a byte and takes any character for a digit. Batch files use `A` for 17.
fn level(digits: &[u8]) -> u8 {
    digits.iter().fold(0, |sum, digit| sum.wrapping_mul(10).wrapping_add(digit.wrapping_sub(b'0')))
}

/// Whether the condition at the start of `text` holds, and what follows it.
fn evaluate<'t>(dos: &mut Dos, state: &State, mut text: &'t [u8]) -> Result<(bool, &'t [u8])> {
    let mut negated = false;
    while let Some(rest) = after_keyword(text, "NOT") {
        (negated, text) = (!negated, rest);
    }
    let (holds, command) = if let Some(rest) = after_keyword(text, "ERRORLEVEL") {
        let (digits, command) = split_word(rest);
        (state.error_level >= level(digits), command)
    } else if let Some(rest) = after_keyword(text, "EXIST") {
        let (path, command) = take_path(dos, skip_delimiters(rest), b"")?;
        (dos.exists(&path, Attributes::HIDDEN | Attributes::SYSTEM, Reach::Listed)?, command)
    } else {
        // Further words of the left side are ignored, so `IF %LINE%==A` tests the first.
        let (left, rest) = split_operand(text);
        let rest = split_where(rest, |byte| byte == b'=').1.strip_prefix(b"==");
        let (right, command) = split_operand(rest.ok_or_else(syntax_error)?);
        (left == right, command)
    };
    match skip_delimiters(command) {
        [] => Err(syntax_error()),
        command => Ok((holds != negated, command)),
    }
}

/// The command of an IF, without a look at whether it would run.
pub fn command_after_condition(text: &[u8]) -> &[u8] {
    let text = after_keyword(text, "NOT").unwrap_or(text);
    let operand = after_keyword(text, "EXIST").unwrap_or_else(|| split_operand(text).1);
    let command = skip_delimiters(split_operand(operand).1);
    command.strip_prefix(b"@").unwrap_or(command)
}

pub fn condition(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    match evaluate(dos, state, text).caught()? {
        Ok((true, command)) => {
            let text = command.strip_prefix(b"@").unwrap_or(command).into();
            state.tasks.push(Task::Command { text, called: false });
            Ok(())
        }
        // The condition is one for the rest of the line.
        other => {
            state.abandon_pipeline();
            other.map(drop)
        }
    }
}

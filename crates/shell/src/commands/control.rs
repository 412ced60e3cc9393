//! The batch language.

use std::sync::Arc;

use rundos_fs::Attributes;

use crate::dos::{Dos, Found, STDIN};
use crate::failure::{Failure, Recover, Result};
use crate::interpreter::{State, Task};
use crate::syntax::{
    Arguments, MAX_LINE, after_keyword, number, skip_delimiters, split_program, split_where,
    split_word, syntax_error, words,
};
use crate::{paths, program};

pub fn call(_: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    state.tasks.push(Task::Command { text: text.into(), called: true });
    Ok(())
}

pub fn shift(_: &mut Dos, state: &mut State, _: &[u8]) -> Result<()> {
    if let Some(batch) = state.batch() {
        batch.shift();
    }
    Ok(())
}

pub fn go_to(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    // Ctrl-C must be able to end a loop. These calls also let the machine's time go on in one.
    if dos.is_console(STDIN)? {
        dos.ask(0x0B00)?;
    }
    state.batch().map_or(Ok(()), |batch| batch.go_to(dos, split_word(text).0))
}

pub fn echo(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    match &text.trim_ascii().to_ascii_uppercase()[..] {
        b"" => return dos.print_line(if state.echo { "ECHO is on" } else { "ECHO is off" }),
        b"ON" => state.echo = true,
        b"OFF" => state.echo = false,
        _ => return dos.print_line(&text[1..]),
    }
    Ok(())
}

pub fn exit(_: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    let arguments = Arguments::parse(text, "B", 0..=1)?;
    if let Some(code) = arguments.operands.first() {
        state.status = number(code).ok_or("Invalid exit code")?;
        state.error_level = state.status;
    }
    match state.batch_index().filter(|_| arguments.has(b'B')) {
        Some(index) => state.abandon_from(index),
        None => {
            state.abandon_from(0);
            state.tasks.retain(|task| !matches!(task, Task::Prompt { permanent: false }));
        }
    }
    Ok(())
}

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

pub fn condition(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    let negated = after_keyword(text, "NOT").filter(|rest| !rest.starts_with(b"="));
    let text = negated.unwrap_or(text);
    let (holds, command) = if let Some(rest) = after_keyword(text, "ERRORLEVEL") {
        let (level, command) = split_word(rest);
        (u32::from(state.error_level) >= number(level).ok_or_else(syntax_error)?, command)
    } else if let Some(rest) = after_keyword(text, "EXIST").filter(|rest| !rest.starts_with(b"=")) {
        let (path, command) = split_word(rest);
        (dos.find_first(path, Attributes::HIDDEN | Attributes::SYSTEM)?.is_some(), command)
    } else {
        let (left, rest) = split_operand(text);
        let rest = rest.trim_ascii_start().strip_prefix(b"==").ok_or_else(syntax_error)?;
        let (right, command) = split_operand(rest);
        (left == right, command)
    };
    if skip_delimiters(command).is_empty() {
        return Err(syntax_error());
    }
    if holds != negated.is_some() {
        let command = skip_delimiters(command);
        let text = command.strip_prefix(b"@").unwrap_or(command).into();
        state.tasks.push(Task::Command { text, called: false });
    }
    Ok(())
}

/// A FOR command under way.
#[derive(Clone)]
pub struct Loop {
    variable: u8,
    body: Arc<[u8]>,
    items: Arc<[Vec<u8>]>,
    item: usize,
    /// The files that the item matches, and the next of them.
    matches: Option<(Arc<[Found]>, usize)>,
}

fn parse_loop(text: &[u8]) -> Option<Loop> {
    let (&([b'%', variable] | [b'%', b'%', variable]), rest) = split_word(text) else {
        return None;
    };
    let (keyword, rest) = split_where(rest, |byte| byte == b'(');
    let (items, rest) = split_where(rest.get(1..)?, |byte| byte == b')');
    let body = skip_delimiters(after_keyword(rest.get(1..)?, "DO")?);
    let well_formed = keyword.trim_ascii().eq_ignore_ascii_case(b"IN") && !body.is_empty();
    let items = words(items).map(<[u8]>::to_vec).collect();
    well_formed.then(|| Loop { variable, body: body.into(), items, item: 0, matches: None })
}

pub fn start_loop(_: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    state.tasks.push(Task::For(parse_loop(text).ok_or_else(syntax_error)?));
    Ok(())
}

impl Loop {
    /// The item's next value, if it has one more.
    fn advance(&mut self, dos: &mut Dos, item: &[u8]) -> Result<Option<Vec<u8>>> {
        let mut value = Some(item.to_vec());
        if paths::has_wildcards(item) {
            let (files, index) = match self.matches.take() {
                Some(matches) => matches,
                None => (dos.find_all(item, Attributes::empty())?, 0),
            };
            value = files.get(index).map(|file| paths::beside(item, file.name()));
            self.matches = (index + 1 < files.len()).then_some((files, index + 1));
        } else {
            // Nested loops can be all but endless, so each round gives the machine a turn.
            dos.current_drive()?;
        }
        self.item += usize::from(self.matches.is_none());
        Ok(value)
    }

    fn command(&self, value: &[u8]) -> Result<Vec<u8>> {
        let (mut command, mut rest) = (Vec::new(), &self.body[..]);
        while command.len() <= MAX_LINE {
            let doubled = rest.strip_prefix(&[b'%', b'%', self.variable]);
            let (part, after) = match doubled.or(rest.strip_prefix(&[b'%', self.variable])) {
                Some(after) => (value, after),
                None if rest.is_empty() => return Ok(command),
                None => rest.split_at(1),
            };
            command.extend_from_slice(part);
            rest = after;
        }
        Err(Failure::Fatal("Line too long".into()))
    }

    pub fn step(mut self, dos: &mut Dos, state: &mut State) -> Result<()> {
        let Some(item) = self.items.get(self.item).cloned() else { return Ok(()) };
        let command = self.advance(dos, &item)?.map(|value| self.command(&value)).transpose()?;
        state.tasks.push(Task::For(self));
        if let Some(command) = command {
            let line = state.echo_line(dos, &command)?;
            state.schedule(dos, line)?;
        }
        Ok(())
    }
}

/// Runs a program with upper memory linked in and tried first.
pub fn load_high(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    const HIGH_FIRST: u16 = 0x80;
    let (name, tail) = split_program(text);
    let environment = state.environment(dos)?;
    let path = program::find(dos, name, &environment)?;
    if path.ends_with(b".BAT") {
        return Err("LOADHIGH cannot load a batch file".into());
    }
    let (strategy, linked) = (dos.ask(0x5800)?.ax(), dos.ask(0x5802)?.al());
    let configure = |dos: &mut Dos, strategy, linked| {
        dos.call([0x5803, linked, 0, 0]).optional()?;
        dos.call([0x5801, strategy, 0, 0]).map(drop)
    };
    configure(dos, strategy | HIGH_FIRST, 1)?;
    dos.finally(
        |dos| state.run_program(dos, &path, tail),
        |dos| configure(dos, strategy, linked.into()),
    )
}

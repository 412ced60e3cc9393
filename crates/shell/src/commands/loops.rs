//! FOR.

use std::sync::Arc;

use rundos_fs::Attributes;

use crate::arguments::split_item;
use crate::dos::{Dos, Found, Reach};
use crate::failure::{Failure, Result};
use crate::interpreter::{State, Task};
use crate::syntax::{
    MAX_LINE, after_keyword, skip_delimiters, split_where, split_word, syntax_error, words,
};
use crate::wildcards;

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

/// The variable, the text of the list, and the command.
fn parse(text: &[u8]) -> Option<(u8, &[u8], &[u8])> {
    let (&([b'%', variable] | [b'%', b'%', variable]), rest) = split_word(text) else {
        return None;
    };
    let (keyword, rest) = split_where(rest, |byte| byte == b'(');
    let rest = rest.get(1..)?;
    // An item may have a bracket in it.
    let mut brackets = (0..rest.len()).filter(|&at| rest[at] == b')');
    let (end, body) = brackets.find_map(|at| Some((at, after_keyword(&rest[at + 1..], "DO")?)))?;
    let body = skip_delimiters(body);
    let well_formed = words(&keyword.to_ascii_uppercase()).eq([b"IN"]) && !body.is_empty();
    well_formed.then_some((variable, &rest[..end], body))
}

fn items(dos: &mut Dos, mut list: &[u8]) -> Result<Arc<[Vec<u8>]>> {
    let mut items = Vec::new();
    while let text @ [_, ..] = skip_delimiters(list) {
        let item;
        (item, list) = split_item(dos, text)?;
        // A slash makes an item of the letter after it, which batch files use to take words apart.
        let is_plain = words(item).eq([item]);
        let parts = if is_plain { rundos_dos::arguments(item) } else { vec![item] };
        items.extend(parts.into_iter().map(<[u8]>::to_vec));
    }
    Ok(items.into())
}

pub fn start_loop(dos: &mut Dos, state: &mut State, text: &[u8]) -> Result<()> {
    let (variable, list, body) = parse(text).ok_or_else(syntax_error)?;
    let (body, items) = (body.into(), items(dos, list)?);
    state.tasks.push(Task::For(Loop { variable, body, items, item: 0, matches: None }));
    Ok(())
}

impl Loop {
    /// The item's next value, if it has one more.
    fn advance(&mut self, dos: &mut Dos, item: &[u8]) -> Result<Option<Vec<u8>>> {
        let mut value = Some(item.to_vec());
        if wildcards::occur_in(item) {
            let (files, index) = match self.matches.take() {
                Some(matches) => matches,
                None => (dos.find_named(item, Attributes::empty(), Reach::Named)?, 0),
            };
            value = files.get(index).map(|file| dos.paths().beside(item, file.name()));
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

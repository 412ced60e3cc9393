//! Reading a line from the keyboard, with history and completion.

use std::ops::ControlFlow;
use std::sync::Arc;

use rundos_fs::Attributes;

use crate::dos::Dos;
use crate::failure::Result;
use crate::syntax::is_delimiter;
use crate::{commands, hooks};

const MAX_HISTORY: usize = 500;
const MAX_TYPED: usize = 255;

const BACKSPACE: u16 = 0x08;
const TAB: u16 = 0x09;
const ENTER: u16 = 0x0D;
const ESCAPE: u16 = 0x1B;
const CTRL_D: u16 = 0x04;
const F3: u16 = 0x3D00;
const HOME: u16 = 0x4700;
const UP: u16 = 0x4800;
const LEFT: u16 = 0x4B00;
const RIGHT: u16 = 0x4D00;
const END: u16 = 0x4F00;
const DOWN: u16 = 0x5000;
const DELETE: u16 = 0x5300;

#[derive(Clone, Default)]
pub struct History(Arc<Vec<Arc<[u8]>>>);

impl History {
    pub fn add(&mut self, line: &[u8]) {
        if !line.trim_ascii().is_empty() && self.0.last().is_none_or(|last| **last != *line) {
            let kept = self.0.iter().skip((self.0.len() + 1).saturating_sub(MAX_HISTORY));
            self.0 = Arc::new(kept.cloned().chain([line.into()]).collect());
        }
    }

    /// The line `age` back; 1 is the last.
    fn get(&self, age: usize) -> Option<&[u8]> {
        self.0.get(self.0.len().checked_sub(age)?).map(|line| &**line)
    }
}

/// The words that Tab steps through.
#[derive(Clone)]
struct Completion {
    start: usize,
    words: Arc<[Vec<u8>]>,
    next: usize,
}

#[derive(Clone, Default)]
struct Editor {
    line: Vec<u8>,
    cursor: usize,
    /// How far back in the history the line came from.
    age: usize,
    completion: Option<Completion>,
}

/// Files and directories that start with `word`; as the first of a line, commands too.
fn completions(dos: &mut Dos, word: &[u8], is_first: bool) -> Result<Arc<[Vec<u8>]>> {
    let wildcards: &[u8] = if dos.paths().split(word).1.contains(&b'.') { b"*" } else { b"*.*" };
    let found = dos.find_all(&[word, wildcards].concat(), Attributes::DIRECTORY)?;
    let files = found.iter().filter(|found| !found.is_link());
    let mut words: Vec<_> = files.map(|found| dos.paths().beside(word, found.name())).collect();
    if is_first && !word.is_empty() {
        let names = commands::names().filter(|name| name.starts_with(&word.to_ascii_uppercase()));
        words.extend(names.map(<[u8]>::to_vec));
    }
    words.sort_unstable();
    Ok(words.into())
}

impl Editor {
    fn complete(&mut self, dos: &mut Dos, earlier: Option<Completion>) -> Result<()> {
        let mut completion = match earlier {
            Some(completion) => completion,
            None => {
                let before = &self.line[..self.cursor];
                let ends_word = |byte: &u8| is_delimiter(*byte) || b"<>|+".contains(byte);
                let start = before.iter().rposition(ends_word).map_or(0, |at| at + 1);
                let words = dos.once(|dos| completions(dos, &before[start..], start == 0))?;
                Completion { start, words, next: 0 }
            }
        };
        if let Some(word) = completion.words.get(completion.next) {
            self.line.splice(completion.start..self.cursor, word.iter().copied());
            self.cursor = completion.start + word.len();
            completion.next = (completion.next + 1) % completion.words.len();
            self.completion = Some(completion);
        }
        Ok(())
    }

    fn recall(&mut self, history: &History, age: usize) {
        if let Some(line) = history.get(age).or((age == 0).then_some(&[])) {
            *self = Self { line: line.to_vec(), cursor: line.len(), age, completion: None };
        }
    }

    fn edit(&mut self, dos: &mut Dos, key: u16, history: &History) -> Result<()> {
        let completion = self.completion.take();
        match key {
            TAB => self.complete(dos, completion)?,
            ESCAPE => self.recall(history, 0),
            F3 => self.recall(history, 1),
            UP => self.recall(history, self.age + 1),
            DOWN => self.recall(history, self.age.saturating_sub(1)),
            HOME => self.cursor = 0,
            END => self.cursor = self.line.len(),
            LEFT => self.cursor = self.cursor.saturating_sub(1),
            RIGHT => self.cursor = self.line.len().min(self.cursor + 1),
            DELETE if self.cursor < self.line.len() => _ = self.line.remove(self.cursor),
            BACKSPACE | 0x7F if self.cursor > 0 => {
                self.cursor -= 1;
                self.line.remove(self.cursor);
            }
            0x20..0x7F | 0x80..=0xFF if self.line.len() < MAX_TYPED => {
                self.line.insert(self.cursor, key as u8);
                self.cursor += 1;
            }
            _ => {}
        }
        Ok(())
    }

    /// The characters and backspaces that turn `shown` into this line on any terminal.
    fn redraw(&self, shown: &Self) -> Vec<u8> {
        let back = |count| vec![BACKSPACE as u8; count];
        let same = self.line.iter().zip(&shown.line).take_while(|(new, old)| new == old).count();
        let start = same.min(shown.cursor).min(self.cursor);
        let end = if self.line == shown.line {
            self.cursor
        } else {
            self.line.len().max(shown.line.len())
        };
        let cells = (start..end).map(|at| self.line.get(at).copied().unwrap_or(b' ')).collect();
        [back(shown.cursor - start), cells, back(end - self.cursor)].concat()
    }
}

/// Shows `prompt` and reads a line. `None` when input has ended.
pub fn read_command(dos: &mut Dos, prompt: &[u8], history: &History) -> Result<Option<Vec<u8>>> {
    dos.print(prompt)?;
    match hooks::edited_line(dos)? {
        Some(line) => Ok(Some(line)),
        None => read_line(dos, history),
    }
}

fn read_line(dos: &mut Dos, history: &History) -> Result<Option<Vec<u8>>> {
    if !dos.has_keyboard()? {
        return dos.input_line();
    }
    dos.repeat(Editor::default(), |dos, editor| match dos.key()? {
        None | Some(CTRL_D) if editor.line.is_empty() => Ok(ControlFlow::Break(None)),
        None | Some(ENTER | 0x0A) => {
            dos.print_line(&editor.line[editor.cursor..])?;
            Ok(ControlFlow::Break(Some(editor.line.clone())))
        }
        Some(key) => {
            let shown = editor.clone();
            editor.edit(dos, key, history)?;
            dos.print(editor.redraw(&shown)).map(ControlFlow::Continue)
        }
    })
}

pub fn read_answer(dos: &mut Dos) -> Result<Option<Vec<u8>>> {
    read_line(dos, &History::default())
}

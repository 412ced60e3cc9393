//! The debugger's console. It writes to standard error, and leaves standard output to the guest.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, IsTerminal, Write};

use rundos_debug::debugger::{Console, PROMPT, command_names};
use rustyline::config::{Behavior, CompletionType, Config};
use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{Context, Editor, Helper, completion, highlight, hint, validate};

/// At these rustyline edits nothing, and falls back on the streams that are the guest's.
const PLAIN_TERMINALS: [&str; 3] = ["dumb", "cons25", "emacs"];

/// `None` at the end of input. A byte that is not UTF-8 spoils only its line.
fn read_line(mut input: impl BufRead) -> Option<String> {
    let mut line = Vec::new();
    input.read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
    Some(String::from_utf8_lossy(&line).trim_end_matches(['\r', '\n']).to_owned())
}

fn plain_terminal() -> Option<File> {
    let name = std::env::var("TERM").ok()?.to_ascii_lowercase();
    PLAIN_TERMINALS.contains(&name.as_str()).then_some(())?;
    File::options().read(true).write(true).open("/dev/tty").ok()
}

/// Completes the names of commands.
struct Names;

impl completion::Completer for Names {
    type Candidate = &'static str;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _context: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<&'static str>)> {
        Ok((0, command_names().filter(|name| name.starts_with(&line[..cursor])).collect()))
    }
}

impl hint::Hinter for Names {
    type Hint = String;
}

impl highlight::Highlighter for Names {}
impl validate::Validator for Names {}
impl Helper for Names {}

#[derive(Default)]
pub struct Prompt(Option<Editor<Names, DefaultHistory>>);

impl Prompt {
    /// The terminal is used even when standard input is the guest's file or pipe.
    fn edit_line(&mut self) -> rustyline::Result<String> {
        let editor = match &mut self.0 {
            Some(editor) => editor,
            none => {
                let config =
                    Config::builder().behavior(Behavior::PreferTerm).auto_add_history(true);
                let config = config.completion_type(CompletionType::List).build();
                let editor = none.insert(Editor::with_history(config, DefaultHistory::default())?);
                editor.set_helper(Some(Names));
                editor
            }
        };
        loop {
            match editor.readline(PROMPT) {
                Err(ReadlineError::Interrupted | ReadlineError::Signal(_)) => {}
                Err(ReadlineError::Io(error)) if error.kind() == ErrorKind::InvalidData => {
                    io::stderr().write_all(b"That was not UTF-8; the line is dropped.\n").ok();
                }
                result => return result,
            }
        }
    }
}

impl Console for Prompt {
    fn read_line(&mut self) -> Option<String> {
        if io::stdin().is_terminal() || io::stderr().is_terminal() {
            let Some(mut terminal) = plain_terminal() else { return self.edit_line().ok() };
            terminal.write_all(PROMPT.as_bytes()).ok();
            // A terminal gives one line to a read, so the buffer holds nothing back.
            return read_line(BufReader::new(terminal));
        }
        self.write(PROMPT);
        let line = read_line(io::stdin().lock());
        let echo = crate::frontend::escape_controls(line.as_deref().unwrap_or_default());
        self.write(&(echo + "\n"));
        line
    }

    fn write(&mut self, text: &str) {
        // With standard error closed there is nobody to tell.
        io::stderr().write_all(text.as_bytes()).ok();
    }
}

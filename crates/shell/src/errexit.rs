//! `--errexit`: a batch file ends at a failure that it does not test.

use crate::batch::Batch;
use crate::commands::{Command, command_after_condition};
use crate::dos::Dos;
use crate::failure::{Recover, Result};
use crate::interpreter::State;
use crate::syntax::{after_keyword, skip_delimiters, split_built_in, split_word, words};

/// How far a test may be from its command. GOTO can make a loop.
const MAX_DISTANCE: usize = 100;

/// How the last command has failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Failed {
    /// A program or a batch file has left a code in ERRORLEVEL.
    Program,
    /// In a way that IF ERRORLEVEL cannot see.
    Unseen,
}

enum Line<'l> {
    Tests,
    /// It leaves ERRORLEVEL alone, and the next line follows it.
    Passes,
    Jumps(&'l [u8]),
    Other,
}

fn classify(line: &[u8]) -> Line<'_> {
    let line = skip_delimiters(line);
    let line = line.strip_prefix(b"@").unwrap_or(line);
    if let Some(rest) = after_keyword(line, "IF").or(after_keyword(line, "FOR"))
        && words(rest).any(|word| word.eq_ignore_ascii_case(b"ERRORLEVEL"))
    {
        return Line::Tests;
    }
    let Some((name, rest)) = split_built_in(line).filter(|own| Command::named(own.0).is_some())
    else {
        return Line::Other;
    };
    match &name.to_ascii_uppercase()[..] {
        b"REM" => Line::Passes,
        b"GOTO" => Line::Jumps(split_word(rest).0),
        b"IF" => {
            let command = command_after_condition(rest);
            // One level is enough, and a line may have thousands.
            let is_plain = after_keyword(command, "IF").is_none();
            if is_plain && matches!(classify(command), Line::Passes) {
                Line::Passes
            } else {
                Line::Other
            }
        }
        b"CALL" | b"EXIT" | b"FOR" | b"LH" | b"LOADHIGH" => Line::Other,
        _ if rest.contains(&b'|') => Line::Other,
        _ => Line::Passes,
    }
}

/// Whether the batch file looks at ERRORLEVEL before anything can change it.
fn tests_status(dos: &mut Dos, mut batch: Batch) -> Result<bool> {
    for _ in 0..MAX_DISTANCE {
        let Some(line) = batch.next_line(dos)? else { break };
        match classify(&line) {
            Line::Tests => return Ok(true),
            Line::Passes => {}
            Line::Jumps(label) if batch.go_to(dos, label).caught()?.is_ok() => {}
            _ => break,
        }
    }
    Ok(false)
}

impl State {
    /// Takes note of how a command has ended, with `self.status` as its status.
    pub fn note_status(&mut self, dos: &Dos, how: Failed) {
        self.failed = (self.status != 0 && dos.shell_services().errexit).then_some(how);
    }

    /// Comes before each line of a batch file. One that ends here is its caller's failing command.
    pub fn ends_at_failure(&mut self, dos: &mut Dos, batch: &Batch) -> Result<bool> {
        let Some(how) = self.failed.take() else { return Ok(false) };
        if how != Failed::Unseen && tests_status(dos, batch.clone())? {
            return Ok(false);
        }
        (self.error_level, self.failed) = (self.status, Some(Failed::Program));
        let (name, line) = (dos.shown(batch.path())?, batch.line_number());
        let status = self.status;
        dos.complain(&format!("Batch file {name} ends at line {line} with status {status}"))?;
        Ok(true)
    }
}

//! From the first word of a command to what it means.

use crate::arguments::split_item;
use crate::batch::Batch;
use crate::commands::{self, Command};
use crate::dos::Dos;
use crate::errexit::Failed;
use crate::failure::{Failure, Result};
use crate::hooks::{self, Answer};
use crate::interpreter::{MAX_BATCH_NESTING, State, Task};
use crate::syntax::{
    is_blank, is_delimiter, skip_delimiters, split_built_in, split_program, split_where,
};
use crate::{paths, program};

impl State {
    /// If `called`, a batch file returns to the present one.
    pub fn execute(&mut self, dos: &mut Dos, command: &[u8], called: bool) -> Result<()> {
        let line = skip_delimiters(command);
        if line.is_empty() {
            return Ok(());
        }
        let name = split_program(line, dos.first_page()).0;
        // As in MS-DOS, `A:\` and `A:\DIR\` name no program, and so do as `A:` does.
        if let Some(drive) = paths::drive(name)
            .filter(|_| name.len() == 2 || dos.paths().before_backslash(name).is_some())
        {
            return commands::select_drive(dos, self, drive);
        }
        let Some(Answer { name, line }) = hooks::offer_command(dos, line)? else {
            return self.run_line(dos, line, called);
        };
        self.files_may_change();
        match Command::named(&name) {
            Some(command) => command.run(dos, self, line.get(name.len()..).unwrap_or_default()),
            None if name.is_empty() => Ok(()),
            None => self.run_line(dos, &line, called),
        }
    }

    fn run_line(&mut self, dos: &mut Dos, line: &[u8], called: bool) -> Result<()> {
        let built_in =
            split_built_in(line).and_then(|(name, rest)| Some((Command::named(name)?, rest)));
        let (word, after_word) = split_where(line, |byte| is_blank(byte) || byte == b'/');
        let (name, tail) = split_program(line, dos.first_page());
        // DOS's syntax would take `TIME.EXE` and `G++` apart, but a program may be called so.
        let is_doubtful = match built_in {
            Some(_) => program::has_extension(word) && dos.paths().name(word) == word,
            None => word.len() > name.len(),
        };
        if is_doubtful
            && let environment = self.environment(dos)?
            && let Some(path) = program::search(dos, word, &environment)?
        {
            return self.start(dos, &path, line, after_word, called);
        }
        if let Some((command, rest)) = built_in {
            return command.run(dos, self, rest);
        }
        let environment = self.environment(dos)?;
        let path = program::find(dos, name, &environment)?;
        self.start(dos, &path, line, tail, called)
    }

    fn start(
        &mut self,
        dos: &mut Dos,
        path: &[u8],
        line: &[u8],
        tail: &[u8],
        called: bool,
    ) -> Result<()> {
        if !path.ends_with(b".BAT") {
            return self.run_program(dos, path, tail);
        }
        // `%0` goes on to the first delimiter, over a switch too.
        let glued = split_where(tail, is_delimiter).0;
        let (name, mut rest) = line.split_at(line.len() - tail.len() + glued.len());
        let mut arguments = vec![name.to_vec()];
        while let text @ [_, ..] = skip_delimiters(rest) {
            let argument;
            (argument, rest) = split_item(dos, text)?;
            arguments.push(argument.to_vec());
        }
        self.start_batch(Batch::new(path, arguments, self.echo), called)
    }

    pub fn run_program(&mut self, dos: &mut Dos, path: &[u8], tail: &[u8]) -> Result<()> {
        let home = dos.services().shell_drive;
        if paths::drive(path) == home
            && matches!(dos.paths().name(path), b"MOVE.EXE" | b"DELTREE.EXE")
        {
            self.check_directory(dos, tail)?;
        }
        self.files_may_change();
        self.error_level = dos.once(|dos| program::run(dos, path, tail, self.owner))?;
        self.status = self.error_level;
        self.note_status(dos, Failed::Program);
        Ok(())
    }

    /// Without CALL, a batch file takes the place of the one that named it.
    fn start_batch(&mut self, mut batch: Batch, called: bool) -> Result<()> {
        if self.batch().is_none() {
            self.missed_directory = None;
        }
        if let Some(index) = self.batch_index().filter(|_| !called) {
            let echo = self.echo;
            self.abandon_from(index);
            batch.outer_echo = std::mem::replace(&mut self.echo, echo);
        }
        if self.batches().count() == MAX_BATCH_NESTING {
            let message =
                format!("Batch files are nested too deeply: the limit is {MAX_BATCH_NESTING}");
            return Err(Failure::Fatal(message));
        }
        self.tasks.push(Task::Batch(batch));
        Ok(())
    }
}

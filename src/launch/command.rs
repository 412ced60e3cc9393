//! The program to start, and its command tail.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use rundos_dos::{Location, MAX_TAIL};
use rundos_extended::DjgppStub;
use rundos_fs::{Access, OpenOptions};

use super::{Hints, Launcher, encode};
use crate::Error;
use crate::options::Options;

/// Leaves room in the tail for the name of the response file.
const MAX_PREFIX: usize = 100;

fn check_single_line(text: &OsStr) -> Result<(), Error> {
    if text.as_bytes().iter().any(|byte| b"\r\n\0".contains(byte)) {
        return Err(Error::usage(format!("a DOS command is one line, and {text:?} is not")));
    }
    Ok(())
}

fn needs_quotes(word: &[u8]) -> bool {
    word.is_empty() || word.iter().any(|byte| b" \t\"'".contains(byte))
}

/// For DJGPP, in whose quotes a backslash escapes only a quote.
fn quoted(word: &[u8]) -> Vec<u8> {
    let pieces: Vec<&[u8]> = word.split(|&byte| byte == b'"').collect();
    [b"\"", &pieces.join(&b"\\\""[..])[..], b"\""].concat()
}

fn tail_of(words: &[Vec<u8>]) -> Vec<u8> {
    words.iter().flat_map(|word| [b" ", &word[..]].concat()).collect()
}

impl Launcher<'_> {
    pub(super) fn command(&mut self, options: &Options) -> Result<(Location, Vec<u8>), Error> {
        if let Some(line) = &options.line {
            check_single_line(line)?;
            let line = match self.is_build {
                true => self.arguments().line(line.as_bytes())?,
                false => encode(line, self.page)?,
            };
            return Ok(self.shell_line(line));
        }
        let Some((name, arguments)) = options.program.split_first() else {
            return Ok((self.drives.shell(), Vec::new()));
        };
        let program = self.find_program(name).map_err(|error| {
            match Hints::new(options, self.base).host_variable {
                Some(hint) => Error::new(error.code(), format!("{error}; {hint}")),
                None => error,
            }
        })?;
        let mut words = self.words(arguments)?;
        if program.name().extension() == b"BAT" {
            return Ok(self.shell_line([program.text(), tail_of(&words)].concat()));
        }
        if self.is_build && words.iter().any(|word| needs_quotes(word)) && self.is_djgpp(&program) {
            words
                .iter_mut()
                .filter(|word| needs_quotes(word))
                .for_each(|word| *word = quoted(word));
        }
        let tail = tail_of(&words);
        if tail.len() <= MAX_TAIL || self.is_djgpp(&program) {
            return Ok((program, tail));
        }
        let Some(prefix) = self.response_prefix(options)? else {
            return Err(Error::usage(format!(
                "the command tail has {} characters, and DOS holds {MAX_TAIL}; \
                 if the program reads response files, add --response-file @",
                tail.len()
            )));
        };
        let file = self.drives.add_scratch_file(&rundos_shell::response_text(&tail))?;
        Ok((program, [b" ", &prefix[..], &file.text()].concat()))
    }

    pub(super) fn response_prefix(&self, options: &Options) -> Result<Option<Vec<u8>>, Error> {
        let Some(given) = &options.dos.response_file else { return Ok(None) };
        check_single_line(given)?;
        match encode(given, self.page)? {
            prefix if prefix.len() <= MAX_PREFIX => Ok(Some(prefix)),
            _ => Err(Error::usage(format!(
                "--response-file: a prefix has at most {MAX_PREFIX} characters"
            ))),
        }
    }

    fn words(&mut self, arguments: &[OsString]) -> Result<Vec<Vec<u8>>, Error> {
        arguments.iter().try_for_each(|word| check_single_line(word))?;
        match self.is_build {
            true => self.arguments().words(arguments),
            false => arguments.iter().map(|word| encode(word, self.page)).collect(),
        }
    }

    /// Such a program knows quotes, and takes a tail of any length.
    fn is_djgpp(&mut self, program: &Location) -> bool {
        let stub = self.drives.quietly(program.drive, |drive| {
            let file = drive.open(&program.names, OpenOptions::existing(Access::Read)).ok()?.file;
            let mut head = vec![0; DjgppStub::HEAD];
            let count = drive.read(file, 0, &mut head);
            DjgppStub::of(&head[..drive.close(file, None).and(count).ok()?])
        });
        stub.is_some()
    }

    /// The shell takes a line that is too long for a tail from a variable.
    fn shell_line(&mut self, line: Vec<u8>) -> (Location, Vec<u8>) {
        let mut tail = [b" /C ", &line[..]].concat();
        if tail.len() > MAX_TAIL {
            self.environment.set(rundos_shell::LONG_LINE_VARIABLE.as_bytes(), line);
            tail.truncate(3);
        }
        (self.drives.shell(), tail)
    }
}

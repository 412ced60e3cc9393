//! FIND.

use std::sync::Arc;

use rundos_fs::Attributes;
use rundos_roms::CodePage;

use super::reported;
use crate::arguments::Arguments;
use crate::commands::not_found;
use crate::dos::{Dos, Handle, Reach};
use crate::failure::{Recover, Result};
use crate::syntax::split_where;
use crate::wildcards;

const FOUND: u8 = 0;
const NONE_FOUND: u8 = 1;
pub const FAILED: u8 = 2;

/// The first text in quotes, where `""` stands for one, and the rest of the tail.
fn take_quoted(tail: &[u8]) -> Option<(Vec<u8>, Vec<u8>)> {
    let (before, mut rest) = split_where(tail, |byte| byte == b'"');
    let mut text = Vec::new();
    loop {
        let (part, after) = split_where(rest.get(1..)?, |byte| byte == b'"');
        text.extend_from_slice(part);
        rest = after.get(1..)?;
        if !rest.starts_with(b"\"") {
            return Some((text, [before, b" ", rest].concat()));
        }
        text.push(b'"');
    }
}

struct Search {
    text: Vec<u8>,
    arguments: Arguments,
    page: CodePage,
}

#[derive(Clone, Copy, Default)]
struct Tally {
    lines: u64,
    with_text: u64,
}

impl Search {
    /// An empty text is in no line, so `/V ""` takes them all.
    fn is_in(&self, line: &[u8]) -> bool {
        let any_case = self.arguments.has(b'I');
        let same = |(one, other): (&[u8], &[u8])| match (one, other) {
            (&[one], &[other]) if any_case => self.page.to_upper(one) == self.page.to_upper(other),
            _ => one == other,
        };
        let [text, line] = [&self.text, line].map(|it| Vec::from_iter(self.page.characters(it)));
        let is_text = |part: &[&[u8]]| part.iter().copied().zip(text.iter().copied()).all(same);
        !text.is_empty() && line.windows(text.len()).any(is_text)
    }

    fn select(&self, lines: &[Vec<u8>], mut tally: Tally) -> (Arc<[u8]>, Tally) {
        let mut output = Vec::new();
        for line in lines {
            let has_text = self.is_in(line);
            tally.lines += 1;
            tally.with_text += u64::from(has_text);
            if has_text != self.arguments.has(b'V') && !self.arguments.has(b'C') {
                if self.arguments.has(b'N') {
                    output.extend(format!("[{}]", tally.lines).bytes());
                }
                output.extend(line.iter().chain(b"\r\n"));
            }
        }
        (output.into(), tally)
    }

    /// Returns whether a line had the text.
    fn scan(&self, dos: &mut Dos, input: Handle, name: Option<&[u8]>) -> Result<bool> {
        let is_counting = self.arguments.has(b'C');
        if let Some(name) = name {
            let name = dos.upper(name)?;
            let end = if is_counting { b": " } else { b"\r\n" };
            dos.print([b"\r\n---------- ", &name[..], end].concat())?;
        }
        let tally = dos.fold_lines(input, Tally::default(), |dos, tally, lines| {
            let output;
            (output, *tally) = dos.once(|_| Ok(self.select(lines, *tally)))?;
            dos.print_much(&output)
        })?;
        if is_counting {
            let others = tally.lines - tally.with_text;
            dos.print_line(
                if self.arguments.has(b'V') { others } else { tally.with_text }.to_string(),
            )?;
        }
        Ok(tally.with_text > 0)
    }

    fn scan_files(&self, dos: &mut Dos, pattern: &[u8]) -> Result<bool> {
        if !wildcards::occur_in(pattern) {
            return dos.with_input(Some(pattern), |dos, file| self.scan(dos, file, Some(pattern)));
        }
        let files = dos.find_named(pattern, Attributes::empty(), Reach::Cut)?;
        if files.is_empty() {
            return not_found(dos, pattern);
        }
        dos.fold(&files, false, |dos, found, file| {
            let shown = dos.paths().beside(pattern, &dos.shown_name(pattern, file)?);
            // Only its alias tells a file from a twin in another letter case.
            let by_alias = dos.paths().beside(pattern, file.name());
            *found |=
                dos.with_input(Some(&by_alias), |dos, file| self.scan(dos, file, Some(&shown)))?;
            Ok(())
        })
    }
}

pub fn find(dos: &mut Dos, tail: &[u8]) -> Result<u8> {
    let (text, rest) = take_quoted(tail).ok_or("FIND needs a text in quotes")?;
    let arguments = Arguments::parse(dos, &rest, "VCNI", 0..=usize::MAX)?;
    let search = Search { text, arguments, page: dos.code_page()? };
    if search.arguments.operands.is_empty() {
        let found = dos.with_input(None, |dos, input| search.scan(dos, input, None))?;
        return Ok(if found { FOUND } else { NONE_FOUND });
    }
    dos.fold(&search.arguments.operands, NONE_FOUND, |dos, code, pattern| {
        match search.scan_files(dos, pattern).caught()? {
            Ok(true) if *code != FAILED => *code = FOUND,
            Ok(_) => {}
            Err(failure) => *code = reported(dos, Err(failure)).and(Ok(FAILED))?,
        }
        Ok(())
    })
}

//! ATTRIB.

use rundos_fs::Attributes;

use super::{CONCEALED, EVERYTHING, reported, subdirectories};
use crate::arguments::Arguments;
use crate::commands::not_found;
use crate::dos::{Dos, Found, Reach};
use crate::failure::{Failure, Naming, Result};
use crate::wildcards;

/// Each with the column of its letter.
const LETTERS: [(u8, Attributes, usize); 4] = [
    (b'A', Attributes::ARCHIVE, 2),
    (b'S', Attributes::SYSTEM, 5),
    (b'H', Attributes::HIDDEN, 6),
    (b'R', Attributes::READ_ONLY, 7),
];
const NAME_COLUMN: usize = 13;

#[derive(Default)]
struct Request {
    set: Attributes,
    clear: Attributes,
    recursive: bool,
}

#[derive(Clone, Copy, Default)]
struct Outcome {
    found: bool,
    failed: bool,
}

impl Request {
    /// Takes a word such as `+R` or `-H-S`, and says whether it was one.
    fn take_changes(&mut self, word: &[u8]) -> bool {
        let change = |pair: &[u8]| match pair.to_ascii_uppercase()[..] {
            [sign @ (b'+' | b'-'), letter] => {
                Some((sign, LETTERS.iter().find(|own| own.0 == letter)?.1))
            }
            _ => None,
        };
        let Some(changes) = word.chunks(2).map(change).collect::<Option<Vec<_>>>() else {
            return false;
        };
        for (sign, attribute) in changes {
            self.set.set(attribute, sign == b'+');
            self.clear.set(attribute, sign == b'-');
        }
        true
    }

    fn treat(&self, dos: &mut Dos, pattern: &[u8], file: &Found) -> Result<()> {
        let (old, named) = (file.attributes(), self.set | self.clear);
        let shown = dos.paths().beside(pattern, &dos.shown_name(pattern, file)?);
        if named.is_empty() {
            let mut marks = [b' '; NAME_COLUMN];
            for (letter, _, column) in LETTERS.into_iter().filter(|own| old.contains(own.1)) {
                marks[column] = letter;
            }
            return dos.print_line([&marks, &shown[..]].concat());
        }
        // MS-DOS changes a hidden or system file only for a command that shows it knows.
        let mut overlooked = old & (CONCEALED - named);
        if dos.paths().name(pattern).starts_with(b".") {
            overlooked -= Attributes::HIDDEN;
        }
        if !overlooked.is_empty() {
            let kind = if overlooked.contains(Attributes::HIDDEN) { "hidden" } else { "system" };
            return dos.print_line([format!("Not resetting {kind} file ").into(), shown].concat());
        }
        let new = (old & Attributes::SETTABLE | self.set) - self.clear;
        let path = dos.paths().beside(pattern, file.name());
        dos.call_path(0x4301, new.bits().into(), &path).about(dos, &shown).map(drop)
    }

    fn walk(&self, dos: &mut Dos, pattern: &[u8], mut outcome: Outcome) -> Result<Outcome> {
        let (directory, name) = dos.paths().split(pattern);
        if self.recursive {
            let inner = subdirectories(dos, directory, CONCEALED)?;
            outcome = dos.fold(&inner, outcome, |dos, outcome, directory| {
                self.walk(dos, &dos.paths().join(directory, name), *outcome)
                    .map(|new| *outcome = new)
            })?;
        }
        let also = if wildcards::occur_in(name) { CONCEALED } else { EVERYTHING };
        let reach = if (self.set | self.clear).is_empty() { Reach::Listed } else { Reach::Named };
        let files = dos.find_named(pattern, also, reach)?;
        dos.fold(&files, outcome, |dos, outcome, file| {
            let result = self.treat(dos, pattern, file);
            outcome.failed |= !reported(dos, result)?;
            outcome.found = true;
            Ok(())
        })
    }
}

pub fn attrib(dos: &mut Dos, tail: &[u8]) -> Result<u8> {
    let arguments = Arguments::parse(dos, tail, "S", 0..=usize::MAX)?;
    let mut request = Request { recursive: arguments.has(b'S'), ..Request::default() };
    let others: Vec<_> =
        arguments.operands.iter().filter(|word| !request.take_changes(word)).collect();
    let path = match others[..] {
        [] => &b"*.*"[..],
        [path] => path,
        _ => return Err(Failure::from("Too many parameters")),
    };
    let full = dos.full_name(path).about(dos, path)?;
    let name = dos.paths().name(path);
    let pattern = if dos.paths().is_short(name) { full } else { dos.paths().beside(&full, name) };
    match request.walk(dos, &pattern, Outcome::default())? {
        Outcome { found: false, .. } => not_found(dos, path),
        outcome => Ok(outcome.failed.into()),
    }
}

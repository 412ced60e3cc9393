//! Finding the host paths in an argument, among switches and the punctuation of lists.
//!
//! DOS has no rule for this, so the host's files are the evidence: text is a path if it exists, or
//! if it looks like a file to be made.

mod evidence;

use std::collections::HashSet;
use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::as_path;

/// What can end a path. An existing name may have these inside it.
const SEPARATORS: &[u8] = b",+;= \t()\"<>|";
/// With its `-` or `/`.
const LONGEST_GLUED_SWITCH: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    /// One word from the host's shell, in which a blank may be part of a new name.
    Argument,
    /// A line of a response file or of `-c`, in which it may only between quotes.
    Line,
    /// Only what exists is a path, and `:` separates too.
    Variable,
}

/// In rising order of doubt.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    Exists,
    /// Its directory is given and exists, or a file has its stem.
    Fits,
    /// It has the extension of a tool's file.
    Looks,
    /// It has some extension. Its text stays, but a file that is made under it gets that spelling.
    Could,
}

pub struct Found {
    pub range: Range<usize>,
    pub evidence: Evidence,
    /// It follows the letters of a switch, of which there could be more than was supposed.
    pub is_glued: bool,
}

pub struct Scanner {
    base: PathBuf,
    /// Of the files that have been found to exist.
    stems: HashSet<OsString>,
}

fn is_separator(byte: u8, context: Context) -> bool {
    SEPARATORS.contains(&byte) || byte == b':' && context == Context::Variable
}

/// `-DNAME=VALUE`, whose value is for the compiler to read. Some write it `-dNAME=VALUE`.
fn is_definition(item: &[u8]) -> bool {
    let [b'-' | b'/', letter @ (b'D' | b'd'), rest @ ..] = item else { return false };
    let length = rest.iter().take_while(|&&b| b.is_ascii_alphanumeric() || b == b'_').count();
    let (name, after) = rest.split_at(length);
    !name.is_empty()
        && matches!(after.first(), None | Some(b'=' | b'#' | b' ' | b'(' | b';'))
        && (*letter == b'D' || !name.iter().any(u8::is_ascii_lowercase))
}

/// Where a path could begin in a switch, the usual place first: after a colon, after Microsoft's
/// `F` and a letter, or after one letter.
fn switch_lengths(item: &[u8]) -> Vec<usize> {
    let end = 1 + item[1..].iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let usual = match &item[1..] {
        _ if end == 1 => return Vec::new(),
        _ if item.get(end) == Some(&b':') => end + 1,
        [b'F', ..] if end > 2 => 3,
        _ => 2,
    };
    let is_followed = ["/", "./", "../"].iter().any(|s| item[end..].starts_with(s.as_bytes()));
    let others = (2..=end.min(LONGEST_GLUED_SWITCH)).chain(is_followed.then_some(end));
    [usual].into_iter().chain(others.filter(|&length| length != usual)).collect()
}

impl Scanner {
    /// Relative paths start at `base`.
    pub fn new(base: &Path) -> Self {
        Self { base: base.join("."), stems: HashSet::new() }
    }

    pub fn scan(&mut self, text: &[u8], context: Context) -> Vec<Found> {
        let (mut all, mut at) = (Vec::<Found>::new(), 0);
        while let Some(&byte) = text.get(at) {
            if is_separator(byte, context) || byte == b'@' {
                at += 1;
                continue;
            }
            let (before, item) = text.split_at(at);
            let length =
                |is_end: &dyn Fn(u8) -> bool| item.iter().take_while(|&&b| !is_end(b)).count();
            if is_definition(item) {
                at += if context == Context::Argument && at == 0 {
                    item.len()
                } else {
                    length(&|b| b == b' ')
                };
                continue;
            }
            let allows_blanks =
                before.ends_with(b"\"") || context == Context::Argument && !before.contains(&b' ');
            let follows_path = all.last().is_some_and(|last| last.range.end == at);
            let Some(found) = self.item(item, context, allows_blanks, follows_path) else {
                // A DOS path, or other text in quotes, may have blanks and is left whole.
                let word = &item[..length(&|byte| SEPARATORS.contains(&byte))];
                let is_dos = word.get(1) == Some(&b':') || word.contains(&b'\\');
                let is_quoted = before.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
                at += match context {
                    _ if is_quoted => length(&|byte| byte == b'"'),
                    Context::Argument if is_dos => length(&|byte| b",+;".contains(&byte)),
                    _ if is_dos => word.len(),
                    _ => length(&|byte| is_separator(byte, context)),
                };
                continue;
            };
            let path = as_path(&item[found.range.clone()]);
            if found.evidence == Evidence::Exists {
                self.stems.extend(path.file_stem().map(Into::into));
            }
            let range = at + found.range.start..at + found.range.end;
            at = range.end;
            all.push(Found { range, ..found });
        }
        all
    }

    fn item(
        &self,
        item: &[u8],
        context: Context,
        blanks: bool,
        follows_path: bool,
    ) -> Option<Found> {
        let at = |start: usize, is_glued| {
            let rest = &item[start..];
            // `/lib` is a switch, even where the host has such a directory.
            let takes_top = if is_glued { start == 2 } else { context == Context::Variable };
            let (length, evidence) = self.longest(rest, context, blanks, takes_top)?;
            Some(Found { range: start..start + length, evidence, is_glued })
        };
        if !matches!(item[0], b'-' | b'/') {
            let is_drive = item.get(1) == Some(&b':') && item[0].is_ascii_alphabetic();
            return at(0, false).filter(|found| !is_drive || found.range.end > 1);
        }
        let whole = at(0, false).filter(|found| match item[0] {
            b'/' => !follows_path,
            _ => found.evidence == Evidence::Exists,
        });
        whole.or_else(|| {
            let glued = switch_lengths(item).into_iter().enumerate().filter_map(|(rank, start)| {
                at(start, true).filter(|found| rank == 0 || found.evidence < Evidence::Looks)
            });
            // `-name` takes a module out of a library.
            let module = at(1, false).filter(|found| {
                item[0] == b'-' && found.evidence < Evidence::Looks && found.range.len() > 1
            });
            glued.chain(module).min_by_key(|found| found.evidence)
        })
    }
}

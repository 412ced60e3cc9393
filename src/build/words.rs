//! Finding the host paths in an argument, among switches and the punctuation of lists.
//!
//! DOS has no rule for this, so the host's files are the evidence: text is a path if it exists, or
//! if it looks like a file to be made.

use std::collections::HashSet;
use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::as_path;

/// What can end a path. An existing name may have these inside it.
const SEPARATORS: &[u8] = b",+;= \t()\"<>|";
/// How many separators and slashes a path may have.
const MAX_BREAKS: usize = 64;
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
    /// It has an extension.
    Looks,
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

fn has_extension(name: &[u8]) -> bool {
    as_path(name).extension().is_some_and(|extension| {
        let extension = extension.as_encoded_bytes();
        (1..=4).contains(&extension.len())
            && extension.iter().all(|byte| byte.is_ascii_alphanumeric() || b"*?".contains(byte))
            && !extension.iter().all(u8::is_ascii_digit)
    })
}

fn is_ordinary(name: &[u8]) -> bool {
    name.iter().all(|b| b.is_ascii_alphanumeric() || !b.is_ascii() || b"_-. ".contains(b))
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

    fn host(&self, path: &[u8]) -> PathBuf {
        self.base.join(as_path(path))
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
                // What follows a drive letter is a DOS path.
                let is_dos = item.get(1) == Some(&b':');
                let context = if is_dos { Context::Line } else { context };
                at += length(&|byte| is_separator(byte, context));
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

    /// The length of the longest path that `text` begins with.
    fn longest(
        &self,
        text: &[u8],
        context: Context,
        allows_blanks: bool,
        takes_top: bool,
    ) -> Option<(usize, Evidence)> {
        let is_end =
            |&at: &usize| text.get(at).is_none_or(|&b| b == b'/' || is_separator(b, context));
        let ends: Vec<usize> = (1..=text.len()).filter(is_end).take(MAX_BREAKS).collect();
        ends.into_iter().rev().find_map(|end| {
            let (path, before_slash) = (&text[..end], text.get(end) == Some(&b'/'));
            let depth = as_path(path).iter().count();
            let is_top = path[0] == b'/' && depth <= 2;
            if is_top && (depth == 1 || !takes_top && !has_extension(path)) {
                return None;
            }
            let evidence = match self.host(path).metadata() {
                Ok(found) if found.is_dir() && before_slash => None,
                Ok(_) => Some(Evidence::Exists),
                Err(_) if context == Context::Variable || is_top => None,
                Err(_) => self.evidence_for_new(path, allows_blanks, before_slash),
            };
            Some((end, evidence?))
        })
    }

    fn evidence_for_new(
        &self,
        path: &[u8],
        allows_blanks: bool,
        before_slash: bool,
    ) -> Option<Evidence> {
        let start = path.iter().rposition(|&byte| byte == b'/').map_or(0, |at| at + 1);
        let (directory, name) = path.split_at(start);
        let has_known_stem = has_extension(name)
            && as_path(name).file_stem().is_some_and(|stem| self.stems.contains(stem));
        let is_one_name = !name
            .iter()
            .any(|b| *b != b' ' && (SEPARATORS.contains(b) || b":\\".contains(b)))
            && (!name.contains(&b' ') || allows_blanks && self.blanks_are_in_name(directory, name));
        if !is_one_name && !has_known_stem {
            return None;
        }
        if !self.host(directory).is_dir() {
            // Left as it is, the rest would pass for a switch, and the tool would not complain.
            let is_lost = has_extension(name)
                && directory
                    .split(|&b| b == b'/')
                    .all(|d| is_ordinary(d) && !d.contains(&b' ') && !has_extension(d))
                && (directory[0] != b'/'
                    || as_path(directory).ancestors().any(|up| up != "/" && up.is_dir()));
            return is_lost.then_some(Evidence::Looks);
        }
        if has_known_stem || !name.contains(&b'.') && self.is_stem_in(directory, name) {
            return Some(Evidence::Fits);
        }
        // `/lib/map` is two switches.
        let is_near_top = path[0] == b'/' && as_path(path).iter().count() <= 3;
        match directory {
            _ if (before_slash || is_near_top) && !has_extension(name) => None,
            [] => (has_extension(name) && is_ordinary(name)).then_some(Evidence::Looks),
            _ => Some(Evidence::Fits),
        }
    }

    /// Otherwise they separate names and switches.
    fn blanks_are_in_name(&self, directory: &[u8], name: &[u8]) -> bool {
        let pieces: Vec<&[u8]> = name.split(|&byte| byte == b' ').collect();
        pieces.iter().enumerate().all(|(index, piece)| match piece {
            [] | [b'@', ..] | [b'-', _, ..] => false,
            _ if index + 1 < pieces.len() && has_extension(piece) => false,
            _ if index == 0 => !self.host(&[directory, piece].concat()).is_file(),
            _ => !self.host(piece).is_file(),
        })
    }

    /// For tools that add the extension themselves.
    fn is_stem_in(&self, directory: &[u8], name: &[u8]) -> bool {
        let is_match =
            |entry: std::fs::DirEntry| entry.path().file_stem() == Some(as_path(name).as_os_str());
        self.host(directory).read_dir().is_ok_and(|entries| entries.flatten().any(is_match))
    }
}

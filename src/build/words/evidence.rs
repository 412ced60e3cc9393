//! Asking the host whether a piece of text is a path.

use std::path::PathBuf;

use super::{Context, Evidence, SEPARATORS, Scanner, is_separator};
use crate::build::as_path;
use crate::launch::in_any_case;

/// How many separators and slashes a path may have.
const MAX_BREAKS: usize = 64;

fn has_extension(name: &[u8]) -> bool {
    as_path(name).extension().is_some_and(|extension| {
        let extension = extension.as_encoded_bytes();
        (1..=4).contains(&extension.len())
            && extension.iter().all(|byte| byte.is_ascii_alphanumeric() || b"*?".contains(byte))
            && !extension.iter().all(u8::is_ascii_digit)
    })
}

/// Whether the extension is one that tools give their files, and not the end of a number, a version
/// or a domain.
fn has_tool_extension(name: &[u8]) -> bool {
    const KNOWN: &str = "asm bas bin c cod cpp crf def dll exe h hex lib lst map o obj ovl pas res sym \
        sys tpu";
    let extension = as_path(name).extension().unwrap_or_default();
    KNOWN.split(' ').any(|known| extension.eq_ignore_ascii_case(known))
}

fn is_ordinary(name: &[u8]) -> bool {
    name.iter().all(|b| b.is_ascii_alphanumeric() || !b.is_ascii() || b"_-. ".contains(b))
}

impl Scanner {
    fn host(&self, path: &[u8]) -> PathBuf {
        self.base.join(as_path(path))
    }

    /// The length of the longest path that `text` begins with.
    pub(super) fn longest(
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
            // In another letter case, a bare word or `/LIB` is more likely a setting.
            let ignores_case = context == Context::Variable && path.contains(&b'/') && !is_top;
            let own_case = ignores_case.then(|| in_any_case(&self.host(path))).flatten();
            let evidence = match own_case.unwrap_or_else(|| self.host(path)).metadata() {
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
            let is_file = has_tool_extension(name)
                || rundos_fs::is_source(as_path(name))
                || name.to_ascii_lowercase().ends_with(b".com");
            let is_lost = is_file
                && directory
                    .split(|&b| b == b'/')
                    .all(|d| is_ordinary(d) && !d.contains(&b' ') && !has_extension(d))
                && (!directory.starts_with(b"/")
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
            [] if !has_extension(name) || !is_ordinary(name) => None,
            [] if has_tool_extension(name) => Some(Evidence::Looks),
            [] => Some(Evidence::Could),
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
